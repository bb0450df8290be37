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
    """From the checks, placebos, settings and study; and, given its `table`, from the reader and the proxy finder."""
    study, verdict = effects.study, effects.verdict
    # First, since a page that has room for only one note's gist should show this one.
    found = [_missed_placebos(diagnostics.all_placebos) if verdict.estimate else None]
    found += [check.as_warning(unless_stated=_severity(check, verdict)) for check in diagnostics.checks]
    if study.has_proxies:
        found.append(_tuned_by_hand(settings, verdict))
    # A fitted check supersedes the rough one made before fitting.
    checked = {check.code for check in diagnostics.checks}
    found += [caution for caution in study.warnings if caution.code not in checked]
    if table is not None:
        found += doubts_about(table, study)
        found += carried.warnings_of(table, used={column for _, column in study.roles.assignments()})
    return [caution for caution in found if caution]


def _severity(check: Check, verdict: Verdict) -> Severity:
    """A check that states none gives a caution if the answer rests on what was checked, and otherwise a note."""
    answer_rests_on = {
        "instrument": True,
        "proxies": verdict.kind != "bounds",
        "bridges": verdict.kind == "estimate",
    }
    return "caution" if answer_rests_on[check.topic] else "note"


def _tuned_by_hand(settings: Settings, verdict: Verdict) -> Caution | None:
    """For bridges that are neither the recommended ones nor the paper's.

    The other settings hardly move the answer, and some of our own remedies ask for them. The methods name those.
    """
    for preset in (Settings(), Settings.paper()):
        if all(getattr(settings, name) == getattr(preset, name) for name in ("tuning", *SIDES)):
            return None
    cause = (
        "The bridges' settings were chosen by hand: they are neither the recommended ones nor the paper's. If others "
        "were looked at first, even in a preview that counts as no run, the intervals do not allow for that choice."
    )
    remedy = Remedy("Say how you chose them, and report the answer with the recommended settings too.")
    # Where the answer is a range, only the other estimators use the bridges.
    severity: Severity = "caution" if verdict.kind == "estimate" else "note"
    return Caution("tuned_by_hand", cause, severity, remedy, gist="the bridges' settings were chosen by hand")


def _missed_placebos(placebos: Sequence[Placebo]) -> Caution | None:
    """A placebo that the user named has a check of its own, `placebo_missed`. This is for a miss in any other."""
    missed = [each for each in placebos if each.missed]
    sources = {each.source for each in missed}
    if sources <= {"placebo"}:
        return None
    if sources <= {"placebo", "covariate"}:
        return _missed_covariates([each for each in placebos if each.source == "covariate"])
    cause = (
        "The correction from compliers to everyone was tried on placebos, whose means are known. It misses "
        f"{len(missed)} of {len(placebos)}: {listed(map(_name_of, missed))}. That is a reason for doubt, not proof: "
        "the ATE is off only if the effect varies with something that the proxies miss in the same way."
    )
    gist = f"{len(missed)} of {len(placebos)} placebos {'miss' if len(missed) > 1 else 'misses'} a known answer"
    if len(placebos) == 1:
        gist = "the one placebo misses a known answer"
    return Caution("known_mean_missed", cause, "caution", _IF_PLACEBOS_MISS, gist)


def _missed_covariates(covariates: Sequence[Placebo]) -> Caution:
    """Only a note, because the answer's own fit holds them all.

    Even where every assumption holds, the proxies miss a covariate that drives compliance in its own right.
    """
    missed = [each.name for each in covariates if each.missed]
    cause = (
        "As a placebo, each covariate was left out in turn. The proxies and the other covariates then miss the known "
        f"mean of {quoted(missed)}. The answer itself adjusts for every covariate, so this shows only what a similar "
        "column would do if it had not been recorded."
    )
    gist = f"as placebos, {len(missed)} of {len(covariates)} covariates are missed"
    if len(covariates) == 1:
        gist = f"the proxies could not replace the covariate {quoted(missed)}"
    return Caution("known_mean_missed", cause, "note", gist=gist)


def _name_of(placebo: Placebo) -> str:
    if placebo.source == "outcome":
        return f"the {placebo.level} outcome"
    if placebo.source == "covariate":
        return f"the covariate '{placebo.name}'"
    return f"'{placebo.name}'"
