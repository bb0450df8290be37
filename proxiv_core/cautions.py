"""The one list of a result's warnings, gathered from every step that can find something."""

from collections.abc import Sequence

import pandas as pd

from proxiv_core.diagnostics import Diagnostics
from proxiv_core.diagnostics.check import Check
from proxiv_core.errors import Caution, Remedy, Severity
from proxiv_core.formatting import listed, quoted
from proxiv_core.inference.answer import Verdict
from proxiv_core.inference.effects import Effects
from proxiv_core.inference.placebos import Placebo
from proxiv_core.selection.doubts import doubts_about
from proxiv_core.settings import SIDES, Settings
from proxiv_core.tables import carried

_WHAT_TO_REPORT = "Report the placebos with the answer, beside"
_IF_PLACEBOS_MISS = Remedy(
    f"{_WHAT_TO_REPORT} result.sensitivity(missed_selection=…).",
    f"{_WHAT_TO_REPORT} the breakdown value on the Diagnostics page.",
    f"{_WHAT_TO_REPORT} the breakdown value that --diagnostics prints.",
)


def gather(effects: Effects, diagnostics: Diagnostics, settings: Settings, table: pd.DataFrame | None) -> list[Caution]:
    """The warnings of the placebos, checks, settings and study; and, given its `table`, of the reader and finder."""
    study = effects.study
    verdict = effects.verdict
    warnings: list[Caution | None] = []
    # This comes first, since a page that has room for only one note's gist should show this one.
    if verdict.estimate:
        warnings.append(_missed_placebos(diagnostics.all_placebos))
    warnings += [check.as_warning(unless_stated=_default_severity(check, verdict)) for check in diagnostics.checks]
    if study.has_proxies:
        warnings.append(_tuned_by_hand(settings, verdict))
    # A check on the fit supersedes the rough one of the same code that the study made before fitting.
    checked_codes = {check.code for check in diagnostics.checks}
    warnings += [caution for caution in study.warnings if caution.code not in checked_codes]
    if table is not None:
        columns_in_use = {column for _, column in study.roles.assignments()}
        warnings += doubts_about(table, study)
        warnings += carried.warnings_of(table, used=columns_in_use)
    return [caution for caution in warnings if caution]


def _default_severity(check: Check, verdict: Verdict) -> Severity:
    """The severity of a failed check that states none: a caution if the answer rests on what it checks, else a note."""
    answer_rests_on = {
        "instrument": True,
        "proxies": verdict.kind != "bounds",
        "bridges": verdict.kind == "estimate",
    }
    return "caution" if answer_rests_on[check.topic] else "note"


def _tuned_by_hand(settings: Settings, verdict: Verdict) -> Caution | None:
    """A warning if the bridges' settings are neither the recommended ones nor the paper's.

    The other settings hardly move the answer, and some of our own remedies ask for them. So a change to those gives
    no warning, and is only named in the methods.
    """
    for preset in (Settings(), Settings.paper()):
        if all(getattr(settings, name) == getattr(preset, name) for name in ("tuning", *SIDES)):
            return None
    cause = (
        "The bridges' settings were chosen by hand: they are neither the recommended ones nor the paper's. If you "
        "looked at other settings first, even in a preview, the intervals do not allow for that choice."
    )
    remedy = Remedy("Say how you chose them, and report the answer with the recommended settings too.")
    # Where the answer is a range, only the other estimators use the bridges.
    severity: Severity = "caution" if verdict.kind == "estimate" else "note"
    return Caution("tuned_by_hand", cause, severity, remedy, gist="the bridges' settings were chosen by hand")


def _missed_placebos(placebos: Sequence[Placebo]) -> Caution | None:
    """A warning if the correction misses a placebo that the user did not name. Those that she named have a check."""
    missed = [placebo for placebo in placebos if placebo.missed]
    sources = {placebo.source for placebo in missed}
    if sources <= {"placebo"}:
        return None
    if sources <= {"placebo", "covariate"}:
        return _missed_covariates([placebo for placebo in placebos if placebo.source == "covariate"])
    cause = (
        "The correction from compliers to everyone was tried on placebos, whose means are known. It misses "
        f"{len(missed)} of {len(placebos)}: {listed(map(_name_of, missed))}. That is a reason for doubt, not proof: "
        "the ATE is off only if the effect varies with something that the proxies miss in the same way."
    )
    if len(placebos) == 1:
        gist = "the one placebo misses a known answer"
    else:
        verb = "misses" if len(missed) == 1 else "miss"
        gist = f"{len(missed)} of {len(placebos)} placebos {verb} a known answer"
    return Caution("known_mean_missed", cause, "caution", _IF_PLACEBOS_MISS, gist)


def _missed_covariates(covariates: Sequence[Placebo]) -> Caution:
    """A note on the covariates that are missed when they are left out, as placebos.

    It is only a note, because the answer's own fit holds them all. Even where every assumption holds, the proxies miss
    a covariate that drives compliance in its own right.
    """
    missed = [covariate.name for covariate in covariates if covariate.missed]
    cause = (
        "As a placebo, each covariate was left out in turn. The proxies and the other covariates then miss the known "
        f"mean of {quoted(missed)}. The answer itself adjusts for every covariate, so this shows only what a similar "
        "column would do if it had not been recorded."
    )
    if len(covariates) == 1:
        gist = f"the proxies could not replace the covariate {quoted(missed)}"
    else:
        gist = f"as placebos, {len(missed)} of {len(covariates)} covariates are missed"
    return Caution("known_mean_missed", cause, "note", gist=gist)


def _name_of(placebo: Placebo) -> str:
    if placebo.source == "outcome":
        return f"the {placebo.level} outcome"
    if placebo.source == "covariate":
        return f"the covariate '{placebo.name}'"
    return f"'{placebo.name}'"
