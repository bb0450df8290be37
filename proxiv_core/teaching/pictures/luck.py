"""Lesson 4: why a second proxy helps. "Luck" is the lesson's word for the mark's measurement error.

Bands that are made by the mark sort people partly by their luck. Within bands that are made by a proxy with
independent errors, the luck averages zero.
"""

import numpy as np

from proxiv_core.teaching import sums
from proxiv_core.teaching.pictures import cast
from proxiv_core.teaching.pictures.line_plot import BAND_NAMES
from proxiv_core.teaching.scene import BOTTOM, GOLD_TEXT, SMALL, TOP, Frame, Scale, Scene, signed, swarm
from proxiv_core.teaching.town import Town

_ROW_FOOT = Scale(0, 3, BOTTOM, TOP - 42)  # by band, with the low band lowest
_DOTS_ABOVE_FOOT = 56


def luck_in_bands(town: Town, bands: sums.Bands, sorted_by: str, frame: Frame) -> Scene:
    """Draw a row for each band, with its compliers placed by their luck. Only the simulation can see this."""
    scene = Scene(frame)
    x = Scale(-44, 44, frame.left, frame.right)
    luck = town.first_proxy - town.drive
    scene.legend({"Complier": cast.COMPLIER, "A band's average luck": cast.AVERAGE})
    scene.x_axis(x, range(-40, 41, 20), "Luck: the mark less the drive")
    scene.text("unlucky", "← unlucky", frame.left, BOTTOM + 70, anchor="start", size=SMALL)
    scene.text("lucky", "lucky →", frame.right, BOTTOM + 70, anchor="end", size=SMALL)

    across = x(luck)
    crowd = np.where(town.complier, bands.band, -1)
    heights = _ROW_FOOT(bands.band) - _DOTS_ABOVE_FOOT + swarm(across, crowd, room=46, spacing=12)
    scene.people(across, heights, cast.looks(town, sees_all=True), radius=5.5, opacity=np.where(town.complier, 0.9, 0))

    average_lucks = []
    for band, name in enumerate(BAND_NAMES):
        members = town.complier & (bands.band == band)
        # Rounded as they are printed, so that the sum adds up.
        drive = round(town.drive[members].mean())
        average_luck = round(luck[members].mean())
        _draw_band(scene, band, f"{name} {sorted_by}", drive, average_luck, x)
        average_lucks.append(signed(average_luck, decimals=0))

    low, _, high = average_lucks
    scene.reading = f"In bands by {sorted_by}, luck averages {high} in the high band and {low} in the low one."
    if sorted_by == "rating":
        scene.reading += " Each band's average mark is close to its drive."
    elif town.noise:
        scene.reading += " Their marks lie further apart than their drive."
    return scene


def _draw_band(scene: Scene, band: int, name: str, drive: int, luck: int, x: Scale) -> None:
    frame = scene.frame
    foot = _ROW_FOOT(band)
    top = _ROW_FOOT(band + 1) + 6
    scene.panel(f"row {band}", frame.left, frame.right, top, foot)
    scene.side_label(name, frame.left - 22, (top + foot) / 2)
    scene.vertical(f"no luck {band}", x(0), top + 30, foot, width=1.5, opacity=0.6)
    scene.marker(f"band {band} average", cast.AVERAGE, x(luck), foot - _DOTS_ABOVE_FOOT, 12)

    sign = "−" if luck < 0 else "+"
    addition = f"mark {drive + luck} = drive {drive} {sign} luck {abs(luck)}"
    scene.text(f"row {band} title", addition, x(0), top + 16)
    scene.big_number(f"row {band}", "Average luck", signed(luck, decimals=0), frame.margin, top + 44, GOLD_TEXT)
