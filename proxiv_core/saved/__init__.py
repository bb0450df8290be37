"""Analyses as a JSON file: everything but the data, which a digest identifies."""

from proxiv_core.saved.analysis import SavedAnalysis, SavedRuns, digest, is_simulated_name, unused_name
from proxiv_core.saved.running import reopen

__all__ = ["SavedAnalysis", "SavedRuns", "digest", "is_simulated_name", "reopen", "unused_name"]
