"""Population treatment effects from experiments with noncompliance.

The names below are the public interface. Everything in the submodules is private, and may change.
"""

from proxiv_core.analysis import analyze
from proxiv_core.errors import InputError
from proxiv_core.reporting.html_report import report
from proxiv_core.result import Result
from proxiv_core.settings import BridgeSettings, Settings
from proxiv_core.simulation.runner import simulate
from proxiv_core.simulation.world import World
from proxiv_core.study import Roles
from proxiv_core.tables import (
    Filter,
    Indicator,
    ReadOptions,
    ReadWarning,
    fetch_canvassing,
    prepare,
    read_table,
)
from proxiv_core.version import __version__

__all__ = [
    "BridgeSettings",
    "Filter",
    "Indicator",
    "InputError",
    "ReadOptions",
    "ReadWarning",
    "Result",
    "Roles",
    "Settings",
    "World",
    "__version__",
    "analyze",
    "fetch_canvassing",
    "prepare",
    "read_table",
    "report",
    "simulate",
]
