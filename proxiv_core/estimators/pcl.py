"""`pcl`: proximal causal learning (Ghassami et al., 2022), which uses the proxies and ignores the instrument.

It estimates the average effect of the treatment A on the outcome Y, for comparison with ProxIV's own estimate. It takes
the proxies Z and W as negative controls for all confounding between the treated and the untreated that the covariates X
leave. For each treatment k, an outcome bridge hₖ(W, X) plays the part of an outcome regression, and a treatment bridge
qₖ(Z, X) that of an inverse propensity. They solve

    E[1{A = k}(Y − hₖ) | Z, X] = 0        E[1 − 1{A = k}qₖ | W, X] = 0.

The score hₖ + 1{A = k}qₖ(Y − hₖ) then has the mean outcome under treatment k as its mean, if either bridge is right.
The estimate is the difference of those two means.
"""

from dataclasses import replace

import numpy as np

from proxiv_core.fitting.bridges import Equations
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Linearised, mean_of
from proxiv_core.learning.minimax import MomentCondition
from proxiv_core.settings import BridgeSettings


def estimate(fit: CrossFit) -> Linearised:
    fit = _with_papers_kernel(fit)
    outcome_by_fold = fit.centred_outcome(fit.training)
    if_untreated = _scores_under(0, fit, outcome_by_fold)
    if_treated = _scores_under(1, fit, outcome_by_fold)
    return mean_of(fit.study, if_treated - if_untreated)


def _scores_under(treatment: int, fit: CrossFit, outcome_by_fold: np.ndarray) -> np.ndarray:
    """Return each row's score for the mean outcome under this treatment.

    `outcome_by_fold` has shape (folds, n), because each fold of the cross-fitting centres Y on its own training rows.
    `Split.own` picks from it each row's value for its own fold.
    """
    received = (fit.study.treatment == treatment).astype(float)

    def make_condition() -> MomentCondition:
        # `Equations` solves E[target − slope·h | Z, X] = 0 and E[adjoint_target − slope·q | W, X] = 0.
        return MomentCondition(slope=received, target=received * outcome_by_fold, adjoint_target=np.ones(fit.study.n))

    outcome_bridge, treatment_bridge = Equations(fit, ("pcl", treatment), fit.training, make_condition).bridges()
    predicted = outcome_bridge.values()
    return predicted + received * treatment_bridge.values() * (fit.split.own(outcome_by_fold) - predicted)


def _with_papers_kernel(fit: CrossFit) -> CrossFit:
    """Yao and Yin (2026) ran this method with a Gaussian kernel, whatever the columns' types.

    So a bridge that follows them, by having no linear terms, gets that kernel unless the settings name another.
    """

    def as_in_the_paper(bridge: BridgeSettings) -> BridgeSettings:
        if bridge.kernel == "auto" and not bridge.linear_terms:
            return replace(bridge, kernel="gaussian")
        return bridge

    settings = replace(
        fit.settings,
        outcome_bridge=as_in_the_paper(fit.settings.outcome_bridge),
        compliance_bridge=as_in_the_paper(fit.settings.compliance_bridge),
    )
    return fit if settings == fit.settings else replace(fit, settings=settings)
