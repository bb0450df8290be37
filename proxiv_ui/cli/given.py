"""From the text of flags to roles, reading options and steps."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

from proxiv_core.errors import InputError, Remedy
from proxiv_core.saved import SavedAnalysis, unused_name
from proxiv_core.saved.running import for_outcome
from proxiv_core.study.columns import as_number
from proxiv_core.study.roles import QUESTIONS, Roles
from proxiv_core.tables import Filter, Indicator, ReadOptions, Step
from proxiv_ui.cli import arguments

Names = list[str] | None


def role_fields(columns: dict[str, Any]) -> dict[str, Any]:
    """The roles' flags as fields of `Roles`, in which a propensity may be a number."""
    chance = as_number(columns["propensity"])
    return columns if chance is None else columns | {"propensity": chance}


def answers(given: Names) -> dict[str, bool]:
    found = {name.replace("-", "_"): text.lower() for name, text in arguments.pairs("--confirm", given).items()}
    for name, text in found.items():
        if name not in QUESTIONS or text not in ("yes", "no"):
            raise mistake(f"--confirm cannot be '{name}={text}'.", f"Give yes or no for {', '.join(QUESTIONS)}.")
    return {name: text == "yes" for name, text in found.items()}


def each_outcome(outcomes: Names, baselines: Names, fields: dict[str, Any]) -> dict[str, Roles]:
    names: list[Any] = list(dict.fromkeys(outcomes or ())) or [None]  # Roles says what to do about none
    return {
        name: for_outcome(replace(Roles(outcome=name, **fields), baseline=baseline or None), name, names)
        for name, baseline in zip(names, one_each("--baseline", baselines, len(names)), strict=True)
    }


def with_levels(runs: dict[str, SavedAnalysis], levels: dict[str, str]) -> dict[str, SavedAnalysis]:
    """Each run takes the levels of its own outcome, treatment and instrument."""
    own = {name: (run.roles.outcome, run.roles.treatment, run.roles.instrument) for name, run in runs.items()}
    for column in levels:
        if not any(column in columns for columns in own.values()):
            raise mistake(f"--counts-as-one names '{column}', which no run has in a two-level role.", "Leave it out.")
    chosen = {name: {column: levels[column] for column in own[name] if column in levels} for name in runs}
    return {
        name: replace(run, roles=replace(run.roles, counts_as_one={**run.roles.counts_as_one, **chosen[name]}))
        for name, run in runs.items()
    }


def one_each(option: str, texts: Names, count: int) -> list[str | None]:
    if texts and len(texts) != count:
        raise mistake(f"{option} must be given once for each outcome: {count}, not {len(texts)}.", "Use '' for none.")
    return [*texts] if texts else [None] * count


def read_options(given: Names) -> ReadOptions:
    options: dict[str, Any] = {}
    known = [f"{name}.COLUMN" if name.startswith("column_") else name for name in vars(ReadOptions())]
    for option, text in arguments.pairs("--read", given).items():
        name, dot, column = option.partition(".")
        if (f"{name}.COLUMN" if dot else name) not in known:
            raise mistake(f"--read has no option '{option}'.", f"Choose from {', '.join(known)}.")
        if dot:
            options.setdefault(name, {})[column] = tuple(text.split("|")) if name == "column_missing" else text
            continue
        options[name] = {
            "header_row": int(text) if text.isdecimal() else text,
            "missing": tuple(text.split("|")),
            "value_labels": {"true": True, "false": False}.get(text.lower(), text),
            "delimiter": text.replace("\\t", "\t"),
        }.get(name, text)
    return ReadOptions(**options)


def steps(
    columns: Container[str], treatment: str | None, keep: Names, treated_from: float | None, treated_levels: str | None
) -> tuple[tuple[Step, ...], str | None]:
    """The steps, and the column that is the treatment after them."""
    filters = tuple(
        Filter(column, "in", tuple(levels.split("|")))
        for item in keep or ()
        for column, levels in arguments.pairs("--keep", [item]).items()
    )
    if treated_from is not None and treated_levels is not None:
        raise mistake("Both --treated-from and --treated-levels are given.", "Give only one.")
    if treatment is not None and treated_from is not None:
        name = unused_name(f"{treatment} at least {treated_from:g}", columns)
        return (*filters, Indicator(name, treatment, ">=", (treated_from,))), name
    if treatment is not None and treated_levels is not None:
        name = unused_name(f"{treatment} is {treated_levels.replace('|', ' or ')}", columns)
        return (*filters, Indicator(name, treatment, "in", tuple(treated_levels.split("|")))), name
    return filters, treatment


def mistake(cause: str, remedy: str) -> InputError:
    return InputError(cause, code="bad_flag", remedy=Remedy(remedy))
