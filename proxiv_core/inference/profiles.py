"""Fitted bridges and their kernels, seen along one proxy or covariate at a time.

A bridge is a function of many columns, so it is shown by its mean within groups of people who are alike in one of
them. Fitted and true bridges are averaged over the same people, so their profiles can be compared.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csc_array

from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.features import Kernel, make_kernel
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.runtime import checkpoint, stream
from proxiv_core.settings import BridgeSettings
from proxiv_core.study import Study, Variable

# These counts are what a small picture has room for.
_CURVE_GROUPS = 14
_MOST_LEVELS = 7
_PEOPLE = 140
_KERNEL_QUANTILES = np.linspace(0.01, 0.99, 61)  # an odd number, so that the median is in the middle
# The compliers' share of a group is far noisier than a bridge's mean in it, so those groups are few.
_SHARE_GROUPS = 3
_KERNEL_ROWS = 5000  # at least as many as a kernel reads for its median distance


@dataclass(frozen=True, eq=False)
class Groups:
    """`of_row` numbers each row's group. A number's groups end at their `tops`, and any that lacks it comes last.

    A category's groups are its commonest `levels`, and then the rest as one.
    """

    of_row: np.ndarray
    tops: tuple[float, ...] = ()
    levels: tuple[str, ...] = ()

    @classmethod
    def of(cls, variable: Variable, most: int) -> Self:
        """A number is cut at its quantiles into at most `most` groups, and ties stay together."""
        if variable.levels:
            counts = np.bincount(variable.values)
            commonest = np.argsort(-counts, kind="stable")[: min(_MOST_LEVELS, np.count_nonzero(counts))]
            kept = np.sort(commonest)
            group_of_level = np.full(len(counts), len(kept), dtype=np.int8)
            group_of_level[kept] = np.arange(len(kept))
            return cls(group_of_level[variable.values], levels=tuple(variable.levels[level] for level in kept))
        known = variable.values[~variable.missing]
        tops = np.unique(known)
        if len(tops) > most:
            tops = np.unique(np.quantile(known, np.arange(1, most + 1) / most, method="inverted_cdf"))
        # NaN sorts after every number.
        return cls(np.searchsorted(tops, variable.values).astype(np.int8), tops=tuple(tops))

    def totals(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Weighted sums by group, of values that are by row, or by (row, fit)."""
        return csc_array((weights, self.of_row, np.arange(len(weights) + 1))) @ values

    def shares(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The mean over all rows of the values times 1{the row is in the group}."""
        return self.totals(values, weights) / weights.sum()

    def means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (self.totals(values, weights).T / np.bincount(self.of_row, weights)).T


@dataclass(frozen=True, eq=False)
class Axis:
    """One column to look along. `letter` is "Z", "W" or "X", and `position` its place among that letter's inputs.

    Bridges are averaged within the `fine` groups, whose medians are the `centres`, and people are counted within the
    `coarse` ones. The kernel compares the row `typical` with the `examples`, which span the column.
    """

    variable: Variable
    letter: str
    position: int
    fine: Groups
    coarse: Groups
    centres: np.ndarray
    examples: np.ndarray
    typical: int

    @classmethod
    def of(cls, variable: Variable, letter: str, position: int) -> Self:
        checkpoint()
        values = variable.values
        fine = Groups.of(variable, _CURVE_GROUPS)
        if variable.levels:
            named = range(len(fine.levels))
            examples = np.array([np.argmax(fine.of_row == group) for group in named])
            typical = examples[np.bincount(fine.of_row)[named].argmax()]
            return cls(variable, letter, position, fine, fine, np.arange(fine.of_row.max() + 1), examples, typical)
        centres = np.array([np.median(values[fine.of_row == group]) for group in range(len(fine.tops))])
        in_order = np.argsort(values)[: np.count_nonzero(~variable.missing)]
        examples = in_order[(_KERNEL_QUANTILES * len(in_order)).astype(int)]
        coarse = Groups.of(variable, _SHARE_GROUPS)
        return cls(variable, letter, position, fine, coarse, centres, examples, examples[len(examples) // 2])

    @property
    def name(self) -> str:
        return self.variable.name


class Profile(NamedTuple):
    """A bridge's means in each axis's fine groups, by the axis's name; and its values for a few people."""

    means: dict[str, np.ndarray]
    people: np.ndarray


@dataclass(frozen=True, eq=False)
class Axes:
    """Every proxy and covariate of a study, and the rows of a few `people` who are drawn one by one."""

    every: tuple[Axis, ...]
    people: np.ndarray

    @classmethod
    def of(cls, study: Study) -> Self:
        axes = [Axis.of(proxy, "W", position) for position, proxy in enumerate(study.outcome_proxies)]
        axes += [Axis.of(proxy, "Z", position) for position, proxy in enumerate(study.treatment_proxies)]
        # A covariate with missing values is two inputs, of which the first holds the values.
        inputs = [each.name for each in study.complete_covariates]
        axes += [Axis.of(covariate, "X", inputs.index(covariate.name)) for covariate in study.covariates]
        people = stream(0, "people").choice(study.n, min(study.n, _PEOPLE), replace=False)
        return cls(tuple(axes), people)

    def among(self, letters: str) -> list[Axis]:
        return [axis for axis in self.every if axis.letter in letters]

    def profiles(self, letters: str, values: np.ndarray, weights: np.ndarray) -> list[Profile]:
        """One for each fit of a bridge whose inputs are `letters`. `values` is by (row, fit)."""
        means = {axis.name: axis.fine.means(values, weights) for axis in self.among(letters)}
        people = values[self.people]
        return [
            Profile({name: by_fit[:, fit] for name, by_fit in means.items()}, people[:, fit])
            for fit in range(values.shape[1])
        ]


def likeness(workspace: Workspace, axes: Axes, letters: str, bridge: BridgeSettings) -> dict[str, np.ndarray]:
    """The kernel between each axis's typical row and its examples, had they been equal in every other input.

    Each split finds its own median distance, from a few hundred rows, so its kernel is slightly wider or narrower.
    """
    inputs = {letter: workspace.inputs(letter, bridge.normal_scores) for letter in letters}
    n = workspace.study.n
    shuffled = stream(0, "likeness").choice(n, min(n, _KERNEL_ROWS), replace=False)
    kernel = make_kernel([item for letter in letters for item in inputs[letter]], bridge, shuffled)
    found = {}
    for axis in axes.among(letters):
        factor = _factor_of(kernel, inputs[axis.letter][axis.position])
        [found[axis.name]] = factor.against(np.array([axis.typical]))(axis.examples)
    return found


def _factor_of(kernel: Kernel, item: Input) -> Kernel:
    """The kernel is a product, with a factor for each input."""
    if item.shares is None:
        bandwidth = kernel.bandwidths[[kernel.numbers.index(item)]]
        return Kernel([item], bandwidth, [], [])
    log_smoothing = kernel.log_smoothings[kernel.categories.index(item)]
    return Kernel([], np.empty(0), [item], [log_smoothing])
