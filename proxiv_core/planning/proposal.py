"""A forecast as the paragraph on power that a research proposal would have."""

import math

from proxiv_core.formatting import joined, listed, plain
from proxiv_core.planning.forecast import Forecast
from proxiv_core.planning.phrases import amount, chance, expected_effect, people, percentage
from proxiv_core.simulation.world import BREAKS
from proxiv_core.version import __version__


def paragraph(forecast: Forecast, n: int, unit: str = "", pilot_size: int | None = None) -> str:
    """State the power calculation for n people. `pilot_size` is given if the guesses came from a pilot."""
    sentences = [_the_study(forecast, n, unit)]
    if pilot_size:
        sentences.append(f"We set these assumptions with the help of a pilot study of {pilot_size:,} people.")
    sentences += [
        _the_method(forecast),
        _the_power(forecast, n, unit),
        f"The figures come from the estimators' large-sample variances, as computed by ProxIV {__version__}.",
    ]
    if broken := [knob.replace("_", " ") for knob in BREAKS if getattr(forecast.world, knob)]:
        sentences.append(
            f"They are for a population that breaks an assumption ({listed(broken)}), so the estimates would be biased."
        )
    return joined(*sentences)


def _the_study(forecast: Forecast, n: int, unit: str) -> str:
    world = forecast.world
    design = forecast.design
    assumed = [f"that {world.complier_share:.0%} are compliers"]
    if world.one_sided:
        assumed.append("that no one in the control arm is treated")
    if design.attrition:
        assumed.append(f"that {percentage(design.attrition)} of outcomes are lost at random")
    assumed.append(f"that the outcome's residual standard deviation is {amount(forecast.scale, unit)}")
    if design.is_clustered:
        assumed.append(f"that its intracluster correlation is {design.icc:.2g}")
    units = "the clusters" if design.is_clustered else "them"
    return (
        f"We will enrol {people(design, n)}, and offer the treatment to a random {world.propensity:.0%} of {units}. "
        f"We assume {listed(assumed)}."
    )


def _the_method(forecast: Forecast) -> str:
    world = forecast.world
    strengths = (world.treatment_proxy_strength, world.outcome_proxy_strength)
    distinct_strengths = dict.fromkeys(f"{strength:.2f}" for strength in strengths)
    return (
        "We will estimate the average treatment effect (ATE) by proximal instrumental variables (Yao and Yin, 2026), "
        "with two proxies that are measured before assignment. This assumes that the covariates and one latent trait "
        "account for any link between compliance and the effect, and that only they link the proxies. We take the "
        f"proxies to correlate at {listed(distinct_strengths)} with that trait, and one standard deviation of it to "
        f"change the log odds of complying by {plain(world.trait_compliance, 0.1)}."
    )


def _the_power(forecast: Forecast, n: int, unit: str) -> str:
    design = forecast.design
    outlook = forecast.at(n)
    detectable_ate, detectable_late = forecast.detectable_effects(n)
    detectable = [f"{amount(detectable_late, unit)} for the LATE"]
    if math.isfinite(detectable_ate):
        detectable.insert(0, f"{amount(detectable_ate, unit)} for the ATE")
    return joined(
        f"A two-sided test at the {percentage(design.alpha)} level then has {chance(outlook.claim_power)} power "
        f"against an ATE of {expected_effect(forecast, unit)} (standard error {plain(outlook.std_error)}), and "
        f"{chance(outlook.late_power)} power against the local average treatment effect (LATE) of "
        f"{amount(forecast.late, unit)} that this implies (standard error {plain(outlook.late_std_error)}).",
        f"The minimum detectable effect at {percentage(design.power)} power is {listed(detectable)}.",
        "The probability that the proxies prove strong enough for a point estimate of the ATE is "
        f"{chance(outlook.chance_strong)}; otherwise we will report a weak-proxy-robust confidence set or bounds.",
    )
