"""`wald`: the AIPW Wald estimator of the local average treatment effect, or LATE (Tan, 2006).

It is mean(ψʸ)/mean(ψᴬ), the intention to treat over the share of compliers. The *contrasts* ψʸ and ψᴬ are each row's
augmented inverse probability weighted (AIPW) scores for what assignment does to the outcome and to taking the
treatment. `fitting/crossfit.py` cross-fits them. They adjust for the covariates X, and by default for the proxies of
the latent trait, which here serve only as further covariates that remove noise.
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
