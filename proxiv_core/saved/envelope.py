"""The stored format's header, and bringing an older file up to the current format."""

import json
from dataclasses import fields
from typing import Any

from proxiv_core.errors import InputError, Remedy
from proxiv_core.tables import ReadOptions
from proxiv_core.version import __version__

FORMAT = "proxiv-analysis"
FORMAT_VERSION = 4
_READING_IN_FORMAT_1 = (
    *("format", "encoding", "delimiter", "decimal", "thousands"),
    *("header_row", "sheet", "missing", "value_labels"),
)
_ROLES_ADDED_IN_FORMAT_3: dict[str, Any] = {
    "baseline": None,
    "placebos": [],
    "trait": None,
    "weights_are_counts": False,
    "blank_controls_untreated": False,
}


def seal(content: dict[str, Any]) -> str:
    """The file's text: a header that names the format, and then the content."""
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
    return json.dumps(header | content, indent=2, ensure_ascii=False) + "\n"


def unseal(text: str | bytes) -> dict[str, Any]:
    """Check a file's header, and return its content in the current format."""
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged("It is not valid JSON, and may have been cut off.") from error
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        remedy = Remedy(
            "Give the JSON file that the app or `proxiv analyze --save` wrote.",
            "Choose the JSON file that 'Save the analysis' gave.",
            "Give the JSON file that --save or the app wrote.",
        )
        raise InputError("This is not a saved ProxIV analysis.", code="not_an_analysis", remedy=remedy)
    version = stored.get("format_version")
    if type(version) is not int or version < 1:
        raise damaged("It has no format version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"This analysis was saved by a newer ProxIV, in format {version}; this one reads up to format "
            f"{FORMAT_VERSION}.",
            code="newer_format",
            remedy=Remedy("Upgrade ProxIV to open it."),
        )
    migrations = {1: _from_format_1, 2: _from_format_2, 3: _from_format_3}  # each gives the next format
    for old_version in range(version, FORMAT_VERSION):
        stored = migrations[old_version](stored)
    return stored


def damaged(cause: str) -> InputError:
    remedy = Remedy("Use another copy, or save it again.")
    return InputError(f"The saved analysis is damaged. {cause}", code="damaged_analysis", remedy=remedy)


def _from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """Fill in what format 1 lacked, with what ProxIV did then. Nothing else is filled in, so damage is noticed."""
    defaults_by_section: dict[str, dict[str, Any]] = {
        "reading": {field.name: None for field in fields(ReadOptions) if field.name not in _READING_IN_FORMAT_1},
        "roles": {
            "suggested_from": [],
            "confirmed": {},
            "outcome_label": None,
            "outcome_unit": None,
            "treatment_label": None,
        },
        "settings": {"missing": "drop"},
    }
    sections = {
        section: defaults | stored[section]
        for section, defaults in defaults_by_section.items()
        if isinstance(stored.get(section), dict)
    }
    # It held one run with no name, and recorded neither the codings nor how many runs were tried.
    outcome = str(sections.get("roles", {}).get("outcome"))
    return stored | sections | {"name": outcome, "codings": None, "runs_tried": 1, "position": 0, "other_runs": []}


def _from_format_2(stored: dict[str, Any]) -> dict[str, Any]:
    return _with_added(stored, to_roles=_ROLES_ADDED_IN_FORMAT_3, to_run={})


def _from_format_3(stored: dict[str, Any]) -> dict[str, Any]:
    return _with_added(stored, to_roles={"labels": {}, "level_labels": {}}, to_run={"supposition": None})


def _with_added(stored: dict[str, Any], to_roles: dict[str, Any], to_run: dict[str, Any]) -> dict[str, Any]:
    """The file with new fields in every run. The current run stands at the top, and the others in a list."""

    def completed(run: Any) -> Any:
        if not isinstance(run, dict) or not isinstance(run.get("roles"), dict):
            return run  # damage is reported when the run is read
        return to_run | run | {"roles": to_roles | run["roles"]}

    others = stored.get("other_runs")
    if not isinstance(others, list):
        return completed(stored)
    return completed(stored) | {"other_runs": [completed(run) for run in others]}
