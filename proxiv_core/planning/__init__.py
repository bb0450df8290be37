"""How many people, and how good a pair of proxies, a new study would need.

`plan` is the public entry. `forecast.py` has the formulas, `pilot.py` reads their inputs from a pilot study, and
`checking.py` holds them to simulated studies.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from proxiv_core.errors import Caution, InputError
from proxiv_core.planning.advice import helps_more
from proxiv_core.planning.cautions import cautions_about
from proxiv_core.planning.design import Design
from proxiv_core.planning.forecast import LARGEST_SIZE, SMALLEST_SIZE, Forecast
from proxiv_core.planning.pilot import read_pilot
from proxiv_core.planning.proposal import paragraph
from proxiv_core.result import Result
from proxiv_core.simulation.experiments import check_whole
from proxiv_core.simulation.world import World


def plan(
    world: World | Result,
    sizes: Iterable[int] = (500, 1000, 2000, 5000, 10_000, 20_000, 50_000),
    *,
    effect: float | None = None,
    power: float = 0.8,
    alpha: float = 0.05,
    attrition: float | None = None,
    cluster_size: int | None = None,
    icc: float | None = None,
) -> pd.DataFrame:
    """Say what a study of each size would give, from the large-sample variance. Nothing is simulated.

    Parameters
    ----------
    world : World or Result
        The population; or the result of a pilot study, whose outcome's units the table then takes.
    sizes : list of int
        Numbers of people enrolled, before any are lost.
    effect : float, optional
        The average treatment effect (ATE) to plan for, in place of the world's or the pilot's.
    power : float
        The power wanted, which sets the sizes needed and the detectable effects.
    alpha : float
        The level of the two-sided test. Widths are those of 1 − alpha intervals.
    attrition : float, optional
        The share of people whose outcomes are lost, at random. The default is the pilot's, or none.
    cluster_size : int, optional
        The people enrolled in each cluster, if whole clusters are assigned. The default is the pilot's, or 1.
    icc : float, optional
        The intracluster correlation of the part of the outcome that covariates and proxies do not predict. It goes
        with `cluster_size`. The default is the pilot's.

    Returns
    -------
    DataFrame
        A row for each size. Its `attrs` hold "size_needed" for the ATE and "late_size_needed" for the local average
        treatment effect (LATE); each is None if ten million people would not do. The columns are:

        - `std_error`, `width`, `power`: for the ATE by `piv` and its own interval.
        - `claim_power`: the chance that ProxIV's answer leaves out zero. Plan by this one.
        - `detectable_effect`: the smallest ATE for which that chance is `power`; NaN if there is none.
        - `late_std_error`, `late_width`, `late_power`, `late_detectable_effect`: the same for the LATE.
        - `proxy_f`, `chance_strong`: the proxies' expected F, and the chance that it allows an estimate.
        - `quality_needed`: the strength of both proxies at which that chance is 90%.
        - `helps_more`: whether to double the "people", or the measures in the "proxies".
        - `doubts`: why not to trust the row, if the planner knows of a reason.
        - `paragraph`: the power calculation, as a proposal would state it.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World(average_effect=0.3, treatment_proxy_strength=0.7, outcome_proxy_strength=0.7)
    >>> table = px.plan(world, [2000, 8000], power=0.9, attrition=0.2, cluster_size=20, icc=0.05)
    >>> table["late_std_error"].round(2).tolist()
    [0.14, 0.07]
    >>> table.loc[8000, "paragraph"][:49]
    'We will enrol 8,000 people in 400 clusters of 20,'
    """
    checked_sizes = _checked_sizes(sizes)
    if effect is not None and not isinstance(effect, Real):
        raise InputError(f"The effect is {effect!r}. Give a number, in the outcome's units.", code="out_of_range")
    given = {"power": power, "alpha": alpha, "attrition": attrition, "cluster_size": cluster_size, "icc": icc}

    if isinstance(world, World):
        planned = world if effect is None else replace(world, average_effect=effect)
        return _table(Forecast(planned, design=_design(Design(), given)), checked_sizes)
    if isinstance(world, Result):
        pilot = read_pilot(world)
        guesses = replace(pilot.guesses, design=_design(pilot.guesses.design, given))
        if effect is not None:
            guesses = replace(guesses, effect=effect)
        # The table keeps a yes-or-no outcome in shares, so it does not take the result's percentage points.
        unit = "" if world.study.is_yes_or_no else world.words.unit
        return _table(guesses.forecast(), checked_sizes, unit, pilot.n, pilot.cautions)
    raise InputError(
        f"A plan cannot start from a {type(world).__name__}. Pass a World, or the Result of analysing a pilot.",
        code="not_a_world",
    )


def _checked_sizes(sizes: Iterable[int] | int) -> list[int]:
    """Return the distinct sizes in their order. One size alone is taken as a list of one."""
    listed: list[Any] = [sizes]
    if isinstance(sizes, Iterable) and not isinstance(sizes, str):
        listed = list(sizes)
    if not listed:
        raise InputError("No sample size is given. List at least one in sizes.", code="out_of_range")
    for size in listed:
        check_whole("sample size", size, SMALLEST_SIZE, LARGEST_SIZE)
    return list(dict.fromkeys(int(size) for size in listed))


def _design(start: Design, given: dict[str, Any]) -> Design:
    """Change the design by whatever is given.

    Either of `cluster_size` and `icc` alone is refused: it would change nothing, yet seem to allow for clusters.
    """
    design = replace(start, **{name: value for name, value in given.items() if value is not None})
    if design.is_clustered and not start.is_clustered and given["icc"] is None:
        raise InputError("A cluster_size is given without an icc. Give that too, such as 0.05.", code="out_of_range")
    if given["icc"] and not start.is_clustered and given["cluster_size"] is None:
        raise InputError("An icc is given without a cluster_size. Give that too.", code="out_of_range")
    return design


def _table(
    forecast: Forecast,
    sizes: list[int],
    unit: str = "",
    pilot_size: int | None = None,
    about_the_pilot: tuple[Caution, ...] = (),
) -> pd.DataFrame:
    def doubts(n: int) -> str:
        return " ".join(str(caution) for caution in (*about_the_pilot, *cautions_about(forecast, n)))

    table = forecast.table(sizes)
    table["quality_needed"] = [forecast.quality_needed(n) or math.nan for n in sizes]
    table["helps_more"] = [helps_more(forecast, n) for n in sizes]
    table["doubts"] = [doubts(n) for n in sizes]
    table[["detectable_effect", "late_detectable_effect"]] = [forecast.detectable_effects(n) for n in sizes]
    table["paragraph"] = [paragraph(forecast, n, unit, pilot_size) for n in sizes]
    table.attrs = {"size_needed": forecast.size_needed, "late_size_needed": forecast.late_size_needed}
    return table
