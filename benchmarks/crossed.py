"""A simulated trial of a design that is named part by part, with its true LATE and ATE.

Everything that could bias an estimate is there. A block's level goes with its share assigned, and so does its effect.
Larger clusters, and people with larger sampling weights, have higher outcomes and gain more.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from benchmarks.worlds import measure
from proxiv_core.study import Roles

# Each block's (units, units assigned), repeated to fill the sample. Without blocks, each unit has a stated chance.
BLOCKS = {
    "none": [(10, 3), (10, 5), (10, 7)],
    "pairs": [(2, 1)],
    "small": [(4, 1), (4, 2), (3, 2), (6, 2), (7, 5)],
    "large": [(40, 12), (40, 20), (40, 28)],
}
_TILT = 0.5  # the standard deviation of the log sampling weights
_GRID = ndtri((np.arange(20_000) + 0.5) / 20_000)  # equally likely values of a standard normal


class Cell(NamedTuple):
    """`weights` is "none", "sampling", "assignment" or "both".

    `clusters` counts them, and `spread` is the standard deviation of their log sizes.
    """

    blocks: str = "none"
    clusters: int = 0
    weights: str = "none"
    lost: bool = False
    spread: float = 0.6


class Trial(NamedTuple):
    table: pd.DataFrame
    roles: Roles
    late: float
    ate: float


def draw(cell: Cell, seed: int, n: int = 1200) -> Trial:
    """About `n` rows."""
    rng = np.random.default_rng([seed, list(BLOCKS).index(cell.blocks), cell.clusters, len(cell.weights), cell.lost])
    pattern = np.array(BLOCKS[cell.blocks])
    sizes, assigned = np.tile(pattern, (max(1, (cell.clusters or n) // pattern[:, 0].sum()), 1)).T
    block, chance = np.repeat(np.arange(len(sizes)), sizes), np.repeat(assigned / sizes, sizes)
    if cell.blocks == "none":
        arm, level = rng.random(len(block)) < chance, 3 * chance
    else:
        arm = np.concatenate([rng.permutation(size) < count for size, count in zip(sizes, assigned, strict=True)])
        level = 3 * chance + rng.standard_normal(len(sizes))[block]

    def rows_in(bigness: np.ndarray) -> np.ndarray:
        return np.ceil(n / len(block) * np.exp(cell.spread * bigness - cell.spread**2 / 2)).astype(int)

    bigness, shock = rng.standard_normal((2, len(block))) * bool(cell.clusters)
    unit = np.repeat(np.arange(len(block)), rows_in(bigness) if cell.clusters else 1)
    u, x, rarity, noise = rng.standard_normal((4, len(unit)))
    r, own_chance = arm[unit], np.where(arm, chance, 1 - chance)[unit]
    a = r & (rng.random(len(unit)) < _compliance(u))
    effect = 1 + u + 0.5 * (x + rarity) + (0.4 * bigness + chance - chance.mean())[unit]
    y = (level + 0.4 * bigness + 0.3 * shock)[unit] + x + 0.5 * (rarity - u) + a * effect + noise
    is_sampled, is_inverse = cell.weights in ("sampling", "both"), cell.weights in ("assignment", "both")
    table = pd.DataFrame({"y": y, "a": a, "r": r, "x": x, "z": measure(rng, u, 0.8), "w": measure(rng, u, 0.8)})
    table["weight"] = np.exp(_TILT * rarity * is_sampled) / own_chance**is_inverse
    table = table.assign(block=block[unit], chance=chance[unit], village=unit)

    roles = Roles(
        outcome="y",
        treatment="a",
        instrument="r",
        treatment_proxies="z",
        outcome_proxies="w",
        covariates="x",
        strata=() if cell.blocks == "none" else "block",
        propensity="chance" if cell.blocks == "none" else None,
        cluster="village" if cell.clusters else None,
        weights=None if cell.weights == "none" else "weight",
    )
    by_size = np.average(_GRID, weights=rows_in(_GRID)) if cell.clusters else 0.0
    ate = float(1 + 0.5 * _TILT * is_sampled + 0.4 * by_size)
    late = ate + float(np.average(_GRID, weights=_compliance(_GRID)))
    return Trial(_with_losses(table, rng) if cell.lost else table, roles, late, ate)


def _compliance(trait: np.ndarray) -> np.ndarray:
    return 0.25 + 0.7 * expit(0.5 + 1.2 * trait)


def _with_losses(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Missing at random: the outcome by the arm and the covariate, w by chance, and z by the recorded w."""
    first, second = rng.random((2, len(table)))
    lacks_w = first < 0.07
    lacks_z = ~lacks_w & (first < 0.07 + 0.3 * expit(2 * table["w"]))
    lacks_y = ~(lacks_w | lacks_z) & (second < expit(-2 + (0.4 + 0.7 * table["x"]) * table["r"]))
    return table.assign(y=table["y"].mask(lacks_y), z=table["z"].mask(lacks_z), w=table["w"].mask(lacks_w))
