"""Population treatment effects from experiments with noncompliance.

The names below are the public interface. Everything in the submodules is private, and may change. Each is
imported on first use, so that a program pays only for what it calls.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from proxiv_core.errors import Caution, InputError
from proxiv_core.settings import BridgeSettings, Settings
from proxiv_core.version import __version__

if TYPE_CHECKING:
    from proxiv_core.analysis import analyze
    from proxiv_core.diagnostics import Diagnostics
    from proxiv_core.diagnostics.check import Check
    from proxiv_core.examples.canvassing.download import fetch_canvassing
    from proxiv_core.fitting.scores import Estimate
    from proxiv_core.groups import analyze_by
    from proxiv_core.inference.bounds import Bounds
    from proxiv_core.inference.confidence_set import ConfidenceSet
    from proxiv_core.inference.robust_set import ProxyPair
    from proxiv_core.planning import plan
    from proxiv_core.reporting.figures.result_figures import plot
    from proxiv_core.reporting.files.html_report import report
    from proxiv_core.reporting.tables.comparison import compare
    from proxiv_core.reporting.text.answer import Answer
    from proxiv_core.result import Result
    from proxiv_core.saved import reopen
    from proxiv_core.selection import suggest_proxies, suggest_roles
    from proxiv_core.simulation.outcome import Simulation
    from proxiv_core.simulation.runner import simulate
    from proxiv_core.simulation.world import World
    from proxiv_core.study import Roles
    from proxiv_core.tables import Filter, Indicator, ReadOptions, ReadWarning, prepare, read_table

__all__ = [
    "Answer",
    "Bounds",
    "BridgeSettings",
    "Caution",
    "Check",
    "ConfidenceSet",
    "Diagnostics",
    "Estimate",
    "Filter",
    "Indicator",
    "InputError",
    "ProxyPair",
    "ReadOptions",
    "ReadWarning",
    "Result",
    "Roles",
    "Settings",
    "Simulation",
    "World",
    "__version__",
    "analyze",
    "analyze_by",
    "compare",
    "fetch_canvassing",
    "plan",
    "plot",
    "prepare",
    "read_table",
    "reopen",
    "report",
    "simulate",
    "suggest_proxies",
    "suggest_roles",
]

# The module that defines each name which is imported on first use.
_HOMES = {
    "Answer": "reporting.text.answer",
    "Bounds": "inference.bounds",
    "Check": "diagnostics.check",
    "ConfidenceSet": "inference.confidence_set",
    "Diagnostics": "diagnostics",
    "Estimate": "fitting.scores",
    "ProxyPair": "inference.robust_set",
    "Result": "result",
    "Roles": "study",
    "Simulation": "simulation.outcome",
    "World": "simulation.world",
    "analyze": "analysis",
    "analyze_by": "groups",
    "compare": "reporting.tables.comparison",
    "fetch_canvassing": "examples.canvassing.download",
    "plan": "planning",
    "plot": "reporting.figures.result_figures",
    "reopen": "saved",
    "report": "reporting.files.html_report",
    "simulate": "simulation.runner",
    "suggest_proxies": "selection",
    "suggest_roles": "selection",
    **dict.fromkeys(("Filter", "Indicator", "ReadOptions", "ReadWarning", "prepare", "read_table"), "tables"),
}

# Hidden from type checkers, which would otherwise take any misspelt name for a real one.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f"{__name__}.{_HOMES[name]}")
        value = getattr(module, name)
        globals()[name] = value  # so that the next use does not come here
        return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
