"""Whether the people who were lost differ from the rest, in their arm or in anything else that was recorded."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from proxiv_core.errors import Caution, Remedy
from proxiv_core.formatting import plain, plain_p
from proxiv_core.study.assignment import crossed
from proxiv_core.study.study import Attrition, Study, Variable

ADJUST = Remedy(
    'Settings(missing="adjust") keeps them, if they are missing at random given what was recorded.',
    "Choose to adjust for missing values, which keeps them if they are missing at random given what was recorded.",
    "--missing adjust keeps them, if they are missing at random given what was recorded.",
)
_LEVEL = 0.02
NEGLIGIBLE = 0.02  # a share of people so small that their loss can hardly matter


class Association(NamedTuple):
    """A term's mean where the event happened and where it did not, and how many standard errors lie between."""

    term: str
    with_event: float
    without_event: float
    std_dev: float
    z: float


def associations(
    study: Study, event: np.ndarray, variables: Iterable[Variable], among: np.ndarray | bool = True
) -> list[Association]:
    """A score test for each number or level, `among` some rows. A proxy is tested by its ranks, as it is used."""
    found, proxies = [], {*study.roles.treatment_proxies, *study.roles.outcome_proxies}
    for variable in variables:
        tested = variable.ranked() if variable.name in proxies else variable
        for (term, values, recorded), (_, line, _) in zip(variable.indicators(), tested.indicators(), strict=True):
            known = recorded & among
            weights = study.weights * known
            if not (weights * event).any() or not (weights * ~event).any() or not np.ptp(values[known]):
                continue
            rate = np.average(event, weights=weights)
            centred = (line - np.average(line, weights=weights)) * known
            scores = centred * (event - rate)
            total = study.mean(scores)
            # With few events the observed spread can be far too low, and one row can make the whole difference.
            implied = rate * (1 - rate) * ((weights * centred) ** 2).sum() / study.n**2
            variance = max(float(study.covariance_of_mean(scores - total, credit_blocks=False)), implied)
            z = max(abs(total) - np.abs(scores * weights).max() / study.n, 0) / np.sqrt(variance)
            with_event, without_event = (float(np.average(values, weights=weights * side)) for side in (event, ~event))
            spread = np.sqrt(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))
            found.append(Association(term, with_event, without_event, float(spread), float(z)))
    return found


def strongest(found: list[Association]) -> tuple[Association | None, float]:
    """With its p-value after Bonferroni's correction."""
    best = max(found, key=lambda item: item.z, default=None)
    return best, min(1.0, 2 * len(found) * float(ndtr(-best.z))) if best else 1.0


def differences(attrition: Attrition, name: str) -> list[Association]:
    """How those who lack the named column differ in everything else."""
    cohort = attrition.cohort
    arm = Variable(cohort.roles.instrument, cohort.instrument)
    # A value from a donor says nothing of the person who took it.
    others = [(other, attrition.is_own(other.name)) for other in (arm, *attrition.measured, *cohort.covariates)]
    others += [(other, attrition.has_design) for other in (*cohort.design_variables, *_stratum_level(attrition))]
    lacks = attrition.missing_rows[name]
    return [each for other, own in others if other.name != name for each in associations(cohort, lacks, [other], own)]


def _stratum_level(attrition: Attrition) -> list[Variable]:
    """The mean recorded outcome of the other units in each row's stratum.

    Loss that follows the strata matters most where it follows their outcomes. Unlike an indicator for each stratum,
    this one number shows that however many and small they are.
    """
    cohort, recorded = attrition.cohort, attrition.has_outcome
    if (strata := cohort.strata) is None or not strata.any():
        return []
    units = np.arange(cohort.n) if cohort.clusters is None else crossed(cohort.clusters, strata)

    def total_of_others(values: np.ndarray) -> np.ndarray:
        return np.bincount(strata, values)[strata] - np.bincount(units, values)[units]

    counts = total_of_others(recorded * 1.0)
    means = total_of_others(recorded * cohort.outcome) / np.where(counts > 0, counts, np.nan)
    return [Variable(f"{cohort.roles.outcome} among the rest of the stratum", means)]


def attrition_warnings(attrition: Attrition) -> list[Caution]:
    if attrition.is_adjusted:
        listed = ", ".join(f"'{name}' ({rows.sum():,} rows)" for name, rows in attrition.missing_rows.items())
        message = (
            f"Missing values in {listed} are adjusted for. That assumes that they are missing at random, given what "
            "was recorded, which no data can confirm. The bounds do not assume it."
        )
        return [Caution("missing_adjusted", message, "note", gist="missing values are taken to be missing at random")]
    sizeable = [name for name, rows in attrition.missing_rows.items() if rows.mean() >= NEGLIGIBLE]
    tests = [(*strongest(differences(attrition, name)), name) for name in sizeable]
    found, p_value, name = min(tests, key=lambda test: test[1], default=(None, 1.0, ""))
    if found is None or (p_value := p_value * len(tests)) >= _LEVEL:
        return []
    rows, assigned = attrition.missing_rows[name], attrition.cohort.instrument == 1
    means = f"{plain(found.with_event)} where it is missing, against {plain(found.without_event)}"
    how = "" if found.term == attrition.cohort.roles.instrument else f": '{found.term}' averages {means}"
    cause = (
        f"'{name}' is missing for {rows[assigned].mean():.0%} of the assigned and {rows[~assigned].mean():.0%} of "
        f"the others, and not by chance{how} ({plain_p(p_value)}). Such attrition can bias the estimates."
    )
    return [Caution("selective_loss", cause, "serious", ADJUST, gist=f"the people who lack '{name}' are not typical")]
