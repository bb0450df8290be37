"""From the text of flags to roles, labels, suppositions, reading options and steps."""

import math
from collections.abc import Container, Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from proxiv_core.errors import InputError, Remedy
from proxiv_core.inference.supposition import Amount, Supposition
from proxiv_core.saved import SavedAnalysis, unused_name
from proxiv_core.saved.running import for_outcome
from proxiv_core.study.columns import as_number, read_column
from proxiv_core.study.roles import QUESTIONS, Roles
from proxiv_core.tables import Filter, Indicator, ReadOptions, Step
from proxiv_core.tables.notes import listing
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


def supposition(ratio: str | None, effect: str | None) -> Supposition | None:
    if ratio is not None and effect is not None:
        raise mistake("Both --suppose-ratio and --suppose-effect are given.", "Give only one.")
    if ratio is not None:
        return Supposition.of(ratio=_amount("--suppose-ratio", ratio))
    if effect is not None:
        return Supposition.of(effect=_amount("--suppose-effect", effect))
    return None


def _amount(option: str, text: str) -> Amount:
    """A comma does not part the ends, since "0,5" may mean a half."""
    ends = [as_number(end.replace("−", "-")) for end in text.split(":")]
    numbers = [end for end in ends if end is not None and math.isfinite(end)]
    if len(numbers) != len(ends) or len(ends) > 2:
        raise mistake(f"{option} cannot be '{text}'.", "Give a number such as 0.5, or a range such as 0:2.")
    return numbers[0], numbers[-1]


def with_labels(roles: Roles, table: pd.DataFrame, labels: Names, level_labels: Names) -> Roles:
    """The roles with those of --label and --level-label too. An empty text takes a saved label away."""
    by_column = dict(roles.labels)
    for item in labels or ():
        column, text = _starting_with(table.columns, "column", "--label", item)
        by_column[column] = text
    by_level = {column: dict(levels) for column, levels in roles.level_labels.items()}
    for item in level_labels or ():
        column, rest = _starting_with(table.columns, "column", "--level-label", item)
        levels = read_column(table, column, names_groups=True).levels()
        level, text = _starting_with(levels, f"level of '{column}'", "--level-label", rest)
        by_level.setdefault(column, {})[level] = text
    return replace(roles, labels=by_column, level_labels=by_level)


def _starting_with(known: Iterable[object], kind: str, option: str, item: str) -> tuple[str, str]:
    """The name that stands before an equals sign, and the rest. A name may hold one itself, as ">=65" does."""
    names = list(map(str, known))
    if not (matching := [name for name in names if item.startswith(f"{name}=")]):
        raise mistake(
            f"In {option}, '{item}' does not start with a {kind} and an equals sign.",
            f"There are {listing(names, 12)}.",
        )
    name = max(matching, key=len)
    return name, item.removeprefix(f"{name}=")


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
