"""Which columns to use as proxies, judged without the outcome."""

from proxiv_core.selection.doubts import doubts_about
from proxiv_core.selection.finder import Search, search, suggest_proxies, suggest_roles
from proxiv_core.selection.recommendation import adopted, strength_of

__all__ = ["Search", "adopted", "doubts_about", "search", "strength_of", "suggest_proxies", "suggest_roles"]
