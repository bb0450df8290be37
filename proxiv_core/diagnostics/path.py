"""How the headline responds to its tuning."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple

import pandas as pd

from proxiv_core.estimators import augmented
from proxiv_core.estimators.crossfit import CrossFit
from proxiv_core.estimators.inference import Estimate, mean_of, pool
from proxiv_core.estimators.methods import run_method
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.learning.tuning import BANDWIDTHS, PENALTIES
from proxiv_core.settings import SIDES

MULTIPLES = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3, 1e4)


class RegularisationPath(NamedTuple):
    """`table` is `piv` as both bridges' penalties are scaled together, by the outcome bridge's λ·n."""

    table: pd.DataFrame
    headline: Estimate
    late: Estimate


@one_blas_thread()
def regularisation_path(fits: Sequence[CrossFit]) -> RegularisationPath:
    study, settings = fits[0].study, fits[0].settings
    penalties = {side: [getattr(settings, side).penalty * multiple for multiple in MULTIPLES] for side in SIDES}
    by_split = []
    for fit in fits:
        equations = augmented.equations(fit)
        effect, weight = (equations.bridge(side, penalties[side]).values() for side in SIDES)
        by_split.append([mean_of(study, line) for line in augmented.score(fit.contrasts, effect, weight)])
    rows = [asdict(pool(study, splits)) for splits in zip(*by_split, strict=True)]
    table = pd.DataFrame(rows, index=pd.Index(penalties[SIDES[0]], name="penalty"))
    # With fixed tuning the current choice is on the path already.
    is_fixed = settings.tuning == "fixed"
    headline = Estimate(**rows[MULTIPLES.index(1)]) if is_fixed else run_method("piv", fits)[0]
    return RegularisationPath(table, headline, run_method("wald", fits)[0])


@one_blas_thread()
def risk_grid(fit: CrossFit, side: str) -> pd.DataFrame:
    """One bridge's held-out moment risk, averaged over the folds, by bandwidth (rows) and λ·n (columns)."""
    return pd.DataFrame(augmented.equations(fit).risks(side).mean(axis=0), index=BANDWIDTHS, columns=PENALTIES)
