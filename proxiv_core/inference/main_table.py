"""The figures of a paper's main table, from the control mean to the average treatment effect (ATE).

The first rows are ordinary regressions (`least_squares.py`), of which "tsls" is two-stage least squares (2SLS). Then
come the cross-fitted local average treatment effect (LATE), and the ATE. `effects.verdict` (`answer.py`) says what may
be claimed about the ATE, and the row's `kind` repeats it: an "estimate", only a confidence "set", or only the
worst-case "bounds". A row is not `supported` if its estimate could not be computed, or is 2SLS with a weak instrument.
"""

import math
from dataclasses import asdict

import pandas as pd

from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.baseline import everyone_assigned
from proxiv_core.inference.confidence_set import without_estimate
from proxiv_core.inference.effects import Effects, first_stage_f
from proxiv_core.inference.least_squares import Regressions
from proxiv_core.inference.risk_ratio import risk_ratio
from proxiv_core.study.design import WEAK_F

_Row = dict[str, object]


def main_table(effects: Effects, regressions: Regressions) -> pd.DataFrame:
    """Gather the regressions' coefficients and the analysis's effects into the table that `Result.table` describes."""
    study = effects.study
    rows = {name: _row(coefficient.reported, coefficient.n) for name, coefficient in regressions.coefficients.items()}
    rows["tsls"]["supported"] = regression_f(regressions) >= WEAK_F
    rows["late"] = _late_row(effects)
    rows["ate"] = _ate_row(effects)
    if study.is_yes_or_no:
        rows["risk_ratio"] = _row(risk_ratio(effects), study.n_used)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")


def regression_f(regressions: Regressions) -> float:
    """Return the first-stage F of 2SLS. The LATE's own may differ, since it adjusts for more."""
    return first_stage_f(regressions.coefficients["first_stage"].reported)


def ate_estimate(effects: Effects) -> Estimate | None:
    """Return the ATE if it may be estimated, or None. If everyone complied and no one was lost, it is the LATE."""
    if effects.verdict.reason == "full_compliance" and not effects.study.attrition:
        return effects.late
    return effects.verdict.estimate


def _late_row(effects: Effects) -> _Row:
    n = effects.study.n_used
    if effects.has_strong_instrument:
        return _row(effects.late, n)
    # A weak instrument gives only the Anderson-Rubin set, whose test of no effect is that of the intention to treat.
    return _row(without_estimate(effects.late_set, effects.intention_to_treat.p_value), n, kind="set")


def _ate_row(effects: Effects) -> _Row:
    verdict = effects.verdict
    # The bounds count those who were lost, whether or not the estimates adjust for them.
    n = everyone_assigned(effects.study).n if verdict.kind == "bounds" else effects.study.n_used
    if estimate := ate_estimate(effects):
        return _row(estimate, n)
    return _row(without_estimate(verdict.set), n, kind=verdict.kind)


def _row(figures: Estimate, n: int, kind: str = "estimate") -> _Row:
    could_not_be_computed = kind == "estimate" and math.isnan(figures.estimate)
    return asdict(figures) | {"n": n, "kind": kind, "supported": not could_not_be_computed}
