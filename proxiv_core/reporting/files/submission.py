"""The files that go with a paper. Each is made only when it is asked for."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from proxiv_core.errors import Surface
from proxiv_core.reporting.document import outlines
from proxiv_core.reporting.document.elements import Element
from proxiv_core.reporting.figures import result_figures, stress_figures
from proxiv_core.reporting.figures.effect_bars import EffectBars, bars_of
from proxiv_core.reporting.figures.forest import Chart
from proxiv_core.reporting.files import comparison_files as several
from proxiv_core.reporting.files import exports, plain_text
from proxiv_core.reporting.files.csv_text import csv_bytes, csv_text, tables_as_csv
from proxiv_core.reporting.tables.comparison import Analyses
from proxiv_core.reporting.text import stress_tests
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis

# Each file's name, with the function that makes its content.
Files = dict[str, Callable[[], bytes]]
FIGURES: dict[str, Callable[[Result], Chart | EffectBars]] = {
    "effect_bars": bars_of,
    "answer": result_figures.answer_chart,
    "assumptions": result_figures.assumptions_chart,
    "estimators": result_figures.comparison_chart,
    "all_estimators": result_figures.estimators_chart,
}
_FIGURE_KINDS = ("svg", "png")
_FIGURE_NAMES = (*FIGURES, "placebos", *stress_tests.THREATS)
# Every name that may be written, so that a clash with an input can be refused before the fitting.
RESULT_FILES = (
    *(f"{name}.{kind}" for name in _FIGURE_NAMES for kind in _FIGURE_KINDS),
    *("tables.docx", "tables.tex", "tables.csv", "methods.txt"),
    *("estimates.csv", "main_results.csv", "balance.csv", "flow.csv", "warnings.csv"),
)
COMPARISON_FILES = (*(f"comparison.{kind}" for kind in (*_FIGURE_KINDS, "docx", "tex", "csv")), "comparison_table.csv")


def result_files(
    result: Result, analysis: SavedAnalysis | None = None, runs_tried: int | None = None, surface: Surface = "command"
) -> Files:
    """The files of one result. `surface` is where they were asked for, and decides how remedies are worded."""

    def methods() -> bytes:
        return plain_text.render(outlines.methods_file(result, surface, analysis, runs_tried), width=None).encode()

    files: Files = {}
    for name, chart in FIGURES.items():
        files |= _figure_files(name, partial(chart, result))
    for name, maker in stress_figures.makers(result).items():
        files |= _figure_files(name, maker)
    return files | {
        "tables.docx": lambda: _word(outlines.manuscript(result, surface, analysis, runs_tried)),
        "tables.tex": lambda: exports.as_latex(result, analysis, surface).encode(),
        "tables.csv": lambda: csv_bytes(tables_as_csv(outlines.tables_alone(result, surface, analysis))),
        "methods.txt": methods,
        "estimates.csv": lambda: csv_bytes(exports.as_csv(result)),
        "main_results.csv": lambda: csv_bytes(exports.main_results_csv(result)),
        "balance.csv": lambda: csv_bytes(csv_text(result.balance())),
        "flow.csv": lambda: csv_bytes(csv_text(result.flow())),
        "warnings.csv": lambda: csv_bytes(exports.warnings_csv(result, surface)),
    }


def comparison_files(results: Mapping[Any, Result], analyses: Analyses = None, surface: Surface = "command") -> Files:
    """The files that set several results side by side."""
    tables = partial(several.with_warnings_table, results, analyses, surface)
    return _figure_files("comparison", partial(result_figures.runs_chart, results)) | {
        "comparison.docx": lambda: _word(outlines.comparison(results, surface, analyses)),
        "comparison.tex": lambda: several.as_latex(results, analyses, surface).encode(),
        "comparison.csv": lambda: csv_bytes(several.as_csv(results, analyses)),
        "comparison_table.csv": lambda: csv_bytes(tables_as_csv(tables())),
    }


# These two import their libraries late: Matplotlib alone would add half a second to every start.
def _figure_files(name: str, chart: Callable[[], Chart | EffectBars]) -> Files:
    def render(kind: str) -> bytes:
        from proxiv_core.reporting.figures import in_print

        return in_print.render(chart(), kind)

    return {f"{name}.{kind}": partial(render, kind) for kind in _FIGURE_KINDS}


def _word(elements: list[Element]) -> bytes:
    from proxiv_core.reporting.files import word_document

    return word_document.render(elements)
