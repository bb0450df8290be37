"""What a Monte Carlo study runs, and how one replication of it is computed.

A `Plan` names an experiment and lists its `Task`s. A task is one simulated sample, and gives a `Draw` for each of the
experiment's series. A series is a method together with a variant: "" for the method as it is with a known assignment
probability, `ESTIMATED`, the name of a kind of moments, or the name of a cell of the robustness grid.
"""

import math
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from proxiv_core.errors import InputError
from proxiv_core.estimators import linear_mte
from proxiv_core.estimators.methods import choose_methods, run_method
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Estimate, Linearised, aggregate_splits
from proxiv_core.fitting.splits import cross_fits
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.runtime import one_blas_thread, one_core, stream
from proxiv_core.numerics import ROUNDING
from proxiv_core.settings import Settings, settings_from_dict, settings_to_dict
from proxiv_core.simulation import robustness
from proxiv_core.simulation.world import World
from proxiv_core.study import build_study

PAPER_SIZES = (200, 500, 1000, 2000, 5000)
ESTIMATED = "estimated propensity"
COMPARED = ("piv", "piv_efficient", "wald", "icsw", "pcl", "naive_aipw")
# What a proxiv-simulation file holds. Simulated data have no missing values, so `missing` is not among them.
STORED_SETTINGS = (
    *("seed", "folds", "repeats", "learner", "moments", "tuning"),
    *("outcome_bridge", "compliance_bridge", "wald_adjusts_for_proxies", "bootstrap_draws"),
)
_SPLITS = 5  # for `repeats=None`, so that every replication of a run is fitted alike
_DIGITS_STORED = 8  # the later ones vary by machine

Series = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Experiment:
    """One experiment, over sample `sizes` and, if it varies them, numbers of covariates (`dimensions`).

    Experiments with the same `design` share their replications, and differ only in what they show.
    """

    title: str
    design: str
    series: Series
    sizes: tuple[int, ...] = PAPER_SIZES
    dimensions: tuple[int, ...] = ()


def _as_they_are(*methods: str) -> Series:
    return tuple((method, "") for method in methods)


_COMPARISON = (
    *_as_they_are("piv", "piv_efficient"),
    ("piv_efficient", ESTIMATED),
    *_as_they_are("wald", "icsw", "pcl", "naive_aipw"),
)
EXPERIMENTS = {
    "distributions": Experiment("1. The estimators against the ATE and LATE", "comparison", _COMPARISON),
    "coverage": Experiment("2. Coverage of 95% intervals", "comparison", _COMPARISON),
    "mse": Experiment(
        "3. Accuracy of the proximal IV estimators",
        "mse",
        _as_they_are(*robustness.GRID_METHODS, "piv"),
    ),
    "orthogonality": Experiment(
        "4. Orthogonal against plug-in moments",
        "orthogonality",
        (("piv_efficient", "orthogonal"), ("piv_efficient", "plug_in")),
        dimensions=(2, 8, 32),
    ),
    "robustness": Experiment(
        "5. Robustness to wrong models",
        "robustness",
        tuple((method, robustness.cell_name(cell)) for cell in robustness.CELLS for method in robustness.GRID_METHODS),
        sizes=(2000,),
    ),
    "world": Experiment("Your town from the Playground", "world", _as_they_are(*COMPARED), sizes=(2000,)),
}


class Task(NamedTuple):
    """One sample to draw and analyse: of n people, whose assignment depends on this many covariates."""

    replication: int
    n: int
    dimensions: int


class Draw(NamedTuple):
    """One estimate from one replication; or, with `error`, why there is none."""

    method: str
    variant: str
    estimate: float | None
    std_error: float | None
    ci_low: float | None
    ci_high: float | None
    error: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All that fixes the numbers of a Monte Carlo run.

    Empty `sizes` stand for the experiment's own. `world` and `methods` can be chosen only for the experiment "world".
    """

    experiment: str
    replications: int = 100
    seed: int = 0
    sizes: tuple[int, ...] = ()
    world: World = field(default_factory=World)
    methods: tuple[str, ...] = ()
    settings: Settings = field(default_factory=lambda: Settings(repeats=1))

    def __post_init__(self) -> None:
        if self.experiment not in EXPERIMENTS:
            raise InputError(
                f"There is no experiment {self.experiment!r}. Choose from {', '.join(EXPERIMENTS)}.",
                code="unknown_experiment",
            )
        is_the_papers_world = agree(asdict(self.world), asdict(World()))
        if self.experiment != "world" and (self.methods or not is_the_papers_world):
            raise InputError(
                "The paper's experiments fix their world and methods. Use the experiment 'world'.", code="fixed_world"
            )
        sizes = self.sizes or EXPERIMENTS[self.experiment].sizes
        check_whole("replications", self.replications, 1, 10**5)
        check_whole("seed", self.seed, 0, 2**32 - 1)
        for size in sizes:
            check_whole("sample size", size, 30, 10**6)
        # Two plans that mean the same are made equal. The class is frozen, so this goes past its guard.
        settings = replace(self.settings, repeats=self.settings.repeats or _SPLITS, missing="drop")
        object.__setattr__(self, "settings", settings)
        object.__setattr__(self, "sizes", tuple(sorted({int(size) for size in sizes})))
        choose_methods([method for method, _ in self.series], self.settings.folds)
        self.world.sample(1)  # an impossible world fails here, once, and not in every replication

    @property
    def series(self) -> Series:
        if self.methods:
            return _as_they_are(*dict.fromkeys(self.methods))
        return EXPERIMENTS[self.experiment].series

    def tasks(self) -> list[Task]:
        """List the samples a replication at a time, so that a run which stops early covers every size evenly."""
        dimensions = EXPERIMENTS[self.experiment].dimensions or (self.world.propensity_dimensions,)
        largest_first = self.sizes[::-1]
        return [Task(*task) for task in product(range(self.replications), largest_first, dimensions)]

    def shares_replications_with(self, other: "Plan") -> bool:
        """Whether the two differ only in how many replications they take, and in how they show them."""
        if EXPERIMENTS[self.experiment].design != EXPERIMENTS[other.experiment].design:
            return False
        may_differ = {"replications": 0, "experiment": ""}
        return agree(self.to_dict() | may_differ, other.to_dict() | may_differ)

    def to_dict(self) -> dict[str, Any]:
        settings = settings_to_dict(self.settings)
        return asdict(self) | {
            "seed": int(self.seed),
            "replications": int(self.replications),
            "settings": {name: settings[name] for name in STORED_SETTINGS},
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {
            "world": World(**stored["world"]),
            "settings": settings_from_dict(stored["settings"]),
            "methods": tuple(stored["methods"]),
        }
        return cls(**(stored | parts))


def agree(first: Any, second: Any) -> bool:
    """Whether two stored values are equal, apart from the last bits of a number, which vary by machine."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(agree(value, second[key]) for key, value in first.items())
    if isinstance(first, float) or isinstance(second, float):
        return math.isclose(first, second, rel_tol=ROUNDING, abs_tol=ROUNDING)
    return bool(first == second)


def check_whole(name: str, value: object, low: int, high: int) -> None:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"The {name} cannot be {value!r}. Use a whole number from {low:,} to {high:,}.", code="out_of_range"
        )


@one_blas_thread()
@one_core()
def replicate(plan: Plan, task: Task) -> list[Draw]:
    """Draw one sample, and estimate every series in it.

    It is seeded by the plan and the task alone, so the numbers do not depend on which worker runs it, or when.
    """
    sample = _Sample(plan, task)
    draws = []
    for method, variant in plan.series:
        try:
            estimate = sample.estimate(method, variant)
            if not np.isfinite(estimate.estimate):
                raise ArithmeticError("the estimate is not a number")
        except Exception as error:  # whatever it was, it is counted and shown
            draws.append(Draw(method, variant, None, None, None, None, f"{type(error).__name__}: {error}"))
            continue
        draw = Draw(
            method=method,
            variant=variant,
            estimate=_as_stored(estimate.estimate),
            std_error=_as_stored(estimate.std_error),
            ci_low=_as_stored(estimate.ci_low),
            ci_high=_as_stored(estimate.ci_high),
            error="",
        )
        draws.append(draw)
    return draws


def _as_stored(value: float) -> float | None:
    return float(f"{value:.{_DIGITS_STORED}g}") if np.isfinite(value) else None


class _Sample:
    """One task's sample. Whatever is fitted to it is fitted on first use, and shared by all the series."""

    def __init__(self, plan: Plan, task: Task) -> None:
        self._plan = plan
        self._n = task.n
        self._seed = int(stream(plan.seed, "replication", task.replication, task.n).integers(2**32))
        self._world = replace(plan.world, propensity_dimensions=task.dimensions)
        self._workspaces: dict[bool, Workspace] = {}
        self._grids: list[dict[tuple[str, str], Linearised]] = []

    def estimate(self, method: str, variant: str) -> Estimate:
        if self._plan.experiment == "robustness":
            return self._in_the_grid(method, cell_name=variant)
        if method == "linear_mte" and (reason := linear_mte.why_not(self._workspace(is_known=True).study)):
            raise InputError(reason, code="one_sided")
        estimate, _ = run_method(method, self._fits(variant))
        return estimate

    def _in_the_grid(self, method: str, cell_name: str) -> Estimate:
        if not self._grids:
            splits = zip(self._fits(""), self._fits(ESTIMATED), strict=True)
            self._grids = [robustness.grid_estimates(known, estimated) for known, estimated in splits]
        by_split = [grid[method, cell_name] for grid in self._grids]
        return aggregate_splits(self._workspace(is_known=True).study, by_split, "median")

    def _fits(self, variant: str) -> list[CrossFit]:
        """Return the splits for a variant. Every variant but "" must estimate the assignment probability."""
        settings = replace(self._plan.settings, seed=self._seed)
        if variant in ("orthogonal", "plug_in"):
            settings = replace(settings, moments=variant)
        return cross_fits(self._workspace(is_known=variant == ""), settings)

    def _workspace(self, is_known: bool) -> Workspace:
        """Return the sample's workspace, with the assignment probability known or to be estimated."""
        if is_known not in self._workspaces:
            table = self._world.sample(self._n, self._seed)
            self._workspaces[is_known] = Workspace(build_study(table, self._world.roles(is_known)))
        return self._workspaces[is_known]
