"""Proxies once they are chosen, from a suggestion or by hand."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from proxiv_core.diagnostics.linear_bridge import LinearBridge
from proxiv_core.diagnostics.suggesting.candidates import blind_study
from proxiv_core.fitting.splits import cross_fits
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.settings import Settings
from proxiv_core.study import Roles


def adopted(
    roles: Roles, treatment_proxies: Sequence[str], outcome_proxies: Sequence[str], candidates: Sequence[str]
) -> Roles:
    """The roles with these proxies, which leave the covariates."""
    proxies = {*treatment_proxies, *outcome_proxies}
    changed = replace(
        roles,
        treatment_proxies=treatment_proxies,
        outcome_proxies=outcome_proxies,
        covariates=[name for name in roles.covariates if name not in proxies],
        suggested_from=candidates,
    )
    used = {name for _, name in changed.assignments()}
    return replace(changed, categorical=[name for name in roles.categorical if name in used])


@one_blas_thread()
def strength_of(table: pd.DataFrame, roles: Roles) -> float:
    """The analysis's F for the proxies in `roles`, from one split and without the outcome."""
    workspace = Workspace(blind_study(table, roles))
    [fit] = cross_fits(workspace, Settings(repeats=1))
    return LinearBridge.of(workspace, fit.contrasts).strength
