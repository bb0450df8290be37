"""The evidence on pairs of candidate proxies, as one picture."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from proxiv_core.reporting.figures.style import ALERT, EVERYONE, GREY, finish, label_rows, literal
from proxiv_core.selection import Search
from proxiv_core.selection.pairs import Pair
from proxiv_core.study.design import WEAK_F

# As many as can be taken in at a glance.
_MOST_SUGGESTED = 4
_MOST_PAIRS = 7
# Each panel's title, with that of its axis.
_PANELS = {
    "Strong?": "F among compliers",
    "Tell who complies?": "Percentage points per standard deviation",
    "Share noise?": "Covariance unexplained",
}
_STRENGTH, _COMPLIANCE, _NOISE = range(1, 4)  # the panels' columns
_WITH_HOVER: dict[str, Any] = {"showlegend": False, "hovertemplate": "%{x}<extra></extra>"}
_WITHOUT_HOVER: dict[str, Any] = {"showlegend": False, "hoverinfo": "skip"}
_KEY = (
    "A pair must pass the dashed line for strength, and its 95% interval for compliance must lie well clear of zero. "
    "The last panel shows how much of its covariance the other candidates cannot explain."
)


def pairs_figure(search: Search) -> go.Figure:
    """A row for the best suggested pairs and the strongest others, and a panel for each thing that a pair must show."""
    pairs = [*search.suggested[:_MOST_SUGGESTED], *search.rejected][:_MOST_PAIRS]
    # A rejected pair can be far the strongest, so bars are cut off before they would squeeze the best pair's.
    largest_f = min(max(pair.proxy_f for pair in pairs), 2.5 * pairs[0].proxy_f)
    largest_f = max(largest_f, 1.5 * WEAK_F)

    figure = make_subplots(1, 3, shared_yaxes=True, horizontal_spacing=0.04, subplot_titles=list(_PANELS))
    for y, pair in enumerate(pairs):
        figure.add_traces(_strength(pair, y, largest_f), rows=1, cols=_STRENGTH)
        figure.add_trace(_compliance(pair, y), row=1, col=_COMPLIANCE)
        figure.add_trace(_shared_noise(pair, y), row=1, col=_NOISE)
    finish(figure, height=120 + 44 * len(pairs))
    for column, axis in enumerate(_PANELS.values(), 1):
        threshold = WEAK_F if column == _STRENGTH else 0
        figure.add_vline(threshold, line={"color": GREY, "dash": "dash", "width": 1.5}, row=1, col=column)
        figure.update_xaxes(title={"text": axis, "font": {"size": 12}}, zeroline=False, col=column)
    figure.update_xaxes(range=[0, 1.25 * largest_f], showticklabels=False, col=_STRENGTH)
    figure.update_xaxes(range=[-0.06, 1.06], tickformat=".0%", col=_NOISE)
    figure.update_annotations(font_size=14)
    label_rows(figure, [_label(pair) for pair in pairs])
    figure.update_yaxes(showgrid=False)
    key = f"{_KEY} Simulated data." if search.study.is_simulated else _KEY
    return figure.update_layout(margin={"t": 36}, meta={"key": key})


def _strength(pair: Pair, y: int, largest_f: float) -> list[go.Bar | go.Scatter]:
    """A bar as long as the pair's F, and that F in figures, clear of both the bar and the threshold."""
    length = min(pair.proxy_f, largest_f)
    bar = go.Bar(x=[length], y=[y], orientation="h", width=0.4, marker_color=_colour(pair), **_WITHOUT_HOVER)
    label = go.Scatter(
        x=[max(length, WEAK_F)],
        y=[y],
        mode="text",
        text=[f"  {pair.proxy_f:,.0f}"],
        textposition="middle right",
        cliponaxis=False,
        **_WITHOUT_HOVER,
    )
    return [bar, label]


def _compliance(pair: Pair, y: int) -> go.Scatter:
    slope = pair.compliance
    margin = {"array": [100 * (slope.ci_high - slope.estimate)], "color": _colour(pair), "width": 0}
    return go.Scatter(x=[round(100 * slope.estimate, 1)], y=[y], marker=_marker(pair), error_x=margin, **_WITH_HOVER)


def _shared_noise(pair: Pair, y: int) -> go.Scatter:
    noise = pair.noise
    if noise.sign == "untested":
        font = {"color": GREY, "size": 12}
        text = ["too few candidates to test"]
        return go.Scatter(x=[0.5], y=[y], mode="text", text=text, textfont=font, **_WITHOUT_HOVER)
    marker = _marker(pair)
    if noise.sign == "suspect":
        marker |= {"color": ALERT, "symbol": "x"}
    share = float(np.clip(noise.share, 0, 1))
    return go.Scatter(x=[round(share, 2)], y=[y], marker=marker, **_WITH_HOVER)


def _colour(pair: Pair) -> str:
    return GREY if pair.faults else EVERYONE


def _marker(pair: Pair) -> dict[str, object]:
    return {"color": _colour(pair), "size": 10, "symbol": "circle-open" if pair.faults else "circle"}


def _label(pair: Pair) -> str:
    names = " + ".join(literal(name, 20) for name in pair.names)
    if not pair.faults:
        names = f"<b>{names}</b>"
    return f"{names}<br><i>{pair.status}</i>"
