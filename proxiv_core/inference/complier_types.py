"""Who the compliers are: the shares of the three compliance types, and each type's mean of a proxy or covariate.

No row's type is known. But each row has an unbiased signal ψ of being of each type (an AIPW score), and a mean weighted
by ψ describes that type. A *proxy* is a measure, from before assignment, of a latent trait that drives compliance.
"""

import numpy as np
import pandas as pd

from proxiv_core.fitting.cells import Cells
from proxiv_core.fitting.scores import ratio_of, with_interval
from proxiv_core.study import Study

TYPES = ("compliers", "never_takers", "always_takers")
_PROFILE_COLUMNS = [
    "variable",
    "everyone",
    "compliers",
    "difference",
    "std_error",
    "std_dev",
    "never_takers",
    "always_takers",
]


def type_scores(study: Study, cells: Cells, uptake: np.ndarray) -> dict[str, np.ndarray]:
    """Return each row's unbiased signal ψ of being of each type, so that the mean of ψ is that type's share.

    Never-takers are those who are untreated when assigned, and always-takers those who are treated when not assigned.
    So their signals are `cells.shares[r, a]`, whose mean is the share with treatment a had everyone been in arm r. The
    compliers' signal is `uptake`, the score for the effect of assignment on treatment. A type that no row shows has a
    signal of exactly zero.
    """

    def signal(arm: int, treatment: int) -> np.ndarray:
        is_shown = (study.instrument == arm) & (study.treatment == treatment)
        return cells.shares[arm, treatment] if is_shown.any() else np.zeros(study.n)

    return {
        "compliers": uptake,
        "never_takers": signal(arm=1, treatment=0),
        "always_takers": signal(arm=0, treatment=1),
    }


def complier_profile(study: Study, types: dict[str, np.ndarray]) -> pd.DataFrame:
    """Estimate each proxy's and covariate's mean in each type, as `Diagnostics.complier_profile` describes.

    The mean of V in a type is E[Vψ]/E[ψ], among the rows that record V, where ψ is that type's signal in `types`.
    """
    entries = []
    for variable in (*study.treatment_proxies, *study.outcome_proxies, *study.covariates):
        # A number gives itself, and a category gives a 0/1 indicator for each level that is listed.
        for label, values, is_known in variable.indicators():
            everyone = ratio_of(study, values * is_known, is_known)
            means = {name: ratio_of(study, values * is_known * types[name], is_known * types[name]) for name in TYPES}
            difference = with_interval(study, means["compliers"].minus(everyone))
            variance = np.average((values - everyone.estimate) ** 2, weights=study.weights * is_known)
            entries.append(
                {
                    "variable": label,
                    "everyone": everyone.estimate,
                    **{name: mean.estimate for name, mean in means.items()},
                    "difference": difference.estimate,
                    "std_error": difference.std_error,
                    "std_dev": np.sqrt(variance),
                }
            )
    return pd.DataFrame(entries, columns=_PROFILE_COLUMNS).set_index("variable")
