"""Each part of a result, as elements. `outlines` puts them in order, and the app shows some of them as its tabs."""

from functools import partial

from proxiv_core.errors import Surface
from proxiv_core.formatting import joined
from proxiv_core.reporting.document.elements import Drawing, Element, Figure, Heading, Paragraph, WarningList, present
from proxiv_core.reporting.figures import diagnostic_figures, effect_bars, result_figures, stress_figures
from proxiv_core.reporting.figures.diagram import roles_diagram
from proxiv_core.reporting.figures.tuning_figures import bridge_figures
from proxiv_core.reporting.tables import estimator_tables, paper_tables, participant_tables, record_tables
from proxiv_core.reporting.text import check_status, methods_paragraph, sentences, stress_tests, supposition
from proxiv_core.reporting.text.worded_warnings import warnings_of
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.study.role_table import ROLES, columns_of


def answer(result: Result) -> list[Element]:
    """The answer in words, with any supposition after it."""
    return present(Paragraph(result.answer.sentence, "lead"), Paragraph(supposition.sentence(result)))


def answer_figure(result: Result) -> Figure:
    caption = "The average effect on compliers, on noncompliers and on everyone"
    return Figure("effect_bars", caption, partial(effect_bars.bars_of, result))


def supposed(result: Result) -> list[Element]:
    """Any supposition, with a picture of its own unless everyone complied."""
    if result.supposition is None:
        return []
    elements: list[Element] = [Heading("The analyst's supposition", 3), Paragraph(supposition.sentence(result))]
    if result.study.noncompliance != "none":
        elements.append(Figure("supposed", "", partial(effect_bars.bars_of, result)))
    return elements


def difference(result: Result) -> Paragraph:
    return Paragraph(effect_bars.difference(result), opening="Do the ATE and the LATE differ?")


def warnings(result: Result, surface: Surface) -> list[Element]:
    """Every warning in full, or a line that says that there are none."""
    if not result.warnings:
        return [Paragraph("None. But no check can show that the assumptions hold.")]
    return [WarningList(warnings_of(result, surface))]


def main_results(result: Result) -> list[Element]:
    return present(paper_tables.main(result), paper_tables.further(result))


def participants(result: Result) -> list[Element]:
    """Balance, the flow of participants, and attrition."""
    return present(
        participant_tables.balance(result),
        participant_tables.flow(result),
        participant_tables.attrition(result),
        participant_tables.loss_by_arm(result),
        participant_tables.how_the_lost_differ(result),
    )


def who_complies(result: Result) -> list[Element]:
    return [participant_tables.compliance_types(result)]


def estimators_figure(result: Result) -> Figure:
    return Figure("estimators", "Comparison of estimators", partial(result_figures.comparison_chart, result))


def assumptions_figure(result: Result) -> Figure:
    caption = "The average treatment effect under different assumptions"
    return Figure("assumptions", caption, partial(result_figures.assumptions_chart, result))


def estimators(result: Result, for_the_command: bool = False) -> list[Element]:
    """Every estimator's own figures, and any conflict between them."""
    return present(estimator_tables.own_figures(result, for_the_command), Paragraph(estimator_tables.conflict(result)))


def stress(result: Result) -> list[Element]:
    """What would have to be true for the answer to be wrong."""
    charts = stress_figures.makers(result)
    elements: list[Element] = []
    for threat in stress_tests.sections(result):
        elements += [Heading(threat.title, 3), Paragraph(threat.text)]
        if threat.key in charts:
            elements.append(Figure(threat.key, "", charts[threat.key]))
        if threat.key == "placebos":
            elements += present(paper_tables.placebos(result))
    return elements


def nearest_threat(result: Result) -> Paragraph:
    return Paragraph(joined(stress_tests.nearest_threat(result), check_status.limit(result)))


def assumptions(result: Result) -> list[Element]:
    return [record_tables.assumptions(result), record_tables.questions(result)]


def checks(result: Result, surface: Surface) -> list[Element]:
    """Each check, and then the figures behind them."""
    elements = present(*record_tables.checks(result, surface), record_tables.influential_rows(result))
    if diagnostic_figures.has_overlap_figure(result):
        elements.append(Figure("overlap", "Overlap", partial(diagnostic_figures.overlap_figure, result)))
    if result.n_splits > 1 and not result.splits.empty:
        caption = "The estimate from each random split of the rows, as a tick"
        elements.append(Figure("splits", caption, partial(result_figures.splits_chart, result)))
    return elements


def resting_on_proxies(result: Result) -> list[Element]:
    """The fitted bridges, and the effects within each covariate's groups."""
    if not result.study.has_proxies:
        return []
    if not result.answer.proxies_supported:
        return [
            Paragraph("The fitted bridges and the effects within subgroups are withheld: they rest on the proxies.")
        ]
    drawings = [*bridge_figures(result), diagnostic_figures.weights_figure(result)]
    figures = [_already_drawn(f"bridge_{number}", drawing) for number, drawing in enumerate(drawings)]
    subgroups = [estimator_tables.subgroups(result, covariate.name) for covariate in result.study.covariates]
    return [Heading("The fitted bridges", 3), *figures, *subgroups]


def _already_drawn(name: str, drawing: Drawing) -> Figure:
    return Figure(name, "", lambda: drawing)


def data_and_roles(result: Result) -> list[Element]:
    diagram = None
    if result.study.has_proxies:
        label = result.words.names.column
        labels_by_role = {role: list(map(label, columns_of(getattr(result.roles, role)))) for role in ROLES}
        diagram = Figure("diagram", "", partial(roles_diagram, labels_by_role))
    return present(
        record_tables.facts(result), diagram, record_tables.roles(result), Paragraph(sentences.proxy_search(result))
    )


def methods(result: Result, analysis: SavedAnalysis | None = None, runs_tried: int | None = None) -> list[Element]:
    """A paper's methods, and the works that they cite."""
    paragraphs, references = methods_paragraph.write(result, analysis, runs_tried)
    return [
        *(Paragraph(text) for text in paragraphs.split("\n\n")),
        Heading("References", 3),
        *(Paragraph(reference, "small") for reference in references),
    ]
