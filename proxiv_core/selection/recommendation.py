"""Choosing which candidate columns to recommend as proxies: all the sound measures of a trait, on two sides.

Proxies are earlier measures of a latent trait that drives compliance. They come in two sets, the treatment *side* and
the outcome side. The analysis corrects the compliers' effect toward everyone's by a ratio, whose denominator is the
covariance between the two sides. The proxies' *strength* is the F statistic of that covariance among compliers.

The best of many modest pairs owes its place to a covariance that is too large by chance, so taking that pair would bias
the estimate. Using every measure removes the choice. Only covariances across the two sides enter the estimate. So
measures do no harm on the same side even if they *share noise* (have correlated errors) or are *tied* (go together by
arithmetic, as a part and its total do).
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd

from proxiv_core.errors import InputError
from proxiv_core.fitting.scores import Estimate
from proxiv_core.fitting.splits import cross_fits
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.linear_bridge import LinearBridge
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.selection.associations import RELATED_Z, Associations
from proxiv_core.selection.blinded import blind_study
from proxiv_core.selection.candidates import COPY_SHARE, FEWEST_ROWS, Candidate, dependence
from proxiv_core.selection.pairs import FAINT_SHARE, Fault, Pair, ranked
from proxiv_core.settings import Settings
from proxiv_core.study import Roles
from proxiv_core.study.design import WEAK_F

# The most measures of one trait, and the most traits, that are recommended. Both are judgements. A further measure adds
# little but time, and each further trait makes the weakest one, which sets the proxies' F, weaker.
_MOST_MEASURES = 24
_MOST_TRAITS = 2

# The measures must all be recorded in this share of the rows that record the first pair. It is a judgement, which
# trades a better measure of the trait against the rows that the analysis would lose.
_SHARE_OF_ROWS_KEPT = 0.9

# Two columns come from one source if, of the rows that lack either, this share lack both. It is a judgement, which
# leaves room for a few skipped items in a questionnaire.
_SHARE_MISSING_TOGETHER = 0.8

_IN_ANOTHER_SET = (
    "It moves with other candidates, but together they are too weak, say little about who complies, or are too close "
    "to the measures chosen."
)


@dataclass(frozen=True)
class Recommendation:
    """The proxies that a search recommends, and the evidence for them.

    Attributes
    ----------
    treatment_side, outcome_side : tuple of str
        The proxies.
    proxy_f : float
        The F that the analysis would report for them, corrected for the search.
    compliance : Estimate
        The change in the chance of complying with one standard deviation of the sum of the first trait's measures.
    first_pair : Pair
        The pair from which the two sides grew.
    second_trait : tuple of str
        Those of the proxies that seem to measure a second trait.
    missing_share : float
        The share of rows that lack any of the proxies.
    left_out : dict
        The reason for each candidate that is not used.
    """

    treatment_side: tuple[str, ...]
    outcome_side: tuple[str, ...]
    proxy_f: float
    compliance: Estimate
    first_pair: Pair
    second_trait: tuple[str, ...]
    missing_share: float
    left_out: dict[str, str]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.treatment_side, *self.outcome_side)


def adopted(
    roles: Roles, treatment_proxies: Sequence[str], outcome_proxies: Sequence[str], candidates: Sequence[str]
) -> Roles:
    """Return the roles with these proxies, which were found among the `candidates`.

    The proxies leave the covariates and the placebos. Placebos are earlier columns that are kept for checks. If the
    user had confirmed that she could argue for the sides of her former proxies, that answer is withdrawn.
    """
    proxies = {*treatment_proxies, *outcome_proxies}
    changed = replace(
        roles,
        treatment_proxies=treatment_proxies,
        outcome_proxies=outcome_proxies,
        covariates=[name for name in roles.covariates if name not in proxies],
        placebos=[name for name in roles.placebos if name not in proxies],
        suggested_from=candidates,
        confirmed={question: answer for question, answer in roles.confirmed.items() if question != "sides_argued"},
    )
    has_role = {name for _, name in changed.assignments()}
    return replace(changed, categorical=[name for name in roles.categorical if name in has_role])


@one_blas_thread()
def strength_of(table: pd.DataFrame, roles: Roles) -> float:
    """Compute the analysis's F for the proxies in `roles`, from one split into folds and without the outcome."""
    workspace = Workspace(blind_study(table, roles))
    [fit] = cross_fits(workspace, Settings(repeats=1))
    return LinearBridge.of(workspace, fit.contrasts).strength


def recommend(
    table: pd.DataFrame, roles: Roles, searched: Sequence[str], associations: Associations, pairs: Sequence[Pair]
) -> Recommendation | None:
    """Recommend the largest set of measures that predicts compliance and is strong, or return None if there is none.

    The sets are grown from the best `pairs`. One more set may join the first, if it measures an unrelated trait.
    `searched` names every candidate that was offered, so that the strength can be corrected for the search.
    """
    measure_sets, reasons = _grow_sets(associations, pairs)
    traits, proxy_f = _choose_sets(table, roles, searched, measure_sets)
    if not traits:
        return None
    treatment_side, outcome_side = _join_sides(traits, roles.baseline)

    left_out = {}
    for name, candidate in associations.candidates.items():
        if name in treatment_side or name in outcome_side:
            continue
        if candidate.is_unbalanced:
            left_out[name] = "It differs between the arms, which suggests that it was recorded after assignment."
        else:
            left_out[name] = reasons.get(name, "It does not clearly move with the measures on both sides.")

    first_trait, *further_traits = traits
    complete_rows = np.all([trait.rows for trait in traits], axis=0)
    return Recommendation(
        treatment_side=treatment_side,
        outcome_side=outcome_side,
        proxy_f=proxy_f,
        compliance=first_trait.compliance(),
        first_pair=first_trait.first_pair,
        second_trait=tuple(name for trait in further_traits for name in trait.names),
        missing_share=float(1 - complete_rows.mean()),
        left_out=left_out,
    )


class _Objection(IntEnum):
    """How strongly the data speak against putting two measures on opposite sides."""

    NONE = 0
    SOME = 1
    DECISIVE = 2


class _MeasureSet:
    """The measures of one trait, on two sides. It starts as a pair, and `grow` adds to it.

    Each side maps a measure's name to its sign: 1 if it rises with the first measure, and −1 if it falls. `rows` marks
    the rows that record them all.
    """

    def __init__(self, associations: Associations, first_pair: Pair) -> None:
        treatment_proxy, outcome_proxy = first_pair.names
        correlation = associations.mean_correlation(outcome_proxy, {treatment_proxy: 1.0}).correlation
        self._associations = associations
        self._faint_correlation = FAINT_SHARE * abs(correlation)
        self.first_pair = first_pair
        self.treatment_side = {treatment_proxy: 1.0}
        self.outcome_side = {outcome_proxy: -1.0 if correlation < 0 else 1.0}
        self.rows = associations.candidates[treatment_proxy].recorded & associations.candidates[outcome_proxy].recorded

    @property
    def signs(self) -> dict[str, float]:
        return self.treatment_side | self.outcome_side

    @property
    def names(self) -> list[str]:
        return list(self.signs)

    def first_pair_alone(self) -> "_MeasureSet":
        return _MeasureSet(self._associations, self.first_pair)

    def grow(self, names: Collection[str]) -> dict[str, str]:
        """Add each named candidate that moves with both sides, the closest first.

        Returns the reason for each that moves with both sides and yet cannot join.
        """
        candidates = self._associations.candidates
        fewest_rows = _SHARE_OF_ROWS_KEPT * self.rows.sum()
        waiting = [name for name in names if name not in self.names and not candidates[name].is_unbalanced]
        refused = {}
        while waiting:
            correlations = {name: self._correlation_with_both_sides(name) for name in waiting}
            closest = max(waiting, key=lambda name: abs(correlations[name]))
            if correlations[closest] == 0:
                break
            waiting.remove(closest)

            rows = self.rows & candidates[closest].recorded
            if len(self.names) == _MOST_MEASURES:
                refused[closest] = f"{_MOST_MEASURES} closer measures are used already."
            elif rows.sum() < fewest_rows:
                refused[closest] = "It is missing in too many of the rows that record the other measures."
            elif (side := self._side_for(closest)) is None:
                refused[closest] = "On each side there is a measure that it shares noise with, or is tied to."
            else:
                side[closest] = float(np.sign(correlations[closest]))
                self.rows = rows
        return refused

    def overlaps(self, other: "_MeasureSet") -> bool:
        """Say whether any measure of the other set is too close to these to count as a measure of another trait."""
        for name in other.names:
            correlation, z = self._associations.mean_correlation(name, self.signs)
            is_related = abs(z) > RELATED_Z and abs(correlation) > self._faint_correlation
            if is_related or any(self._associations.ties.between(name, measure) for measure in self.names):
                return True
        return False

    def compliance(self) -> Estimate:
        """Estimate the size of the change in the chance of complying with one standard deviation of their sum."""
        if len(self.names) == 2:
            return self.first_pair.compliance
        adjustment = self._associations.adjustment
        total = np.sum([sign * self._associations.index(name) for name, sign in self.signs.items()], axis=0)
        [residuals] = adjustment.residuals(total[None], self.rows, excluding=self.names)
        uptake = adjustment.uptake_given(residuals[None])
        scores = adjustment.compliance_scores(residuals, self.rows, uptake)
        return adjustment.mean(scores * np.sign(adjustment.study.mean(scores)), self.rows)

    def _correlation_with_both_sides(self, name: str) -> float:
        """Return the candidate's mean correlation with the side that it follows less closely.

        It is 0 unless both sides' correlations are clear, have the same sign, and are not faint.
        """
        with_treatment_side = self._associations.mean_correlation(name, self.treatment_side)
        with_outcome_side = self._associations.mean_correlation(name, self.outcome_side)
        weaker = min(with_treatment_side.correlation, with_outcome_side.correlation, key=abs)
        are_clear = min(abs(with_treatment_side.z), abs(with_outcome_side.z)) > RELATED_Z
        have_one_sign = with_treatment_side.correlation * with_outcome_side.correlation > 0
        if are_clear and have_one_sign and abs(weaker) > self._faint_correlation:
            return weaker
        return 0.0

    def _side_for(self, name: str) -> dict[str, float] | None:
        """Return the side that a new measure should join, or None if it can join neither.

        It joins the side of any measure with which it may share noise, and otherwise the smaller side.
        """
        # Joining one side puts the measure opposite every member of the other, so the objections come from those.
        to_treatment_side = max(self._objection(name, opposite) for opposite in self.outcome_side)
        to_outcome_side = max(self._objection(name, opposite) for opposite in self.treatment_side)
        if to_treatment_side == to_outcome_side == _Objection.DECISIVE:
            return None
        if to_treatment_side == to_outcome_side:
            return min(self.treatment_side, self.outcome_side, key=len)
        return self.treatment_side if to_treatment_side < to_outcome_side else self.outcome_side

    def _objection(self, first_name: str, second_name: str) -> _Objection:
        associations = self._associations
        first = associations.candidates[first_name]
        second = associations.candidates[second_name]
        noise = associations.shared_noise(first_name, second_name)
        is_one_measurement = (
            associations.ties.between(first_name, second_name) or dependence(first, second) > COPY_SHARE
        )
        # `noise.sign` grades the evidence of shared noise: "suspect" is strong, and "possible" is a hint.
        if is_one_measurement or noise.sign == "suspect":
            return _Objection.DECISIVE
        if noise.sign == "possible" or _share_a_source(first, second):
            return _Objection.SOME
        return _Objection.NONE


def _share_a_source(first: Candidate, second: Candidate) -> bool:
    """Say whether two columns are missing for the same people, as two items of one questionnaire are."""
    lacking_both = (~first.recorded & ~second.recorded).sum()
    lacking_either = (~first.recorded | ~second.recorded).sum()
    return bool(lacking_both >= FEWEST_ROWS and lacking_both >= _SHARE_MISSING_TOGETHER * lacking_either)


def _grow_sets(associations: Associations, pairs: Sequence[Pair]) -> tuple[list[_MeasureSet], dict[str, str]]:
    """Grow a set from each sound pair in turn, the best first, with no candidate in two sets.

    Also returns, for each candidate that a set took or refused, the reason to give if it is not recommended in the end.
    """
    # A pair that is too weak alone, or says too little about compliance, may start a set that does better.
    curable = {Fault.WEAK, Fault.UNRELATED_TO_COMPLIANCE}
    sound_pairs = [pair for pair in pairs if curable.issuperset(pair.faults)]

    measure_sets = []
    reasons: dict[str, str] = {}
    for pair in ranked(sound_pairs):
        # An F is the square of a z. A candidate that has a reason was already taken or refused by an earlier set.
        is_related = pair.everyone_f >= RELATED_Z**2
        if not is_related or any(name in reasons for name in pair.names):
            continue
        measures = _MeasureSet(associations, pair)
        unclaimed = [name for name in associations.candidates if name not in reasons]
        reasons |= measures.grow(unclaimed)
        reasons |= dict.fromkeys(measures.names, _IN_ANOTHER_SET)
        measure_sets.append(measures)
    return measure_sets, reasons


def _choose_sets(
    table: pd.DataFrame, roles: Roles, searched: Sequence[str], measure_sets: Sequence[_MeasureSet]
) -> tuple[list[_MeasureSet], float]:
    """Choose a set for each trait, trying the largest sets first. Also return the F of all the chosen sets together."""
    chosen: list[_MeasureSet] = []
    proxy_f = 0.0
    for measures in sorted(measure_sets, key=lambda measures: -len(measures.names)):
        if len(chosen) == _MOST_TRAITS:
            break
        if any(trait.overlaps(measures) for trait in chosen):
            continue
        # Where a whole set fails, the pair that it grew from may still serve.
        options = [measures]
        if len(measures.names) > 2:
            options.append(measures.first_pair_alone())
        for option in options:
            if option.compliance().p_value >= option.first_pair.compliance_level:
                continue
            treatment_side, outcome_side = _join_sides([*chosen, option], roles.baseline)
            try:
                joint_f = strength_of(table, adopted(roles, treatment_side, outcome_side, searched))
            except InputError:  # the rows that record them all cannot be analysed
                continue
            if joint_f >= WEAK_F:
                chosen.append(option)
                proxy_f = joint_f
                break
    return chosen, proxy_f


def _join_sides(traits: Sequence[_MeasureSet], baseline: str | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the treatment side and the outcome side of all the sets together.

    The baseline is the outcome as measured before assignment. It usually changes the effect directly, which only an
    outcome-side proxy may do. So a set that has it on the treatment side has its sides exchanged.
    """
    treatment_side: list[str] = []
    outcome_side: list[str] = []
    for trait in traits:
        if baseline in trait.treatment_side:
            treatment_side.extend(trait.outcome_side)
            outcome_side.extend(trait.treatment_side)
        else:
            treatment_side.extend(trait.treatment_side)
            outcome_side.extend(trait.outcome_side)
    return tuple(treatment_side), tuple(outcome_side)
