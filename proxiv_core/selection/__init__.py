"""The choice of proxies among candidate columns, made without reading the outcome.

Proxies are earlier measures of a latent trait that drives both who complies and who gains from the treatment. The
analysis needs two sets of them, called sides, that move together only through that trait.

A search, in `finder.py`, takes these steps:

1. `blinded.py` replaces the outcome with noise, and prepares the regressions that take out the covariates.
2. `candidates.py` sets aside the columns that cannot measure a latent trait, such as IDs and dates.
3. `associations.py` correlates the others, and shortlists the most closely related pairs.
4. `pairs.py` gathers the evidence on each of those pairs, including the test in `shared_noise.py` of whether
   their measurement errors are correlated.
5. `recommendation.py` grows the best pair into two sides that hold all the sound measures.

`doubts.py` puts the same tests to proxies that the user chose herself.
"""

from proxiv_core.selection.doubts import doubts_about
from proxiv_core.selection.finder import Search, search, suggest_proxies, suggest_roles
from proxiv_core.selection.recommendation import adopted, strength_of

__all__ = ["Search", "adopted", "doubts_about", "search", "strength_of", "suggest_proxies", "suggest_roles"]
