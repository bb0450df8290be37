"""Reading a study's design from its columns: the strata, the assignment probability, the clusters and the weights.

The `Roles` name those columns. The instrument is the arm, and the assignment probability π is called `propensity`. The
module also gives the first stage (the effect of assignment on taking the treatment) with no covariates, for the checks
that come before any fitting.

A `Remedy` words one piece of advice three times: for the Python library, the app and the command line.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.formatting import quoted
from proxiv_core.study.assignment import crossed, numbers_restart, share_assigned
from proxiv_core.study.assignment_weights import without_arm_factor
from proxiv_core.study.binary import encode_binary
from proxiv_core.study.columns import Column
from proxiv_core.study.roles import Roles
from proxiv_core.study.study import Study
from proxiv_core.study.variables import numbers_of

# An instrument is weak if its first-stage F is below this, which is the usual rule of thumb in econometrics. The
# proxies, which are two measures of a latent trait, are held to the same figure by analogy: the estimate divides by
# their covariance, as it does by the first stage.
WEAK_F = 10

# A stated probability nearer than this to 0 or 1 is refused. It is a judgement that such a value means no chance at
# all. Those that are merely small get the warning on overlap.
_SMALLEST_PROPENSITY = 1e-6

AS_COUNTS = Remedy(
    "If each row stands for that many people, say so with Roles(weights_are_counts=True).",
    "If each row stands for that many people, say on the Roles page that the weights are counts.",
    "If each row stands for that many people, add --weights-are-counts.",
)


def filtering(words: str) -> Remedy:
    """Complete advice that ends in filtering rows, by saying how to filter in the library, the app or the command."""
    return Remedy(
        f"{words} with prepare and a Filter.",
        f"{words} under “Filter rows” on the Data page.",
        f"{words} with --keep, or in the file.",
    )


def number_groups(columns: Sequence[Column]) -> np.ndarray:
    """Number each row's combination of values in these columns, from 0. A missing value counts as one more value.

    The numbers follow the order of first appearance, so that renaming a level changes nothing.
    """
    numbered = [pd.factorize(column.values, use_na_sentinel=False)[0] for column in columns]
    return reduce(crossed, numbered)


def checked_weights(column: Column) -> np.ndarray:
    weights = numbers_of(column, "weights column")
    if (weights < 0).any():
        raise InputError(
            f"The weights column '{column.name}' is negative in {(weights < 0).sum():,} of its rows.",
            code="negative_weights",
            remedy=filtering("Correct those values, or filter the rows out"),
        )
    return weights


def checked_propensity(column: Column) -> np.ndarray:
    propensity = numbers_of(column, "propensity column")
    outside = np.minimum(propensity, 1 - propensity) < _SMALLEST_PROPENSITY
    if outside.any():
        raise InputError(
            f"The propensity column '{column.name}' is {propensity[outside][0]:g}, or another value that is not "
            f"strictly between 0 and 1, in {outside.sum():,} of its rows. Everyone needs a chance of either arm.",
            code="bad_propensity",
            remedy=filtering("Divide by 100 if these are percentages, or filter those rows out"),
        )
    return propensity


class Sampling(NamedTuple):
    """The clusters and the weights as the analysis uses them, for each row of the whole table, with notes on them."""

    clusters: np.ndarray | None
    weights: np.ndarray | None
    warnings: list[Caution]


def read_sampling(columns: Mapping[str, Column], roles: Roles, rows: np.ndarray, formed_later: bool) -> Sampling:
    """Read the clusters and the weights, and mend two common faults in them.

    Cluster numbers that restart in each stratum are told apart, and any factor of the weights that only undoes unequal
    chances of assignment is divided out (`assignment_weights.py`). Both faults are judged on the marked `rows`. Those
    should be everyone who was assigned, since only they show the design as it was run.

    `formed_later` says that people were assigned one by one, and only then put into clusters, such as therapy groups.
    """
    clusters = None if roles.cluster is None else _numbered_clusters(columns, roles, roles.cluster, formed_later)
    weights = None if roles.weights is None else checked_weights(columns[roles.weights])
    has_known_design = bool(roles.strata) or roles.propensity is not None
    if (clusters is None and weights is None) or not has_known_design:
        return Sampling(clusters, weights, [])

    instrument = columns[roles.instrument].keep(rows)
    arm, _ = encode_binary(instrument, "instrument", roles.counts_as_one.get(roles.instrument))
    strata = np.zeros(len(arm), dtype=int)
    if roles.strata:
        strata = number_groups([columns[name].keep(rows) for name in roles.strata])

    warnings = []
    clusters_of_rows = None
    if clusters is not None:
        clusters_of_rows, distinct_clusters = pd.factorize(clusters[rows])
        split_by_stratum = crossed(clusters_of_rows, strata)
        n_if_split = split_by_stratum.max() + 1
        if n_if_split > len(distinct_clusters):
            restart = numbers_restart(arm, strata, clusters_of_rows)
            warnings.append(_recurring_clusters_note(roles, len(distinct_clusters), n_if_split, restart))
            if restart:
                clusters_of_rows = split_by_stratum
                clusters[rows] = split_by_stratum

    if weights is not None and np.ptp(weights[rows]) > 0:
        assigned_clusters = None if formed_later else clusters_of_rows
        propensity = stated_propensity(columns, roles, rows)
        if propensity is None:
            propensity = share_assigned(arm, strata, assigned_clusters)
        sampling_weights = without_arm_factor(weights[rows], arm, propensity, strata, assigned_clusters)
        if sampling_weights is not None:
            weights = weights.copy()
            weights[rows] = sampling_weights
            warnings.append(_assignment_weights_note(roles))
    return Sampling(clusters, weights, warnings)


def _numbered_clusters(columns: Mapping[str, Column], roles: Roles, name: str, formed_later: bool) -> np.ndarray:
    """Number each row's cluster, with new numbers for the rows whose cluster is still blank."""
    clusters = number_groups([columns[name]])
    is_blank = columns[name].missing
    if not is_blank.any():
        return clusters
    if formed_later:
        # Each such person was in no group, and is a cluster of one.
        new_clusters = np.arange(len(is_blank))
    else:
        # `donors.py` fills a blank cluster from someone in the same arm and stratum. It found no one for these people,
        # so those of each arm and stratum are taken to be one cluster that was wholly lost.
        new_clusters = number_groups([columns[roles.instrument], *(columns[stratum] for stratum in roles.strata)])
    return np.where(is_blank, clusters.max() + 1 + new_clusters, clusters)


def _recurring_clusters_note(roles: Roles, n_numbers: int, n_if_split: int, restart: bool) -> Caution:
    finding = (
        f"The {n_numbers:,} values of the cluster '{roles.cluster}' recur in different strata of {quoted(roles.strata)}"
    )
    if restart:
        message = (
            f"{finding}, with the arm drawn afresh in each. Its numbers seem to restart, so they count as "
            f"{n_if_split:,} clusters."
        )
        gist = f"cluster numbers restart in each stratum, making {n_if_split:,} clusters"
        return Caution("clusters_restart", message, "note", gist=gist)
    message = (
        f"{finding}, and each counts as one cluster. If its numbers restart in each stratum, there are really "
        f"{n_if_split:,}: give each a number of its own."
    )
    return Caution("clusters_span_strata", message, "note", gist="some clusters span several strata")


def _assignment_weights_note(roles: Roles) -> Caution:
    message = (
        f"The weights '{roles.weights}' differ by arm, as weights for unequal chances of assignment do. The estimates "
        "already allow for those chances, so that part of the weights is not applied again. Any other part is kept."
    )
    gist = "the weights repeat the design, and are not applied twice"
    return Caution("assignment_weights", message, "note", gist=gist)


def stated_propensity(columns: Mapping[str, Column], roles: Roles, rows: np.ndarray) -> np.ndarray | None:
    """Return the assignment probability that the roles state for each marked row, or None if they state none."""
    if roles.propensity is None:
        return None
    if isinstance(roles.propensity, str):
        return checked_propensity(columns[roles.propensity].keep(rows))
    return np.full(rows.sum(), roles.propensity)


def propensity_among_kept(propensity: np.ndarray, kept_shares: tuple[float, float]) -> np.ndarray:
    """Return the chance that someone who remains had been assigned, after incomplete rows were dropped.

    Let s₀ and s₁ be the `kept_shares` of the controls and of the assigned. If those do not depend on π, then by Bayes's
    rule the chance is πs₁/(πs₁ + (1 − π)s₀). With π itself, each arm's weights 1/π and 1/(1 − π) would no longer stand
    for all who remain, and the standard errors would be wrong.
    """
    of_controls, of_assigned = kept_shares
    return propensity * of_assigned / (propensity * of_assigned + (1 - propensity) * of_controls)


def arm_weights(study: Study) -> np.ndarray:
    """Return each row's weight divided by the probability of its own arm, so that each arm stands for everyone.

    Where that probability is not known, the overall share assigned is used.
    """
    propensity = study.mean(study.instrument) if study.propensity is None else study.propensity
    return study.weights / np.where(study.instrument == 1, propensity, 1 - propensity)


def unadjusted_first_stage_scores(study: Study) -> np.ndarray:
    """Return row scores, of shape (n,), whose mean is the first stage with no adjustment for covariates.

    That first stage is Ā₁ − Ā₀, where Āᵣ is the mean treatment in arm r under `arm_weights`. Each score is the first
    stage plus the row's influence on it, so the scores also give its variance.
    """
    weights = arm_weights(study)

    def scores_of_uptake(arm: int) -> np.ndarray:
        in_arm = study.instrument == arm
        share_of_arm = in_arm * weights / weights[in_arm].sum()
        uptake = share_of_arm @ study.treatment
        # `study.mean` will multiply each score by its weight over n, so the influence is divided by that here.
        return uptake + study.n * share_of_arm / study.weights * (study.treatment - uptake)

    return scores_of_uptake(1) - scores_of_uptake(0)
