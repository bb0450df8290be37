"""`naive_aipw`: the AIPW comparison of the treated with the untreated (Robins, Rotnitzky and Zhao, 1994).

AIPW is augmented inverse probability weighting. This estimate of the average treatment effect is there for comparison.
It ignores the instrument and the proxies of the latent trait, and so is right only if the covariates X explain all of
who takes the treatment. With the treatment A, its chance e given X, and regressions m₁ and m₀ of the outcome Y on X
among the treated and the untreated, it is the mean of the cross-fitted score

    m₁ − m₀ + A(Y − m₁)/e − (1 − A)(Y − m₀)/(1 − e).

That is the score of `CrossFit.contrast`, with the treatment in place of the arm.
"""

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Linearised, mean_of


def estimate(fit: CrossFit) -> Linearised:
    study = fit.study

    def compute() -> Linearised:
        # No further model is fitted to these scores, so the cross-fitting need not be nested.
        chance_treated = fit.chance_of(study.treatment, "X", fit.training, nested=False)
        [scores] = fit.contrast("X", study.outcome[None], arm=study.treatment, chance=chance_treated, nested=False)
        return mean_of(study, scores)

    return fit.cached("naive", compute)
