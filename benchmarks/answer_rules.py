"""The rules of thumb behind the answer, each against simpler ones on the same simulated samples.

Run `python -m benchmarks.answer_rules [REPLICATIONS [PART …]]`. The parts are:

- traits: when a further latent trait is allowed for (`inference/canonical.py`);
- bias: how much the robust set allows for the choice of canonical variates (the same file);
- overlap: how little the proxies' set may share with the bounds before they conflict (`inference/answer.py`);
- widening: how often `piv`'s own interval covers, by how much the answer's is wider (the same file);
- seeds: the variance over seeds, as a multiple of what the row scores show (`inference/repeats.py`).

Each sample is fitted once, with one split. Then each rule in turn is patched in, and the answer is decided again.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy.special import chdtri

import proxiv_core as px
from benchmarks import worlds
from benchmarks.common import replicate, row, run_parts
from proxiv_core.estimators import augmented
from proxiv_core.fitting.scores import mean_influence
from proxiv_core.fitting.splits import cross_fits
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference import answer, canonical
from proxiv_core.inference.effects import ProximalEffects
from proxiv_core.study import build_study
from proxiv_core.study.design import WEAK_F

World = Callable[[int], worlds.Sample]
Rule = Callable[[], Any]  # it makes a context in which the rule holds

_ROWS = 2000
_SPLITS_COMPARED = 12
# The patches replace these two, and the alternatives are built on the originals.
_count_traits = canonical.count_traits
_variate_bias = canonical.variate_bias


def _at(world: Callable[..., worlds.Sample], n: int = _ROWS, **knobs: Any) -> World:
    return partial(world, n, **knobs)


def _papers(seed: int) -> worlds.Sample:
    world = px.World()
    return world.sample(_ROWS, seed), world.roles(), world.ate


_SEVERAL_PROXIES: dict[str, World] = {
    **{f"two traits, {strength}": _at(worlds.two_traits, strength=strength) for strength in (0.65, 0.42, 0.35, 0.28)},
    "a strong trait and a faint one": _at(worlds.unequal_traits),
    "a modest trait and a faint one": _at(worlds.unequal_traits, first=0.45, second=0.35),
    **{f"four measures, {strength}": _at(worlds.four_measures, strength=strength) for strength in (0.5, 0.3, 0.2)},
}
_CATEGORIES: dict[str, World] = {
    "five levels, 0.7": _at(worlds.categorical_proxies, strength=0.7),
    "five levels, 0.5": _at(worlds.categorical_proxies, strength=0.5),
    "twelve levels, 0.55": _at(worlds.categorical_proxies, strength=0.55, levels=12),
}
_NEAR_THE_BOUNDS: dict[str, World] = {
    "sound, with the truth near a bound": _at(worlds.truth_near_a_bound),
    "broken by a direct effect": _at(worlds.direct_effect_on_decliners),
    "broken by a smaller one, n = 8,000": _at(worlds.direct_effect_on_decliners, 8000, direct=0.06, strength=0.7),
}
_ONE_PAIR: dict[str, World] = {
    "the paper's": _papers,
    "binary": _at(worlds.binary),
    "a dozen covariates": _at(worlds.dozen_mixed_covariates),
    "clustered": _at(worlds.clustered),
    "an estimated propensity": _at(worlds.curved_propensity),
}


def _one_test(level: float, first_f: float, evidence: np.ndarray) -> canonical.TraitCount:
    """Count a further trait, as both clear and possible, if its evidence is significant as a χ² on one degree."""
    traits = 1 + int(np.logical_and.accumulate(evidence > chdtri(1, level)).sum())
    return canonical.TraitCount(traits, traits)


def _every_trait(first_f: float, evidence: np.ndarray) -> canonical.TraitCount:
    return _count_traits(first_f, evidence)._replace(possible=1 + len(evidence))


def _whatever_the_first_f(first_f: float, evidence: np.ndarray) -> canonical.TraitCount:
    """Rule a further trait out by the two thresholds, even where the first trait is weak."""
    threshold = min(canonical._POSSIBLE_EVIDENCE, canonical._POSSIBLE_SHARE_OF_FIRST_F * first_f)
    possible = 1 + int(np.logical_and.accumulate(evidence > threshold).sum())
    return _count_traits(first_f, evidence)._replace(possible=possible)


def _bias_as_if(has_many_levels: bool, z_count: int, w_count: int, t: np.ndarray, _: bool) -> float:
    return _variate_bias(z_count, w_count, t, has_many_levels)


def _with(module: object, name: str, value: object) -> Rule:
    return partial(mock.patch.object, module, name, value)


_TRAIT_RULES = {
    "as it is": _with(canonical, "count_traits", _count_traits),
    "one test at 1%": _with(canonical, "count_traits", partial(_one_test, 0.01)),
    "one test at 5%": _with(canonical, "count_traits", partial(_one_test, 0.05)),
    "every trait is possible": _with(canonical, "count_traits", _every_trait),
    "without the threshold of 6": _with(canonical, "_POSSIBLE_EVIDENCE", WEAK_F),
    "without the share of the first F": _with(canonical, "_POSSIBLE_SHARE_OF_FIRST_F", np.inf),
    "without the rule for a weak first trait": _with(canonical, "count_traits", _whatever_the_first_f),
}
_BIAS_RULES = {
    "as it is": _with(canonical, "variate_bias", _variate_bias),
    "no allowance": _with(canonical, "variate_bias", lambda *_: 0.0),
    "always the fading one": _with(canonical, "variate_bias", partial(_bias_as_if, False)),
    "always the largest": _with(canonical, "variate_bias", partial(_bias_as_if, True)),
}
_OVERLAP_RULES = {
    "as it is": _with(answer, "_LEAST_OVERLAP", answer._LEAST_OVERLAP),
    "only disjoint sets conflict": _with(answer, "_LEAST_OVERLAP", np.finfo(float).eps),
    "under half conflicts": _with(answer, "_LEAST_OVERLAP", 0.5),
}


def _fitted(world: World, seed: int) -> tuple[ProximalEffects, float]:
    table, roles, truth = world(seed)
    fits = cross_fits(Workspace(build_study(table, roles)), px.Settings(seed=seed, repeats=1))
    return ProximalEffects(fits), truth


def _under_each_rule(world: World, rules: dict[str, Rule], seed: int) -> dict[tuple[str, str], float]:
    effects, truth = _fitted(world, seed)
    figures = {}
    for name, rule in rules.items():
        with rule():
            linear = replace(effects.linear)  # a copy has not yet chosen its variates
            verdict = answer.decide(effects.bounds, effects.piv, linear.strength, [linear.pair()])
        figures[name, "covers"] = truth in verdict.set
        figures[name, "estimate"] = verdict.kind == "estimate"
        figures[name, "conflict"] = verdict.reason == "conflict"
        figures[name, "width"] = verdict.set.width
    return figures


def compare(rules: dict[str, Rule], named_worlds: dict[str, World], replications: int) -> None:
    row("world", "rule", "the answer covers", "is an estimate", "is a conflict", "median width")
    for world_name, world in named_worlds.items():
        samples = replicate(_under_each_rule, replications, world, rules).astype(float)
        for name in rules:
            rates = [samples[name, figure].mean() for figure in ("covers", "estimate", "conflict")]
            row(world_name, name, *rates, samples[name, "width"].median())


def _widening(world: World, seed: int) -> dict[str, float]:
    effects, truth = _fitted(world, seed)
    if not effects.is_supported:
        return {}
    piv = effects.piv
    return {
        "ratio": effects.verdict.set.width / (piv.ci_high - piv.ci_low),
        "covers": piv.ci_low <= truth <= piv.ci_high,
    }


def widening(replications: int) -> None:
    every_world = _SEVERAL_PROXIES | _CATEGORIES | _ONE_PAIR
    samples = pd.concat([replicate(_widening, replications, world) for world in every_world.values()])
    estimates = samples.dropna().astype(float)
    row("the answer's width over piv's", "estimates", "piv's own interval covers")
    for band, rows in estimates.groupby(pd.cut(estimates["ratio"], [0, 1.1, 1.25, 1.5, np.inf]), observed=True):
        row(band, len(rows), rows["covers"].mean())


def _variance_ratio(world: World, seed: int) -> dict[str, float]:
    table, roles, _ = world(seed)
    first = cross_fits(Workspace(build_study(table, roles)), px.Settings(seed=seed))[0]
    splits = [augmented.estimate(replace(first, repeat=repeat)) for repeat in range(_SPLITS_COMPARED)]
    averaged = mean_influence(splits)
    by_rows = sum(first.study.covariance_of_mean(split.influence - averaged) for split in splits) / (len(splits) - 1)
    return {"ratio": np.var([split.estimate for split in splits], ddof=1) / by_rows}


def seeds(replications: int) -> None:
    row("world", "piv's variance over seeds, over that of its rows", "standard error")
    for name, world in _ONE_PAIR.items():
        ratios = replicate(_variance_ratio, replications, world)["ratio"]
        row(name, ratios.mean(), ratios.sem())


if __name__ == "__main__":
    run_parts(
        {
            "traits": partial(compare, _TRAIT_RULES, _SEVERAL_PROXIES),
            "bias": partial(compare, _BIAS_RULES, _CATEGORIES | _SEVERAL_PROXIES),
            "overlap": partial(compare, _OVERLAP_RULES, _NEAR_THE_BOUNDS),
            "widening": widening,
            "seeds": seeds,
        }
    )
