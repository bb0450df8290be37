"""The causal diagram, with a study's own column names."""

from collections.abc import Collection, Mapping

import plotly.graph_objects as go

from proxiv_core.reporting.figures.style import ALERT, GREY, faded, literal

# Each variable's centre and title.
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
_FAULTS_OF_UPTAKE = {"defiers": "some defy", "never_comply": "some never comply"}


def causal_diagram(
    names: Mapping[str, str], *, absent: Collection[str] = (), broken: Collection[str] = (), caption: str = ""
) -> go.Figure:
    """Draw the diagram, with `names` under the variables' titles.

    `absent` names the arrows to leave out, and `broken` the settings of a `World` that break an assumption.
    """
    shapes = [_outline(variable) for variable in _NODES]
    annotations = [_title(variable, names.get(variable)) for variable in _NODES]
    annotations += [_arrow(*ends) for name, ends in _ARROWS.items() if name not in absent]

    if "shared_noise" in broken:
        annotations.append(_arrow(0.87, 1.62, 1.13, 1.62, ALERT) | {"arrowside": "end+start", "startarrowhead": 2})
        annotations.append(_text(1, 1.99, "shared noise", ALERT))
    if "direct_effect" in broken:
        shapes.append({"type": "path", "path": "M 0,-0.25 L 0,-0.5 L 2,-0.5", "line": {"color": ALERT, "width": 2}})
        annotations.append(_arrow(2, -0.51, 2, -0.26, ALERT))
        annotations.append(_text(1, -0.39, "direct effect", ALERT))
    if faults_of_uptake := [text for name, text in _FAULTS_OF_UPTAKE.items() if name in broken]:
        annotations.append(_arrow(*_ARROWS["uptake"], ALERT))
        annotations.append(_text(0.25, 0.52, "<br>".join(faults_of_uptake), ALERT))
    if caption:
        annotations.append(_text(1, -0.68, literal(caption, 70), GREY))

    hidden_axis = {"visible": False, "fixedrange": True}
    layout = {
        "shapes": shapes,
        "annotations": annotations,
        "xaxis": {"range": [-0.42, 2.42], **hidden_axis},
        "yaxis": {"range": [-0.8, 2.1], **hidden_axis},
        "height": 300,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
    }
    return go.Figure(layout=layout)


def roles_diagram(roles: Mapping[str, object]) -> go.Figure:
    """Draw the diagram from the fields of `Roles`, as far as they have been chosen."""
    names = {}
    for role, columns in roles.items():
        names[role] = ", ".join(columns) if isinstance(columns, list | tuple) else str(columns or "")
    covariates = names.get("covariates")
    return causal_diagram(names, caption=f"All given the covariates: {covariates}" if covariates else "")


def _outline(variable: str) -> dict[str, object]:
    """As in any path diagram, what is recorded has a box, and what is latent an oval."""
    x, y, _ = _NODES[variable]
    half_width = 0.62 if variable.endswith("proxies") else 0.38
    corners = {"x0": x - half_width, "x1": x + half_width, "y0": y - 0.25, "y1": y + 0.25}
    shape = {"type": "circle"} if variable == "trait" else {"type": "rect", "fillcolor": faded(GREY, 0.12)}
    return {"line": {"color": GREY, "width": 1.5}, "layer": "below", **shape, **corners}


def _title(variable: str, name: str | None) -> dict[str, object]:
    x, y, title = _NODES[variable]
    if name:
        title += f"<br><b>{literal(name, 18)}</b>"
    elif variable == "trait":
        title += "<br>not observed"
    return _text(x, y, title)


def _text(x: float, y: float, text: str, colour: str | None = None) -> dict[str, object]:
    return {"x": x, "y": y, "text": text, "showarrow": False, "font": {"size": 13, "color": colour}}


def _arrow(tail_x: float, tail_y: float, head_x: float, head_y: float, colour: str = GREY) -> dict[str, object]:
    ends = {"ax": tail_x, "ay": tail_y, "x": head_x, "y": head_y, "axref": "x", "ayref": "y"}
    return {"text": "", "arrowhead": 2, "arrowwidth": 2, "arrowcolor": colour, **ends}
