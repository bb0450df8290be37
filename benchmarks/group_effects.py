"""Whether groups' intervals cover, and the tests between groups hold their level.

Run `python -m benchmarks.group_effects [REPLICATIONS]`. In each design of `benchmarks.crossed`, people get two
columns with no role, in which the true effect and the complier share do not vary: "own" is drawn for each person, and
"shared" for each cluster or block. Both shift the outcome, and the analysis does not know it. The covariate's quarters
differ in their effects, and give the ATE. Half of the people are filtered out by a third column, or none are.

A line gives the share of groups that got an effect, the coverage of the complier share, the LATE and the ATE, and how
often the tests of equal complier shares and of equal LATEs reject at 5%.
"""

import sys

import numpy as np
import pandas as pd
from scipy.stats import norm

import proxiv_core as px
from benchmarks.common import replicate, row
from benchmarks.crossed import Cell, draw
from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.explorer import Explorer, View, column_kinds_of

CELLS = [
    Cell(),
    Cell("pairs"),
    Cell("small", weights="sampling"),
    Cell("large", weights="both", lost=True),
    Cell("none", 120, "sampling", lost=True),
    Cell("small", 120),
    Cell("pairs", 60),
    Cell("none", 30),
]
_ROWS = 2400
_COMPLIER_SHARE = norm.expect(lambda trait: 0.25 + 0.7 / (1 + np.exp(-0.5 - 1.2 * trait)), lb=-9, ub=9)
# The effect rises by half the covariate, whose mean is this in each of its quarters.
_QUARTER_MEANS = -4 * np.diff(norm.pdf(norm.ppf([0, 0.25, 0.5, 0.75, 1])))


def one_trial(cell: Cell, seed: int) -> dict[str, float]:
    table, roles, late, ate = draw(cell, seed, _ROWS)
    rng = np.random.default_rng([seed, 1])
    unit = table["village" if cell.clusters else "block"].to_numpy()
    table["own"] = rng.choice(4, len(table), p=[0.1, 0.2, 0.3, 0.4])
    table["shared"] = rng.choice(3, unit.max() + 1, p=[0.2, 0.3, 0.5])[unit]
    table["half"] = rng.integers(2, size=len(table))
    table["y"] += table["own"] + table["shared"]
    result = px.analyze(table, roles, px.Settings(seed=seed, repeats=1, missing="adjust"), ["piv"])
    explorer = Explorer.of(result.effects, table, column_kinds_of(roles, ["x", "own", "shared", "half"]))

    found = {}
    for by in ("own", "shared"):
        for name, only in (("all", {}), ("filtered", {"half": ["1"]})):
            groups, p_values = explorer.explore(View.of(by, only)).comparison
            found |= {
                f"{by}, {name}: shown": np.mean([group.late is not None for group in groups]),
                f"{by}, {name}: share": _coverage([(group.complier_share, _COMPLIER_SHARE) for group in groups]),
                f"{by}, {name}: late": _coverage([(group.late, late) for group in groups]),
                f"{by}, {name}: share test": _rejects(p_values.get("complier_share")),
                f"{by}, {name}: late test": _rejects(p_values.get("late")),
            }
    quarters = explorer.explore(View("x")).comparison.groups
    truths = ate + 0.5 * _QUARTER_MEANS
    found["ate"] = _coverage([(group.ate, truth) for group, truth in zip(quarters, truths, strict=True)])
    return found


def _coverage(pairs: list[tuple[Estimate | None, float]]) -> float:
    covers = [found.ci_low <= truth <= found.ci_high for found, truth in pairs if found]
    return float(np.mean(covers)) if covers else np.nan


def _rejects(p_value: float | None) -> float:
    return np.nan if p_value is None else float(p_value < 0.05)


def main(replications: int) -> None:
    figures = ("shown", "share", "late", "share test", "late test")
    row("design", "groups", *figures, "ate")
    for cell in CELLS:
        means: pd.Series = replicate(one_trial, replications, cell).mean()
        for view in ("own, all", "own, filtered", "shared, all", "shared, filtered"):
            row(tuple(cell)[:4], view, *(means[f"{view}: {figure}"] for figure in figures), means["ate"])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400)
