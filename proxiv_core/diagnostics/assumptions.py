"""The method's assumptions, split into what the data can test and what the user must argue.

The method estimates the average treatment effect from an experiment with noncompliance. It uses *proxies*, which are
earlier measures of a latent trait, in two sets called *sides*. From them it fits two *bridges*: one function that
predicts a person's effect, and one that weights compliers to stand for everyone. docs/assumptions.md has the detail.

This module builds the checklist that a user reads. An assumption's status comes from the checks that name it, from the
warnings about the data, and from the user's answers to yes-or-no questions (`Roles.confirmed`).
"""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from proxiv_core.diagnostics.check import Check
from proxiv_core.formatting import quoted
from proxiv_core.study import Study

# The status of an untestable assumption, by the user's answer to the question about it.
_STATUS_BY_ANSWER = {
    None: "Yours to argue",
    True: "Yours to argue; you answered yes",
    False: "In doubt: you answered no",
}
# Warnings about the data, given before anything is fitted, that put an assumption in doubt.
_DOUBTED_BY = {
    "selective_loss": "Ignorable attrition",
    "roles_exchanged": "Random assignment",
    "proxies_by_construction": "Proxy separation",
}
# Users' programs look some assumptions up by these labels from earlier releases. So the table's index keeps them, and
# the column `term` gives the name that is usual in the literature.
_LABELS = {
    "Correct assignment probability": "A right propensity",
    "Monotonicity": "No defiers",
    "Exclusion restriction": "Exclusion",
    "Ignorable attrition": "Harmless loss",
    "No selection beyond the latent trait": "The trait is the whole story",
    "Positivity of compliance": "Anyone might comply",
}


class _Assumption(NamedTuple):
    """The usual name of an assumption, its meaning in this study, and any key of `Roles.confirmed` about it."""

    term: str
    meaning: str
    question: str = ""


def checklist(study: Study, checks: Sequence[Check]) -> pd.DataFrame:
    """Tabulate each assumption with its meaning in this study, whether it is testable, and its status.

    The data can put an untestable assumption in doubt, but neither they nor the user's answer can make it pass.
    """
    checked = {check.assumption for check in checks}
    checked_with_power = {check.assumption for check in checks if not check.cannot_tell}
    doubted = {check.assumption for check in checks if not check.passed}
    doubted |= {_DOUBTED_BY[warning.code] for warning in study.warnings if warning.code in _DOUBTED_BY}

    rows = []
    for term, meaning, _ in _testable(study):
        if term not in checked:
            continue
        if term in doubted:
            status = "In doubt"
        elif term in checked_with_power:
            status = "No sign of trouble"
        else:
            status = "Could not tell"
        rows.append({"meaning": meaning, "testable": True, "status": status, "term": term})
    for term, meaning, question in [*_untestable_of_design(study), *_untestable_of_proxies(study)]:
        answer = study.roles.confirmed.get(question)
        status = "In doubt" if term in doubted else _STATUS_BY_ANSWER[answer]
        rows.append({"meaning": meaning, "testable": False, "status": status, "term": term})

    table = pd.DataFrame(rows)
    table.index = pd.Index([_LABELS.get(term, term) for term in table["term"]], name="assumption")
    return table


def _testable(study: Study) -> list[_Assumption]:
    instrument = f"'{study.roles.instrument}'"
    treatment = f"'{study.roles.treatment}'"
    assumptions = [
        _Assumption("Relevance", f"{instrument} raises the uptake of {treatment}: the first stage is above zero."),
        _Assumption("Overlap", "Everyone could have been in either arm."),
        _Assumption(
            "Correct assignment probability",
            f"Given the probability of {instrument}, the arms are alike in the covariates.",
        ),
    ]
    if not study.has_proxies:
        return assumptions
    sides = f"{quoted(study.roles.treatment_proxies)}; {quoted(study.roles.outcome_proxies)}"
    return [
        *assumptions,
        _Assumption("Informative proxies", f"The two sides ({sides}) move together among compliers."),
        _Assumption("Balanced proxies", "The proxies are alike in the two arms."),
        _Assumption("Bridges fit", "The fitted bridges solve their equations on rows that they never saw."),
    ]


def _untestable_of_design(study: Study) -> list[_Assumption]:
    outcome = f"'{study.roles.outcome}'"
    treatment = f"'{study.roles.treatment}'"
    instrument = f"'{study.roles.instrument}'"
    assumptions = [
        _Assumption(
            "Random assignment",
            f"{instrument} is as good as random, given the design and the covariates.",
            question="randomised",
        ),
        _Assumption("Monotonicity", f"There are no defiers: no one takes {treatment} only when not assigned to it."),
        _Assumption("Exclusion restriction", f"{instrument} affects {outcome} only through {treatment}."),
        _Assumption("No interference", "No one's assignment or treatment affects anyone else's outcome."),
    ]
    # A treatment that was made by cutting a dose at a threshold needs one more assumption.
    if rule := study.cut_from.get(study.roles.treatment):
        meaning = (
            f"Treated means that {rule}, and {instrument} changes {outcome} only by moving people across that line."
        )
        assumptions.append(_Assumption("A clean threshold", meaning))
    if attrition := study.attrition:
        who_lacks = f"Who lacks {' or '.join(map(repr, attrition.missing_rows))}"
        # Missing values were either imputed and reweighted for, or their rows were dropped.
        if attrition.is_adjusted:
            assumptions.append(_Assumption("Missing at random", f"{who_lacks} depends only on what was recorded."))
        else:
            meaning = f"{who_lacks} is unrelated to what their outcomes would have been."
            assumptions.append(_Assumption("Ignorable attrition", meaning))
    return assumptions


def _untestable_of_proxies(study: Study) -> list[_Assumption]:
    if not study.has_proxies:
        return []
    roles = study.roles
    treatment_side = quoted(roles.treatment_proxies)
    outcome_side = quoted(roles.outcome_proxies)
    trait = f"the latent trait ({roles.trait})" if roles.trait else "the latent trait"
    return [
        _Assumption(
            "No selection beyond the latent trait",
            f"Given {trait} and the covariates, compliers gain as much as noncompliers, on average.",
        ),
        _Assumption(
            "Proxies come first", f"The proxies were recorded before '{roles.instrument}'.", question="proxies_first"
        ),
        _Assumption(
            "Proxy separation",
            f"Only the latent trait and the covariates link {treatment_side} with {outcome_side}.",
            question="separate_sources",
        ),
        _Assumption(
            "Sides of the proxies",
            f"Beyond the latent trait and the covariates, there is nothing about who gains in {treatment_side}, and "
            f"nothing about who complies in {outcome_side}.",
            question="sides_argued",
        ),
        _Assumption(
            "Bridges exist", "Some function of the proxies can stand in for the effect, and another for compliance."
        ),
        _Assumption(
            "Positivity of compliance",
            "There is no kind of person who would never comply.",
            question="anyone_might_comply",
        ),
    ]
