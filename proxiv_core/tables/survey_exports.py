"""Recognises the exports of survey tools, and warns of the rows and codes in them that are not people's answers."""

from collections.abc import Collection

import pandas as pd

from proxiv_core.errors import Remedy
from proxiv_core.tables.notes import Notes, by_option, counted, listing

# A file is a tool's export if it has all the columns of one of these sets.
_SIGNS = {
    "Qualtrics": ({"StartDate", "ResponseId"}, {"ResponseID", "ResponseSet"}),
    "SurveyCTO": ({"KEY", "SubmissionDate"}, {"KEY", "PARENT_KEY"}),
    "KoboToolbox": ({"_uuid", "_submission_time"}, {"_index", "_parent_index"}),
}
# Qualtrics's columns that mark a row as no real response, with the values that do.
_NOT_RESPONSES = {"DistributionChannel": ["preview", "test"], "Status": ["Survey Preview", "Survey Test", "Spam"]}
# The columns that show that an export may have several rows for one record or submission.
_REDCAP_REPEAT_COLUMNS = (
    "redcap_event_name",
    "redcap_repeat_instrument",
    "redcap_repeat_instance",
    "Event Name",
    "Repeat Instance",
)
_PARENT_COLUMNS = ("PARENT_KEY", "_parent_index")
_KEEP_ROWS = Remedy(
    "Keep the rows that you mean with a Filter.",
    "Keep the rows that you mean under “Filter rows” on the Data page.",
    "Keep the rows that you mean with --keep.",
)


def tool_of(names: Collection[str]) -> str | None:
    """The survey tool whose export has these column names, if any."""
    for tool, signs in _SIGNS.items():
        if any(columns <= set(names) for columns in signs):
            return tool
    return None


def check_export(table: pd.DataFrame, notes: Notes) -> None:
    table = pd.DataFrame(table)  # without the attrs, which each column would copy
    if tool_of(table.columns) == "Qualtrics":
        _warn_of_test_responses(table, notes)
        _warn_of_unanswered_code(table, notes)
    _warn_of_repeated_records(table, notes)


def _warn_of_test_responses(table: pd.DataFrame, notes: Notes) -> None:
    for name, values in _NOT_RESPONSES.items():
        n_tests = int(table[name].isin(values).sum()) if name in table else 0
        if n_tests:
            cause = (
                f"This Qualtrics export has {counted(n_tests, 'row')} of previews, tests or spam, as {name!r} shows."
            )
            notes.caution("test_responses", cause, _KEEP_ROWS)
            return


def _warn_of_unanswered_code(table: pd.DataFrame, notes: Notes) -> None:
    if names := [name for name, column in table.items() if column.isin([-99, "-99"]).any()]:
        cause = f"Qualtrics writes -99 for a question seen but not answered, and it is in {listing(names)}."
        notes.caution("no_answer_code", cause, by_option("To make it missing,", "missing", value="-99"))


def _warn_of_repeated_records(table: pd.DataFrame, notes: Notes) -> None:
    for sign in (*_REDCAP_REPEAT_COLUMNS, *_PARENT_COLUMNS):
        # REDCap's first column is the record. In the other tools the sign itself names a repeat's submission.
        record = sign if sign in _PARENT_COLUMNS else table.columns[0]
        if sign in table and table[record].dropna().duplicated().any():
            cause = f"This export has several rows for one {record!r}: one for each event or repeat (see {sign!r})."
            notes.caution("repeated_records", f"{cause} They are not separate people.", _KEEP_ROWS)
            return
