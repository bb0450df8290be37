"""The tetrad test of whether two candidates move together more than one latent trait can explain.

A candidate is a column that might serve as a proxy, which is a noisy measure of the trait. The analysis divides by two
proxies' covariance when it corrects the compliers' effect toward everyone's. They *share noise* if their errors are
correlated, as when both are answers given in one mood. That noise passes for the trait, so the proxies look stronger
while the correction falls short. Shared noise can be seen only against two more measures of the same trait, which are
called reference indicators.

Let i and j be the pair, k and l two reference indicators, and σ their covariances given the covariates. If one trait
lies behind all four, and their noises are independent, each covariance is a product of two factor loadings. Then
Spearman's three tetrads are all zero:

    σᵢⱼσₖₗ − σᵢₖσⱼₗ        σᵢⱼσₖₗ − σᵢₗσⱼₖ        σᵢₖσⱼₗ − σᵢₗσⱼₖ

Noise that i and j share makes the first two positive, so the test is of their mean. The third does not involve σᵢⱼ.
Noise that k and l share has the same effect, so a pair is suspect only if most pairs of reference indicators say so.
The covariances are among everyone and not among compliers, because they are estimated more precisely there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy.special import ndtr

from proxiv_core.formatting import plain_p, quoted
from proxiv_core.numerics import NEGLIGIBLE, ROUNDING, TINY
from proxiv_core.study import Study

Sign = Literal["none", "untested", "possible", "suspect"]
SIGNS = get_args(Sign)  # from the most reassuring to the least

# The one-sided levels at which shared noise is suspected, and at which it is thought possible. They are judgements.
# Suspicion refuses a pair, so it needs strong evidence. A possibility only ranks the pair lower.
_SUSPECT_LEVEL = 0.01
POSSIBLE_LEVEL = 0.1

# A smaller unexplained share of the pair's covariance is disregarded. It is a judgement: real measures obey the tetrads
# only roughly, and a large sample would notice that.
_SMALLEST_SHARE = 0.05


@dataclass(frozen=True)
class SharedNoise:
    """The result of the tetrad test for one pair. With its defaults, it says that no test was possible.

    Attributes
    ----------
    sign : {"none", "untested", "possible", "suspect"}
        How strongly the data point to shared noise.
    references : tuple of str
        The reference indicators. Where there is only one, uptake (taking the treatment, which also depends on the
        trait) served as the second.
    share : float
        The share of the pair's covariance that one trait cannot explain.
    p_value : float
        The one-sided p-value against no shared noise.
    competing_pair : tuple of str
        Two reference indicators whose tetrad is far from zero, although most are not. The noise may be theirs.
    """

    sign: Sign = "untested"
    references: tuple[str, ...] = ()
    share: float = np.nan
    p_value: float = np.nan
    competing_pair: tuple[str, ...] = ()

    def in_words(self) -> str:
        if not self.references:
            return "Shared noise cannot be tested: that needs two more candidates that move with both."
        references = quoted(self.references)
        if len(self.references) == 1:
            references += " and uptake"
        if self.sign == "untested":
            return (
                "Too few candidates move with both for a good test of shared noise. A weaker test, against "
                f"{references}, shows none."
            )
        if self.sign == "none":
            return f"They move together no more than {references} can explain: there is no sign of shared noise."
        if self.competing_pair:
            return (
                "Most comparisons show no shared noise, but one shows some, either in this pair or between "
                f"{quoted(self.competing_pair)}."
            )
        meaning = "is a sign" if self.sign == "suspect" else "is a hint"
        words = (
            f"They move together more than {references} can explain: about {min(self.share, 1):.0%} of their "
            f"covariance is left over ({plain_p(self.p_value)}). That {meaning} of shared noise, or of a second trait."
        )
        if len(self.references) == 2:
            words += f" The noise could equally be shared by {references}."
        return words


class Tetrad(NamedTuple):
    """The mean of the first two tetrads, for one pair of reference indicators: as a share of σᵢⱼσₖₗ, and as a z."""

    unexplained_share: float
    z: float


def estimate_tetrads(
    study: Study, variables: np.ndarray, recorded: np.ndarray, reference_pairs: Sequence[tuple[int, int]]
) -> list[Tetrad]:
    """Estimate τ = σᵢⱼσₖₗ − (σᵢₖσⱼₗ + σᵢₗσⱼₖ)/2 for each pair (k, l) of reference indicators.

    Its variance is g′Vg, by the delta method. Here g is the gradient of τ in the covariances, and V is their sampling
    covariance under the study's design.

    Parameters
    ----------
    variables : ndarray of shape (m, n)
        The candidates i and j, and then the reference indicators, all with the covariates taken out.
    recorded : ndarray of shape (m, n)
        Where each was recorded. A covariance uses the rows that record both of its variables.
    reference_pairs : sequence of (int, int)
        The positions of k and l among the variables, with k before l.
    """
    # Flip each variable, if need be, so that it rises with the first. Under one trait, every covariance is then
    # positive.
    directions = np.sign(study.mean(variables * variables[0]))
    aligned = variables * directions[:, None]
    position, covariances, sampling_covariance = _pairwise_covariances(study, aligned, recorded)

    i, j = 0, 1
    tetrads = []
    for k, l in reference_pairs:  # noqa: E741, since l is the formula's letter
        ij, kl = position[i, j], position[k, l]
        ik, jl = position[i, k], position[j, l]
        il, jk = position[i, l], position[j, k]

        within_pairs = covariances[ij] * covariances[kl]
        first_tetrad = within_pairs - covariances[ik] * covariances[jl]
        second_tetrad = within_pairs - covariances[il] * covariances[jk]
        mean_tetrad = (first_tetrad + second_tetrad) / 2

        # τ is a sum of three products, so its derivative in each covariance is a multiple of that one's partner.
        gradient = np.zeros(len(covariances))
        for left, right, coefficient in ((ij, kl, 1.0), (ik, jl, -0.5), (il, jk, -0.5)):
            gradient[left] = coefficient * covariances[right]
            gradient[right] = coefficient * covariances[left]
        variance = max(gradient @ sampling_covariance @ gradient, TINY)

        unexplained_share = mean_tetrad / max(abs(within_pairs), ROUNDING)
        tetrads.append(Tetrad(float(unexplained_share), float(mean_tetrad / np.sqrt(variance))))
    return tetrads


def conclusion_from(
    tetrads: Sequence[Tetrad], references: tuple[str, ...], reference_pairs: Sequence[tuple[str, ...]]
) -> SharedNoise:
    """Decide from the tetrads whether the pair shares noise. `reference_pairs` names the indicators of each tetrad.

    The median tetrad decides, so that noise between two of the reference indicators is not blamed on the pair.
    """
    statistics = np.array([tetrad.z for tetrad in tetrads])
    share = float(np.median([tetrad.unexplained_share for tetrad in tetrads]))
    p_value = float(ndtr(-np.median(statistics)))
    if share > _SMALLEST_SHARE and p_value < _SUSPECT_LEVEL:
        return SharedNoise("suspect", references, share, p_value)
    if share > _SMALLEST_SHARE and p_value < POSSIBLE_LEVEL:
        return SharedNoise("possible", references, share, p_value)

    # One tetrad may still stand out, even after Bonferroni's correction.
    largest = int(statistics.argmax())
    is_significant = ndtr(-statistics[largest]) < _SUSPECT_LEVEL / len(tetrads)
    if is_significant and tetrads[largest].unexplained_share > _SMALLEST_SHARE:
        return SharedNoise("possible", references, share, p_value, competing_pair=reference_pairs[largest])

    # A test that needed uptake as its second indicator has too little power to clear the pair.
    return SharedNoise("none" if len(references) > 1 else "untested", references, share, p_value)


def _pairwise_covariances(
    study: Study, variables: np.ndarray, recorded: np.ndarray
) -> tuple[dict[tuple[int, int], int], np.ndarray, np.ndarray]:
    """Estimate the covariance of each two centred variables, in the rows that record both.

    Returns the position of each pair among the p estimates, those estimates, and their (p, p) sampling covariance.
    """
    pairs = list(combinations(range(len(variables)), 2))
    firsts, seconds = np.transpose(pairs)
    products = variables[firsts] * variables[seconds]
    has_both = recorded[firsts] & recorded[seconds]
    share_with_both = np.maximum(study.mean(has_both), NEGLIGIBLE)

    covariances = study.mean(products) / share_with_both
    centred_products = products - covariances[:, None] * has_both
    sampling_covariance = study.covariance_of_mean(centred_products) / np.outer(share_with_both, share_with_both)
    return {pair: place for place, pair in enumerate(pairs)}, covariances, sampling_covariance
