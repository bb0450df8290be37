"""The checks of a fitted analysis, which look for reasons to doubt its answer.

Each check is one function that returns a `Check`, and `suite.py` gathers them. They are grouped by what they look at:
the `strength` of the instrument and the proxies, the `design`, the `exclusion` restriction, the `bridges`, the `strata`
and the `stress` tests. They use the notation of docs/method.md: ψʸ and ψᴬ are the row scores of the intention to treat
and of the first stage, μ is the outcome bridge and q the compliance bridge.
"""

from proxiv_core.diagnostics.suite import Diagnostics

__all__ = ["Diagnostics"]
