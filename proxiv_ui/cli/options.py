"""The flags that the commands share, and those of `analyze`, as types for their arguments."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from proxiv_core.estimators.methods import METHODS
from proxiv_core.formatting import storable
from proxiv_core.study.role_table import ROLES, Role
from proxiv_core.study.roles import QUESTIONS
from proxiv_ui.cli import Format

Command = Callable[..., None]

_SEVERAL = "Repeat for several."


def flag(meaning: str, *names: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar, show_default=False)


def text_flag(meaning: str, metavar: str = "TEXT") -> Any:
    """A flag whose words go into saved and exported files, whatever the locale made of them."""
    return typer.Option(help=meaning, metavar=metavar, show_default=False, parser=storable)


def with_role_flags(but: Collection[str]) -> Callable[[Command], Command]:
    """Give a command a flag for each role in the table of roles, except those in `but`.

    Typer reads flags from a function's signature, so they are put there, in the place of the parameter `columns`.
    The command receives their values in that one parameter, by their fields in `Roles`.
    """
    left_out = [ROLES[field] for field in but]
    flags = [_role_flag(role) for role in ROLES.values() if role not in left_out]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gather_columns(**given: Any) -> None:
            columns = {parameter.name: given.pop(parameter.name) for parameter in flags}
            command(columns=columns, **given)

        parameters: list[inspect.Parameter] = []
        for parameter in inspect.signature(command).parameters.values():
            parameters += flags if parameter.name == "columns" else [parameter]
        gather_columns.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gather_columns.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return gather_columns

    return decorate


def _role_flag(role: Role) -> inspect.Parameter:
    metavar = "NUMBER|COLUMN" if role.fits == "propensity" else "COLUMN"
    annotation: Any = Annotated[str | None, flag(role.meaning, role.flag, metavar=metavar)]
    if role.takes_several:
        annotation = Annotated[list[str] | None, flag(f"{role.meaning} {_SEVERAL}", role.flag, metavar=metavar)]
    return inspect.Parameter(role.field, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


# `analyze` takes these two once for each run.
Outcomes = Annotated[list[str] | None, flag(f"{ROLES['outcome'].meaning} Repeat to compare several.")]
Baselines = Annotated[list[str] | None, flag(f"{ROLES['baseline'].meaning} One for each outcome.")]
WeightsAreCounts = Annotated[
    bool, typer.Option("--weights-are-counts", help="Each row stands for as many people as its weight says.")
]
BlankControlsUntreated = Annotated[
    bool, typer.Option("--blank-controls-untreated", help="Count a blank treatment in the control arm as untreated.")
]
Trait = Annotated[str | None, text_flag("The latent trait that the proxies measure, in your words.")]
Categorical = Annotated[list[str] | None, flag(f"A numeric column whose numbers only name categories. {_SEVERAL}")]
CountsAsOne = Annotated[
    list[str] | None, flag("The level of a two-level column that counts as 1.", metavar="COLUMN=LEVEL")
]
SuggestedFrom = Annotated[list[str] | None, flag(f"A candidate that the proxies were suggested from. {_SEVERAL}")]
Confirm = Annotated[list[str] | None, flag(f"Answer one of {', '.join(QUESTIONS)}.", metavar="QUESTION=yes|no")]
OutcomeLabels = Annotated[list[str] | None, text_flag("The outcome's name in words. One for each outcome.")]
OutcomeUnits = Annotated[list[str] | None, text_flag("The outcome's unit. One for each outcome.")]
TreatmentLabel = Annotated[str | None, text_flag("The treatment's name in words.")]
Labels = Annotated[list[str] | None, text_flag(f"Any column's name in print. {_SEVERAL}", "COLUMN=TEXT")]
LevelLabels = Annotated[list[str] | None, text_flag(f"A level's name in print. {_SEVERAL}", "COLUMN=LEVEL=TEXT")]
SupposeRatio = Annotated[
    str | None,
    flag(
        "Also give the ATE if noncompliers gain this multiple of what compliers do, such as 0.5, or the range 0:2.",
        metavar="NUMBER|LOW:HIGH",
    ),
]
SupposeEffect = Annotated[
    str | None,
    flag(
        "The same, if they gain this much in the outcome's stored units: 0.05 is 5 points.", metavar="NUMBER|LOW:HIGH"
    ),
]

Read = Annotated[list[str] | None, flag("A reading option, such as decimal=, or sheet=Wave2.", metavar="NAME=VALUE")]
Keep = Annotated[list[str] | None, flag("Use only these rows, such as two arms.", metavar="COLUMN=LEVEL|LEVEL")]
TreatedFrom = Annotated[float | None, flag("The smallest dose that counts as treated.", metavar="NUMBER")]
TreatedLevels = Annotated[str | None, flag("The levels that count as treated.", metavar="LEVEL|LEVEL")]

Methods = Annotated[
    list[str] | None,
    flag(f"{', '.join(METHODS)}. By default, all but linear_mte that the roles allow.", metavar="NAME"),
]
Missing = Annotated[
    str | None, flag("Drop rows that lack the outcome or a proxy (the default), or adjust.", metavar="drop|adjust")
]
Paper = Annotated[bool, typer.Option("--paper", help="Fit as Yao and Yin did.")]
Learner = Annotated[str | None, flag("fast, neural or boosting.", metavar="NAME")]
Seed = Annotated[int | None, flag("The random seed; 0 by default.", metavar="N")]
Folds = Annotated[int | None, flag("The folds of the cross-fitting; 5 by default.", metavar="N")]
Repeats = Annotated[int | None, flag("The number of random splits. By default, as many as the data need.", metavar="N")]

Analysis = Annotated[Path | None, flag("A saved analysis to run on the data.", metavar="JSON")]
Runs = Annotated[list[str] | None, flag(f"Only this run of a saved analysis. {_SEVERAL}", metavar="NAME")]
TableFormat = Annotated[Format, typer.Option("--format")]
ResultFormat = Annotated[Literal[Format, "latex"], typer.Option("--format")]
Diagnostics = Annotated[bool, typer.Option("--diagnostics", help="Print every diagnostic.")]
By = Annotated[str | None, flag("Analyse each level of this column apart, and test their difference.")]
Subgroups = Annotated[
    list[str] | None, flag(f"With proxies, print the ATE within groups of this covariate, from the one fit. {_SEVERAL}")
]
Report = Annotated[Path | None, flag("Write the HTML report here.", metavar="PATH")]
Export = Annotated[
    Path | None, flag("Write figures, Word and LaTeX tables and a methods paragraph here.", metavar="FOLDER")
]
Save = Annotated[Path | None, flag("Save the analysis here. A saved one may be updated in place.", metavar="PATH")]
