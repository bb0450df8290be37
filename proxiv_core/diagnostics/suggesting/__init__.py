"""Which columns to try as proxies, judged without the outcome."""

from proxiv_core.diagnostics.suggesting.chosen import adopted, strength_of
from proxiv_core.diagnostics.suggesting.ranking import Ranking, rank_pairs, suggest_proxies

__all__ = ["Ranking", "adopted", "rank_pairs", "strength_of", "suggest_proxies"]
