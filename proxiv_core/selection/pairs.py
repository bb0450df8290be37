"""The evidence on whether one pair of candidate columns could serve as the proxies, and that evidence in words.

Proxies are two earlier measures of a latent trait, which the analysis uses to move from the compliers' effect to
everyone's. That move is *the correction*. One proxy goes on the treatment *side*, where it may affect compliance
directly, and the other on the outcome side, where it may affect the size of the effect.

A pair can serve if the two move together among compliers, predict who complies, share no noise, and are separate
measurements from before assignment. To *share noise* is to have correlated measurement errors, which the tetrad test of
`shared_noise.py` looks for. The evidence comes from the rows that record both candidates.

ψᴬ, called `uptake`, is each row's AIPW score for the effect of assignment on taking the treatment. It acts as a noisy
indicator of being a complier, so weighting by it gives moments among compliers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import plain_p, quoted
from proxiv_core.inference.canonical import after_search, search_bias, strongest_pair
from proxiv_core.numerics import NEGLIGIBLE, ROUNDING
from proxiv_core.selection.associations import Associations
from proxiv_core.selection.blinded import CovariateAdjustment
from proxiv_core.selection.candidates import BALANCE_LEVEL, COPY_SHARE, FEWEST_ROWS, dependence
from proxiv_core.selection.shared_noise import SIGNS, SharedNoise
from proxiv_core.study.design import WEAK_F

# A correlation is faint if it is under this share of a better pair's. It is a judgement. Significance alone will not
# do, because in a large study nearly any two columns are clearly related.
FAINT_SHARE = 1 / 3

# The conventional significance level, for the tests that a pair predicts compliance, and that one of the two predicts
# it better.
_LEVEL = 0.05

# A pair that is missing in more than this share of the rows is ranked last. It is a judgement: the analysis would lose
# those rows, or have to adjust for them.
_MUCH_MISSING = 0.25

# The columns of the table that `suggest_proxies` returns, and their types.
COLUMNS = {
    "treatment_proxy": str,
    "outcome_proxy": str,
    "proxy_f": float,
    "compliance": float,
    "compliance_p": float,
    "shared_noise": str,
    "unexplained_share": float,
    "shared_noise_p": float,
    "balance_p": float,
    "missing_share": float,
    "dependence": float,
    "evidence": str,
}


class Fault(Enum):
    """The reasons for which a pair is not suggested, the gravest first."""

    TIED = "they go together by construction"
    COPY = "one is nearly a copy of the other"
    UNBALANCED = "one differs between the arms"
    WEAK = "they are too weak"
    SHARED_NOISE = "they seem to share noise"
    UNRELATED_TO_COMPLIANCE = "they say little about who complies"


@dataclass(frozen=True)
class Pair:
    """Two candidates, and the evidence on whether they could serve as the only proxies.

    Attributes
    ----------
    names : (str, str)
        The treatment-side proxy, and then the outcome-side proxy.
    why_sides : str
        A clause that says why the first is on the treatment side.
    proxy_f : float
        The F statistic of their covariance among compliers, lowered because the best of many pairs looks too strong.
    everyone_f : float
        The F statistic of their covariance among everyone, with no such allowance.
    compliance : Estimate
        The change in the chance of complying with one standard deviation of their sum.
    noise : SharedNoise
        The result of the tetrad test.
    tie : str or None
        A clause that says how they go together by construction, if they do.
    dependence : float
        The larger share of either's variance that the other determines.
    balance_p : dict
        The p-value of each one's test of balance between the arms.
    covariates : tuple of str
        Those of the two that are now covariates, and would have to leave them.
    missing_share : float
        The share of rows that lack either.
    compliance_level : float
        The level at which `compliance` must be significant. A search lowers it for the number of pairs.
    """

    names: tuple[str, str]
    why_sides: str
    proxy_f: float
    everyone_f: float
    compliance: Estimate
    noise: SharedNoise
    tie: str | None
    dependence: float
    balance_p: dict[str, float]
    covariates: tuple[str, ...]
    missing_share: float
    compliance_level: float = _LEVEL

    @property
    def unbalanced(self) -> list[str]:
        """Those of the two that differ between the arms."""
        return [name for name, p_value in self.balance_p.items() if p_value < BALANCE_LEVEL]

    @property
    def faults(self) -> list[Fault]:
        # Where everyone complied, both the slope and its standard error are only rounding.
        predicts_compliance = self.compliance.p_value < self.compliance_level and self.compliance.estimate > NEGLIGIBLE
        applies = {
            Fault.TIED: bool(self.tie),
            Fault.COPY: self.dependence > COPY_SHARE,
            Fault.UNBALANCED: bool(self.unbalanced),
            Fault.WEAK: not self.proxy_f >= WEAK_F,  # an F that is NaN is weak too
            Fault.SHARED_NOISE: self.noise.sign == "suspect",
            Fault.UNRELATED_TO_COMPLIANCE: not predicts_compliance,
        }
        return [fault for fault in Fault if applies[fault]]

    @property
    def status(self) -> str:
        """The pair's gravest fault in words, or else that it is suggested."""
        if faults := self.faults:
            return faults[0].value
        return "suggested" if self.noise.sign == "none" else "suggested, with a doubt"

    def record(self) -> dict[str, Any]:
        """Return the pair's entry in the table of `suggest_proxies`."""
        treatment_proxy, outcome_proxy = self.names
        return {
            "treatment_proxy": treatment_proxy,
            "outcome_proxy": outcome_proxy,
            "proxy_f": self.proxy_f,
            "compliance": self.compliance.estimate,
            "compliance_p": self.compliance.p_value,
            "shared_noise": self.noise.sign,
            "unexplained_share": self.noise.share,
            "shared_noise_p": self.noise.p_value,
            "balance_p": min(self.balance_p.values()),
            "missing_share": self.missing_share,
            "dependence": self.dependence,
            "evidence": " ".join(self.sentences().values()),
        }

    def sentences(self) -> dict[str, str]:
        """Put the evidence into words, by topic. A topic on which there is nothing to say is left out."""
        faults = self.faults
        first, second = self.names
        how = "too weakly" if Fault.WEAK in faults else "clearly"
        sentences = {
            "Strength": f"Among compliers they move together {how}: {strength_in_words(self.proxy_f)}.",
            "Who complies": compliance_in_words(self.compliance, is_clear=Fault.UNRELATED_TO_COMPLIANCE not in faults),
            "Shared noise": self.noise.in_words(),
            "Sides": f"'{first}' is put on the treatment side, because {self.why_sides}.",
        }
        if self.tie or Fault.COPY in faults:
            sentences["Construction"] = f"They are not separate measurements: {self.tie or Fault.COPY.value}."
        if self.unbalanced:
            sentences["Arms"] = (
                f"The arms differ in {quoted(self.unbalanced)}, which suggests a measurement from after assignment."
            )
        if self.missing_share:
            sentences["Missing values"] = f"'{first}' or '{second}' is {missing_in_words(self.missing_share)}."
        if self.covariates:
            sentences["Covariates"] = leaving_covariates_in_words(self.covariates)
        return sentences


def strength_in_words(proxy_f: float) -> str:
    return f"F = {proxy_f:,.1f} after allowing for the search, where {WEAK_F} is needed"


def compliance_in_words(slope: Estimate, is_clear: bool = True) -> str:
    lead = "They tell who complies" if is_clear else "They say little about who complies, so they could correct little"
    return (
        f"{lead}: one standard deviation of their sum moves the chance of complying by {100 * slope.estimate:.1f} "
        f"percentage points ({plain_p(slope.p_value)})."
    )


def missing_in_words(share: float) -> str:
    """Word a positive share of rows, which must not be rounded down to 0.0%."""
    return f"missing in {max(share, 0.001):.1%} of the rows"


def leaving_covariates_in_words(covariates: Sequence[str]) -> str:
    return (
        f"To serve here, {quoted(covariates)} must leave the covariates. A column should stay a covariate if it "
        "directly changes both who complies and the effect."
    )


def ranked(pairs: Sequence[Pair]) -> list[Pair]:
    """Sort the pairs with the best first.

    Strength counts last, because shared noise adds to it. It is the strength among everyone: the largest of many
    covariances among compliers is too large by chance, and the correction, which divides by that covariance, would then
    be too small.
    """
    # An F grows with the square of the correlation.
    faint_f = FAINT_SHARE**2 * max((pair.everyone_f for pair in pairs), default=0)

    def drawbacks(pair: Pair) -> tuple[float, ...]:
        # A pair that is faint, or often missing, passes the other tests only because they have little power.
        is_poorly_tested = pair.missing_share > _MUCH_MISSING or pair.everyone_f < faint_f
        may_share_noise = pair.noise.sign == "possible"
        # A covariate may drive both compliance and the effect, which no data can show, so it is best left in place.
        takes_a_covariate = bool(pair.covariates)
        return is_poorly_tested, may_share_noise, takes_a_covariate, SIGNS.index(pair.noise.sign), -pair.everyone_f

    return sorted(pairs, key=drawbacks)


def evaluate_pair(associations: Associations, names: tuple[str, str], candidates_searched: int) -> Pair | None:
    """Gather the evidence on two candidates, given the covariates that would remain if they became the proxies.

    Returns None if the two have too few rows in common, or if either does not vary in those rows.
    """
    adjustment = associations.adjustment
    study = adjustment.study
    first, second = (associations.candidates[name] for name in names)
    rows = first.recorded & second.recorded
    if rows.sum() < FEWEST_ROWS:
        return None
    first_residuals = adjustment.whitened_residuals(first.regressors, rows, excluding=names)
    second_residuals = adjustment.whitened_residuals(second.regressors, rows, excluding=names)
    if not len(first_residuals) or not len(second_residuals):
        return None
    uptake = adjustment.uptake_given(np.vstack([first_residuals, second_residuals]))

    # This is the analysis's own F. It reduces a category to one index, scored by the data, and allows for that choice.
    indices, f_ignoring_search = strongest_pair(
        study,
        _centred_among_compliers(adjustment, first_residuals, rows, uptake),
        _centred_among_compliers(adjustment, second_residuals, rows, uptake),
        uptake,
    )
    f_after_search = after_search(f_ignoring_search, search_bias(candidates_searched))

    # Standardise both indices among everyone. Choose their signs so that they rise together, and so that compliance
    # rises too.
    first_index, second_index = np.vstack(
        [adjustment.whitened_residuals(index[None], rows, excluding=names) for index in indices]
    )
    if study.mean(first_index * second_index) < 0:
        second_index = -second_index
    if study.mean((first_index + second_index) * uptake) < 0:
        first_index = -first_index
        second_index = -second_index
    correlation = adjustment.mean(first_index * second_index, rows)

    first_scores = adjustment.compliance_scores(first_index, rows, uptake)
    second_scores = adjustment.compliance_scores(second_index, rows, uptake)
    sum_scores = adjustment.compliance_scores(first_index + second_index, rows, uptake)
    slope_difference = adjustment.mean(first_scores - second_scores, rows)
    treatment_proxy, why_sides = _choose_treatment_side(associations, names, slope_difference)
    outcome_proxy = second.name if treatment_proxy == first.name else first.name

    return Pair(
        names=(treatment_proxy, outcome_proxy),
        why_sides=why_sides,
        proxy_f=f_after_search,
        everyone_f=(correlation.estimate / max(correlation.std_error, ROUNDING)) ** 2,
        compliance=adjustment.mean(sum_scores, rows),
        noise=associations.shared_noise(*names),
        tie=associations.ties.between(*names),
        dependence=dependence(first, second),
        balance_p={first.name: first.balance_p, second.name: second.balance_p},
        covariates=tuple(name for name in names if name in study.roles.covariates),
        missing_share=float(1 - rows.mean()),
    )


def _centred_among_compliers(
    adjustment: CovariateAdjustment, variables: np.ndarray, rows: np.ndarray, uptake: np.ndarray
) -> np.ndarray:
    """Take from each variable V its mean among the compliers in the marked rows, mean(V·ψᴬ)/mean(ψᴬ)."""
    study = adjustment.study
    complier_share = study.mean(uptake * rows) or 1
    complier_means = study.mean(variables * uptake) / complier_share
    return (variables - complier_means[:, None]) * rows


def _choose_treatment_side(
    associations: Associations, names: tuple[str, str], slope_difference: Estimate
) -> tuple[str, str]:
    """Return the one of two candidates that goes on the treatment side, and a clause that says why.

    `slope_difference` is the slope of compliance on the first, less its slope on the second.
    """
    first, second = names
    baseline = associations.adjustment.study.roles.baseline
    # The baseline is the outcome as measured before assignment. It usually changes the effect directly, which only an
    # outcome-side proxy may do.
    if baseline in names:
        other = second if first == baseline else first
        return other, f"'{baseline}' is the outcome's baseline"

    better_predictor = second if slope_difference.estimate < 0 else first
    if slope_difference.p_value < _LEVEL:
        return better_predictor, "it predicts compliance better"

    # The correction is proportional to the slope of compliance on the outcome-side proxy. Giving that side whichever
    # slope is smaller by chance would shrink the correction, so the choice is made on other grounds where there are
    # any.
    if better_measure := associations.better_measure(first, second):
        reason = "the two predict compliance about equally, and it follows the other candidates more closely"
        return better_measure, reason
    return better_predictor, "it predicts compliance better, though that may be chance"
