"""Simulated worlds beyond the paper's. Each gives (table, roles, true ATE), and says if it breaks an assumption.

As in the formulas, `u` and `v` are latent traits, `x` is a covariate, and `z` and `w` are the two sides' proxies. A
`strength` is a proxy's correlation with its trait.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from proxiv_core.simulation.world import World
from proxiv_core.study import Roles

Sample = tuple[pd.DataFrame, Roles, float]


def observe(
    rng: np.random.Generator,
    baseline: np.ndarray,
    effect: np.ndarray,
    compliance: np.ndarray,
    columns: dict[str, np.ndarray],
    always: float = 0.3,
    assigned: np.ndarray | None = None,
) -> tuple[pd.DataFrame, Roles]:
    """Run a trial on people with these untreated outcomes, treatment effects and chances of complying.

    A share `always` of the noncompliers are always-takers. Unless `assigned` is given, each person tosses a fair coin.
    A person's resistance to treatment also moves the outcome, so the treatment is confounded. The `columns` whose names
    begin with z, w and x become the two sides' proxies and the covariates.
    """
    n = len(effect)
    if assigned is None:
        assigned = rng.random(n) < 0.5
    resistance = rng.random(n)
    treated = resistance < always * (1 - compliance) + assigned * compliance
    outcome = baseline + treated * effect + 1.5 * (resistance - 0.5) + 0.9 * rng.standard_normal(n)
    roles = Roles(
        outcome="y",
        treatment="a",
        instrument="r",
        treatment_proxies=[name for name in columns if name.startswith("z")],
        outcome_proxies=[name for name in columns if name.startswith("w")],
        covariates=[name for name in columns if name.startswith("x")],
        propensity=0.5,
    )
    return pd.DataFrame({"y": outcome, "a": treated, "r": assigned, **columns}), roles


def measure(rng: np.random.Generator, trait: np.ndarray, strength: float) -> np.ndarray:
    """Return a noisy measure of a trait. If the trait has variance 1 so has it, and their correlation is `strength`."""
    return strength * trait + np.sqrt(1 - strength**2) * rng.standard_normal(len(trait))


def binary(n: int, seed: int) -> Sample:
    """The trait, the proxies and the outcome are all binary, and noncompliance is one-sided."""
    rng = np.random.default_rng(seed)
    u = rng.random(n) < 0.5
    x = rng.standard_normal(n)
    z, w = rng.random((2, n)) < 0.15 + 0.7 * u
    table, roles = observe(rng, x, x, expit(-0.8 + 2 * u + 0.3 * x), {"z": z, "w": w, "x": x}, always=0)
    table["y"] = rng.random(n) < 0.2 + 0.2 * u + 0.1 * np.tanh(x) + table["a"] * (0.05 + 0.35 * u)
    return table, roles, 0.225


def dozen_covariates(n: int, seed: int, binary_columns: int = 0) -> Sample:
    """The effect and compliance follow all of twelve covariates, and the untreated outcome follows three."""
    rng = np.random.default_rng(seed)
    u = rng.standard_normal(n)
    x = rng.standard_normal((12, n))
    x[:binary_columns] = np.sign(x[:binary_columns])
    of_all = x.sum(axis=0) / np.sqrt(12)
    of_three = (x[0] - x[5] + x[11]) / np.sqrt(3)
    columns = {"z": measure(rng, u, 0.55) + 0.3 * of_all, "w": measure(rng, u, 0.55) + 0.3 * of_three}
    columns |= {f"x{j}": column for j, column in enumerate(x)}
    return *observe(rng, of_three - 0.5 * u, 2 + u + of_all, expit(0.25 + 0.6 * u + 0.5 * of_all), columns), 2.0


def dozen_mixed_covariates(n: int, seed: int) -> Sample:
    return dozen_covariates(n, seed, binary_columns=4)


def curved(n: int, seed: int, skew_both: bool = False) -> Sample:
    """The effect is quadratic in the trait, and the treatment-side proxy is log-normal."""
    rng = np.random.default_rng(seed)
    u, x = rng.standard_normal((2, n))
    z = np.exp(measure(rng, u, 0.7) + 0.2 * x)
    w = measure(rng, u, 0.7) + 0.2 * x
    columns = {"z": z, "w": np.exp(w) if skew_both else w, "x": x}
    effect = 1.6 + u + 0.4 * u**2 + np.sin(x)
    return *observe(rng, x**2 / 2 - 0.5 * u, effect, expit(0.25 + 0.7 * u + 0.4 * x), columns), 2.0


def curved_both_skewed(n: int, seed: int) -> Sample:
    return curved(n, seed, skew_both=True)


def skewed_trait(n: int, seed: int) -> Sample:
    """The trait itself is skewed, so the bridge is straight in the raw proxy and curved in its ranks."""
    rng = np.random.default_rng(seed)
    u = rng.exponential(size=n) - 1
    x = rng.standard_normal(n)
    columns = {"z": measure(rng, u, 0.75), "w": measure(rng, u, 0.75), "x": x}
    return *observe(rng, x - 0.5 * u, 2 + u + 0.5 * x, expit(0.2 + 0.8 * u + 0.3 * x), columns), 2.0


def two_traits(n: int, seed: int, strength: float = 0.65) -> Sample:
    """Two traits drive both compliance and the effect, and each side has a proxy for each."""
    rng = np.random.default_rng(seed)
    u, v, x = rng.standard_normal((3, n))
    columns = {"x": x}
    for side in "zw":
        columns |= {f"{side}1": measure(rng, 0.95 * u + 0.3 * v, strength), f"{side}2": measure(rng, v, strength)}
    compliance = expit(0.25 + 0.6 * u + 0.5 * v + 0.3 * x)
    return *observe(rng, x - 0.5 * u + 0.3 * v, 2 + u + 0.7 * v + 0.5 * x, compliance, columns), 2.0


def unequal_traits(n: int, seed: int, first: float = 0.7, second: float = 0.3) -> Sample:
    """Two independent traits matter alike, but the proxies measure one better than the other."""
    rng = np.random.default_rng(seed)
    u, v, x = rng.standard_normal((3, n))
    columns = {"x": x}
    for side in "zw":
        columns |= {f"{side}1": measure(rng, u, first), f"{side}2": measure(rng, v, second)}
    compliance = expit(0.25 + 0.6 * u + 0.6 * v + 0.3 * x)
    return *observe(rng, x - 0.5 * u + 0.3 * v, 2 + u + v + 0.5 * x, compliance, columns), 2.0


def categorical_proxies(n: int, seed: int, strength: float = 0.6, levels: int = 5) -> Sample:
    """Each proxy is a measure that was cut into equal groups, which the analysis takes as unordered names."""
    rng = np.random.default_rng(seed)
    u, x = rng.standard_normal((2, n))
    columns = {"x": x}
    for side in "zw":
        columns[side] = pd.qcut(measure(rng, u, strength), levels, labels=False)
    table, roles = observe(rng, x - 0.5 * u, 2 + 2 * u + 0.5 * x, expit(0.25 + u + 0.3 * x), columns)
    return table, replace(roles, categorical=["z", "w"]), 2.0


def truth_near_a_bound(n: int, seed: int) -> Sample:
    """Most noncompliers would succeed if they were treated, so the true ATE lies close to the upper bound."""
    rng = np.random.default_rng(seed)
    is_keen = rng.random(n) < 0.5
    z, w = rng.random((2, n)) < 0.15 + 0.7 * is_keen
    table, roles = observe(rng, np.zeros(n), np.zeros(n), np.where(is_keen, 0.95, 0.5), {"z": z, "w": w}, always=0)
    chance_if_treated = np.where(is_keen, 0.6, 0.99)
    table["y"] = rng.random(n) < np.where(table["a"], chance_if_treated, 0.3)
    return table, roles, (0.6 + 0.99) / 2 - 0.3


def four_measures(n: int, seed: int, strength: float = 0.5) -> Sample:
    """One trait is measured four times on each side."""
    rng = np.random.default_rng(seed)
    u, x = rng.standard_normal((2, n))
    columns = {f"{side}{j}": measure(rng, u, strength) for side in "zw" for j in range(4)} | {"x": x}
    return *observe(rng, x - 0.5 * u, 2 + 1.5 * u + 0.5 * x, expit(0.25 + 0.7 * u + 0.3 * x), columns), 2.0


def unlike_sides(n: int, seed: int) -> Sample:
    """The outcome-side proxy changes the effect in its own right, which is allowed only on that side."""
    rng = np.random.default_rng(seed)
    u, x = rng.standard_normal((2, n))
    columns = {"z": measure(rng, u, 0.6), "w": measure(rng, u, 0.6), "x": x}
    return *observe(rng, x - 0.5 * u, 2 + u + 0.6 * columns["w"], expit(0.25 + 0.7 * u + 0.3 * x), columns), 2.0


def proxies_as_money(n: int, seed: int) -> Sample:
    """The proxies are strong, but are recorded as exp(2 × proxy)."""
    rng = np.random.default_rng(seed)
    u, x = rng.standard_normal((2, n))
    columns = {side: np.exp(2 * measure(rng, u, 0.9)) for side in "zw"} | {"x": x}
    return *observe(rng, 0.5 * (u + x), 1 + u, 0.15 + 0.8 * expit(1.6 * u), columns, always=0), 1.0


def direct_effect_on_decliners(n: int, seed: int, direct: float = 0.1, strength: float = 0.33) -> Sample:
    """Assignment raises the outcome of those who decline it, which breaks the exclusion restriction.

    By default that throws the estimate from barely strong proxies far outside the bounds.
    """
    rng = np.random.default_rng(seed)
    u = rng.standard_normal(n)
    keen = measure(rng, u, 0.93) > 0.45
    columns = {"z": keen, "w": measure(rng, u, strength)}
    table, roles = observe(rng, u, u, np.where(keen, 0.9, 0.05), columns, always=0)
    table["y"] = rng.random(n) < 0.5 - 0.1 * table["a"] + direct * (table["r"] & ~table["a"])
    return table, roles, -0.1


def no_gap(n: int, seed: int) -> Sample:
    """Compliance is unrelated to the trait and the covariate, so the ATE equals the LATE."""
    world = World(trait_compliance=0, covariate_compliance=0)
    return world.sample(n, seed), world.roles(), world.ate


def curved_propensity(n: int, seed: int) -> Sample:
    """Assignment and the outcome both bend with one of six covariates, and the propensity is estimated."""
    rng = np.random.default_rng(seed)
    u, *x = rng.standard_normal((7, n))
    x[5] = np.sign(x[5])
    columns = {"z": measure(rng, u, 0.65), "w": measure(rng, u, 0.65)} | {f"x{j}": x[j] for j in range(6)}
    assigned = rng.random(n) < 0.2 + 0.6 * np.exp(-(x[0] ** 2) / 2)
    compliance = expit(0.25 + 0.6 * u + 0.3 * x[1])
    table, roles = observe(rng, 0.6 * x[0] ** 2 + x[1], 2 + u + x[2], compliance, columns, assigned=assigned)
    return table, replace(roles, propensity=None), 2.0


def shared_background(n: int, seed: int, strength: float = 0.65) -> Sample:
    """Both proxies bend with one covariate, and shift with another that has a hundred levels."""
    rng = np.random.default_rng(seed)
    u, x = rng.standard_normal((2, n))
    site = rng.integers(100, size=n)
    background = 0.4 * x**2 + 0.7 * rng.standard_normal(100)[site]
    columns = {side: measure(rng, u, strength) + background for side in "zw"} | {"x": x, "x_site": site}
    table, roles = observe(rng, x - 0.5 * u, 2 + u + 0.5 * x, expit(0.25 + 0.7 * u + 0.3 * x), columns)
    return table, replace(roles, categorical=["x_site"]), 2.0


def clustered(n: int, seed: int) -> Sample:
    """Villages of 25 are assigned whole, and share a shock to the outcome and part of the trait."""
    rng = np.random.default_rng(seed)
    village = np.arange(n) // 25
    shock, common, lottery = rng.standard_normal((3, village[-1] + 1))[:, village]
    u = measure(rng, common, 0.4)
    x = rng.standard_normal(n)
    columns = {"z": measure(rng, u, 0.6), "w": measure(rng, u, 0.6), "x": x, "village": village}
    compliance = expit(0.25 + 0.5 * u + 0.5 * x)
    table, roles = observe(rng, x + shock, 2 + u + x, compliance, columns, assigned=lottery > 0)
    return table, replace(roles, cluster="village"), 2.0


WORLDS: dict[str, Callable[[int, int], Sample]] = {
    world.__name__: world
    for world in (
        binary,
        dozen_covariates,
        dozen_mixed_covariates,
        curved,
        curved_both_skewed,
        skewed_trait,
        two_traits,
        no_gap,
        curved_propensity,
        shared_background,
    )
}
