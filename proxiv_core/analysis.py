"""From a table to a result: `analyze`, and the order in which it calls the layers below it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from proxiv_core import cautions
from proxiv_core.diagnostics import Diagnostics
from proxiv_core.errors import Caution, InputError, gravest_first
from proxiv_core.estimators.methods import METHODS, choose_methods, run_method
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Estimate, Linearised
from proxiv_core.fitting.splits import FIRST_SPLITS
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.effects import Effects, ProximalEffects, estimate_effects
from proxiv_core.inference.repeats import repeated_cross_fits
from proxiv_core.learning.runtime import listening, one_blas_thread
from proxiv_core.progress import Progress, Stages
from proxiv_core.result import Result
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, Study, build_study
from proxiv_core.tables.frames import as_pandas

# Each method's estimate, with the estimates from the single splits that it aggregates.
MethodRuns = dict[str, tuple[Estimate, list[Linearised]]]


def analyze(
    table: pd.DataFrame,
    roles: Roles,
    settings: Settings | None = None,
    methods: Iterable[str] | None = None,
    *,
    progress: Progress | None = None,
) -> Result:
    """Estimate the average treatment effect (ATE) and the compliers' (LATE), and say what may be claimed.

    Parameters
    ----------
    table : DataFrame
        A row a person, from pandas or polars.
    roles : Roles
        The part that each column plays.
    settings : Settings, optional
        How to fit. The defaults need no tuning.
    methods : iterable of str, optional
        The rows of `Result.estimates`, from "piv", "piv_efficient", "piv_dr", "piv_primal", "piv_adjoint", "wald",
        "icsw", "pcl", "naive_aipw" and "linear_mte". By default they are the first nine, or without proxies "wald",
        "icsw" and "naive_aipw". The answer does not depend on them.
    progress : callable, optional
        `progress(fraction, step)` is called often, on the caller's thread, and may raise to stop the analysis.

    Returns
    -------
    Result
        The answer, with its estimates, warnings and diagnostics.

    Raises
    ------
    InputError
        If the table or the roles need mending.

    Notes
    -----
    An analysis uses up to eight cores, or as many as OMP_NUM_THREADS says, and gives the same numbers on any number.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> result = px.analyze(world.sample(2000), world.roles(), methods=["piv", "wald"])
    >>> result.answer.kind, world.ate in result.answer.set
    ('estimate', True)
    """
    settings = Settings() if settings is None else settings
    if not isinstance(settings, Settings):
        raise InputError(f"The settings are a {type(settings).__name__}. Pass a Settings.", code="bad_argument")
    table = as_pandas(table)
    workspace = Workspace(build_study(table, roles, settings.missing))
    return analyze_in(workspace, settings, methods, progress, table=table)


@one_blas_thread()
def analyze_in(
    workspace: Workspace,
    settings: Settings,
    methods: Iterable[str] | None = None,
    progress: Progress | None = None,
    on_answer: Callable[[Result], None] | None = None,
    table: pd.DataFrame | None = None,
) -> Result:
    """Do what `analyze` does, for a study that is already checked, and reuse the fits that its workspace holds.

    The answer is ready before the other estimators are, and `on_answer` is then called with a result that lacks them.
    Give the study's `table` for any result that will be reported, since the reader's and the proxy finder's warnings
    come from it.
    """
    has_proxies = workspace.study.has_proxies
    chosen = choose_methods(methods, settings.folds, has_proxies)
    behind_the_answer = ["piv", "wald"] if has_proxies else ["wald"]
    comparators = [name for name in chosen if name not in behind_the_answer]
    stage_names = [METHODS[behind_the_answer[0]].label, "Diagnostics", *(METHODS[name].label for name in comparators)]
    stages = Stages(progress, stage_names)

    with listening(stages.report):
        fits = repeated_cross_fits(workspace, settings)
        stages.advance()
        effects = estimate_effects(fits)
        diagnostics = Diagnostics(effects)
        effects.forget_fits()
        warnings = cautions.gather(effects, diagnostics, settings, table)

        runs: MethodRuns = {}
        if isinstance(effects, ProximalEffects):
            runs["piv"] = (effects.piv, effects.piv_splits)
        runs["wald"] = (effects.late, effects.late_splits)
        if on_answer and comparators:
            on_answer(_result(fits, effects, diagnostics, warnings, runs))

        # Only the answer must be nearly free of the seed, so a comparator stops at the first few splits.
        first_fits = fits[: settings.repeats or FIRST_SPLITS]
        for name in comparators:
            stages.advance()
            runs[name] = run_method(name, first_fits)
    return _result(fits, effects, diagnostics, warnings, {name: runs[name] for name in chosen})


def _result(
    fits: Sequence[CrossFit], effects: Effects, diagnostics: Diagnostics, warnings: list[Caution], runs: MethodRuns
) -> Result:
    study = fits[0].study
    notes = {}
    failures = {}
    for name, (estimate, _) in runs.items():
        if note := METHODS[name].note(study):
            notes[name] = note
        elif failure := _failure(study, name, estimate):
            failures[name] = failure
    failure_warnings = [
        Caution("method_failed", failure, gist=f"{METHODS[name].label} could not be computed")
        for name, failure in failures.items()
    ]
    by_split = {name: pd.Series([split.estimate for split in splits]) for name, (_, splits) in runs.items() if splits}
    return Result(
        estimates=_estimates_table(runs, effects),
        notes=notes | failures,
        warnings=gravest_first([*warnings, *failure_warnings]),
        diagnostics=diagnostics,
        splits=pd.DataFrame(by_split),
        n_splits=len(fits),
        settings=fits[0].settings,
        study=study,
        effects=effects,
    )


def _estimates_table(runs: MethodRuns, effects: Effects) -> pd.DataFrame:
    rows = {}
    for name, (estimate, _) in runs.items():
        is_narrower = name == "piv" and estimate.ci_high - estimate.ci_low < effects.verdict.set.width
        rows[name] = {"estimand": METHODS[name].estimand, **asdict(estimate), "narrower_than_answer": bool(is_narrower)}
    return pd.DataFrame.from_dict(rows, orient="index").drop(columns="p_value").rename_axis("method")


def _failure(study: Study, name: str, estimate: Estimate) -> str:
    """Why a method has no estimate or no interval. It is empty if it has both."""
    if np.isfinite([estimate.estimate, estimate.std_error]).all():
        return ""
    lacking = "interval" if np.isfinite(estimate.estimate) else "estimate"
    return (
        f"{METHODS[name].label} has no {lacking}: once adjusted, '{study.roles.instrument}' does not move "
        f"'{study.roles.treatment}'. Use fewer covariates, or leave this method out."
    )
