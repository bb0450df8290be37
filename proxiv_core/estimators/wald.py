"""`wald`: the AIPW Wald estimator of the local average treatment effect, or LATE (Tan, 2006).

It is mean(ψʸ)/mean(ψᴬ), the intention to treat over the share of compliers. `fitting/crossfit.py` defines those scores.
"""

from proxiv_core.fitting.crossfit import Contrasts, CrossFit
from proxiv_core.fitting.scores import Linearised, ratio_of


def contrasts(fit: CrossFit) -> Contrasts:
    """Return ψʸ and ψᴬ, adjusted for the covariates and, unless the settings forbid it, for the proxies."""
    if fit.settings.wald_adjusts_for_proxies:
        return fit.contrasts
    return fit.instrument_contrasts("X", nested=False)


def estimate(fit: CrossFit) -> Linearised:
    scores = contrasts(fit)
    return ratio_of(fit.study, numerator=scores.outcome, denominator=scores.uptake)
