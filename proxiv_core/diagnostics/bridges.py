"""Checks of `piv`'s two bridges: whether they fit rows that they never saw, agree, and were not penalised too hard."""

from dataclasses import replace

import numpy as np

from proxiv_core.diagnostics.check import Check, Gauge, proxy_check
from proxiv_core.errors import Remedy
from proxiv_core.estimators.methods import run_method
from proxiv_core.fitting.scores import Estimate, joint_p_value
from proxiv_core.formatting import plain_p, quoted
from proxiv_core.inference.effects import ProximalEffects
from proxiv_core.learning.features import linear_features
from proxiv_core.learning.folds import in_chunks
from proxiv_core.learning.inputs import Input
from proxiv_core.settings import SIDES, BridgeSettings
from proxiv_core.study import Study

CHECK_LEVEL = 0.01  # several checks are read at once, so each is strict about what counts as a failure
_MOST_TESTS = 8
# Below it, a sample often lacks the rare compliers who weigh most, and so both misses and looks precise.
_EVEN_WEIGHTS = 0.6
_RETUNE = Remedy(
    "Lower the bridges' penalty or bandwidth in BridgeSettings, and see whether the estimate moves.",
    "On the Tuning page, lower the penalty λ or the bandwidth, and see whether the estimate moves.",
    "Compare with the weak-proxy-robust confidence set that --diagnostics prints, or with --paper.",
)


def in_errors(amount: float, of: Estimate) -> float:
    """An amount in the standard errors of an estimate."""
    return float(amount) / max(of.std_error, 1e-300)


@proxy_check
def outcome_bridge_fit(found: ProximalEffects) -> Check:
    psi_y, psi_a = found.contrasts
    residual = (psi_y - found.effect * psi_a) / found.study.outcome.std()
    factors = found.fits[0].compliance_factors
    return _equation_check(found, "outcome", residual if factors is None else factors * residual, "Z")


@proxy_check
def compliance_bridge_fit(found: ProximalEffects) -> Check:
    return _equation_check(found, "compliance", 1 - found.weight * found.contrasts.uptake, "W")


def _equation_check(found: ProximalEffects, side: str, residual: np.ndarray, critic: str) -> Check:
    """Test that a held-out residual is uncorrelated with a few functions of the other side's proxies and X.

    Those are a constant, each numeric proxy's normal score and its square, and the covariates' leading directions.
    The bridge was fitted to remove just such correlations, so the test is conservative.
    """
    study, roles, workspace = found.study, found.study.roles, found.fits[0].workspace
    functions = [np.ones(study.n)]
    for proxy in workspace.inputs(critic, ranked=True):
        if proxy.shares is None:
            functions += [proxy.values, proxy.values**2 - 1]
        else:
            functions += list(proxy.linear_terms(np.arange(study.n)).T[:2])
    functions += workspace.cached("leading directions", lambda: _leading_directions(study, workspace.inputs("X")))
    p_value = joint_p_value(study, np.array(functions[:_MOST_TESTS]) * residual)
    passed, others = p_value >= CHECK_LEVEL, roles.treatment_proxies if side == "outcome" else roles.outcome_proxies
    return Check(
        f"{side}_bridge_misfit",
        f"Fit of the {side} bridge",
        passed,
        f"On rows that it was not fitted to, its errors show {'no clear' if passed else 'a'} pattern in "
        f"{quoted(others)} and the covariates ({plain_p(p_value)}).",
        _RETUNE,
        topic="bridges",
        gist=f"the {side} bridge fits poorly ({plain_p(p_value)})",
        assumption=_assumption(found),
        advice="Nothing to change; a small misfit can go unseen.",
        gauge=Gauge("p-value", p_value, at_least=CHECK_LEVEL),
    )


def _leading_directions(study: Study, covariates: list[Input]) -> list[np.ndarray]:
    """The first three principal components, by row. The terms are made a chunk at a time, to spare memory."""
    features, chunks = linear_features(covariates), list(in_chunks(np.arange(study.n)))
    gram = np.zeros((features.width - 1,) * 2)
    for rows in chunks:
        terms = features.take(rows)[:, 1:]
        gram += terms.T * study.weights[rows] @ terms
    values, vectors = np.linalg.eigh(gram / study.n)
    leading = vectors[:, values > 1e-6][:, ::-1][:, :3]
    return list(np.vstack([features.take(rows)[:, 1:] @ leading for rows in chunks]).T)


@proxy_check
def agreement(found: ProximalEffects) -> Check:
    """A rule of thumb, since neither estimate has a standard error of its own."""
    study, std_error, roles = found.study, found.piv.std_error, found.study.roles
    primal, adjoint = study.mean(found.effect), study.mean(found.weight * found.contrasts.outcome)
    passed = abs(primal - adjoint) <= 2 * std_error
    first, second = (found.words.amount(float(value), std_error) for value in (primal, adjoint))
    return Check(
        "bridges_disagree",
        "Agreement of the two bridges",
        passed,
        f"The outcome bridge alone (the primal estimate, through {quoted(roles.outcome_proxies)}) gives {first}. The "
        f"compliance bridge alone (the adjoint estimate, through {quoted(roles.treatment_proxies)}) gives {second}. "
        f"They are {'less' if passed else 'more'} than two standard errors apart.",
        _RETUNE,
        topic="bridges",
        severity=found.severity,
        gist="the two bridges disagree",
        assumption=_assumption(found),
        advice="Nothing to change; weak proxies can make both wrong alike.",
        gauge=Gauge("standard errors", in_errors(abs(primal - adjoint), found.piv), at_most=2),
    )


def _assumption(found: ProximalEffects) -> str:
    """Bridges from weak proxies fit well for want of a critic, so they count for nothing."""
    return "Bridges fit" if found.is_supported else ""


@proxy_check
def compliance_weights(found: ProximalEffects) -> Check:
    study, weight = found.study, found.weight
    # The weighted quantile sorts every row, and the plain one does not.
    weights = study.weights if np.ptp(study.weights) else None
    low, high = np.quantile(weight, [0.01, 0.99], weights=weights, method="inverted_cdf")
    efficiency = float(study.mean(weight) ** 2 / study.mean(weight**2))
    return Check(
        "uneven_compliance_weights",
        "Spread of the compliance weights",
        efficiency >= _EVEN_WEIGHTS,
        f"A complier stands for between {low:.1f} and {high:.1f} people (the middle 98%), and "
        f"{study.mean(weight < 0):.1%} of the weights are negative. That spread keeps about {efficiency:.0%} of "
        "the precision of equal weights.",
        "The estimate leans on people who are unlike most compliers, and its own interval may be too narrow. Report "
        "the answer's interval, which is widened to include the weak-proxy-robust confidence set.",
        topic="bridges",
        gist="the estimate leans on people who are unlike most compliers",
        gauge=Gauge("share", efficiency, at_least=_EVEN_WEIGHTS),
    )


@proxy_check
def heavy_penalties(found: ProximalEffects) -> Check | None:
    """None unless a penalty was raised by hand."""
    settings, piv = found.fits[0].settings, found.piv
    lighter = replace(settings, **{side: _lightened(getattr(settings, side)) for side in SIDES})  # type: ignore[arg-type]
    if settings.tuning != "fixed" or lighter == settings:
        return None
    light = run_method("piv", [replace(fit, settings=lighter) for fit in found.fits])[0]
    passed = abs(light.estimate - piv.estimate) <= piv.std_error / 2
    heavy_figure, light_figure = (found.words.amount(each.estimate, piv.std_error) for each in (piv, light))
    cause = "Heavy penalties pull the estimate toward the LATE, and the interval does not allow for that."
    return Check(
        "heavy_regularisation",
        "Penalties above the recommended ones",
        passed,
        f"Your penalties give an ATE of {heavy_figure}, and the recommended ones give {light_figure}. They are "
        f"{'less' if passed else 'more'} than half a standard error apart.",
        Remedy(
            f"{cause} Lower penalty and critic_penalty in BridgeSettings.",
            f"{cause} Lower the bridges' penalty λ and their critics' penalty κ on the Tuning page.",
            f"{cause} Give the roles as flags, in place of the saved analysis, to use the recommended ones.",
        ),
        topic="bridges",
        severity=found.severity,
        gist="heavy penalties have moved the estimate",
        gauge=Gauge("standard errors", in_errors(abs(light.estimate - piv.estimate), piv), at_most=0.5),
    )


def _lightened(bridge: BridgeSettings) -> BridgeSettings:
    usual = BridgeSettings()
    return replace(
        bridge,
        penalty=min(bridge.penalty, usual.penalty),
        critic_penalty=min(bridge.critic_penalty, usual.critic_penalty),
    )
