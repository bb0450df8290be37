"""The record of an analysis, as tables of words: its checks, assumptions, data, roles, settings and versions."""

import platform
from collections.abc import Mapping
from importlib.metadata import version

from proxiv_core.errors import Surface
from proxiv_core.formatting import joined
from proxiv_core.reporting.tables.journal_table import JournalTable, figures_table, text_frame
from proxiv_core.reporting.text import check_status
from proxiv_core.reporting.text.provenance import readable_settings
from proxiv_core.result import Result
from proxiv_core.study import summary
from proxiv_core.study.roles import QUESTIONS
from proxiv_core.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "plotly")
_ANSWERS = {True: "Yes", False: "No", None: "Unanswered"}


def checks(result: Result, surface: Surface) -> list[JournalTable]:
    """A table of checks for each topic, with what each one found and any advice."""
    tables = []
    for topic, checks_on_topic in check_status.checks_by_topic(result).items():
        rows = []
        for check in checks_on_topic:
            finding = joined(check_status.verdict(check, result), check_status.advice(check, surface))
            rows.append((check.title, [check_status.status_of(check).value, finding]))
        tables.append(JournalTable(topic, text_frame(rows, ["Status", "What it found"], "Check"), [], is_prose=True))
    return tables


def influential_rows(result: Result) -> JournalTable:
    units = "rows" if result.study.clusters is None else "clusters, each by its first row,"
    headings = {"share_of_variance": "Share of the variance", "pull_on_estimate": "Pull on the estimate"}
    figures = result.diagnostics.influential_rows.rename(columns=headings).rename_axis("Row")
    return figures_table(f"The {units} that add most to the variance", figures)


def assumptions(result: Result) -> JournalTable:
    relabel = result.words.names.relabel
    rows = [(row.term, [row.status, relabel(row.meaning)]) for row in result.diagnostics.assumptions().itertuples()]
    cells = text_frame(rows, ["Status", "Meaning"], "Assumption")
    return JournalTable("What the analysis assumes", cells, [], is_prose=True)


def questions(result: Result) -> JournalTable:
    """Each question that bears on this study, with the analyst's answer or the lack of one."""
    roles = result.roles
    has_proxies = result.study.has_proxies
    answers = {}
    if has_proxies:
        answers["What latent trait do the proxies measure?"] = roles.trait or _ANSWERS[None]
    for key, question in QUESTIONS.items():
        if has_proxies or key == "randomised" or key in roles.confirmed:
            answers[question] = _ANSWERS[roles.confirmed.get(key)]
    return _pairs("Questions that no data can answer", answers)


def facts(result: Result) -> JournalTable:
    relabel = result.words.names.relabel
    return _pairs("The data", {relabel(name): relabel(fact) for name, fact in summary.facts(result.study).items()})


def roles(result: Result) -> JournalTable:
    """Each role's column, with the labels that the rest of the document uses for it and for its levels."""
    names = result.words.names
    rows = []
    for role, column in result.roles.assignments():
        label = "" if names.column(column) == column else names.column(column)
        if level_labels := names.levels.get(column):
            levels = "; ".join(f"{level} = {text}" for level, text in level_labels.items())
            label = joined(label, f"({levels})")
        rows.append((role.capitalize(), [column, label]))
    cells = text_frame(rows, ["Column", "Label"], "Role")
    if not cells["Label"].any():
        cells = cells.drop(columns="Label")
    categorical = result.roles.categorical
    notes = [f"Declared categorical: {', '.join(categorical)}."] if categorical else []
    return JournalTable("Roles", cells, notes, is_prose=True)


def settings(result: Result) -> JournalTable:
    return _pairs("Settings", readable_settings(result.settings, with_bridges=result.study.has_proxies))


def versions() -> JournalTable:
    ours = {"ProxIV": __version__, "Python": platform.python_version()}
    return _pairs("Versions", ours | {name: version(name) for name in _LIBRARIES})


def _pairs(caption: str, values: Mapping[str, str]) -> JournalTable:
    """A table of names and values, with no row of headings."""
    rows = [(name, [value]) for name, value in values.items()]
    return JournalTable(caption, text_frame(rows, [""]), [], is_prose=True)
