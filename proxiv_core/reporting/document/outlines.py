"""What each document holds, and in what order. Every one holds the answer, any supposition and every warning."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from proxiv_core.errors import Surface
from proxiv_core.reporting.document import sections
from proxiv_core.reporting.document.elements import (
    Element,
    Figure,
    Heading,
    PageBreak,
    Paragraph,
    WarningList,
    present,
    section,
)
from proxiv_core.reporting.figures import result_figures
from proxiv_core.reporting.tables import estimator_tables, paper_tables, participant_tables, record_tables, side_by_side
from proxiv_core.reporting.tables.comparison import Analyses
from proxiv_core.reporting.text import sentences, stress_tests, supposition
from proxiv_core.reporting.text.provenance import provenance
from proxiv_core.reporting.text.worded_warnings import warnings_of, warnings_of_several
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.version import __version__


def printed(result: Result) -> list[Element]:
    """What a result shows at a Python prompt or in a notebook."""
    return present(
        *sections.answer(result),
        *sections.estimators(result),
        Paragraph(
            f"{sentences.rows_used(result)} table() gives the first stage, the intention to treat, OLS and 2SLS."
        ),
        WarningList(warnings_of(result, "library")),
    )


def at_the_command(result: Result, with_diagnostics: bool) -> list[Element]:
    """What `proxiv analyze` prints.

    Serious warnings stand beside the answer. The others come last, where a terminal leaves them in view.
    """
    warnings = warnings_of(result, "command")
    serious = tuple(warning for warning in warnings if warning.severity == "serious")
    others = tuple(warning for warning in warnings if warning.severity != "serious")
    elements: list[Element | None] = [
        *sections.answer(result),
        Paragraph(sentences.rows_used(result)),
        WarningList(serious),
        sections.difference(result),
        *sections.main_results(result),
    ]
    if with_diagnostics:
        elements += sections.participants(result)
    elif result.lee_bounds:
        elements += [participant_tables.flow(result), participant_tables.attrition(result)]
    elements += [*sections.estimators(result, for_the_command=True), sections.nearest_threat(result)]
    if with_diagnostics:
        elements += [*sections.stress(result), *sections.checks(result, "command")]
        elements += [*sections.who_complies(result), *sections.assumptions(result)]
    else:
        elements += [Paragraph(sentences.robust_set(result)), Paragraph("--diagnostics prints every check.")]
    return present(*elements, WarningList(others))


def report(result: Result, surface: Surface, sources: Iterable[str], runs_tried: int | None) -> list[Element]:
    """The HTML report, which holds everything. `sources` are lines on where the data came from."""
    first_page = present(
        Heading(sentences.title(result), 1),
        sections.answer_figure(replace(result, supposition=None)),
        sections.difference(result),
        WarningList(warnings_of(result, surface), in_brief=True),
        Heading("In words", 3),
        Paragraph(result.answer.sentence),
        sections.nearest_threat(result),
        Paragraph(sentences.runs_tried(runs_tried), "small"),
        *sections.supposed(result),
        PageBreak(),
    )
    return [
        *first_page,
        *section("Warnings", *sections.warnings(result, surface)),
        *section("The results in numbers", *sections.main_results(result), sections.assumptions_figure(result)),
        *section("The estimators compared", sections.estimators_figure(result), *sections.estimators(result)),
        *section("Balance and attrition", *sections.participants(result), *sections.who_complies(result)),
        *section(stress_tests.QUESTION, *sections.stress(result)),
        *section("Assumptions", *sections.assumptions(result)),
        *section("Diagnostics", *sections.checks(result, surface), *sections.resting_on_proxies(result)),
        *section("Data and roles", *(Paragraph(line, "small") for line in sources), *sections.data_and_roles(result)),
        *section("Methods", *sections.methods(result, runs_tried=runs_tried)),
        *section(
            "Settings, versions and citation",
            record_tables.settings(result),
            record_tables.versions(),
            Paragraph(sentences.CITATION),
            Paragraph(sentences.OUR_EXTENSIONS, "small"),
        ),
    ]


def manuscript(
    result: Result, surface: Surface, analysis: SavedAnalysis | None, runs_tried: int | None
) -> list[Element]:
    """The Word document: a page of summary for the author, and then what goes into her paper."""
    return present(
        Heading(sentences.title(result), 1),
        *sections.answer(result),
        sections.difference(result),
        *section("Warnings", *sections.warnings(result, surface)),
        sections.answer_figure(result),
        PageBreak(),
        *paper_tables.all_tables(result),
        sections.estimators_figure(result) if estimator_tables.for_a_paper(result) else None,
        PageBreak(),
        *section("Methods", *sections.methods(result, analysis, runs_tried)),
    )


def tables_alone(result: Result, surface: Surface, analysis: SavedAnalysis | None) -> list[Element]:
    """The LaTeX and CSV files. They print only tables, so the warnings are a table too."""
    return present(
        *sections.answer(result),
        Paragraph(f"Made with ProxIV {__version__}. {provenance(result, analysis)}"),
        WarningList(warnings_of(result, surface)),
        *paper_tables.all_tables(result),
        side_by_side.warnings_table({"": result}),
    )


def methods_file(
    result: Result, surface: Surface, analysis: SavedAnalysis | None, runs_tried: int | None
) -> list[Element]:
    return [*sections.methods(result, analysis, runs_tried), *section("Warnings", *sections.warnings(result, surface))]


def comparison(results: Mapping[Any, Result], surface: Surface, analyses: Analyses) -> list[Element]:
    """Several runs, outcomes or groups side by side."""
    named_results = side_by_side.with_headings(results)
    answers = []
    for name, result in named_results:
        # Groups would only repeat one sentence with other figures, which the table and its notes already hold.
        if result.grouping is None:
            answers.append(Paragraph(result.answer.sentence, opening=f"{name}:"))
            answers.append(Paragraph(supposition.sentence(result)))
    return present(
        *answers,
        side_by_side.main_table(results, analyses),
        Figure("comparison", "The ATE and the LATE in each analysis", partial(result_figures.runs_chart, results)),
        *section("Warnings", WarningList(warnings_of_several(named_results, surface))),
    )
