"""Where a forecast should not be trusted.

The forecast rests on large-sample formulas, and each caution marks a place where those grow rough. Unless it says
otherwise, a threshold here is a judgement, which trades needless warnings against missed ones. None changes a figure,
and the planner's simulation can check any size that is in doubt.
"""

from collections.abc import Iterator

from proxiv_core.errors import Caution, Remedy
from proxiv_core.planning.forecast import Forecast
from proxiv_core.simulation.world import BREAKS
from proxiv_core.tables.notes import counted

STRENGTH_DOUBTED = 0.8  # the chance that the proxies prove strong enough for an estimate
_UNEVEN_COMPLIANCE = 1.15  # the standard error with flexible bridges, over that with linear ones
_NOTABLE_LOSS_OF_POWER = 0.1
# In the smaller arm. It covers the two worlds of `benchmarks/planner.py` with the fewest, where the planner once
# overstated the power by about 10 points.
_FEW_COMPLIERS = 250
_FEW_CLUSTERS = 15  # in the smaller arm
_STRONG_INSTRUMENT_F = 50
_CHECK_IT = Remedy("Check this size with simulate.", app="Check this size by simulation.")


def cautions_about(forecast: Forecast, n: int) -> tuple[Caution, ...]:
    """List the reasons to doubt the forecast for n people enrolled."""
    return tuple(_cautions(forecast, n))


def _cautions(forecast: Forecast, n: int) -> Iterator[Caution]:
    world = forecast.world
    if broken := [knob for knob in BREAKS if getattr(world, knob)]:
        cause = f"This world breaks an assumption ({', '.join(broken)}), so the study may find a wrong effect."
        yield Caution("broken_assumption", cause, "serious", Remedy("See the bias with simulate."))
    yield from _about_the_proxies(forecast, n)
    yield from _about_small_numbers(forecast, n)
    if world.propensity_dimensions:
        cause = "The plan takes the assignment probability as known, and leaves out what further covariates cost."
        yield Caution("many_covariates", cause, remedy=_CHECK_IT)


def _about_the_proxies(forecast: Forecast, n: int) -> Iterator[Caution]:
    outlook = forecast.at(n)
    if outlook.chance_strong < STRENGTH_DOUBTED:
        cause = (
            f"With {n:,} people the proxies have a {outlook.chance_strong:.0%} chance of proving strong enough. "
            "Otherwise ProxIV gives only a range for the ATE, so do not rely on its width or its power."
        )
        yield Caution("weak_proxies", cause, "serious", Remedy("Plan for more people, or better proxies."))
        return
    if forecast.flexible_variance(n) > _UNEVEN_COMPLIANCE**2 * forecast.linear_variance:
        cause = (
            "Some kinds of people hardly ever comply, so the ATE rests on the few of them who do. Its width and "
            "its power are then rough."
        )
        yield Caution("uneven_compliance", cause, remedy=_CHECK_IT)
    if outlook.power - outlook.claim_power > _NOTABLE_LOSS_OF_POWER:
        cause = (
            "The proxies may be only just strong enough. ProxIV's interval for the ATE allows for that, so the "
            f"chance that it rules out zero is about {outlook.claim_power:.0%}, against {outlook.power:.0%} for "
            "the estimator's own interval."
        )
        yield Caution("thin_proxies", cause, remedy=_CHECK_IT)


def _about_small_numbers(forecast: Forecast, n: int) -> Iterator[Caution]:
    compliers = forecast.compliers_in_smaller_arm(n)
    instrument_f = forecast.design.n_analysed(n) * forecast.instrument_signal
    if compliers < _FEW_COMPLIERS or instrument_f < _STRONG_INSTRUMENT_F:
        cause = f"With about {compliers:,.0f} compliers in the smaller arm, this plan may overstate the power."
        yield Caution("few_compliers", cause, remedy=_CHECK_IT)
    if forecast.clusters_in_smaller_arm(n) < _FEW_CLUSTERS:
        cause = f"With only {counted(forecast.design.n_clusters(n), 'cluster')}, this plan may overstate the power."
        yield Caution("few_clusters", cause, remedy=Remedy("More and smaller clusters would be safer."))
