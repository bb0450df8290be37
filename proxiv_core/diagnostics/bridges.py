"""Checks of the two fitted bridges: whether they fit held-out rows, agree, and were not penalised too hard.

The default estimator, `piv`, carries the compliers' effect (the LATE) over to everyone (the ATE). It uses covariates X,
and two sets of proxies of a latent trait: Z on the treatment side, and W on the outcome side. Its *contrasts* ψʸ and ψᴬ
(`contrasts.outcome` and `contrasts.uptake`) are each row's AIPW scores for the effect of assignment on the outcome and
on the treatment. It fits two functions, called *bridges*:

    the outcome bridge μ(W, X), which predicts a person's effect, and solves E[ψʸ − μψᴬ | Z, X] = 0;
    the compliance bridge q(Z, X), the number of people a complier stands for, which solves E[1 − qψᴬ | W, X] = 0.

Each is fitted against a *critic*, a second function that seeks where the equation fails most, and both bridge and
critic have a ridge penalty (docs/fitting.md). `effects` holds each row's cross-fitted values. It `is_supported` if the
proxies are good enough for `piv` to be reported.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from proxiv_core.diagnostics.check import CHECK_LEVEL, TOLERATED_SHIFT, Check, Gauge, in_standard_errors, proxy_check
from proxiv_core.errors import Remedy
from proxiv_core.estimators.methods import run_method
from proxiv_core.fitting.scores import joint_p_value
from proxiv_core.formatting import plain_p, quoted
from proxiv_core.inference.effects import ProximalEffects
from proxiv_core.learning.features import linear_features
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import Input
from proxiv_core.numerics import COLLINEAR
from proxiv_core.settings import BridgeSettings
from proxiv_core.study import Study

# A bridge's fit is tested against at most this many functions in all, with at most so many levels of each categorical
# proxy and so many principal components of the covariates. These are judgements: each further function costs power.
_MOST_TEST_FUNCTIONS = 8
_MOST_LEVELS_TESTED = 2
_MOST_COMPONENTS_TESTED = 3

# The two bridges' own estimates may differ by this many of `piv`'s standard errors. It is a rule of thumb and not a
# test, since neither estimate has a standard error of its own.
_TOLERATED_DISAGREEMENT = 2

# The compliance weights should keep this share of the precision of equal ones. It is a judgement. Below it, a sample
# often lacks the rare compliers who weigh most, and its estimate is then both wrong and seemingly precise.
_SMALLEST_EFFICIENCY = 0.6

_RETUNE = Remedy(
    "Lower the bridges' penalty or bandwidth in BridgeSettings, and see whether the estimate moves.",
    "On the Tuning page, lower the penalty λ or the bandwidth, and see whether the estimate moves.",
    "Compare with the weak-proxy-robust confidence set that --diagnostics prints, or with --paper.",
)


@proxy_check
def outcome_bridge_fit(effects: ProximalEffects) -> Check:
    """Check the outcome bridge's equation, E[ψʸ − μψᴬ | Z, X] = 0, on held-out rows."""
    residuals = effects.contrasts.outcome - effects.outcome_bridge * effects.contrasts.uptake
    # Dividing by the outcome's spread keeps the test's numerical tolerances free of the outcome's units.
    residuals = residuals / effects.study.outcome.std()
    # Where strata differ in compliance, the equation was solved with each row multiplied by its stratum's factor.
    factors = effects.fits[0].compliance_factors
    if factors is not None:
        residuals = factors * residuals
    p_value = _misfit_p_value(effects, residuals, given="Z")
    return _fit_check(effects, "outcome", p_value, effects.study.roles.treatment_proxies)


@proxy_check
def compliance_bridge_fit(effects: ProximalEffects) -> Check:
    """Check the compliance bridge's equation, E[1 − qψᴬ | W, X] = 0, on held-out rows."""
    residuals = 1 - effects.compliance_bridge * effects.contrasts.uptake
    p_value = _misfit_p_value(effects, residuals, given="W")
    return _fit_check(effects, "compliance", p_value, effects.study.roles.outcome_proxies)


def _misfit_p_value(effects: ProximalEffects, residuals: np.ndarray, given: str) -> float:
    """Test that the residuals, of shape (n,), are uncorrelated with a few functions of the `given` proxies and of X.

    The functions are a constant, each numeric proxy's normal score (its rank on a normal scale) and that score's
    square, the first levels of each categorical proxy, and the covariates' first principal components. The bridge was
    fitted to remove just such correlations, so the test is conservative.
    """
    study = effects.study
    workspace = effects.fits[0].workspace
    functions = [np.ones(study.n)]
    for proxy in workspace.inputs(given, ranked=True):
        if proxy.shares is None:  # a number, since only a category has shares of levels
            functions += [proxy.values, proxy.values**2 - 1]
        else:
            indicators = proxy.linear_terms(np.arange(study.n)).T
            functions += list(indicators[:_MOST_LEVELS_TESTED])
    functions += workspace.cached("principal components", lambda: _principal_components(study, workspace.inputs("X")))
    return joint_p_value(study, np.array(functions[:_MOST_TEST_FUNCTIONS]) * residuals)


def _principal_components(study: Study, covariates: list[Input]) -> list[np.ndarray]:
    """Return the covariates' first principal components, each of shape (n,). It works in chunks, to save memory."""
    features = linear_features(covariates)
    chunks = list(in_chunks(np.arange(study.n)))

    def without_constant(rows: np.ndarray) -> np.ndarray:
        return features.take(rows)[:, 1:]

    n_regressors = features.width - 1
    gram = np.zeros((n_regressors, n_regressors))
    for rows in chunks:
        regressors = without_constant(rows)
        gram += regressors.T * study.weights[rows] @ regressors
    variances, directions = np.linalg.eigh(gram / study.n)
    largest_first = directions[:, variances > COLLINEAR][:, ::-1]
    leading = largest_first[:, :_MOST_COMPONENTS_TESTED]
    components = np.vstack([without_constant(rows) @ leading for rows in chunks])
    return list(components.T)


def _fit_check(effects: ProximalEffects, bridge: str, p_value: float, other_proxies: Sequence[str]) -> Check:
    passed = p_value >= CHECK_LEVEL
    pattern = "no clear pattern" if passed else "a pattern"
    return Check(
        f"{bridge}_bridge_misfit",
        title=f"Fit of the {bridge} bridge",
        passed=passed,
        verdict=f"On rows that it was not fitted to, the {bridge} bridge's errors show {pattern} in "
        f"{quoted(other_proxies)} and the covariates ({plain_p(p_value)}).",
        remedy=_RETUNE,
        topic="bridges",
        gist=f"the {bridge} bridge fits poorly ({plain_p(p_value)})",
        assumption=_assumption_tested(effects),
        advice="Nothing to change; a small misfit can go unseen.",
        gauge=Gauge("p-value", p_value, at_least=CHECK_LEVEL),
    )


def _assumption_tested(effects: ProximalEffects) -> str:
    """Name the assumption that a check of the bridges bears on. With weak proxies almost any bridge fits, so none."""
    return "Bridges fit" if effects.is_supported else ""


@proxy_check
def agreement(effects: ProximalEffects) -> Check:
    """Check that the primal estimate of the ATE, mean(μ), is close to the adjoint one, mean(qψʸ).

    Each uses one bridge alone, so they should agree if both bridges are right.
    """
    study = effects.study
    std_error = effects.piv.std_error
    primal = float(study.mean(effects.outcome_bridge))
    adjoint = float(study.mean(effects.compliance_bridge * effects.contrasts.outcome))
    disagreement = in_standard_errors(abs(primal - adjoint), effects.piv)
    passed = disagreement <= _TOLERATED_DISAGREEMENT
    verdict = (
        f"The outcome bridge alone (the primal estimate, through {quoted(study.roles.outcome_proxies)}) gives "
        f"{effects.words.amount(primal, std_error)}. The compliance bridge alone (the adjoint estimate, through "
        f"{quoted(study.roles.treatment_proxies)}) gives {effects.words.amount(adjoint, std_error)}. They are "
        f"{'less' if passed else 'more'} than two standard errors apart."
    )
    return Check(
        "bridges_disagree",
        title="Agreement of the two bridges",
        passed=passed,
        verdict=verdict,
        remedy=_RETUNE,
        topic="bridges",
        severity=effects.severity,
        gist="the two bridges disagree",
        assumption=_assumption_tested(effects),
        advice="Nothing to change; weak proxies can make both wrong alike.",
        gauge=Gauge("standard errors", disagreement, at_most=_TOLERATED_DISAGREEMENT),
    )


@proxy_check
def compliance_weights(effects: ProximalEffects) -> Check:
    """Check that the weights q, by which compliers stand for everyone, are not too uneven.

    Their efficiency is mean(q)²/mean(q²), which is Kish's effective sample size as a share of the rows.
    """
    study = effects.study
    q = effects.compliance_bridge
    efficiency = float(study.mean(q) ** 2 / study.mean(q**2))
    # Equal sampling weights are left out, since a weighted quantile must sort every row and a plain one need not.
    sampling_weights = study.weights if np.ptp(study.weights) else None
    low, high = np.quantile(q, [0.01, 0.99], weights=sampling_weights, method="inverted_cdf")
    return Check(
        "uneven_compliance_weights",
        title="Spread of the compliance weights",
        passed=efficiency >= _SMALLEST_EFFICIENCY,
        verdict=f"A complier stands for between {low:.1f} and {high:.1f} people (the middle 98%), and "
        f"{study.mean(q < 0):.1%} of the weights are negative. That spread keeps about {efficiency:.0%} of "
        "the precision of equal weights.",
        remedy="The estimate leans on people who are unlike most compliers, and its own interval may be too narrow. "
        "Report the answer's interval, which is widened to include the weak-proxy-robust confidence set.",
        topic="bridges",
        gist="the estimate leans on people who are unlike most compliers",
        gauge=Gauge("share", efficiency, at_least=_SMALLEST_EFFICIENCY),
    )


@proxy_check
def heavy_penalties(effects: ProximalEffects) -> Check | None:
    """Check that penalties which the user raised above the recommended ones have not moved the estimate."""
    settings = effects.fits[0].settings
    lighter = replace(
        settings,
        outcome_bridge=_with_penalties_capped(settings.outcome_bridge),
        compliance_bridge=_with_penalties_capped(settings.compliance_bridge),
    )
    # There is nothing to check if the data chose the penalties, or if the user raised none.
    if settings.tuning != "fixed" or lighter == settings:
        return None

    piv = effects.piv
    with_lighter, _ = run_method("piv", [replace(fit, settings=lighter) for fit in effects.fits])
    shift = in_standard_errors(abs(with_lighter.estimate - piv.estimate), piv)
    passed = shift <= TOLERATED_SHIFT
    verdict = (
        f"Your penalties give an ATE of {effects.words.amount(piv.estimate, piv.std_error)}, and the recommended ones "
        f"give {effects.words.amount(with_lighter.estimate, piv.std_error)}. They are {'less' if passed else 'more'} "
        "than half a standard error apart."
    )
    cause = "Heavy penalties pull the estimate toward the LATE, and the interval does not allow for that."
    return Check(
        "heavy_regularisation",
        title="Penalties above the recommended ones",
        passed=passed,
        verdict=verdict,
        remedy=Remedy(
            f"{cause} Lower penalty and critic_penalty in BridgeSettings.",
            f"{cause} Lower the bridges' penalty λ and their critics' penalty κ on the Tuning page.",
            f"{cause} Give the roles as flags, in place of the saved analysis, to use the recommended ones.",
        ),
        topic="bridges",
        severity=effects.severity,
        gist="heavy penalties have moved the estimate",
        gauge=Gauge("standard errors", shift, at_most=TOLERATED_SHIFT),
    )


def _with_penalties_capped(bridge: BridgeSettings) -> BridgeSettings:
    recommended = BridgeSettings()
    return replace(
        bridge,
        penalty=min(bridge.penalty, recommended.penalty),
        critic_penalty=min(bridge.critic_penalty, recommended.critic_penalty),
    )
