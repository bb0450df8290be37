"""Simulated samples and short cuts that many tests share."""

from dataclasses import replace

import proxiv_core as px

ROLES = px.World().roles()
QUICK = px.Settings(repeats=1, bootstrap_draws=20)
FIGURES = ["estimate", "std_error", "ci_low", "ci_high"]


def sample(n=600, seed=1, **knobs):
    return px.World(**knobs).sample(n, seed)


def run(table, methods=None, settings=QUICK, **roles):
    return px.analyze(table, replace(ROLES, **roles), settings, methods)


def figures(table, methods=None, settings=QUICK, **roles):
    return run(table, methods, settings, **roles).estimates[FIGURES]


def codes(warned):
    return {warning.code for warning in warned.warnings}
