"""The checks of a fitted analysis, which look for reasons to doubt what it reports for the average treatment effect.

The analysis carries the compliers' effect over to everyone by using proxies, which are earlier measures of a latent
trait. It does so through two fitted functions: the outcome bridge μ predicts a person's effect, and the compliance
bridge q says how many people a complier stands for. docs/method.md has the detail.

Each check is one function that returns a `Check`, and `suite.py` gathers them. They are grouped by what they look at:
the `strength` of the instrument and the proxies, the `design`, the `exclusion` restriction, the `bridges`, the `strata`
and the `stress` tests.
"""

from proxiv_core.diagnostics.suite import Diagnostics

__all__ = ["Diagnostics"]
