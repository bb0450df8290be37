"""Tables and facts that describe a study before any fitting, for the app and the report.

They show who took the treatment in each arm of the instrument (uptake), who lacks which column, and how the data were
read. `study.attrition` is None if no one lacks anything. Otherwise its `cohort` holds everyone who was assigned and
could have been recorded, and its `missing_rows` mark who lacks each column.
"""

import numpy as np
import pandas as pd

from proxiv_core.formatting import listed
from proxiv_core.study.attrition import differences
from proxiv_core.study.design import unadjusted_first_stage_scores
from proxiv_core.study.study import Study

_MOST_DIFFERENCES_LISTED = 6


def uptake_table(study: Study) -> pd.DataFrame:
    """Count the rows by instrument and treatment."""

    def headings(name: str) -> list[str]:
        coding = study.codings[name]
        return [f"{name} = {coding.zero}", f"{name} = {coding.one}"]

    cells = (2 * study.instrument + study.treatment).astype(int)
    counts = np.bincount(cells, minlength=4).reshape(2, 2)
    return pd.DataFrame(counts, index=headings(study.roles.instrument), columns=headings(study.roles.treatment))


def loss_by_arm(study: Study) -> pd.DataFrame:
    """Tabulate how many lack each column, in each arm.

    Groups for whom a column was never collected, such as a whole city, are not in the cohort and so are not counted.
    """

    def in_words(is_missing: np.ndarray) -> str:
        return f"{is_missing.sum():,} of {len(is_missing):,} ({is_missing.mean():.1%})"

    lines = {}
    if attrition := study.attrition:
        is_assigned = attrition.cohort.instrument == 1
        for name, is_missing in attrition.missing_rows.items():
            lines[name] = [in_words(is_missing[~is_assigned]), in_words(is_missing[is_assigned])]
    return pd.DataFrame.from_dict(lines, orient="index", columns=["Not assigned", "Assigned"]).rename_axis("Missing")


def how_the_lost_differ(study: Study) -> pd.DataFrame:
    """Tabulate the clearest differences between those who lack a column and those who have it."""
    lines = []
    if attrition := study.attrition:
        for name in attrition.missing_rows:
            clearest_first = sorted(differences(attrition, name), key=lambda difference: -difference.z)
            for label, where_missing, where_recorded, std_dev, _ in clearest_first[:_MOST_DIFFERENCES_LISTED]:
                lines.append((name, label, where_missing, where_recorded, (where_missing - where_recorded) / std_dev))
    columns = ["Missing", "Trait", "Mean where missing", "Mean where recorded", "Difference in SD"]
    return pd.DataFrame(lines, columns=columns).set_index("Missing")


def facts(study: Study) -> dict[str, str]:
    """State which rows are used and how the study was read, each fact under its heading."""
    n_rows = study.n_used + sum(study.dropped.values())
    stated = {"Rows used": f"{study.n_used:,} of {n_rows:,}"}
    for reason, count in study.dropped.items():
        stated[f"Left out for {reason}"] = f"{count:,}"
    if study.attrition and study.attrition.is_adjusted:
        for name, rows in study.attrition.missing_rows.items():
            stated[f"Adjusted for missing values in '{name}'"] = f"{rows.sum():,}"

    first_stage = study.mean(unadjusted_first_stage_scores(study))
    stated["Noncompliance"] = study.noncompliance
    stated["Difference in uptake between the arms, unadjusted"] = f"{first_stage:.1%}"
    stated["Assignment probability"] = _source_of_propensity(study)
    for name, coding in study.codings.items():
        stated[f"Counts as 1 in '{name}'"] = coding.one
    if study.clusters is not None:
        stated["Clusters"] = f"{study.n_units:,}"
    return stated


def _source_of_propensity(study: Study) -> str:
    propensity = study.roles.propensity
    if study.strata is not None:
        return f"the share assigned within each of {study.strata.max() + 1:,} strata"
    if isinstance(propensity, str):
        return f"the column '{propensity}'"
    if propensity is not None:
        return f"{propensity:g}"
    predictors = []
    if study.covariates:
        predictors.append("the covariates")
    if study.has_proxies:
        predictors.append("the proxies")
    return f"estimated from {listed(predictors)}" if predictors else "the share assigned"
