"""Starting up, beside importing pandas. Run `python -m benchmarks.startup` on an idle machine."""

import subprocess
import sys
from functools import partial

from benchmarks.common import side_by_side

_COMMANDS = {
    "import pandas": ["-c", "import pandas"],
    "import proxiv_core": ["-c", "import proxiv_core"],
    "the same, and load analyze": ["-c", "from proxiv_core import analyze"],
    "proxiv --help": ["-m", "proxiv_ui.cli", "--help"],
}

if __name__ == "__main__":
    run = partial(subprocess.run, check=True, capture_output=True)
    side_by_side({name: partial(run, [sys.executable, *words]) for name, words in _COMMANDS.items()}, rounds=7)
