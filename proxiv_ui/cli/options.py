"""The flags that the commands share, and those of `analyze`, as types for their arguments."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from proxiv_core.estimators.methods import METHODS
from proxiv_core.study.roles import QUESTIONS
from proxiv_ui.cli import Format

_SEVERAL = "Repeat for several."


def flag(meaning: str, *names: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar, show_default=False)


Outcomes = Annotated[list[str] | None, flag("What the treatment might change. Repeat to compare several.")]
Treatment = Annotated[str | None, flag("What people received.")]
Instrument = Annotated[str | None, flag("The column that was randomised, such as an offer.")]
Proxies = Annotated[
    list[str] | None, flag(f"An earlier measure of the latent trait; give both sides or neither. {_SEVERAL}")
]
Covariates = Annotated[list[str] | None, flag(f"Recorded before assignment, and adjusted for. {_SEVERAL}")]
Strata = Annotated[list[str] | None, flag(f"Randomisation was within these. {_SEVERAL}")]
Propensity = Annotated[str | None, flag("The assignment probability, if it is known.", metavar="NUMBER|COLUMN")]
Cluster = Annotated[str | None, flag("Rows assigned or sampled together.")]
Weights = Annotated[str | None, flag("Sampling weights.")]
WeightsAreCounts = Annotated[
    bool, typer.Option("--weights-are-counts", help="Each row stands for as many people as its weight says.")
]
BlankControlsUntreated = Annotated[
    bool, typer.Option("--blank-controls-untreated", help="Count a blank treatment in the control arm as untreated.")
]
Baseline = Annotated[str | None, flag("The outcome as measured before assignment.")]
Baselines = Annotated[list[str] | None, flag("The outcome as measured before assignment. One for each outcome.")]
Placebos = Annotated[list[str] | None, flag(f"Another earlier column, on which to try the correction. {_SEVERAL}")]
Trait = Annotated[str | None, flag("The latent trait that the proxies measure, in your words.", metavar="TEXT")]
Categorical = Annotated[list[str] | None, flag(f"A numeric column of mere labels. {_SEVERAL}")]
CountsAsOne = Annotated[list[str] | None, flag("The level that is 1.", metavar="COLUMN=LEVEL")]
SuggestedFrom = Annotated[list[str] | None, flag(f"A candidate that the proxies were suggested from. {_SEVERAL}")]
Confirm = Annotated[list[str] | None, flag(f"Answer one of {', '.join(QUESTIONS)}.", metavar="QUESTION=yes|no")]
OutcomeLabels = Annotated[list[str] | None, flag("The outcome's name in words. One for each outcome.", metavar="TEXT")]
OutcomeUnits = Annotated[list[str] | None, flag("The outcome's unit. One for each outcome.", metavar="TEXT")]
TreatmentLabel = Annotated[str | None, flag("The treatment's name in words.", metavar="TEXT")]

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
Repeats = Annotated[int | None, flag("Splits. By default, as many as the data need.", metavar="N")]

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
