"""Running saved analyses."""

import os
from pathlib import Path

from proxiv_core.analysis import analyze
from proxiv_core.result import Result
from proxiv_core.saved.analysis import SavedRuns


def reopen(analysis: str | os.PathLike[str], data: str | os.PathLike[str], *, run: str | None = None) -> Result:
    saved = SavedRuns.from_json(Path(analysis).read_bytes()).run(run)
    return analyze(saved.table(saved.read(Path(data).read_bytes())), saved.roles, saved.settings, saved.methods)
