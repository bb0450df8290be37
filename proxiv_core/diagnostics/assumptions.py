"""The method's assumptions, split into what the data can test and what the user must argue."""

from collections.abc import Sequence

import pandas as pd

from proxiv_core.diagnostics.check import Check
from proxiv_core.formatting import quoted
from proxiv_core.study import Study

_ANSWERS = {None: "Yours to argue", True: "Yours to argue; you answered yes", False: "In doubt: you answered no"}
# Warnings about the data, given before anything is fitted, that put an assumption in doubt.
_DOUBTED_BY = {
    "selective_loss": "Ignorable attrition",
    "roles_exchanged": "Random assignment",
    "proxies_by_construction": "Proxy separation",
}
# Programs look rows up by these labels, so they stay in the index, beside the field's term.
_LABELS = {
    "Correct assignment probability": "A right propensity",
    "Monotonicity": "No defiers",
    "Exclusion restriction": "Exclusion",
    "Ignorable attrition": "Harmless loss",
    "No selection beyond the latent trait": "The trait is the whole story",
    "Positivity of compliance": "Anyone might comply",
}


def checklist(study: Study, checks: Sequence[Check]) -> pd.DataFrame:
    """The data can put an untestable assumption in doubt, but neither they nor the user's answer can make it pass."""
    roles = study.roles
    y, a, r = (f"'{name}'" for name in (roles.outcome, roles.treatment, roles.instrument))
    z, w = (quoted(side) if side else "" for side in (roles.treatment_proxies, roles.outcome_proxies))
    trait = f"the latent trait ({roles.trait})" if roles.trait else "the latent trait"
    testable = {
        "Relevance": f"{r} raises the uptake of {a}: the first stage is above zero.",
        "Overlap": "Everyone could have been in either arm.",
        "Correct assignment probability": f"Given the probability of {r}, the arms are alike in the covariates.",
        "Informative proxies": f"The two sides ({z}; {w}) move together among compliers.",
        "Balanced proxies": "The proxies are alike in the two arms.",
        "Bridges fit": "The fitted bridges solve their equations on rows that they never saw.",
    }
    # Each has its name, its meaning, and the question on the Roles page that asks about it.
    argued = [
        ("Random assignment", f"{r} is as good as random, given the design and the covariates.", "randomised"),
        ("Monotonicity", f"There are no defiers: no one takes {a} only when not assigned to it.", ""),
        ("Exclusion restriction", f"{r} affects {y} only through {a}.", ""),
        ("No interference", "No one's assignment or treatment affects anyone else's outcome.", ""),
    ]
    if rule := study.cut_from.get(roles.treatment):
        meaning = f"Treated means that {rule}, and {r} does nothing to {y} on either side of that line."
        argued.append(("A clean threshold", meaning, ""))
    if attrition := study.attrition:
        lacks = f"Who lacks {' or '.join(map(repr, attrition.missing_rows))}"
        if attrition.is_adjusted:
            argued.append(("Missing at random", f"{lacks} depends only on what was recorded.", ""))
        else:
            argued.append(("Ignorable attrition", f"{lacks} is unrelated to what their outcomes would have been.", ""))
    if study.has_proxies:
        argued += [
            (
                "No selection beyond the latent trait",
                f"Given {trait} and the covariates, compliers gain as much as noncompliers, on average.",
                "",
            ),
            ("Proxies come first", f"The proxies were recorded before {r}.", "proxies_first"),
            ("Proxy separation", f"Only the latent trait and the covariates link {z} with {w}.", "separate_sources"),
            (
                "Sides of the proxies",
                f"Beyond the latent trait and the covariates, there is nothing about who gains in {z}, and nothing "
                f"about who complies in {w}.",
                "sides_argued",
            ),
            (
                "Bridges exist",
                "Some function of the proxies can stand in for the effect, and another for compliance.",
                "",
            ),
            ("Positivity of compliance", "There is no kind of person who would never comply.", "anyone_might_comply"),
        ]

    tried = {check.assumption for check in checks}
    tested = {check.assumption for check in checks if not check.cannot_tell}
    doubted = {check.assumption for check in checks if not check.passed}
    doubted |= {_DOUBTED_BY.get(warning.code, "") for warning in study.warnings}

    def status_of_test(name: str) -> str:
        if name in doubted:
            return "In doubt"
        return "No sign of trouble" if name in tested else "Could not tell"

    rows = [(name, meaning, True, status_of_test(name)) for name, meaning in testable.items() if name in tried]
    rows += [
        (name, meaning, False, "In doubt" if name in doubted else _ANSWERS[roles.confirmed.get(question)])
        for name, meaning, question in argued
    ]
    labels = pd.Index([_LABELS.get(term, term) for term, *_ in rows], name="assumption")
    table = pd.DataFrame(rows, labels, ["term", "meaning", "testable", "status"])
    return table[["meaning", "testable", "status", "term"]]
