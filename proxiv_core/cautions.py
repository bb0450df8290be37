"""The one list of a result's warnings, gathered from every step that can find something."""

from collections.abc import Sequence

import pandas as pd

from proxiv_core.diagnostics import Diagnostics
from proxiv_core.diagnostics.check import Check
from proxiv_core.errors import Caution, Remedy, Severity
from proxiv_core.formatting import listed
from proxiv_core.inference.answer import Verdict
from proxiv_core.inference.effects import Effects
from proxiv_core.inference.placebos import Placebo
from proxiv_core.selection.doubts import doubts_about
from proxiv_core.tables import carried

_WHAT_TO_REPORT = "Report the placebos with the answer, beside"
_IF_PLACEBOS_MISS = Remedy(
    f"{_WHAT_TO_REPORT} result.sensitivity(missed_selection=…).",
    f"{_WHAT_TO_REPORT} the breakdown value on the Diagnostics page.",
    f"{_WHAT_TO_REPORT} the breakdown value that --diagnostics prints.",
)


def gather(effects: Effects, diagnostics: Diagnostics, table: pd.DataFrame | None) -> list[Caution]:
    """From the checks, the placebos and the study; and, given its `table`, from the reader and the proxy finder."""
    study, verdict = effects.study, effects.verdict
    found = [check.as_warning(unless_stated=_severity(check, verdict)) for check in diagnostics.checks]
    if verdict.estimate:
        found.append(_missed_placebos(diagnostics.all_placebos))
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


def _missed_placebos(placebos: Sequence[Placebo]) -> Caution | None:
    """A placebo that the user named has a check of its own, `placebo_missed`. This is for a miss in any other."""
    missed = [each for each in placebos if each.missed]
    if all(each.source == "placebo" for each in missed):
        return None
    if len(placebos) == 1:
        gist = "the one placebo misses"
    else:
        gist = f"{len(missed)} of {len(placebos)} placebos {'miss' if len(missed) > 1 else 'misses'}"
    cause = (
        "The correction from compliers to everyone was tried on placebos, whose means are known. It misses "
        f"{len(missed)} of {len(placebos)}: {listed(map(_name_of, missed))}. That is a reason for doubt, not proof: "
        "the ATE is off only if the effect varies with something that the proxies miss in the same way."
    )
    if any(each.source == "covariate" for each in missed):
        cause += " A covariate is in the model itself, so its miss shows what one like it would do if unrecorded."
    return Caution("known_mean_missed", cause, "caution", _IF_PLACEBOS_MISS, gist)


def _name_of(placebo: Placebo) -> str:
    if placebo.source == "outcome":
        return f"the {placebo.level} outcome"
    if placebo.source == "covariate":
        return f"the covariate '{placebo.name}'"
    return f"'{placebo.name}'"
