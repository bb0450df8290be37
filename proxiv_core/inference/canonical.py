"""How many latent traits the two sides' proxies share, and how strongly they measure each one.

ProxIV extends the compliers' treatment effect to everyone by means of proxies, which are noisy measures of latent
traits that drive both compliance and the effect. The proxies are in two sets, the treatment side and the outcome side,
which are assumed to be related only through those traits. As with an instrument, a weak relation makes the estimate
unreliable, and an F statistic measures it.

The method is canonical correlation analysis among compliers. ψᴬ is each row's score for the effect of assignment on
treatment, so a mean weighted by ψᴬ is one among compliers, times their share. Let Z hold the treatment side's k
variables and W the outcome side's l, each uncorrelated and with the covariates regressed out. Their cross moments D =
mean(ψᴬZWᵀ), of shape (k, l), have one singular value above zero for each latent trait that both sides measure. The
singular vectors u and v of the i-th give a pair of *canonical variates*, uᵀZ and vᵀW, which serve as that trait's two
proxies.

**Strength.** Let t be the t statistic of a pair's covariance. The pair was chosen to make that large, so t is biased
upward, and the F statistic takes the bias off:

    F = max(t − g − s, 0)²

Here g = √k + √l − 2 is the bias from choosing the variates, where k and l fall by one for each earlier trait, and s is
the bias from choosing the proxies among many candidates. For one given proxy a side, both are zero, and F = t².

**The number of traits.** There is always a first trait, and a further one is judged by its evidence, which is also an F
statistic. A trait is *clear* if the evidence shows it, and the proxies' F is that of the weakest clear trait. A trait
is *possible* unless the evidence rules it out, and the confidence set for weak proxies (`robust_set.py`) allows for
every possible trait.

The method is ProxIV's own. `python -m benchmarks.answer_rules` compares its rules with simpler ones.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from proxiv_core.numerics import NEGLIGIBLE, ROUNDING, TINY
from proxiv_core.study import Study
from proxiv_core.study.design import WEAK_F

# A further trait is ruled out only if its evidence is below both of these, and the first trait is strong. They were
# chosen by simulation, and have no derivation. Where there is only one trait, the evidence for a second exceeds 6 in 1%
# to 3% of samples. In the part "traits" of benchmarks/answer_rules.py, the final interval misses more often if any of
# the three conditions is dropped, or if a single test at 1% or 5% replaces them.
_POSSIBLE_EVIDENCE = 6
_POSSIBLE_SHARE_OF_FIRST_F = 0.15


class TraitSignals(NamedTuple):
    """Row scores of shape (n,) that a latent trait moves, as `ComplierRegression` defines them.

    `uptake` is ψᴬ. `imbalance` is 1 − hψᴬ, where the weights h make compliers match everyone in the covariates. It is
    related to any trait that drives compliance. `unexplained` is ψʸ − fψᴬ, where ψʸ is the score for the effect of
    assignment on the outcome, and f is the treatment effect that the covariates predict. It is related to any trait
    that drives that effect.
    """

    uptake: np.ndarray
    imbalance: np.ndarray
    unexplained: np.ndarray


class TraitCount(NamedTuple):
    """How many latent traits are clear, and how many are possible. The possible ones include the clear."""

    clear: int
    possible: int


class _CanonicalPairs(NamedTuple):
    """The leading j singular vectors of two sides' cross moments, of shapes (j, k) and (j, l), and each pair's t."""

    left: np.ndarray
    right: np.ndarray
    t: np.ndarray

    @property
    def f(self) -> np.ndarray:
        """Each pair's F statistic, max(t − g, 0)², of shape (j,)."""
        earlier_pairs = np.arange(len(self.t))
        left_choices = self.left.shape[1] - earlier_pairs
        right_choices = self.right.shape[1] - earlier_pairs
        return np.maximum(self.t - _largest_variate_bias(left_choices, right_choices), 0) ** 2


@dataclass(frozen=True, eq=False)
class CanonicalVariates:
    """Each side's proxies, reduced to one variate for each of the j possible traits, with the strongest first.

    `treatment_side` and `outcome_side` have shape (j, n). `strengths` holds the F statistic of each clear trait.
    `selection_bias` is how far choosing the proxies and their variates may have raised the weakest pair's covariance,
    in its standard errors.
    """

    treatment_side: np.ndarray
    outcome_side: np.ndarray
    strengths: list[float]
    selection_bias: float

    @classmethod
    def of(
        cls,
        study: Study,
        z: np.ndarray,
        w: np.ndarray,
        signals: TraitSignals,
        most_traits: int,
        has_many_levels: bool,
        bias_from_search: float,
    ) -> Self:
        """Reduce the uncorrelated variables `z` and `w`, of shapes (k, n) and (l, n), to `most_traits` pairs at most.

        `has_many_levels` says that some proxy is a category of three levels or more. `bias_from_search` is s.
        """
        pairs = _canonical_pairs(study, z * signals.uptake, w, most_traits)
        evidence = _evidence_for_further_traits(study, z, w, signals, pairs.f)
        clear, possible = count_traits(pairs.f[0], evidence)
        bias_from_variates = variate_bias(len(z), len(w), pairs.t[:possible], has_many_levels)
        return cls(
            treatment_side=pairs.left[:possible] @ z,
            outcome_side=pairs.right[:possible] @ w,
            strengths=[after_search(f, bias_from_search) for f in pairs.f[:clear]],
            selection_bias=bias_from_variates + bias_from_search,
        )

    def sides(self, exchanged: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the variates that serve as Z and as W, which change places if the sides are `exchanged`."""
        if exchanged:
            return self.outcome_side, self.treatment_side
        return self.treatment_side, self.outcome_side


def strongest_pair(study: Study, z: np.ndarray, w: np.ndarray, uptake: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the first pair of canonical variates of `z` and `w`, of shape (2, n), and its F with s = 0."""
    pairs = _canonical_pairs(study, z * uptake, w, most=1)
    return np.vstack([pairs.left @ z, pairs.right @ w]), float(pairs.f[0])


def count_traits(first_f: float, evidence: np.ndarray) -> TraitCount:
    """Count the traits, from the first one's F and the `evidence` for each further one.

    A further trait is clear if its evidence is above the F of 10 that any proxies need.
    """
    clear = 1 + _leading_count(evidence > WEAK_F)
    if first_f < WEAK_F:
        # Only a strong first trait can show that a second, which is not seen, is small beside it.
        return TraitCount(clear, possible=1 + len(evidence))
    threshold = min(_POSSIBLE_EVIDENCE, _POSSIBLE_SHARE_OF_FIRST_F * first_f)
    return TraitCount(clear, possible=1 + _leading_count(evidence > threshold))


def variate_bias(z_count: int, w_count: int, t: np.ndarray, has_many_levels: bool) -> float:
    """Return how far choosing j pairs of variates may have raised the weakest one's covariance, in standard errors.

    The sides have k = `z_count` and l = `w_count` variables, and `t` holds the j pairs' t statistics. The bias is
    largest, at g, where the covariance is pure noise. It fades as the signal grows: each of the k + l − 2j unused
    dimensions adds about 1 to t², so together they add at most (k + l − 2j)/t to t.

    The part "bias" of benchmarks/answer_rules.py tests both cases. For proxies of twelve levels, the final 95% interval
    covers 59% with no allowance and 91% with the fading one, so categories get the full g. Giving numeric proxies the
    full g too would widen the interval by up to a half.
    """
    traits = len(t)
    earlier_pairs = traits - 1
    largest_bias = float(_largest_variate_bias(z_count - earlier_pairs, w_count - earlier_pairs))
    if has_many_levels:
        # Scores for a category's levels only approximate the trait, however many rows there are.
        return largest_bias
    unused_dimensions = z_count + w_count - 2 * traits
    return min(largest_bias, unused_dimensions / max(float(t.min()), NEGLIGIBLE))


def search_bias(candidates: int, used: int = 2) -> float:
    """Return s, by which the best of many pairs of candidates raises its t statistic by chance.

    It is the expected largest of K standard normals, Φ⁻¹((K − 3/8)/(K + 1/4)) by the formula of Blom (1958). Of the
    `candidates`, `used` became proxies. K counts the pairs that could be formed from two of those and all the unused
    ones. So s is zero if every candidate became a proxy.
    """
    unused = max(candidates - used, 0)
    pool = unused + 2
    pairs = pool * (pool - 1) / 2
    return float(ndtri((pairs - 3 / 8) / (pairs + 1 / 4)))


def after_search(f: float, bias_from_search: float) -> float:
    """Take the bias s of a search off an F statistic: max(√F − s, 0)²."""
    return float(max(np.sqrt(f) - bias_from_search, 0) ** 2)


def _evidence_for_further_traits(
    study: Study, z: np.ndarray, w: np.ndarray, signals: TraitSignals, f_in_proxies: np.ndarray
) -> np.ndarray:
    """Return an F statistic for each trait after the first. `f_in_proxies` holds all the traits' F in D alone.

    A trait biases the estimate only if it drives both compliance and the treatment effect. So those two are further
    measures of just the traits that matter, and may reveal one that the proxies barely share. Compliance joins Z as one
    more variable, which gives D one more row, and the effect joins W, which gives it one more column. The evidence is

        F in D alone + what compliance adds to that + what the effect adds to it,

    or the F in D alone if that is larger.
    """
    traits = len(f_in_proxies)
    if traits == 1:
        return np.empty(0)

    def f_with(signal: np.ndarray, own_side: np.ndarray, other_side: np.ndarray) -> np.ndarray:
        # This gives the signal about the variance of each other variable times ψᴬ, so that all count alike.
        scale = np.sqrt(study.mean(signals.uptake**2) / np.maximum(study.mean(signal**2), TINY))
        extended_side = np.vstack([own_side * signals.uptake, scale * signal])
        return _canonical_pairs(study, extended_side, other_side, traits).f

    added_by_compliance = f_with(signals.imbalance, z, w) - f_in_proxies
    added_by_effect = f_with(signals.unexplained, w, z) - f_in_proxies
    evidence = f_in_proxies + np.maximum(added_by_compliance + added_by_effect, 0)
    return evidence[1:]


def _canonical_pairs(study: Study, left: np.ndarray, right: np.ndarray, most: int) -> _CanonicalPairs:
    """Decompose mean(left·rightᵀ), for arrays of shapes (k, n) and (l, n), and keep its `most` largest pairs.

    A pair's t is the mean product of its variates, over that mean's standard error under the study's design.
    """
    cross_moments = left * study.weights @ right.T
    left_vectors, _, right_vectors = np.linalg.svd(cross_moments, full_matrices=False)
    left_vectors = left_vectors.T[:most]
    right_vectors = right_vectors[:most]

    products = (left_vectors @ left) * (right_vectors @ right)
    covariances = study.mean(products)
    variances = study.covariance_of_mean(products - covariances[:, None]).diagonal()
    # The floor keeps a covariance that is only rounding from passing for evidence.
    std_errors = np.sqrt(np.maximum(variances, ROUNDING**2))
    return _CanonicalPairs(left_vectors, right_vectors, np.abs(covariances) / std_errors)


def _largest_variate_bias(rows: np.ndarray | int, columns: np.ndarray | int) -> np.ndarray:
    """Return g = √k + √l − 2, by which choosing the variates raises t where the sides share nothing.

    The largest singular value of k `rows` and l `columns` of standard normal noise is about √k + √l. The same formula
    gives 2 for a single cell, where nothing is chosen, so that much is taken off.
    """
    return np.sqrt(rows) + np.sqrt(columns) - 2


def _leading_count(is_true: np.ndarray) -> int:
    """Count the true values that come before the first false one. A trait counts only if all the stronger ones do."""
    return int(np.logical_and.accumulate(is_true).sum())
