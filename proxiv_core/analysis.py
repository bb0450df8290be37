"""From a table to a result."""

from collections.abc import Callable, Iterable
from dataclasses import asdict

import numpy as np
import pandas as pd

from proxiv_core.diagnostics import Diagnostics
from proxiv_core.errors import Caution, InputError
from proxiv_core.estimators import primal
from proxiv_core.estimators.methods import METHODS, choose_methods, run_method
from proxiv_core.fitting.crossfit import cross_fits
from proxiv_core.fitting.inference import Estimate, Linearised, pool
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.result import Result
from proxiv_core.settings import Settings
from proxiv_core.study import Roles, build_study

Progress = Callable[[float, str], None]

# The failed checks that put the headline itself in doubt; the rest are read among the diagnostics.
_WARNED = (
    "weak_proxies",
    "weak_instrument",
    "unbalanced_proxies",
    "poor_overlap",
    "dominant_rows",
    "bridges_disagree",
    "propensity_misfit",
    "proxies_follow_strata",
    "heavy_regularisation",
)


def analyze(
    table: pd.DataFrame,
    roles: Roles,
    settings: Settings | None = None,
    methods: Iterable[str] | None = None,
    *,
    progress: Progress | None = None,
) -> Result:
    """Estimate the treatment's effect by each of `methods` (all nine by default), with diagnostics.

    `progress(fraction, step)` is called often; an exception raised there stops the analysis.
    """
    return analyze_in(Workspace(build_study(table, roles)), settings or Settings(), methods, progress)


@one_blas_thread()
def analyze_in(
    workspace: Workspace,
    settings: Settings,
    methods: Iterable[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """The same, reusing whatever earlier runs left in the workspace."""
    if not isinstance(settings, Settings):
        raise InputError(f"The settings are a {type(settings).__name__}. Pass a Settings.")
    study, chosen = workspace.study, choose_methods(methods, settings.folds)
    # The gap and the diagnostics rest on these two, whichever methods are reported.
    needed = list(dict.fromkeys(["piv", "wald", *chosen]))
    estimates: dict[str, Estimate] = {}
    splits: dict[str, list[Linearised]] = {}

    def report(share: float) -> None:
        done = len(estimates)
        if progress and done < len(needed):
            progress((done + share) / len(needed), METHODS[needed[done]].label)

    fits = cross_fits(workspace, settings, report)
    for name in needed:
        estimates[name], splits[name] = run_method(name, fits)
    diagnostics = Diagnostics(fits, estimates["piv"], estimates["wald"])

    differences = [ate.minus(late) for ate, late in zip(splits["piv"], splits["wald"], strict=True)]
    notes = {name: note for name in chosen if (note := _why_missing(name, estimates[name]))}
    rows = {name: {"estimand": METHODS[name].estimand, **asdict(estimates[name])} for name in chosen}
    return Result(
        estimates=pd.DataFrame.from_dict(rows, orient="index").drop(columns="p_value").rename_axis("method"),
        notes=notes,
        warnings=_warnings(study.warnings, diagnostics, notes),
        gap=pool(study, differences, centre=estimates["piv"].estimate - estimates["wald"].estimate),
        diagnostics=diagnostics,
        splits=pd.DataFrame({name: [split.estimate for split in splits[name]] for name in chosen if splits[name]}),
        settings=settings,
        study=study,
    )


def _why_missing(name: str, estimate: Estimate) -> str | None:
    if not np.isfinite([estimate.estimate, 0 if name == "piv_primal" else estimate.std_error]).all():
        what = "interval" if np.isfinite(estimate.estimate) else "estimate"
        return f"{METHODS[name].label} has no {what}: once adjusted, the instrument does not move the treatment."
    return primal.NO_INTERVAL if name == "piv_primal" else None


def _warnings(early: tuple[Caution, ...], diagnostics: Diagnostics, notes: dict[str, str]) -> tuple[Caution, ...]:
    failed = [check for check in diagnostics.checks if not check.passed and check.code in _WARNED]
    return (
        *(Caution(check.code, f"{check.verdict} {check.advice}") for check in failed),
        *(Caution("method_failed", note) for note in notes.values() if note != primal.NO_INTERVAL),
        # The fitted check of the instrument supersedes the rough one made before fitting.
        *(caution for caution in early if caution.code != "weak_instrument"),
    )
