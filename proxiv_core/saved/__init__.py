"""Analyses as a JSON file: everything but the data, which a digest identifies.

`analysis` has what is stored, `envelope` the header and the migrations of older formats, and `running` the way from a
stored analysis back to a result. `format_one` finds where a choice in the first format meant something else.
"""

from proxiv_core.saved.analysis import SavedAnalysis, SavedRuns, digest, is_simulated_name, unused_name
from proxiv_core.saved.running import reopen

__all__ = ["SavedAnalysis", "SavedRuns", "digest", "is_simulated_name", "reopen", "unused_name"]
