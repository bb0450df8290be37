"""What a study looks like before any fitting."""

import numpy as np
import pandas as pd

from proxiv_core.formatting import listed
from proxiv_core.study.attrition import differences
from proxiv_core.study.design import raw_complier_share
from proxiv_core.study.study import Study

_LISTED = 6


def uptake_table(study: Study) -> pd.DataFrame:
    """Counts of rows by instrument and treatment."""
    counts = np.bincount((2 * study.instrument + study.treatment).astype(int), minlength=4).reshape(2, 2)
    index, columns = (
        [f"{name} = {level}" for level in (study.codings[name].zero, study.codings[name].one)]
        for name in (study.roles.instrument, study.roles.treatment)
    )
    return pd.DataFrame(counts, index=index, columns=columns)


def loss_by_arm(study: Study) -> pd.DataFrame:
    """How many lack each column, in each arm. Kinds of people who were never recorded are not counted."""
    rows = {}
    if attrition := study.attrition:
        for name, missing in attrition.missing_rows.items():
            arms = (missing[attrition.cohort.instrument == arm] for arm in (0, 1))
            rows[name] = [f"{arm.sum():,} of {len(arm):,} ({arm.mean():.1%})" for arm in arms]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["Not assigned", "Assigned"]).rename_axis("Missing")


def how_the_lost_differ(study: Study) -> pd.DataFrame:
    """The largest differences between those who lack a column and those who have it."""
    attrition = study.attrition
    by_column = {name: differences(attrition, name) for name in attrition.missing_rows} if attrition else {}
    rows = [
        (name, item.term, item.with_event, item.without_event, (item.with_event - item.without_event) / item.std_dev)
        for name, found in by_column.items()
        for item in sorted(found, key=lambda item: -item.z)[:_LISTED]
    ]
    columns = ["Missing", "Trait", "Mean where missing", "Mean where recorded", "Difference in SD"]
    return pd.DataFrame(rows, columns=columns).set_index("Missing")


def facts(study: Study) -> dict[str, str]:
    roles = study.roles
    if study.strata is not None:
        propensity = f"the share assigned within each of {study.strata.max() + 1:,} strata"
    elif isinstance(roles.propensity, str):
        propensity = f"the column '{roles.propensity}'"
    elif roles.propensity is not None:
        propensity = f"{roles.propensity:g}"
    elif sources := ["the covariates"] * bool(study.covariates) + ["the proxies"] * study.has_proxies:
        propensity = f"estimated from {listed(sources)}"
    else:
        propensity = "the share assigned"
    adjusted = study.attrition.missing_rows if study.attrition and study.attrition.is_adjusted else {}
    found = {
        "Rows used": f"{study.n_used:,} of {study.n_used + sum(study.dropped.values()):,}",
        **{f"Left out for {reason}": f"{count:,}" for reason, count in study.dropped.items()},
        **{f"Adjusted for missing values in '{name}'": f"{rows.sum():,}" for name, rows in adjusted.items()},
        "Noncompliance": study.noncompliance,
        "Difference in uptake between the arms, unadjusted": f"{raw_complier_share(study):.1%}",
        "Assignment probability": propensity,
        **{f"Counts as 1 in '{name}'": coding.one for name, coding in study.codings.items()},
    }
    if study.clusters is not None:
        found["Clusters"] = f"{study.n_units:,}"
    return found
