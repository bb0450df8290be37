"""Whether a few rows, by their weight or their score, carry the estimate."""

import numpy as np
import pandas as pd

from proxiv_core.diagnostics.check import Check
from proxiv_core.study import Study

_THIN = 0.05


def overlap_check(study: Study, propensity: np.ndarray) -> Check:
    thin = float(study.mean(np.minimum(propensity, 1 - propensity) < _THIN))
    passed = thin <= 0.01
    return Check(
        "poor_overlap",
        "Propensity overlap",
        passed,
        f"The {'estimated' if study.propensity is None else 'known'} chance of assignment runs from "
        f"{propensity.min():.3f} to {propensity.max():.3f}; for {thin:.1%} of people it is within {_THIN} of 0 or 1.",
        "Nothing to change."
        if passed
        else "A few people stand for many there. Filter to groups where both arms are common, and compare.",
    )


def compliance_weights_check(study: Study, weight: np.ndarray) -> Check:
    low, high = np.quantile(weight, [0.01, 0.99], weights=study.weights, method="inverted_cdf")
    efficiency = float(study.mean(weight) ** 2 / study.mean(weight**2))
    passed = efficiency >= 0.5
    return Check(
        "uneven_compliance_weights",
        "Spread of the compliance weights",
        passed,
        f"A complier stands for between {low:.1f} and {high:.1f} people (the middle 98%), and "
        f"{study.mean(weight < 0):.1%} of the weights are negative. That spread keeps about {efficiency:.0%} of "
        "the precision of equal weights.",
        "Nothing to change."
        if passed
        else "The estimate leans on people unlike most compliers. Raise the compliance bridge's λ and compare.",
    )


def influential_rows(study: Study, influence: np.ndarray, count: int = 10) -> pd.DataFrame:
    """The rows, or with clusters the first rows of the clusters, that add most to the variance."""
    totals, first_rows = influence * study.weights, np.arange(study.n)
    if study.clusters is not None:
        totals, first_rows = (
            np.bincount(study.clusters, totals),
            np.unique(study.clusters, return_index=True)[1],
        )
    top = np.argsort(-np.abs(totals), kind="stable")[:count]
    columns = {
        "share_of_variance": totals[top] ** 2 / (totals @ totals or 1),
        "pull_on_estimate": totals[top] / study.n,
    }
    return pd.DataFrame(columns, index=study.row_labels[first_rows[top]].to_flat_index().rename("row"))


def influence_check(study: Study, rows: pd.DataFrame, std_error: float) -> Check:
    share, pull = rows["share_of_variance"].iloc[0], abs(rows["pull_on_estimate"].iloc[0]) / (std_error or 1)
    # Among few units the largest share is bound to be large.
    passed = bool(share <= max(0.15, min(0.5, 80 / study.n_units)))
    unit = "row" if study.clusters is None else "cluster, that of row"
    return Check(
        "dominant_rows",
        "Rows that dominate the score",
        passed,
        f"The most influential {unit} ({rows.index[0]}) gives {share:.1%} of the variance and pulls the estimate "
        f"by {pull:.2f} standard errors.",
        "Nothing to change." if passed else "Check its values for slips, and report the estimate with and without it.",
    )
