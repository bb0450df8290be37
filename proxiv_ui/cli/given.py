"""From the text of flags to roles, labels, suppositions, reading options and steps."""

import math
from collections.abc import Container, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from proxiv_core.inference.supposition import Amount, Supposition
from proxiv_core.saved import SavedAnalysis, unused_name
from proxiv_core.saved.running import for_outcome
from proxiv_core.study.columns import as_number, read_column
from proxiv_core.study.roles import QUESTIONS, Roles
from proxiv_core.tables import Filter, Indicator, ReadOptions, Step
from proxiv_core.tables.notes import listing
from proxiv_ui.cli import arguments
from proxiv_ui.cli.arguments import mistake

# The texts of a flag that may be repeated, or None if it was not given.
Repeated = list[str] | None


def role_fields(columns: dict[str, Any]) -> dict[str, Any]:
    """The roles' flags as fields of `Roles`, in which the propensity may be a number."""
    probability = as_number(columns["propensity"])
    return columns if probability is None else columns | {"propensity": probability}


def answers(confirm: Repeated) -> dict[str, bool]:
    """The answers that --confirm gives, as `Roles.confirmed` takes them."""
    confirmed = {}
    for name, text in arguments.pairs("--confirm", confirm).items():
        question = name.replace("-", "_")
        answer = text.lower()
        if question not in QUESTIONS or answer not in ("yes", "no"):
            raise mistake(f"--confirm cannot be '{question}={answer}'.", f"Give yes or no for {', '.join(QUESTIONS)}.")
        confirmed[question] = answer == "yes"
    return confirmed


def roles_by_outcome(outcomes: Repeated, baselines: Repeated, fields: dict[str, Any]) -> dict[str, Roles]:
    """The roles for each distinct --outcome, with its own --baseline. `fields` are those that they all share."""
    names: list[Any] = list(dict.fromkeys(outcomes or ())) or [None]  # `Roles` then says that the outcome is missing
    by_outcome = {}
    for name, baseline in zip(names, one_per_outcome("--baseline", baselines, len(names)), strict=True):
        roles = replace(Roles(outcome=name, **fields), baseline=baseline or None)
        by_outcome[name] = for_outcome(roles, name, names)
    return by_outcome


def one_per_outcome(option: str, texts: Repeated, n_outcomes: int) -> list[str | None]:
    if not texts:
        return [None] * n_outcomes
    if len(texts) != n_outcomes:
        cause = f"{option} must be given once for each outcome: {n_outcomes}, not {len(texts)}."
        raise mistake(cause, "Use '' for none.")
    return list(texts)


def with_levels(runs: dict[str, SavedAnalysis], levels: dict[str, str]) -> dict[str, SavedAnalysis]:
    """Apply --counts-as-one to saved runs. Each takes the levels of its own outcome, treatment and instrument."""
    changed = {}
    columns_used: set[str] = set()
    for name, run in runs.items():
        two_level_columns = (run.roles.outcome, run.roles.treatment, run.roles.instrument)
        columns_used.update(two_level_columns)
        chosen = {column: levels[column] for column in two_level_columns if column in levels}
        roles = replace(run.roles, counts_as_one={**run.roles.counts_as_one, **chosen})
        changed[name] = replace(run, roles=roles)
    for column in levels:
        if column not in columns_used:
            raise mistake(f"--counts-as-one names '{column}', which no run has in a two-level role.", "Leave it out.")
    return changed


def supposition(ratio: str | None, effect: str | None) -> Supposition | None:
    if ratio is not None and effect is not None:
        raise mistake("Both --suppose-ratio and --suppose-effect are given.", "Give only one.")
    if ratio is not None:
        return Supposition.of(ratio=_amount("--suppose-ratio", ratio))
    if effect is not None:
        return Supposition.of(effect=_amount("--suppose-effect", effect))
    return None


def _amount(option: str, text: str) -> Amount:
    """A number, or a range written LOW:HIGH. A comma does not part the ends, since "0,5" may mean a half."""
    ends = [as_number(end.replace("−", "-")) for end in text.split(":")]
    numbers = [end for end in ends if end is not None and math.isfinite(end)]
    if len(numbers) != len(ends) or len(ends) > 2:
        raise mistake(f"{option} cannot be '{text}'.", "Give a number such as 0.5, or a range such as 0:2.")
    return numbers[0], numbers[-1]


def with_labels(roles: Roles, table: pd.DataFrame, labels: Repeated, level_labels: Repeated) -> Roles:
    """The roles with the labels of --label and --level-label added. An empty text takes a saved label away."""
    column_labels = dict(roles.labels)
    for item in labels or ():
        column, text = _split_after_name(item, table.columns, "column", "--label")
        column_labels[column] = text
    labels_by_level = {column: dict(levels) for column, levels in roles.level_labels.items()}
    for item in level_labels or ():
        column, level_and_text = _split_after_name(item, table.columns, "column", "--level-label")
        levels = read_column(table, column, names_groups=True).levels()
        level, text = _split_after_name(level_and_text, levels, f"level of '{column}'", "--level-label")
        labels_by_level.setdefault(column, {})[level] = text
    return replace(roles, labels=column_labels, level_labels=labels_by_level)


def _split_after_name(item: str, known: Iterable[object], kind: str, option: str) -> tuple[str, str]:
    """Split NAME=REST after the longest known name. A name may hold an equals sign itself, as ">=65" does."""
    names = list(map(str, known))
    matching = [name for name in names if item.startswith(f"{name}=")]
    if not matching:
        cause = f"In {option}, '{item}' does not start with a {kind} and an equals sign."
        raise mistake(cause, f"There are {listing(names, 12)}.")
    name = max(matching, key=len)
    return name, item.removeprefix(f"{name}=")


def read_options(read: Repeated) -> ReadOptions:
    """The options of --read. One for a single column is written like column_types.age=text."""
    known = [f"{name}.COLUMN" if name.startswith("column_") else name for name in vars(ReadOptions())]
    options: dict[str, Any] = {}
    for option, text in arguments.pairs("--read", read).items():
        name, dot, column = option.partition(".")
        pattern = f"{name}.COLUMN" if dot else name
        if pattern not in known:
            raise mistake(f"--read has no option '{option}'.", f"Choose from {', '.join(known)}.")
        if dot:
            options.setdefault(name, {})[column] = _option_value(name, text)
        else:
            options[name] = _option_value(name, text)
    return ReadOptions(**options)


def _option_value(name: str, text: str) -> object:
    """A reading option's value in its own type. A text that does not fit is passed on, for `ReadOptions` to refuse."""
    match name:
        case "header_row" if text.isdecimal():
            return int(text)
        case "missing" | "column_missing":
            return tuple(text.split("|"))
        case "value_labels" if text.lower() in ("true", "false"):
            return text.lower() == "true"
        case "delimiter":
            return text.replace("\\t", "\t")
    return text


class StepFlags(NamedTuple):
    """The flags that prepare the table: --keep, --treated-from and --treated-levels."""

    keep: Repeated
    treated_from: float | None
    treated_levels: str | None


def steps(flags: StepFlags, columns: Container[str], treatment: str | None) -> tuple[tuple[Step, ...], str | None]:
    """The steps that these flags ask for, and the column that is the treatment after them."""
    filters = []
    for item in flags.keep or ():  # one at a time, since a column may be named twice
        [(column, levels)] = arguments.pairs("--keep", [item]).items()
        filters.append(Filter(column, "in", tuple(levels.split("|"))))
    if flags.treated_from is not None and flags.treated_levels is not None:
        raise mistake("Both --treated-from and --treated-levels are given.", "Give only one.")
    if treatment is not None and flags.treated_from is not None:
        name = unused_name(f"{treatment} at least {flags.treated_from:g}", columns)
        return (*filters, Indicator(name, treatment, ">=", (flags.treated_from,))), name
    if treatment is not None and flags.treated_levels is not None:
        treated_levels = tuple(flags.treated_levels.split("|"))
        name = unused_name(f"{treatment} is {' or '.join(treated_levels)}", columns)
        return (*filters, Indicator(name, treatment, "in", treated_levels)), name
    return tuple(filters), treatment
