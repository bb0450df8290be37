"""`proxiv analyze`: make the runs from flags or from a saved file, check them all, fit them, and report."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer
from tqdm import tqdm

from proxiv_core.errors import InputError, Remedy
from proxiv_core.estimators.methods import choose_methods
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.formatting import quoted, storable
from proxiv_core.groups import analyze_by
from proxiv_core.inference.supposition import Supposition
from proxiv_core.progress import Progress
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis, SavedRuns, digest, is_simulated_name
from proxiv_core.saved.running import Opened, as_saved, open_on, read_file, run_saved, workspace_for
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, Study
from proxiv_core.tables import Loaded, load
from proxiv_ui.cli import arguments, given, options, output
from proxiv_ui.cli.arguments import mistake
from proxiv_ui.runs import group_analysis


@dataclass(frozen=True)
class _NewRunFlags:
    """The flags that define a new analysis. A saved one brings all of this itself. `fields` are the other roles."""

    outcomes: given.Repeated
    baselines: given.Repeated
    fields: dict[str, Any]
    read: given.Repeated
    steps: given.StepFlags

    @property
    def any_is_given(self) -> bool:
        values = (self.outcomes, self.baselines, self.read, *self.steps, *self.fields.values())
        # `is`, because a threshold of 0 equals False.
        return any(value is not False and value not in (None, [], {}) for value in values)


@dataclass(frozen=True)
class _Overrides:
    """The flags that may also change a saved analysis. `words` and `settings` hold only the fields that were given."""

    outcome_labels: given.Repeated
    outcome_units: given.Repeated
    words: dict[str, Any]
    confirm: given.Repeated
    labels: given.Repeated
    level_labels: given.Repeated
    as_in_paper: bool
    settings: dict[str, Any]
    methods: given.Repeated
    supposition: Supposition | None


@options.with_role_flags(but=("outcome", "baseline"))
def analyze(
    file: Annotated[Path, typer.Argument(help="The data; or a saved analysis, whose data lie beside it.")],
    *,
    outcome: options.Outcomes = None,
    columns: dict[str, Any],
    weights_are_counts: options.WeightsAreCounts = False,
    blank_controls_untreated: options.BlankControlsUntreated = False,
    baseline: options.Baselines = None,
    trait: options.Trait = None,
    categorical: options.Categorical = None,
    counts_as_one: options.CountsAsOne = None,
    suggested_from: options.SuggestedFrom = None,
    confirm: options.Confirm = None,
    outcome_label: options.OutcomeLabels = None,
    outcome_unit: options.OutcomeUnits = None,
    treatment_label: options.TreatmentLabel = None,
    label: options.Labels = None,
    level_label: options.LevelLabels = None,
    read: options.Read = None,
    keep: options.Keep = None,
    treated_from: options.TreatedFrom = None,
    treated_levels: options.TreatedLevels = None,
    method: options.Methods = None,
    missing: options.Missing = None,
    paper: options.Paper = False,
    learner: options.Learner = None,
    seed: options.Seed = None,
    folds: options.Folds = None,
    repeats: options.Repeats = None,
    suppose_ratio: options.SupposeRatio = None,
    suppose_effect: options.SupposeEffect = None,
    analysis: options.Analysis = None,
    run: options.Runs = None,
    output_format: options.ResultFormat = "text",
    diagnostics: options.Diagnostics = False,
    by: options.By = None,
    subgroups: options.Subgroups = None,
    report: options.Report = None,
    export: options.Export = None,
    save: options.Save = None,
) -> None:
    """Estimate the local and the overall average treatment effect from a data file."""
    if subgroups and output_format != "text":
        raise mistake("--subgroups prints text.", "Leave out --format, or use --report.")
    if subgroups and by:
        raise mistake("Both --by and --subgroups are given.", "Give only one.")
    levels = arguments.pairs("--counts-as-one", counts_as_one)
    fields = given.role_fields(columns) | {
        "weights_are_counts": weights_are_counts,
        "blank_controls_untreated": blank_controls_untreated,
        "categorical": categorical,
        "suggested_from": suggested_from,
    }
    new_run_flags = _NewRunFlags(outcome, baseline, fields, read, given.StepFlags(keep, treated_from, treated_levels))
    overrides = _Overrides(
        outcome_labels=outcome_label,
        outcome_units=outcome_unit,
        words=_without_none(treatment_label=treatment_label, trait=trait),
        confirm=confirm,
        labels=label,
        level_labels=level_label,
        as_in_paper=paper,
        settings=_without_none(learner=learner, seed=seed, folds=folds, repeats=repeats, missing=missing),
        methods=method,
        supposition=given.supposition(suppose_ratio, suppose_effect),
    )

    stored = None
    if analysis or file.suffix.lower() == ".json":
        if new_run_flags.any_is_given:
            raise mistake("A saved analysis brings its own roles and reading options.", "Leave those flags out.")
        stored = SavedRuns.from_json(read_file(analysis or file))
        if analysis is None:
            analysis = file
            file = stored.run().beside(analysis)
        wanted = {name: stored.run(name) for name in run or stored.runs}
        opened = open_on(given.with_levels(wanted, levels), read_file(file))
    elif run:
        raise mistake("--run picks from a saved analysis.", "Give one with --analysis, or leave --run out.")
    else:
        opened = _new_runs(file, new_run_flags, levels)
    if by and len(opened) > 1:
        raise mistake(f"--by splits one run, and there are {len(opened)}.", "Give one --outcome, or one --run.")

    is_comparison = bool(by) or len(opened) > 1
    inputs = {"the data file": file, "the saved analysis": analysis}
    if save and analysis and arguments.is_same_file(save, analysis):
        del inputs["the saved analysis"]  # it is saved in place, with every run that it held
    output.check_paths(inputs, report, save, export, is_comparison)

    runs = _with_overrides(opened, overrides)
    _print_reading_warnings(runs)
    workspaces = _checked_workspaces(runs, subgroups or [])
    as_run = {name: saved.as_run_on(workspaces[name].study) for name, (saved, _) in runs.items()}
    batch = _run_by_group(runs, by) if by else _run_all(runs, workspaces)

    # A saved run counts as tried again only if this call changed it. Each group counts as a run too.
    if stored:
        n_changed = sum(bool(levels) or saved != opened[name][0] for name, (saved, _) in runs.items())
        runs_tried = stored.tried + n_changed
    else:
        runs_tried = len(runs)
    if by:
        runs_tried += len(batch.results)
    if save:
        arguments.replace_whole(save, _to_save(stored, as_run, runs_tried).to_json())
    try:
        output.write_files(batch, runs_tried, report, export)
    finally:  # a full disk must not cost the numbers
        output.show(batch, output_format, diagnostics, subgroups or [])


def _new_runs(file: Path, flags: _NewRunFlags, levels: dict[str, str]) -> Opened:
    """Read the data file, and make a run with the default settings for each outcome."""
    # This is only a check, so that a missing flag is named before a large file is read.
    given.roles_by_outcome(flags.outcomes, flags.baselines, flags.fields)
    data = read_file(file)
    loaded = load(data, file.name, given.read_options(flags.read))
    steps, treatment = given.steps(flags.steps, loaded.table.columns, flags.fields["treatment"])
    fields = flags.fields | {"treatment": treatment, "counts_as_one": levels}
    shared: dict[str, Any] = {
        "file_name": storable(file.name),
        "sha256": digest(data),
        "simulated": is_simulated_name(file.name),
        "options": loaded.options,
        "steps": steps,
        "settings": Settings(),
        "methods": choose_methods(None, Settings().folds, bool(fields["treatment_proxies"])),
    }
    roles_by_outcome = given.roles_by_outcome(flags.outcomes, flags.baselines, fields)
    return {name: (SavedAnalysis(roles=roles, **shared), loaded) for name, roles in roles_by_outcome.items()}


def _with_overrides(runs: Opened, overrides: _Overrides) -> Opened:
    outcome_labels = given.one_per_outcome("--outcome-label", overrides.outcome_labels, len(runs))
    outcome_units = given.one_per_outcome("--outcome-unit", overrides.outcome_units, len(runs))
    changed = {}
    for name, outcome_label, outcome_unit in zip(runs, outcome_labels, outcome_units, strict=True):
        saved, loaded = runs[name]
        words = overrides.words | _without_none(outcome_label=outcome_label, outcome_unit=outcome_unit)
        roles = _overridden_roles(saved, loaded, words, overrides)
        settings = saved.settings
        if overrides.as_in_paper:
            settings = replace(Settings.paper(settings.seed), missing=settings.missing)
        settings = replace(settings, **overrides.settings)
        methods = choose_methods(overrides.methods or saved.methods, settings.folds, bool(roles.treatment_proxies))
        supposition = overrides.supposition or saved.supposition
        changed[name] = replace(saved, roles=roles, settings=settings, methods=methods, supposition=supposition), loaded
    return changed


def _overridden_roles(saved: SavedAnalysis, loaded: Loaded, words: dict[str, Any], overrides: _Overrides) -> Roles:
    roles = saved.roles
    # A column's label from the app would otherwise overrule the flag for its role.
    labels = dict(roles.labels)
    if "outcome_label" in words:
        labels.pop(roles.outcome, None)
    if "treatment_label" in words:
        labels.pop(roles.treatment, None)
    roles = replace(roles, confirmed={**roles.confirmed, **given.answers(overrides.confirm)}, labels=labels, **words)
    if overrides.labels or overrides.level_labels:
        roles = given.with_labels(roles, saved.table(loaded), overrides.labels, overrides.level_labels)
    return roles


def _print_reading_warnings(runs: Opened) -> None:
    """Print the reader's warnings at once. The result lists them again, but they may explain a refusal before that."""
    for caution in dict.fromkeys(caution for _, loaded in runs.values() for caution in loaded.warnings):
        print(f"Warning: {caution.worded_for('command')}", file=sys.stderr)


def _checked_workspaces(runs: Opened, subgroups: list[str]) -> dict[str, Workspace]:
    """Check every run's data, supposition and --subgroups, before the first is fitted."""
    workspaces = {}
    for name, (saved, loaded) in runs.items():
        try:
            workspaces[name] = workspace_for(saved, loaded)
            _check_subgroups(workspaces[name].study, subgroups)
            _check_supposition(workspaces[name].study, saved.supposition)
        except InputError as error:
            cause = f"In the run '{name}': {error.cause}" if len(runs) > 1 else error.cause
            raise InputError(cause, code=error.code, remedy=error.remedy) from error
    return workspaces


def _check_supposition(study: Study, supposition: Supposition | None) -> None:
    if supposition and supposition.scale == "effect" and study.is_yes_or_no:
        largest = max(abs(supposition.low), abs(supposition.high))
        if largest > 1:
            cause = f"No effect on a yes-or-no outcome can be as large as {largest:g}."
            raise mistake(cause, "Give --suppose-effect as a share, such as 0.05 for 5 percentage points.")


def _check_subgroups(study: Study, columns: list[str]) -> None:
    covariates = [covariate.name for covariate in study.covariates]
    for column in columns:
        if not study.has_proxies:
            cause = "--subgroups rests on proxies, and none are given."
            raise InputError(cause, code="needs_proxies", remedy=Remedy(f"Use --by {column}, which needs none."))
        if column not in covariates:
            known = f"The covariates are {quoted(covariates)}." if covariates else "There are no covariates."
            cause = f"--subgroups names '{column}', which is not a covariate. {known}"
            raise mistake(cause, "For any other column, use --by.")


def _run_all(runs: Opened, workspaces: dict[str, Workspace]) -> output.Batch:
    results: dict[str, Result] = {}
    with _progress_bar() as report:

        def report_within_run(fraction: float, step: str) -> None:
            report((len(results) + fraction) / len(runs), step)

        for name, (saved, loaded) in runs.items():
            results[name] = run_saved(saved, loaded, workspaces[name], report_within_run)
            workspaces[name].forget()
    analyses = {name: saved for name, (saved, _) in runs.items()}
    return output.Batch(results, analyses, is_comparison=len(runs) > 1)


def _run_by_group(runs: Opened, column: str) -> output.Batch:
    """Analyse each level of a column apart, for the one run in `runs`."""
    [(saved, loaded)] = runs.values()
    with _progress_bar() as report:
        groups = analyze_by(saved.table(loaded), saved.roles, column, saved.settings, saved.methods, progress=report)
    results = {level: as_saved(result, saved) for level, result in groups.items()}
    analyses = {level: group_analysis(saved, column, level) for level in groups}
    return output.Batch(results, analyses, is_comparison=True)


def _to_save(stored: SavedRuns | None, as_run: dict[str, SavedAnalysis], runs_tried: int) -> SavedRuns:
    """The runs of this call, among any others that the saved file held. Its current run stays so, if it was run."""
    first = next(iter(as_run))
    if stored is None:
        return SavedRuns(as_run, first, runs_tried)
    current = stored.current if stored.current in as_run else first
    return SavedRuns({**stored.runs, **as_run}, current, runs_tried)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    with tqdm(total=1, bar_format="{l_bar}{bar}|", disable=None, leave=False) as bar:
        yield lambda fraction, _: bar.update(fraction - bar.n)


def _without_none(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
