"""A simulated study for every kind of answer."""

from functools import cache

import proxiv_core as px
from benchmarks import worlds
from tests.samples import QUICK, run, sample

NO_PROXIES = {"treatment_proxies": (), "outcome_proxies": ()}


def _weak_instrument():
    table = sample(400)
    table["treated"] = (table.index % 2) | (table["assigned"] * (table.index % 8 == 0))
    return table


def _full_compliance():
    table = sample(600)
    return table.assign(treated=table["assigned"])


def _negative():
    table = sample(2000)
    return table.assign(outcome=-table["outcome"])


def _conflict():
    """The first of several samples in which a direct effect throws the proxies outside the bounds."""
    samples = (worlds.direct_effect_on_decliners(2400, seed) for seed in range(12))
    results = (px.analyze(table, roles, QUICK, ["piv", "wald"]) for table, roles, _ in samples)
    return next(result for result in results if result.verdict.reason == "conflict")


STUDIES = {
    "estimate": lambda: run(sample(2000), ["piv", "wald"]),
    "negative": lambda: run(_negative(), ["piv", "wald"]),
    "set": lambda: run(sample(700, seed=2), ["piv", "wald"]),
    "weak proxies": lambda: run(sample(600, treatment_proxy_strength=0.0), ["piv", "wald"]),
    "no proxies": lambda: run(sample(600), ["wald"], **NO_PROXIES),
    "conflict": _conflict,
    "weak instrument": lambda: run(_weak_instrument(), ["wald"], **NO_PROXIES),
    "full compliance": lambda: run(_full_compliance(), ["wald"], **NO_PROXIES),
}


@cache
def result_of(kind):
    return STUDIES[kind]()
