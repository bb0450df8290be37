"""A `World` told as a town like the lessons', in pictures and in words that come from its own numbers.

The latent trait is drive, the covariate is age, and the proxies are a school mark and a teacher's rating.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from proxiv_core.estimators.methods import METHODS
from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import listed
from proxiv_core.reporting.figures.diagram import causal_diagram
from proxiv_core.reporting.figures.forest import Companion, ForestPlot, Row
from proxiv_core.reporting.figures.result_figures import estimators_chart
from proxiv_core.reporting.figures.style import ALERT
from proxiv_core.result import Result
from proxiv_core.simulation.limits import limits
from proxiv_core.simulation.world import BREAKS, World
from proxiv_core.study import Roles
from proxiv_core.study.design import WEAK_F
from proxiv_core.teaching.scene import points

THREE_ESTIMATES = {
    "naive_aipw": "Ignoring the instrument",
    "wald": "The compliers' effect (LATE)",
    "piv": "Everyone's effect (ATE)",
}
PLACEBO = "study_hours"
_MEAN_HOURS = 20
_SD_OF_HOURS = 4
_VISIBLE = 0.005  # a smaller part of a gap rounds to nothing
_LABELS = {
    "proxy_w": "school mark",
    "proxy_z": "teacher's rating",
    "covariate": "age",
    "assigned": "invitation",
    "propensity": "chance of an invitation",
    PLACEBO: "hours of study",
}
# The town's words in a sentence, by the name or label that a message of the library's quotes.
_COLUMNS = {
    "proxy_w": "the school mark",
    "proxy_z": "the teacher's rating",
    "covariate": "age",
    "assigned": "the invitation",
    "treated": "the course",
    "outcome": "the test score",
    "the course": "the course",
    "test score": "the test score",
    PLACEBO: "hours of study",
}


def draw_town(world: World, n: int, seed: int) -> tuple[pd.DataFrame, Roles]:
    """Draw a sample with the lessons' placebo, and give its roles in the town's words."""
    sample = world.sample(n, seed, placebo=True)
    sample[PLACEBO] = _MEAN_HOURS + _SD_OF_HOURS * sample.pop("earlier")
    roles = replace(world.roles(), placebos=[PLACEBO], trait="drive")
    return sample, replace(roles, outcome_label="test score", outcome_unit="points", treatment_label="the course")


def with_labels(roles: Roles) -> Roles:
    """Give the roles of `draw_town` a label for every column, for a sample that goes on to the analysis pages."""
    return replace(roles, labels=_LABELS)


def in_town_words(message: str) -> str:
    """Put the town's words in place of the 'columns' that a message of the library's quotes."""
    for column, words in _COLUMNS.items():
        message = message.replace(f"'{column}'", words)
    return message


def estimates_chart(result: Result, world: World, labels: Mapping[str, str] | None = THREE_ESTIMATES) -> ForestPlot:
    """Chart the estimates beside the truth. If ProxIV stands by `piv`, it has the answer's interval, as on the page."""
    if claimed := result.verdict.estimate:
        estimates = result.estimates.copy()
        estimates.loc["piv", ["ci_low", "ci_high"]] = claimed.ci_low, claimed.ci_high
        result = replace(result, estimates=estimates)
    return estimators_chart(result, labels, (world.ate, world.late))


def every_estimator_chart(result: Result, world: World) -> ForestPlot:
    """Chart each estimate above the value that it heads for in a very large study."""
    by_label = {METHODS[name].label: limit for name, limit in limits(world, result.estimates.index).items()}

    def with_limit(row: Row) -> Row:
        limit = by_label[row.label]
        if np.isnan(limit.value):
            return row
        detail = f"{row.detail.removesuffix('.')}. Very large study: {limit.in_words()}"
        return replace(row, detail=detail, companion=Companion("where a very large study heads", limit.value))

    return estimates_chart(result, world, labels=None).with_each_row(with_limit)


def how_made(result: Result) -> str:
    """Say how each of the result's estimators works, as a Markdown list."""
    return "\n".join(f"- **{METHODS[name].label}.** {METHODS[name].gloss}" for name in result.estimates.index)


def bare_evidence(result: Result, sample: pd.DataFrame) -> dict[str, str]:
    """List what a researcher would weigh, by heading. The estimate is shown whether or not ProxIV stands by it."""

    def in_words(effect: Estimate) -> str:
        return f"{points(effect.estimate)} points (95% interval {points(effect.ci_low)} to {points(effect.ci_high)})."

    return {
        "The LATE": in_words(result.late),
        "The ATE, by proximal IV": in_words(_ate_shown(result)),
        "The proxies' strength": "Their F statistic, which says how clearly they move together, is "
        f"{result.diagnostics.proxy_f:.1f}. Under {WEAK_F} counts as weak.",
        "The placebo": placebo_reading(result, sample),
    }


def estimate_against_truth(world: World, result: Result) -> str:
    """Say whether the interval that `bare_evidence` showed holds the true ATE."""
    shown = _ate_shown(result)
    verb = "holds" if shown.ci_low <= world.ate <= shown.ci_high else "misses"
    return f"The true ATE is {points(world.ate)} points, and her interval {verb} it."


def _ate_shown(result: Result) -> Estimate:
    shown = result.verdict.estimate or result.proximal
    assert shown is not None
    return shown


class PlaceboHours(NamedTuple):
    """Mean hours of study: the town's, its compliers', and the town's as `estimated` from them, with its interval."""

    known: float
    compliers: float
    estimated: float
    ci_low: float
    ci_high: float


def placebo_hours(result: Result, sample: pd.DataFrame) -> PlaceboHours:
    """Return the placebo in hours. The library gives it in standard deviations from the known average."""
    known = sample[PLACEBO].mean()
    standard_deviation = sample[PLACEBO].std()
    row = result.diagnostics.placebos().loc[PLACEBO]
    distances = row[["before", "after", "after_ci_low", "after_ci_high"]].astype(float)
    return PlaceboHours(known, *(known + standard_deviation * distances))


def placebo_reading(result: Result, sample: pd.DataFrame) -> str:
    """Give the placebo's figures as lesson 6 has them, with no verdict."""
    hours = placebo_hours(result, sample)
    opening = (
        f"The town is known to have studied {hours.known:.1f} hours on average, and its compliers about "
        f"{hours.compliers:.1f}."
    )
    if np.isnan(hours.estimated):
        return f"{opening} These proxies give no usable correction to try on that."
    interval = f"95% interval {hours.ci_low:.1f} to {hours.ci_high:.1f}"
    return f"{opening} From the compliers, the proxies lead to {hours.estimated:.1f} ({interval})."


def world_diagram(world: World) -> go.Figure:
    """Draw the town's causes, without the arrows that its knobs have turned off, and with its breaks in red."""
    links = {
        "trait_treatment": world.trait_compliance or not world.one_sided,
        "trait_outcome": world.trait_effect or world.confounding,
        "trait_z": world.treatment_proxy_strength,
        "trait_w": world.outcome_proxy_strength,
    }
    names = {"instrument": "invitation", "treatment": "course", "outcome": "test score"}
    figure = causal_diagram(
        names | {"treatment_proxies": "teacher's rating", "outcome_proxies": "school mark"},
        absent=[arrow for arrow, present in links.items() if not present],
        broken=[knob for knob in BREAKS if getattr(world, knob)],
    )
    if world.missed_trait:
        missed = f"the proxies<br>miss {world.missed_trait:.0%} of it"
        figure.add_annotation(x=1.95, y=0.9, text=missed, showarrow=False, font={"size": 13, "color": ALERT})
    return figure


def gap_reading(world: World) -> str:
    """Say where the difference between the true LATE and the true ATE comes from."""
    through_covariate = replace(world, trait_effect=0.0).late - world.average_effect
    trait = "drive with spare time" if world.missed_trait else "drive"
    parts = {
        trait: world.late - world.average_effect - through_covariate,
        "age": through_covariate,
        "those who defy or never comply": world.average_effect - world.ate,
    }
    sources = {source: size for source, size in parts.items() if abs(size) >= _VISIBLE}
    if not sources:
        return "There is no gap: on average, compliers gain just what everyone would."
    if list(sources) == ["age"]:
        return "The gap comes from age alone. Age is recorded, so adjusting for it closes the gap without proxies."
    if len(sources) == 1:
        return f"The gap comes from {next(iter(sources))} alone, so adjusting for age cannot close it."
    sizes = (f"{size:+.2f} from {source}".replace("-", "−") for source, size in sources.items())
    return f"The LATE differs from the ATE by {listed(sizes)}."
