"""A check of a forecast against simulated studies, each analysed as a user's would be."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import pandas as pd

from proxiv_core.analysis import analyze
from proxiv_core.errors import InputError
from proxiv_core.learning.runtime import one_core
from proxiv_core.planning.design import Design
from proxiv_core.planning.forecast import Forecast
from proxiv_core.settings import Settings
from proxiv_core.simulation.runner import in_batches
from proxiv_core.simulation.world import World

# Judgements of how far off a plan may be and still serve: as a share of a standard error, and in probability.
STD_ERROR_TOLERANCE = 0.15
POWER_TOLERANCE = 0.07
LARGEST_CHECKED = 100_000  # beyond this, one study takes too long for a cancel to be prompt
_NORMAL_95 = 1.96


class SimulatedStudy(NamedTuple):
    """What one study found: `piv`'s estimate and test, the LATE's, and ProxIV's answer. Each test is of no effect."""

    estimate: float
    std_error: float
    piv_rejects: bool
    late: float
    late_rejects: bool
    gives_estimate: bool
    answer_rejects: bool


class _Figure(NamedTuple):
    """A figure from the simulated studies, and its own 95% margin of error."""

    value: float
    margin: float


@dataclass(frozen=True, eq=False)
class PlanCheck:
    """A forecast for n people, and the `studies` simulated so far. None stands for one that ProxIV refused."""

    forecast: Forecast
    n: int
    studies: tuple[SimulatedStudy | None, ...]

    @property
    def refused(self) -> int:
        return self.studies.count(None)

    @property
    def comparison(self) -> pd.DataFrame:
        """Each figure as planned and as simulated, with the simulation's margin. A refused study rejects nothing."""
        analysed = [study for study in self.studies if study]
        results = pd.DataFrame(analysed, columns=SimulatedStudy._fields, dtype=float)
        planned = self.forecast.at(self.n)
        scale = self.forecast.scale
        count = len(self.studies)
        rows = {
            "std_error": (planned.std_error, *_standard_deviation(scale * results["estimate"])),
            "reported_std_error": (planned.std_error, *_mean(scale * results["std_error"])),
            "power": (planned.power, *_proportion(results["piv_rejects"].sum(), count)),
            "late_std_error": (planned.late_std_error, *_standard_deviation(scale * results["late"])),
            "late_power": (planned.late_power, *_proportion(results["late_rejects"].sum(), count)),
            "chance_strong": (planned.chance_strong, *_proportion(results["gives_estimate"].sum(), count)),
            "claim_power": (planned.claim_power, *_proportion(results["answer_rejects"].sum(), count)),
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["planned", "simulated", "margin"])

    @property
    def misses(self) -> list[str]:
        """The figures that are further off than both their tolerance and the simulation's own margin."""
        table = self.comparison
        is_std_error = table.index.str.endswith("std_error")
        tolerance = (STD_ERROR_TOLERANCE * table["simulated"]).where(is_std_error, POWER_TOLERANCE)
        distance = (table["planned"] - table["simulated"]).abs()
        agrees = (distance <= tolerance) | (distance <= table["margin"])
        return list(table.index[~agrees])


def _mean(values: pd.Series) -> _Figure:
    return _Figure(values.mean(), _NORMAL_95 * values.sem())


def _standard_deviation(values: pd.Series) -> _Figure:
    """Return the standard deviation s. By the delta method its standard error is SE(s²)/2s, and the margin is two."""
    standard_deviation = float(values.std())
    if not standard_deviation:
        return _Figure(0.0, math.nan)
    squared_deviations = (values - values.mean()) ** 2
    return _Figure(standard_deviation, float(squared_deviations.sem()) / standard_deviation)


def _proportion(successes: float, count: int) -> _Figure:
    """Return the share of successes, with Agresti and Coull's margin, which is not zero even at 0% or 100%."""
    adjusted = (successes + 2) / (count + 4)
    return _Figure(successes / count, _NORMAL_95 * math.sqrt(adjusted * (1 - adjusted) / (count + 4)))


def simulate_plan(forecast: Forecast, n: int, seeds: Iterable[int], workers: int | None = None) -> Iterator[PlanCheck]:
    """Simulate a study for each seed, and yield the check so far every few seconds. To cancel, stop asking for more."""
    studies: tuple[SimulatedStudy | None, ...] = ()
    for batch in in_batches(partial(_simulate_study, forecast.world, forecast.design, n), list(seeds), workers):
        studies += tuple(batch.values())
        yield PlanCheck(forecast, n, studies)


def _simulate_study(world: World, design: Design, n: int, seed: int) -> SimulatedStudy | None:
    try:
        table, roles = design.sample(world, n, seed)
        with one_core():
            result = analyze(table, roles, Settings(seed=seed), ["piv", "wald"])
    except InputError:
        return None
    assert result.proximal is not None

    # The answer is a 95% set, so at another level only its p-value can say whether it would leave out zero.
    answer_rejects = False
    if result.verdict.estimate:
        answer_rejects = result.verdict.estimate.p_value < design.alpha
    elif result.verdict.kind == "set":
        answer_rejects = result.diagnostics.proxy_pair().p_value < design.alpha
    return SimulatedStudy(
        estimate=result.proximal.estimate,
        std_error=result.proximal.std_error,
        piv_rejects=result.proximal.p_value < design.alpha,
        late=result.late.estimate,
        late_rejects=result.late.p_value < design.alpha,
        gives_estimate=result.verdict.kind == "estimate",
        answer_rejects=answer_rejects,
    )
