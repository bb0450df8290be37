"""Whether to believe the number."""

from proxiv_core.diagnostics.suite import Diagnostics

__all__ = ["Diagnostics"]
