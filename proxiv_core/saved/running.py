"""From a saved analysis and its data file to a result. The app and the command run every analysis this way."""

import os
import warnings
from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal, overload

from proxiv_core.analysis import Progress, analyze_in
from proxiv_core.errors import Caution, InputError, Remedy, gravest_first
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.result import Result
from proxiv_core.saved.analysis import SavedAnalysis, SavedRuns
from proxiv_core.saved.format_one import options_meant, roles_meant
from proxiv_core.study import Roles, build_study
from proxiv_core.study.binary import by_choosing
from proxiv_core.tables import Loaded, ReadOptions, ReadWarning
from proxiv_core.tables.limits import check_file_size

PathLike = str | os.PathLike[str]
# Each run by its name, with the data file as that run reads it.
Opened = dict[str, tuple[SavedAnalysis, Loaded]]


@overload
def reopen(
    analysis: PathLike, data: PathLike | None = None, *, run: str | None = None, all_runs: Literal[False] = False
) -> Result: ...
@overload
def reopen(analysis: PathLike, data: PathLike | None = None, *, all_runs: Literal[True]) -> dict[str, Result]: ...
def reopen(
    analysis: PathLike, data: PathLike | None = None, *, run: str | None = None, all_runs: bool = False
) -> Result | dict[str, Result]:
    """Run a saved analysis again on its data file.

    Files saved by any earlier ProxIV open too. Where a choice has come to mean something else, a warning says so.

    Parameters
    ----------
    analysis : str or path
        The JSON file that the app or ``proxiv analyze --save`` wrote.
    data : str or path, optional
        The data file, which must be unchanged. By default it is looked for beside `analysis`, under its saved name.
    run : str, optional
        The name of one of several saved runs. By default, the one that was current.
    all_runs : bool, default False
        Whether to run every one.

    Returns
    -------
    Result, or dict of str to Result
        With `all_runs`, the results by name, as `compare` and `plot` take them.

    Raises
    ------
    InputError
        If either file cannot be read, or the data are not those that were analysed.

    Examples
    --------
    >>> import proxiv_core as px
    >>> result = px.reopen("analysis.json")  # doctest: +SKIP
    >>> px.compare(px.reopen("analysis.json", "trial.dta", all_runs=True))  # doctest: +SKIP
    """
    if all_runs and run is not None:
        raise InputError("Both run and all_runs are given.", code="bad_argument", remedy=Remedy("Give only one."))
    stored = SavedRuns.from_json(read_file(analysis))
    wanted = stored.runs if all_runs else {stored.current: stored.run(run)}
    if data is None:
        data = stored.run().beside(Path(analysis))
    opened = open_on(wanted, read_file(data))
    for caution in dict.fromkeys(caution for _, loaded in opened.values() for caution in loaded.cautions):
        warnings.warn(caution, ReadWarning, stacklevel=2)
    results = {name: run_saved(saved, loaded, workspace_for(saved, loaded)) for name, (saved, loaded) in opened.items()}
    return results if all_runs else results[stored.current]


def read_file(path: PathLike) -> bytes:
    """A file's bytes, or an InputError that says why they cannot be had."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A {type(path).__name__} is not a file.", code="bad_argument", remedy=Remedy("Give a path."))
    try:
        check_file_size(Path(path).stat().st_size)
        return Path(path).read_bytes()
    except (OSError, UnicodeError) as error:
        why = error.strerror if isinstance(error, OSError) else "this system's encoding cannot spell its name"
        raise InputError(
            f"Cannot open '{path}': {why}.", code="cannot_open", remedy=Remedy("Check the path.")
        ) from error


def open_on(runs: Mapping[str, SavedAnalysis], data: bytes) -> Opened:
    """Read the data for each run, and finish migrating any from format 1. Runs that read it alike share one table."""
    readings: dict[ReadOptions, Loaded] = {}
    opened = {}
    for name, saved in runs.items():
        if saved.codings is None:
            opened[name] = _from_format_1(saved, data)
            continue
        if saved.options not in readings:
            readings[saved.options] = saved.read(data)
        opened[name] = saved, readings[saved.options]
    return opened


def workspace_for(saved: SavedAnalysis, loaded: Loaded) -> Workspace:
    return Workspace(build_study(saved.table(loaded), saved.roles, saved.settings.missing))


def run_saved(
    saved: SavedAnalysis,
    loaded: Loaded,
    workspace: Workspace,
    progress: Progress | None = None,
    on_answer: Callable[[Result], None] | None = None,
) -> Result:
    """Run an analysis. Its result warns of any column that is no longer coded as when the analysis was saved."""
    result = analyze_in(workspace, saved.settings, saved.methods, progress, on_answer, saved.table(loaded))
    return as_saved(result, saved)


def as_saved(result: Result, saved: SavedAnalysis) -> Result:
    """Give a result the saved supposition, and a warning of whatever the saved analysis now reads differently."""
    recoded = []
    for name, saved_level in (saved.codings or {}).items():
        coding = result.study.codings.get(name)
        if coding and coding.one != saved_level and name not in saved.roles.counts_as_one:
            recoded.append(_recoded(name, saved_level, coding.one))
    all_warnings = gravest_first([*recoded, *saved.changes, *result.warnings])
    return replace(result, warnings=all_warnings, supposition=saved.supposition)


def for_outcome(roles: Roles, outcome: str, outcomes: Container[str]) -> Roles:
    """The same roles for one of several `outcomes`, without the labels, baseline and codings of the others."""
    former_baseline = roles.baseline
    if outcome != roles.outcome:
        roles = replace(roles, outcome=outcome, outcome_label=None, outcome_unit=None, baseline=None)
    levels = {name: level for name, level in roles.counts_as_one.items() if name == outcome or name not in outcomes}
    in_use = {name for _, name in roles.assignments()}
    categorical = [name for name in roles.categorical if name != former_baseline or name in in_use]
    return replace(roles, counts_as_one=levels, categorical=categorical)


def _from_format_1(saved: SavedAnalysis, data: bytes) -> tuple[SavedAnalysis, Loaded]:
    """Do the part of the migration that needs the data: keep the codings that it ran with, or say what changed."""
    saved.check(data)
    options, reading_changes = options_meant(data, saved.file_name, saved.options)
    saved = replace(saved, options=options)
    loaded = saved.read(data)
    roles, role_changes = roles_meant(loaded.table, saved.steps, saved.roles)
    return replace(saved, roles=roles, codings={}, changes=(*reading_changes, *role_changes)), loaded


def _recoded(column: str, before: str, now: str) -> Caution:
    cause = f"In '{column}', '{before}' counted as 1 when this analysis was saved, and '{now}' does here."
    gist = f"'{column}' is not coded as it was when saved"
    return Caution("coding_changed", cause, "serious", by_choosing("For the saved numbers,", column, before), gist)
