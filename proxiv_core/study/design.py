"""The study's design: strata, propensity, clusters and weights."""

from dataclasses import astuple
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, InputError, Remedy
from proxiv_core.formatting import quoted
from proxiv_core.study.assignment import crossed, numbers_restart, share_assigned, without_arm_factor
from proxiv_core.study.binary import encode_binary
from proxiv_core.study.columns import Column
from proxiv_core.study.roles import Roles
from proxiv_core.study.study import Study
from proxiv_core.study.variables import numbers_of

WEAK_F = 10
AS_COUNTS = Remedy(
    "If each row stands for that many people, say so with Roles(weights_are_counts=True).",
    "If each row stands for that many people, say on the Roles page that the weights are counts.",
    "If each row stands for that many people, add --weights-are-counts.",
)
_SMALLEST_PROPENSITY = 1e-6


def filtering(words: str) -> Remedy:
    """`words` ends in what is to be filtered."""
    return Remedy(
        f"{words} with prepare and a Filter.",
        f"{words} under “Filter rows” on the Data page.",
        f"{words} with --keep, or in the file.",
    )


def number_groups(columns: list[Column]) -> np.ndarray:
    """Number the combinations by first appearance, so that renaming a level changes nothing."""
    return reduce(crossed, (pd.factorize(column.values, use_na_sentinel=False)[0] for column in columns))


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
            f"The propensity column '{column.name}' is {propensity[outside][0]:g} or otherwise not strictly "
            f"between 0 and 1 in {outside.sum():,} of its rows. Everyone needs a chance of either arm.",
            code="bad_propensity",
            remedy=filtering("Divide by 100 if these are percentages, or filter those rows out"),
        )
    return propensity


class Sampling(NamedTuple):
    """The clusters and the weights as the analysis uses them, by row of the whole table; and what to say of them."""

    clusters: np.ndarray | None
    weights: np.ndarray | None
    warnings: list[Caution]


def read_sampling(columns: dict[str, Column], roles: Roles, rows: np.ndarray, formed_later: bool) -> Sampling:
    """Judged on these rows, which should be everyone who was assigned: only they show the design as it was run."""
    clusters = None if roles.cluster is None else _numbered_clusters(columns, roles, roles.cluster, formed_later)
    weights = None if roles.weights is None else checked_weights(columns[roles.weights])
    if (clusters is None and weights is None) or (not roles.strata and roles.propensity is None):
        return Sampling(clusters, weights, [])

    warnings = []
    instrument = columns[roles.instrument].keep(rows)
    arm = encode_binary(instrument, "instrument", roles.counts_as_one.get(roles.instrument))[0]
    strata = np.zeros(len(arm), dtype=int)
    if roles.strata:
        strata = number_groups([columns[name].keep(rows) for name in roles.strata])
    own = None if clusters is None else pd.factorize(clusters[rows])[0]
    if clusters is not None and own is not None and (parts := crossed(own, strata)).max() > own.max():
        restart = numbers_restart(arm, strata, own)
        warnings.append(_clusters_in_several_strata(roles, own.max() + 1, parts.max() + 1, restart))
        if restart:
            clusters[rows] = own = parts

    if weights is not None and np.ptp(weights[rows]) > 0:
        units = None if formed_later else own
        chance = share_assigned(arm, strata, units) if roles.strata else stated_propensity(columns, roles, rows)
        if chance is not None and (even := without_arm_factor(weights[rows], arm, chance, strata, units)) is not None:
            weights = weights.copy()
            weights[rows] = even
            message = (
                f"The weights '{roles.weights}' differ by arm, as assignment weights do. They repeat the design, which "
                "the estimates already allow for, so that part of them is not applied again. Any other part is kept."
            )
            gist = "the weights repeat the design, and are not applied twice"
            warnings.append(Caution("assignment_weights", message, "note", gist=gist))
    return Sampling(clusters, weights, warnings)


def _numbered_clusters(columns: dict[str, Column], roles: Roles, name: str, formed_later: bool) -> np.ndarray:
    """A blank that remains is a person who was in no group, or else the lost cluster of one arm of a stratum."""
    clusters = number_groups([columns[name]])
    blank = columns[name].missing
    if not blank.any():
        return clusters
    if formed_later:
        new_clusters = np.arange(len(blank))
    else:
        new_clusters = number_groups([columns[each] for each in (roles.instrument, *roles.strata)])
    return np.where(blank, clusters.max() + 1 + new_clusters, clusters)


def _clusters_in_several_strata(roles: Roles, n_numbers: int, n_parts: int, restart: bool) -> Caution:
    recur = (
        f"The {n_numbers:,} values of the cluster '{roles.cluster}' recur in different strata of {quoted(roles.strata)}"
    )
    if restart:
        message = (
            f"{recur}, with the arm drawn afresh in each. Its numbers seem to restart, so they count as "
            f"{n_parts:,} clusters."
        )
        gist = f"cluster numbers restart in each stratum, making {n_parts:,} clusters"
        return Caution("clusters_restart", message, "note", gist=gist)
    message = (
        f"{recur}, and each counts as one cluster. If its numbers restart in each stratum, there are really "
        f"{n_parts:,}: give each a number of its own."
    )
    return Caution("clusters_span_strata", message, "note", gist="some clusters span several strata")


def stated_propensity(columns: dict[str, Column], roles: Roles, rows: np.ndarray) -> np.ndarray | None:
    if isinstance(roles.propensity, str):
        return checked_propensity(columns[roles.propensity].keep(rows))
    return None if roles.propensity is None else np.full(rows.sum(), roles.propensity)


def propensity_among_kept(propensity: np.ndarray, kept_shares: tuple[float, float]) -> np.ndarray:
    """The chance that someone who remains had been assigned, once the arms keep the shares s₀ and s₁ of their people.

    By Bayes's rule it is πs₁/(πs₁ + (1 − π)s₀), if an arm's share does not depend on π. With π itself, each arm's
    weights 1/π and 1/(1 − π) would no longer stand for all who remain, and the standard errors would be wrong.
    """
    of_controls, of_assigned = kept_shares
    return propensity * of_assigned / (propensity * of_assigned + (1 - propensity) * of_controls)


def check_folds(study: Study, folds: int) -> None:
    """Each fold needs treated and untreated units, and both arms."""
    rows_needed = max(30, 6 * folds)
    more = "Use more data" + (", or fewer folds." if folds > 5 else ".")
    remedy = Remedy(more)
    if study.has_whole_weights:
        remedy = Remedy(*(f"{more} {words}" for words in astuple(AS_COUNTS)))
    if study.n < rows_needed:
        cause = f"Too few rows: {study.n} are usable, and {folds} folds need at least {rows_needed}."
        raise InputError(cause, code="too_few_rows", remedy=remedy)
    if any(warning.code == "clusters_span_strata" for warning in study.warnings):
        remedy = Remedy(f"If the clusters' numbers restart in each stratum, give each a number of its own. {more}")
    needed = max(5, folds)
    for description, count in group_sizes(study).items():
        if count < needed:
            cause = f"Too few {description}: there are {count}, and {folds} folds need at least {needed}."
            raise InputError(cause, code="too_few_units", remedy=remedy)


def check_recorded(has_outcome: np.ndarray, study: Study) -> None:
    """An adjustment learns the lost outcomes from the recorded ones, in each arm and with each treatment."""
    for name, values in ((study.roles.instrument, study.instrument), (study.roles.treatment, study.treatment)):
        for level, text in enumerate((study.codings[name].zero, study.codings[name].one)):
            if (count := int(has_outcome[values == level].sum())) < min(10, (values == level).sum()):
                raise InputError(
                    f"The outcome '{study.roles.outcome}' is recorded in only {count} rows where '{name}' is {text}, "
                    "too few to stand in for the lost ones. Choose another outcome.",
                    code="too_few_outcomes",
                )


def arm_weights(study: Study) -> np.ndarray:
    """Weights under which each arm stands for everyone, as far as the known design allows."""
    propensity = study.mean(study.instrument) if study.propensity is None else study.propensity
    return study.weights / np.where(study.instrument == 1, propensity, 1 - propensity)


def raw_complier_share(study: Study) -> float:
    return float(study.mean(uptake_scores(study)))


def uptake_scores(study: Study) -> np.ndarray:
    weights = arm_weights(study)
    scores = np.zeros(study.n)
    for arm, sign in ((1, 1), (0, -1)):
        share = (study.instrument == arm) * weights / weights[study.instrument == arm].sum()
        uptake = share @ study.treatment
        scores += sign * (uptake + study.n * share / study.weights * (study.treatment - uptake))
    return scores


def group_sizes(study: Study) -> dict[str, int]:
    unit = "rows" if study.clusters is None else f"clusters of '{study.roles.cluster}'"
    sizes = {}
    for name, values, words in (
        (study.roles.treatment, study.treatment, ("untreated", "treated")),
        (study.roles.instrument, study.instrument, ("unassigned", "assigned")),
    ):
        for level, word in enumerate(words):
            members = values == level
            units = members if study.clusters is None else np.bincount(study.clusters, members)
            text = study.codings[name].one if level else study.codings[name].zero
            sizes[f"{word} {unit} ('{name}' = {text})"] = int(np.count_nonzero(units))
    return sizes
