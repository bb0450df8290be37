"""What the exports of survey tools hold besides one row of answers a person."""

from collections.abc import Collection

import pandas as pd

from proxiv_core.errors import Remedy
from proxiv_core.tables.notes import Notes, by_option, counted, listing

# Columns that each tool adds to its exports.
_SIGNS = {
    "Qualtrics": ({"StartDate", "ResponseId"}, {"ResponseID", "ResponseSet"}),
    "SurveyCTO": ({"KEY", "SubmissionDate"}, {"KEY", "PARENT_KEY"}),
    "KoboToolbox": ({"_uuid", "_submission_time"}, {"_index", "_parent_index"}),
}
_NOT_RESPONSES = {"DistributionChannel": ["preview", "test"], "Status": ["Survey Preview", "Survey Test", "Spam"]}
_REDCAP_ROWS = (
    "redcap_event_name",
    "redcap_repeat_instrument",
    "redcap_repeat_instance",
    "Event Name",
    "Repeat Instance",
)
_KEEP_ROWS = Remedy(
    "Keep the rows that you mean with a Filter.",
    "Keep the rows that you mean under “Filter rows” on the Data page.",
    "Keep the rows that you mean with --keep.",
)


def tool_of(names: Collection[str]) -> str | None:
    return next((tool for tool, signs in _SIGNS.items() if any(sign <= set(names) for sign in signs)), None)


def check_export(table: pd.DataFrame, notes: Notes) -> None:
    columns = pd.DataFrame(table)  # without the attrs, which each column would copy
    if tool_of(columns.columns) == "Qualtrics":
        for name, marks in _NOT_RESPONSES.items():
            if name in columns and (tests := int(columns[name].isin(marks).sum())):
                cause = f"By {name!r}, this Qualtrics export has {counted(tests, 'row')} of previews, tests or spam."
                notes.caution("test_responses", cause, _KEEP_ROWS)
                break
        if coded := [name for name, column in columns.items() if column.isin([-99, "-99"]).any()]:
            cause = f"Qualtrics writes -99 for a question seen but not answered, and it is in {listing(coded)}."
            notes.caution("no_answer_code", cause, by_option("To make it missing,", "missing", value="-99"))
    # REDCap's first column is the record; the others name the submission that a repeat belongs to.
    owners = dict.fromkeys(_REDCAP_ROWS, columns.columns[0]) | {name: name for name in ("PARENT_KEY", "_parent_index")}
    for sign, owner in owners.items():
        if sign in columns and columns[owner].dropna().duplicated().any():
            cause = f"This export has several rows for one {owner!r}: one for each event or repeat (see {sign!r})."
            notes.caution("repeated_records", f"{cause} They are not separate people.", _KEEP_ROWS)
            return
