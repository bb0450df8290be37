"""The causal diagram, with a study's own column names."""

from collections.abc import Collection, Mapping

import plotly.graph_objects as go

from proxiv_core.reporting.figures.style import ALERT, GREY, faded, literal

_NODES = {
    "instrument": (0.0, 0.0, "Instrument"),
    "treatment": (1.0, 0.0, "Treatment"),
    "outcome": (2.0, 0.0, "Outcome"),
    "trait": (1.0, 0.85, "Latent trait"),
    "treatment_proxies": (0.24, 1.62, "Treatment-side proxy"),
    "outcome_proxies": (1.76, 1.62, "Outcome-side proxy"),
}
# Each arrow's tail and head, set clear of the boxes.
_ARROWS = {
    "uptake": (0.39, 0.0, 0.61, 0.0),
    "effect": (1.39, 0.0, 1.61, 0.0),
    "trait_treatment": (1.0, 0.59, 1.0, 0.27),
    "trait_outcome": (1.31, 0.68, 1.85, 0.27),
    "trait_z": (0.69, 1.02, 0.3, 1.35),
    "trait_w": (1.31, 1.02, 1.7, 1.35),
}


def causal_diagram(
    names: Mapping[str, str], *, absent: Collection[str] = (), broken: Collection[str] = (), caption: str = ""
) -> go.Figure:
    """`absent` names arrows to leave out; `broken` names the World knobs that break an assumption."""
    shapes = []
    notes = []

    def note(x: float, y: float, text: str, **font: object) -> None:
        notes.append({"x": x, "y": y, "text": text, "showarrow": False, "font": {"size": 13} | font})

    def arrow(x0: float, y0: float, x1: float, y1: float, colour: str = GREY, **more: object) -> None:
        ends = {"ax": x0, "ay": y0, "x": x1, "y": y1, "axref": "x", "ayref": "y"}
        notes.append({"text": "", "arrowhead": 2, "arrowwidth": 2, "arrowcolor": colour, **ends, **more})

    for key, (x, y, role) in _NODES.items():
        hidden = key == "trait"
        reach = 0.62 if key.endswith("proxies") else 0.38
        box = {"x0": x - reach, "x1": x + reach, "y0": y - 0.25, "y1": y + 0.25}
        # As in any path diagram, what is recorded is a box, and what is latent is an oval.
        look = {"type": "circle"} if hidden else {"type": "rect", "fillcolor": faded(GREY, 0.12)}
        shapes.append({"line": {"color": GREY, "width": 1.5}, "layer": "below", **look, **box})
        if names.get(key):
            note(x, y, f"{role}<br><b>{literal(names[key], 18)}</b>")
        else:
            note(x, y, f"{role}<br>not observed" if hidden else role)
    for key, ends in _ARROWS.items():
        if key not in absent:
            arrow(*ends)

    if "shared_noise" in broken:
        arrow(0.87, 1.62, 1.13, 1.62, ALERT, arrowside="end+start", startarrowhead=2)
        note(1, 1.99, "shared noise", color=ALERT)
    if "direct_effect" in broken:
        shapes.append({"type": "path", "path": "M 0,-0.25 L 0,-0.5 L 2,-0.5", "line": {"color": ALERT, "width": 2}})
        arrow(2, -0.51, 2, -0.26, ALERT)
        note(1, -0.39, "direct effect", color=ALERT)
    lapses = [text for key, text in (("defiers", "some defy"), ("never_comply", "some never comply")) if key in broken]
    if lapses:
        arrow(*_ARROWS["uptake"], ALERT)
        note(0.25, 0.52, "<br>".join(lapses), color=ALERT)
    if caption:
        note(1, -0.68, literal(caption, 70), color=GREY)
    hidden_axis = {"visible": False, "fixedrange": True}
    layout = {
        "shapes": shapes,
        "annotations": notes,
        "xaxis": {"range": [-0.42, 2.42], **hidden_axis},
        "yaxis": {"range": [-0.8, 2.1], **hidden_axis},
        "height": 300,
        "margin": dict.fromkeys("lrtb", 0),
    }
    return go.Figure(layout=layout)


def roles_diagram(roles: Mapping[str, object]) -> go.Figure:
    """`roles` holds Roles' fields, chosen or not."""
    names = {
        key: ", ".join(value) if isinstance(value, list | tuple) else str(value or "") for key, value in roles.items()
    }
    covariates = names.get("covariates")
    return causal_diagram(names, caption=f"All given the covariates: {covariates}" if covariates else "")
