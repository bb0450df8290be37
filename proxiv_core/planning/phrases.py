"""How the planner words its numbers, alike on the page (`advice.py`) and in a proposal (`proposal.py`)."""

from proxiv_core.formatting import plain
from proxiv_core.planning.design import Design
from proxiv_core.planning.forecast import Forecast
from proxiv_core.tables.notes import counted


def chance(probability: float) -> str:
    """Word a forecast chance as a percentage. A forecast is never certain, so it is never 0% or 100%."""
    if probability >= 0.995:
        return "over 99%"
    if probability < 0.005:
        return "under 1%"
    return f"{probability:.0%}"


def percentage(share: float) -> str:
    """Word a share that the user chose, with any decimals that she gave it, as in 2.5%."""
    return f"{100 * share:.3g}%"


def amount(value: float, unit: str) -> str:
    return f"{plain(value)} {unit}".strip()


def expected_effect(forecast: Forecast, unit: str) -> str:
    """Word the effect that is planned for, with the digits that the user gave, up to four."""
    effect = float(f"{forecast.world.ate * forecast.scale:.4g}")
    sign = "−" if effect < 0 else ""
    return f"{sign}{abs(effect):,.10g} {unit}".strip()


def people(design: Design, n: int) -> str:
    if not design.is_clustered:
        return f"{n:,} people"
    are_equal = n % design.cluster_size == 0
    size = f"{design.cluster_size:,}" if are_equal else f"about {design.cluster_size:,}"
    return f"{n:,} people in {counted(design.n_clusters(n), 'cluster')} of {size}"
