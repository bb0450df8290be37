"""The method's assumptions, split into what the data can test and what the user must argue."""

from collections.abc import Sequence

import pandas as pd

from proxiv_core.diagnostics.check import Check
from proxiv_core.study import Study


def checklist(study: Study, checks: Sequence[Check]) -> pd.DataFrame:
    roles = study.roles
    y, a, r = (f"'{name}'" for name in (roles.outcome, roles.treatment, roles.instrument))
    z, w = (", ".join(f"'{name}'" for name in side) for side in (roles.treatment_proxies, roles.outcome_proxies))
    failed = {check.code for check in checks if not check.passed}

    def tested(*codes: str) -> tuple[bool, str]:
        return True, "In doubt" if failed.intersection(codes) else "No sign of trouble"

    argued = False, "Yours to argue"
    no_defiers = argued if study.noncompliance == "two-sided" else (True, "Holds: one arm has no noncompliers")
    rows = [
        ("Relevance", f"{r} raises the uptake of {a}.", *tested("weak_instrument")),
        ("Overlap", "Everyone could have been in either arm.", *tested("poor_overlap")),
        ("A right propensity", f"The chance of {r} is stated or estimated correctly.", *tested("propensity_misfit")),
        ("Informative proxies", f"{z} and {w} both track the hidden trait.", *tested("weak_proxies")),
        ("Proxies come first", f"{z} and {w} are unrelated to {r}.", *tested("unbalanced_proxies")),
        (
            "Bridges exist",
            "Functions of the proxies can stand in for the effect and for compliance.",
            *tested("outcome_bridge_misfit", "compliance_bridge_misfit", "bridges_disagree"),
        ),
        ("No defiers", f"No one takes {a} only when not assigned to it.", *no_defiers),
        ("Random assignment", f"{r} is as good as random, given the design and the covariates.", *argued),
        (
            "Exclusion",
            f"{r} affects {y} only through {a}, and no one's treatment affects anyone else.",
            *argued,
        ),
        ("Proxy separation", f"Only the hidden trait and the covariates link {z} with {w}.", *argued),
        (
            "The trait is the whole story",
            "Given the hidden trait and the covariates, compliers gain as much as others, and the proxies say "
            "nothing more about who complies or gains.",
            *argued,
        ),
        ("Anyone might comply", "There is no kind of person who would never comply.", *argued),
    ]
    return pd.DataFrame(rows, columns=["assumption", "meaning", "testable", "status"]).set_index("assumption")
