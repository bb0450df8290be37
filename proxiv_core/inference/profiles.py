"""The numbers for drawing a fitted model of many columns along one column at a time, in the app's tuning charts.

The models are the two *bridges* (docs/method.md), which are kernel regressions on the covariates X and on proxies of a
latent trait. The outcome bridge takes the proxies W, and the compliance bridge the proxies Z. A string of `letters`,
such as "WX", names a bridge's inputs.

A bridge is shown by its *profile*: its mean within groups of people who are alike in one column. That is no partial
effect, since the other columns vary from group to group too. In a simulation, fitted and true bridges are averaged over
the same people, so their profiles can be compared. A bridge's kernel is shown by its `likeness`: how alike it takes two
people to be as they differ in one column.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csc_array

from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.inputs import Input
from proxiv_core.learning.kernels import Kernel, make_kernel
from proxiv_core.learning.runtime import checkpoint, stream
from proxiv_core.settings import BridgeSettings
from proxiv_core.study import Study, Variable

# These counts are judgements of what a small picture has room for.
_CURVE_GROUPS = 14
_MOST_LEVELS = 7
_PEOPLE_DRAWN = 140
_KERNEL_QUANTILES = np.linspace(0.01, 0.99, 61)  # an odd number, so that the median is in the middle
# The compliers' share of a group is far noisier than a bridge's mean in it, so those groups are few.
_SHARE_GROUPS = 3
_KERNEL_ROWS = 5000  # at least as many as a kernel reads to set its bandwidth, from the median distance between rows


@dataclass(frozen=True, eq=False)
class Groups:
    """The rows of a study, divided by the value of one column. `of_row` numbers each row's group.

    A number's groups end at their `tops`, and the rows that lack a value form a last group. A category's groups are its
    commonest `levels`, and the other levels form a last group.
    """

    of_row: np.ndarray
    tops: tuple[float, ...] = ()
    levels: tuple[str, ...] = ()

    @classmethod
    def of(cls, variable: Variable, most: int) -> Self:
        """Divide a category by its levels, or cut a number at its quantiles into at most `most` groups."""
        if variable.levels:
            return cls._of_category(variable.values, variable.levels)
        recorded = variable.values[~variable.missing]
        tops = np.unique(recorded)
        if len(tops) > most:
            # These quantiles are values that occur, so tied rows stay together.
            quantiles = np.quantile(recorded, np.arange(1, most + 1) / most, method="inverted_cdf")
            tops = np.unique(quantiles)
        of_row = np.searchsorted(tops, variable.values)  # NaN sorts after every number
        return cls(of_row.astype(np.int8), tops=tuple(tops))

    @classmethod
    def _of_category(cls, codes: np.ndarray, levels: Sequence[str]) -> Self:
        counts = np.bincount(codes)
        commonest_first = np.argsort(-counts, kind="stable")
        n_named = min(_MOST_LEVELS, int(np.count_nonzero(counts)))
        named = np.sort(commonest_first[:n_named])
        group_of_level = np.full(len(counts), n_named, dtype=np.int8)
        group_of_level[named] = np.arange(n_named)
        return cls(group_of_level[codes], levels=tuple(levels[level] for level in named))

    @property
    def count(self) -> int:
        return int(self.of_row.max()) + 1

    def totals(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Sum the weighted values in each group. Shape (rows,) gives (groups,), and (rows, k) gives (groups, k)."""
        # A sparse matrix of shape (groups, rows), whose column for a row holds that row's weight in its group.
        column_starts = np.arange(len(weights) + 1)
        membership = csc_array((weights, self.of_row, column_starts))
        return membership @ values

    def shares(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each group G, compute the mean over all rows of the values times 1{G}. Shapes are as in `totals`."""
        return self.totals(values, weights) / weights.sum()

    def means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Compute the weighted mean of the values within each group. Shapes are as in `totals`."""
        group_weights = np.bincount(self.of_row, weights)
        return (self.totals(values, weights).T / group_weights).T


@dataclass(frozen=True, eq=False)
class Axis:
    """One column to look along.

    Attributes
    ----------
    letter, position
        Whether it is among the proxies "Z" or "W" or the covariates "X", and its place among those inputs.
    fine, centres
        The groups within which a bridge is averaged, and where each is drawn: at its median, or for a category at its
        index.
    coarse
        The groups within which compliers are counted.
    examples, typical
        Rows that span the column, and the row that the kernel compares them with: one at the median, or at the
        commonest level.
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
            coarse = fine
            centres = np.arange(fine.count)
            n_named = len(fine.levels)
            examples = np.array([np.flatnonzero(fine.of_row == group)[0] for group in range(n_named)])
            commonest = np.bincount(fine.of_row)[:n_named].argmax()
            typical = examples[commonest]
        else:
            coarse = Groups.of(variable, _SHARE_GROUPS)
            centres = np.array([np.median(values[fine.of_row == group]) for group in range(len(fine.tops))])
            n_recorded = np.count_nonzero(~variable.missing)
            ranks = (_KERNEL_QUANTILES * n_recorded).astype(int)
            examples = np.argsort(values)[ranks]
            typical = examples[len(examples) // 2]
        return cls(variable, letter, position, fine, coarse, centres, examples, typical)

    @property
    def name(self) -> str:
        return self.variable.name

    def positions(self, rows: np.ndarray) -> np.ndarray:
        """Return where these rows lie along the axis: at their values, or for a category at their groups' indices."""
        if self.variable.levels:
            return self.fine.of_row[rows]
        return self.variable.values[rows]


class Profile(NamedTuple):
    """A bridge's means in each axis's fine groups, by the axis's name; and its values for the people who are drawn."""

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
        input_names = [variable.name for variable in study.complete_covariates]
        axes += [Axis.of(covariate, "X", input_names.index(covariate.name)) for covariate in study.covariates]
        people = stream(0, "people").choice(study.n, min(study.n, _PEOPLE_DRAWN), replace=False)
        return cls(tuple(axes), people)

    def among(self, letters: str) -> list[Axis]:
        return [axis for axis in self.every if axis.letter in letters]

    def profiles(self, letters: str, values: np.ndarray, weights: np.ndarray) -> list[Profile]:
        """Return a profile for each fit of a bridge whose inputs are `letters`. `values` has shape (rows, fits)."""
        means = {axis.name: axis.fine.means(values, weights) for axis in self.among(letters)}
        people = values[self.people]
        return [
            Profile({name: by_fit[:, fit] for name, by_fit in means.items()}, people[:, fit])
            for fit in range(values.shape[1])
        ]


def likeness(workspace: Workspace, axes: Axes, letters: str, bridge: BridgeSettings) -> dict[str, np.ndarray]:
    """For each input, compute the kernel between its typical row and its examples, were they equal in all other inputs.

    That is 1 for equal values, and falls toward 0 as they differ. Each repeat of the cross-fitting sets its bandwidth
    from its own sample of a few hundred rows, so its kernel is slightly wider or narrower than this one.
    """
    inputs = {letter: workspace.inputs(letter, bridge.normal_scores) for letter in letters}
    all_inputs = [item for letter in letters for item in inputs[letter]]
    n = workspace.study.n
    shuffled_rows = stream(0, "likeness").choice(n, min(n, _KERNEL_ROWS), replace=False)
    kernel = make_kernel(all_inputs, bridge, shuffled_rows)
    curves = {}
    for axis in axes.among(letters):
        factor = _factor_of(kernel, inputs[axis.letter][axis.position])
        likeness_to_typical = factor.against(np.array([axis.typical]))
        [curves[axis.name]] = likeness_to_typical(axis.examples)
    return curves


def _factor_of(kernel: Kernel, item: Input) -> Kernel:
    """Return one input's own kernel. The whole kernel is the product of these."""
    if item.is_number:
        bandwidth = kernel.bandwidths[kernel.numbers.index(item)]
        return Kernel([item], np.array([bandwidth]), [], [])
    log_smoothing = kernel.log_smoothings[kernel.categories.index(item)]
    return Kernel([], np.empty(0), [item], [log_smoothing])
