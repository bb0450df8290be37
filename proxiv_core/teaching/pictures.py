"""Each lesson's picture, with a sentence that reads it."""

import numpy as np
import plotly.graph_objects as go

from proxiv_core.estimators.methods import METHODS
from proxiv_core.reporting.style import (
    ALERT,
    COLOURS,
    COMPLIERS,
    EVERYONE,
    GREY,
    finish,
    intervals,
    label_rows,
    mark,
    mark_truth,
)
from proxiv_core.simulation.world_figures import effect_and_compliance_figure
from proxiv_core.teaching import lessons

Picture = tuple[go.Figure, str]

_TYPE_COLOURS = {"always-taker": COLOURS["piv_dr"], "complier": COMPLIERS, "never-taker": GREY}


def compliance_types(confounding: float) -> Picture:
    groups, difference = lessons.who_is_treated(confounding)
    figure = go.Figure(layout={"barmode": "stack", "xaxis": {"tickformat": ".0%"}, "legend": {"traceorder": "normal"}})
    for kind, rows in groups.groupby("type"):
        figure.add_bar(
            x=rows["share"],
            y=np.where(rows["treated"], "Treated", "Untreated"),
            text=[f"{value:+.1f} if untreated" for value in rows["baseline"]],
            insidetextanchor="middle",
            orientation="h",
            name=f"{kind.capitalize()}s",
            marker={"color": _TYPE_COLOURS[kind]},
        )
    reading = f"The treated do {difference:.2f} better than the untreated. The true effect is 2."
    return finish(figure, x="Share of the group, and its average outcome without treatment", simulated=True), reading


def what_an_instrument_finds(complier_share: float) -> Picture:
    groups, average = lessons.diluted_effect(complier_share)
    figure = go.Figure(layout={"xaxis": {"tickformat": ".0%", "range": [0, 1]}, "yaxis": {"range": [-0.1, 3.3]}})
    for (kind, row), end in zip(groups.iterrows(), groups["share"].cumsum(), strict=True):
        line = {"color": _TYPE_COLOURS[kind], "width": 6}
        ends = [end - row["share"], end]
        figure.add_scatter(
            x=ends,
            y=[row["change"]] * 2,
            mode="lines",
            fill="tozeroy",
            line=line,
            name=f"{kind.capitalize()}s",
        )
    mark(figure, "y", average, "Average over all", EVERYONE)
    share, late = groups.loc["complier", ["share", "change"]]
    reading = (
        f"Assignment raises the outcome by {average:.2f} and uptake by {share:.2f}. "
        f"Their ratio, {late:.2f}, is the LATE."
    )
    return finish(figure, x="The population, sorted by type", y="Change caused by assignment", simulated=True), reading


def why_they_differ(trait_compliance: float) -> Picture:
    world = lessons.gap_world(trait_compliance)
    reading = f"Everyone's effect is {world.ate:.2f}. The compliers' is {world.late:.2f}."
    return effect_and_compliance_figure(world, with_truth=True), reading


def one_proxy_or_two(strength: float) -> Picture:
    found = lessons.proxy_lines(strength)
    centre, late = found["complier_proxy"], found["late"]
    figure = go.Figure(layout={"yaxis": {"range": [1.6, 3.1]}})
    reached = {name: late - found[name] * centre for name in ("one proxy", "two proxies")}
    for (name, end), colour in zip(reached.items(), (ALERT, EVERYONE), strict=True):
        figure.add_scatter(
            x=[0, centre],
            y=[end, late],
            name=f"With {name}",
            line={"color": colour, "width": 3},
            marker={"size": 11},
        )
    mark_truth(figure, "y", found["ate"])
    figure.update_xaxes(range=[-0.25 * centre, 1.25 * centre])
    figure.update_xaxes(
        tickvals=[0, centre], ticktext=["Everyone's<br>average", "Compliers'<br>average"], zeroline=False
    )
    reading = (
        f"From the compliers' {late:.2f}, one proxy leads to {reached['one proxy']:.2f} and two lead to "
        f"{reached['two proxies']:.2f}. The truth is {found['ate']:.0f}."
    )
    return finish(figure, x="The outcome-side proxy", y="Effect", simulated=True), reading


def double_robustness(outcome_error: float, compliance_error: float) -> Picture:
    found = lessons.spoilt_bridges(outcome_error, compliance_error)
    methods = ("piv_primal", "piv_adjoint", "piv_dr")
    marker = {"color": [COLOURS[name] for name in methods], "size": 18}
    figure = go.Figure(
        go.Scatter(x=[found[name] for name in methods], y=[0, 1, 2], mode="markers", marker=marker, showlegend=False)
    )
    label_rows(figure, [METHODS[name].label for name in methods])
    mark_truth(figure, "x", found["ate"], found["late"])
    figure.update_xaxes(range=[found["ate"] - 0.15, found["late"] + 0.15])
    misses = [f"{abs(found[name] - found['ate']):.2f}" for name in methods]
    reading = "The primal estimate is off by {}, the adjoint by {}, and the doubly robust by {}.".format(*misses)
    return finish(figure, x="Estimate in a very large study", simulated=True), reading


def when_not_to_trust(strength: float) -> Picture:
    studies, world = lessons.repeated_studies(strength)
    figure = go.Figure(layout={"yaxis": {"showticklabels": False, "showgrid": False, "zeroline": False}})
    for warned, rows in studies.groupby("warned"):
        style = (ALERT, "x", "Warned of weak proxies") if warned else (EVERYONE, "circle", "No warning")
        figure.add_trace(intervals(rows, rows.index, *style[:2], name=style[2]))
    mark_truth(figure, "x", world.ate, world.late)
    missed = ((studies["ci_low"] > world.ate) | (studies["ci_high"] < world.ate)).sum()
    reading = (
        f"Of {len(studies)} intervals, {missed} miss the truth, and {studies['warned'].sum()} come with a warning."
    )
    return finish(
        figure, x="Proximal IV estimate, with 95% interval", y="One study a line", height=400, simulated=True
    ), reading
