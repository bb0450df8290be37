"""`proxiv analyze`."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from tqdm import tqdm

from proxiv_core.errors import InputError, Remedy
from proxiv_core.estimators.methods import choose_methods
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.formatting import quoted
from proxiv_core.groups import analyze_by
from proxiv_core.inference.supposition import Supposition
from proxiv_core.progress import Progress
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis, SavedRuns, digest, is_simulated_name
from proxiv_core.saved.running import Opened, open_on, run_saved, workspace_for
from proxiv_core.settings import Settings
from proxiv_core.study import Study
from proxiv_core.tables import load
from proxiv_ui.cli import arguments, given, options, output
from proxiv_ui.runs import group_analysis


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
    fields = given.role_fields(columns) | {
        "weights_are_counts": weights_are_counts,
        "blank_controls_untreated": blank_controls_untreated,
        "categorical": categorical,
        "suggested_from": suggested_from,
    }
    if subgroups and output_format != "text":
        raise given.mistake("--subgroups prints text.", "Leave out --format, or use --report.")
    if subgroups and by:
        raise given.mistake("Both --by and --subgroups are given.", "Give only one.")
    levels = arguments.pairs("--counts-as-one", counts_as_one)
    supposition = given.supposition(suppose_ratio, suppose_effect)

    if analysis or file.suffix.lower() == ".json":
        flags = (outcome, baseline, read, keep, treated_from, treated_levels, *fields.values())
        if any(value is not False and value not in (None, [], {}) for value in flags):
            raise given.mistake("A saved analysis brings its own roles and reading options.", "Leave those flags out.")
        stored = SavedRuns.from_json(arguments.read(analysis or file))
        if analysis is None:
            analysis, file = file, stored.run().beside(file)
        wanted = given.with_levels({name: stored.run(name) for name in run or stored.runs}, levels)
        runs = open_on(wanted, arguments.read(file))
    elif run:
        raise given.mistake("--run picks from a saved analysis.", "Give one with --analysis, or leave --run out.")
    else:
        stored, runs = (
            None,
            _new_runs(file, outcome, baseline, fields, levels, read, (keep, treated_from, treated_levels)),
        )
    if by and len(runs) > 1:
        raise given.mistake(f"--by splits one run, and there are {len(runs)}.", "Give one --outcome, or one --run.")
    inputs = {"the data file": file, "the saved analysis": analysis}
    if save and analysis and arguments.is_same_file(save, analysis):
        del inputs["the saved analysis"]  # it is saved in place, with every run that it held
    output.check_paths(inputs, report, save, export, several=bool(by) or len(runs) > 1)

    changes = {"learner": learner, "seed": seed, "folds": folds, "repeats": repeats, "missing": missing}
    labels = given.one_each("--outcome-label", outcome_label, len(runs))
    units = given.one_each("--outcome-unit", outcome_unit, len(runs))
    changed = 0
    for (name, (before, loaded)), own_label, unit in zip(list(runs.items()), labels, units, strict=True):
        words = _given(
            {"outcome_label": own_label, "outcome_unit": unit, "treatment_label": treatment_label, "trait": trait}
        )
        roles = replace(before.roles, confirmed={**before.roles.confirmed, **given.answers(confirm)}, **words)
        # A label saved from the app would otherwise overrule the flag.
        flagged = _given({roles.outcome: own_label, roles.treatment: treatment_label})
        roles = replace(roles, labels={column: text for column, text in roles.labels.items() if column not in flagged})
        if label or level_label:
            roles = given.with_labels(roles, before.table(loaded), label, level_label)
        start = replace(Settings.paper(before.settings.seed), missing=before.settings.missing)
        settings = replace(start if paper else before.settings, **_given(changes))
        methods = choose_methods(method or before.methods, settings.folds, bool(roles.treatment_proxies))
        after = replace(before, roles=roles, settings=settings, methods=methods)
        runs[name] = replace(after, supposition=supposition or before.supposition), loaded
        changed += after != before or bool(levels)

    # The result lists these again. They come first too, since they may explain a refusal.
    for caution in dict.fromkeys(caution for _, loaded in runs.values() for caution in loaded.warnings):
        print(f"Warning: {caution.worded_for('command')}", file=sys.stderr)
    workspaces = _checked(runs, subgroups or [])
    ran = {name: runs[name][0].as_run_on(workspace.study) for name, workspace in workspaces.items()}
    if by:
        [(whole, loaded)] = runs.values()
        with _progress_bar() as report_progress:
            results = analyze_by(
                whole.table(loaded), whole.roles, by, whole.settings, whole.methods, progress=report_progress
            )
        results = {level: replace(result, supposition=whole.supposition) for level, result in results.items()}
        shown: output.Shown = {level: (group_analysis(whole, by, level), loaded) for level in results}
    else:
        results, shown = _run_all(runs, workspaces), runs

    tried = (stored.tried + changed if stored else len(ran)) + (len(results) if by else 0)
    if save:
        current = stored.current if stored and stored.current in ran else next(iter(ran))
        arguments.replace_whole(save, SavedRuns({**stored.runs, **ran} if stored else ran, current, tried).to_json())
    try:
        output.write_files(results, shown, tried, report, export, is_split=bool(by))
    finally:  # a full disk must not cost the numbers
        output.show(results, shown, output_format, diagnostics, subgroups or [], is_split=bool(by))


def _new_runs(
    file: Path,
    outcomes: given.Names,
    baselines: given.Names,
    fields: dict[str, Any],
    levels: dict[str, str],
    read: given.Names,
    step_flags: tuple[given.Names, float | None, str | None],
) -> Opened:
    given.each_outcome(outcomes, baselines, fields)  # a missing flag is named before a large file is read
    data = arguments.read(file)
    loaded = load(data, file.name, given.read_options(read))
    steps, treatment = given.steps(loaded.table.columns, fields["treatment"], *step_flags)
    each = given.each_outcome(outcomes, baselines, fields | {"treatment": treatment, "counts_as_one": levels})
    shared: dict[str, Any] = {
        "file_name": os.fsencode(file.name).decode("utf-8", "replace"),  # so that it can be stored and printed
        "sha256": digest(data),
        "simulated": is_simulated_name(file.name),
        "options": loaded.options,
        "steps": steps,
        "settings": Settings(),
        "methods": choose_methods(None, Settings().folds, bool(fields["treatment_proxies"])),
    }
    return {name: (SavedAnalysis(roles=roles, **shared), loaded) for name, roles in each.items()}


def _checked(runs: Opened, subgroups: list[str]) -> dict[str, Workspace]:
    """Every run's data, supposition and --subgroups are checked before the first is fitted."""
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
            raise given.mistake(cause, "Give --suppose-effect as a share, such as 0.05 for 5 percentage points.")


def _check_subgroups(study: Study, columns: list[str]) -> None:
    for column in columns:
        if not study.has_proxies:
            cause = "--subgroups rests on proxies, and none are given."
            raise InputError(cause, code="needs_proxies", remedy=Remedy(f"Use --by {column}, which needs none."))
        if column not in (names := [covariate.name for covariate in study.covariates]):
            known = f"The covariates are {quoted(names)}." if names else "There are no covariates."
            raise given.mistake(
                f"--subgroups names '{column}', which is not a covariate. {known}", "--by takes others."
            )


def _run_all(runs: Opened, workspaces: dict[str, Workspace]) -> dict[Any, Result]:
    results: dict[str, Result] = {}
    with _progress_bar() as report:
        for name, workspace in workspaces.items():
            results[name] = run_saved(
                *runs[name], workspace, lambda done, step: report((len(results) + done) / len(runs), step)
            )
            workspace.forget()
    return results


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    with tqdm(total=1, bar_format="{l_bar}{bar}|", disable=None, leave=False) as bar:
        yield lambda done, _: bar.update(done - bar.n)


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
