"""Whether penalties heavier than the recommended ones have moved the headline."""

from collections.abc import Sequence
from dataclasses import replace

from proxiv_core.diagnostics.check import Check
from proxiv_core.estimators.methods import run_method
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.inference import Estimate
from proxiv_core.settings import SIDES, BridgeSettings
from proxiv_core.wording import plain


def regularisation_checks(fits: Sequence[CrossFit], headline: Estimate) -> list[Check]:
    """None unless a penalty was raised by hand."""
    settings = fits[0].settings
    lighter = replace(settings, **{side: _lightened(getattr(settings, side)) for side in SIDES})  # type: ignore[arg-type]
    if settings.tuning != "fixed" or lighter == settings:
        return []
    light = run_method("piv", [replace(fit, settings=lighter) for fit in fits])[0]
    passed = abs(light.estimate - headline.estimate) <= headline.std_error / 2
    heavy_figure, light_figure = (plain(found.estimate, headline.std_error) for found in (headline, light))
    return [
        Check(
            "heavy_regularisation",
            "Penalties above the recommended ones",
            passed,
            f"Your penalties give {heavy_figure} for everyone, and the recommended ones {light_figure}: "
            f"{'less' if passed else 'more'} than half a standard error apart.",
            "Nothing to change."
            if passed
            else "Heavy penalties pull the estimate toward the compliers' effect, and the interval does not allow "
            "for that. Lower λ and κ.",
        )
    ]


def _lightened(bridge: BridgeSettings) -> BridgeSettings:
    usual = BridgeSettings()
    return replace(
        bridge,
        penalty=min(bridge.penalty, usual.penalty),
        critic_penalty=min(bridge.critic_penalty, usual.critic_penalty),
    )
