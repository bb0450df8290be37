"""`naive_aipw`: the AIPW comparison of the treated with the untreated (Robins, Rotnitzky and Zhao, 1994).

It ignores the instrument and the proxies, and so is right only if the covariates explain all of who takes the
treatment. The score is that of `CrossFit.contrast`, with the treatment A in place of the arm.
"""

from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Linearised, mean_of


def estimate(fit: CrossFit) -> Linearised:
    study = fit.study

    def compute() -> Linearised:
        chance_treated = fit.chance_of(study.treatment, "X", fit.training, nested=False)
        [scores] = fit.contrast("X", study.outcome[None], arm=study.treatment, chance=chance_treated, nested=False)
        return mean_of(study, scores)

    return fit.cached("naive", compute)
