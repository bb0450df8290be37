"""Each part of a result, as blocks. `outlines` puts them in order, and the app shows some of them as its tabs."""

from functools import partial

from proxiv_core.errors import Surface
from proxiv_core.formatting import joined
from proxiv_core.reporting.document.elements import Element, Figure, Heading, Paragraph, WarningList, present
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
    """In words, with any supposition beside it."""
    return present(Paragraph(result.answer.sentence, "lead"), Paragraph(supposition.sentence(result)))


def answer_figure(result: Result) -> Figure:
    caption = "The average effect on compliers, on noncompliers and on everyone"
    return Figure("effect_bars", caption, partial(effect_bars.bars_of, result))


def supposed(result: Result) -> list[Element]:
    """Any supposition, with a picture of its own. Where everyone complied, there is no block to draw."""
    if result.supposition is None:
        return []
    figure = Figure("supposed", "", partial(effect_bars.bars_of, result))
    return present(
        Heading("The analyst's supposition", 3),
        Paragraph(supposition.sentence(result)),
        None if result.study.noncompliance == "none" else figure,
    )


def difference(result: Result) -> Paragraph:
    return Paragraph(effect_bars.difference(result), opening="Do the ATE and the LATE differ?")


def warnings(result: Result, surface: Surface) -> list[Element]:
    """Every one, in full."""
    found = warnings_of(result, surface)
    return [WarningList(found)] if found else [Paragraph("None. But no check can show that the assumptions hold.")]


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
    return [participant_tables.types(result)]


def estimators_figure(result: Result) -> Figure:
    return Figure("estimators", "Comparison of estimators", partial(result_figures.comparison_chart, result))


def assumptions_figure(result: Result) -> Figure:
    caption = "The average treatment effect under different assumptions"
    return Figure("assumptions", caption, partial(result_figures.assumptions_chart, result))


def estimators(result: Result, by_key: bool = False) -> list[Element]:
    """Every estimator's own figures. `by_key` is that of `estimator_tables.own_figures`."""
    return present(estimator_tables.own_figures(result, by_key), Paragraph(estimator_tables.conflict(result)))


def stress(result: Result) -> list[Element]:
    """What would have to be true for the answer to be wrong."""
    charts = stress_figures.makers(result)
    blocks: list[Element] = []
    for threat in stress_tests.sections(result):
        blocks += [Heading(threat.title, 3), Paragraph(threat.text)]
        if threat.key in charts:
            blocks.append(Figure(threat.key, "", charts[threat.key]))
        if threat.key == "placebos":
            blocks += present(paper_tables.placebos(result, unless_uncorrected=False))
    return blocks


def nearest_threat(result: Result) -> Paragraph:
    return Paragraph(joined(stress_tests.nearest_threat(result), check_status.limit(result)))


def assumptions(result: Result) -> list[Element]:
    return [record_tables.assumptions(result), record_tables.questions(result)]


def checks(result: Result, surface: Surface) -> list[Element]:
    """Each check, and then the figures behind them."""
    blocks = present(*record_tables.checks(result, surface), record_tables.influential_rows(result))
    if diagnostic_figures.has_overlap_figure(result):
        blocks.append(Figure("overlap", "Overlap", partial(diagnostic_figures.overlap_figure, result)))
    if result.n_splits > 1 and not result.splits.empty:
        caption = "The estimate from each random split of the rows, as a tick"
        blocks.append(Figure("splits", caption, partial(result_figures.splits_chart, result)))
    return blocks


def resting_on_proxies(result: Result) -> list[Element]:
    """The fitted bridges, and the effects within each covariate's groups."""
    if not result.study.has_proxies:
        return []
    if not result.answer.proxies_supported:
        return [
            Paragraph("The fitted bridges and the effects within subgroups are withheld: they rest on the proxies.")
        ]
    drawings = [*bridge_figures(result), diagnostic_figures.weights_figure(result)]
    blocks: list[Element] = [Heading("The fitted bridges", 3)]
    blocks += [Figure(f"bridge_{place}", "", partial(lambda drawn: drawn, each)) for place, each in enumerate(drawings)]
    return blocks + [estimator_tables.subgroups(result, covariate.name) for covariate in result.study.covariates]


def data_and_roles(result: Result) -> list[Element]:
    names = result.words.names
    by_role = {field: [names.column(each) for each in columns_of(getattr(result.roles, field))] for field in ROLES}
    return present(
        record_tables.facts(result),
        Figure("diagram", "", partial(roles_diagram, by_role)) if result.study.has_proxies else None,
        record_tables.roles(result),
        Paragraph(sentences.suggestion(result)),
    )


def methods(result: Result, analysis: SavedAnalysis | None = None, runs_tried: int | None = None) -> list[Element]:
    """A paper's methods, and the works that they cite."""
    paragraphs, references = methods_paragraph.write(result, analysis, runs_tried)
    return [
        *(Paragraph(text) for text in paragraphs.split("\n\n")),
        Heading("References", 3),
        *(Paragraph(reference, "small") for reference in references),
    ]
