"""The weak-proxy-robust confidence set for the average treatment effect (ATE), and its sensitivity to shared noise.

ProxIV extends the compliers' effect to everyone with two sets of proxies of a latent trait, called the treatment side
and the outcome side. If the effect is linear in them (`linear_bridge.py`), the ATE is a + m/d. Here a is the estimate
from the covariates alone, m/d is the proxies' correction to it, and d is the covariance of the two sides among
compliers.

Weak proxies make d small, and then the ratio is far from normal, so the usual interval fails, as it does for a weak
instrument. The remedy is the same too. The hypothesis that the ATE equals θ says that

    g(θ) = d·(θ − a) − m

has a mean of zero, and g divides by nothing. The set holds every θ for which |g(θ)| is at most the critical value times
its standard error, which comes from the delta method (Fieller, 1954; Anderson and Rubin, 1949).

Two things can make the estimate of d too large.

- Selection bias. The proxies, or the weights that combine them, were chosen for a large covariance. So the set is
  widened to include the one for a d that is lower by that bias (`canonical.py`).
- Shared noise. If a share s of d does not come from the latent trait, then d·(1 − s) takes the place of d. No data can
  tell s, so it is taken to be zero, and is varied only in a sensitivity analysis.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from proxiv_core.errors import InputError
from proxiv_core.inference.confidence_set import WHOLE_LINE, ConfidenceSet, outer_limits
from proxiv_core.numerics import TINY

# The largest share of shared noise that is ever considered. The correction is divided by 1 − s, so the range must stop
# short of 1. Where it stops is a judgement: here the correction is already ten times its size.
LARGEST_SHARE = 0.9
_SHARES_SHOWN = np.linspace(0, LARGEST_SHARE, 46).round(2)  # steps of 0.02
_SHARES_SEARCHED = np.linspace(0, LARGEST_SHARE, 181)[1:]  # steps of 0.005, which only bracket a root


@dataclass(frozen=True, eq=False)
class ProxyPair:
    """What the proxies say about the average treatment effect (ATE) if the effect is linear in them.

    The ATE is then a + m/d. Here a is the estimate from the covariates alone, and d is the covariance of the two
    sides' proxies among compliers, after each is turned into normal scores by rank. The robust set is every θ for which
    d(θ − a) − m cannot be told from zero (Fieller, 1954), so it stays valid as d nears zero. Where the proxies were
    chosen from many, selection biases d upward, and the set is widened to include what a d without that bias allows.

    Attributes
    ----------
    treatment_proxy, outcome_proxy : str
        The columns on each side.
    estimate : float
        The estimate of the ATE, a + m/d.
    robust_set : ConfidenceSet
        A 95% set for the ATE, however weak the proxies are.
    p_value : float
        The p-value against an ATE of zero. It is below 0.05 exactly where the robust set leaves zero out.
    tipping_share : float or None
        The breakdown value for shared noise: the smallest share of it at which the robust set gains or loses zero. It
        is None if no share up to 0.9 does that.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> pair = px.analyze(world.sample(2000), world.roles(), methods=["piv"]).diagnostics.proxy_pair()
    >>> world.ate in pair.robust_set
    True
    """

    treatment_proxy: str
    outcome_proxy: str
    _means: np.ndarray = field(repr=False)  # the estimates of (a, m, d)
    _covariance: np.ndarray = field(repr=False)  # their covariance, of shape (3, 3)
    _critical_value: float = field(repr=False)
    _selection_bias: float = field(default=0.0, repr=False)  # in standard errors of d

    def __repr__(self) -> str:
        return f"ProxyPair({self.treatment_proxy!r} and {self.outcome_proxy!r}, robust set {self.robust_set})"

    @property
    def estimate(self) -> float:
        return self._estimate_at(shared_noise=0.0)

    @property
    def robust_set(self) -> ConfidenceSet:
        return self._set_at(shared_noise=0.0)

    @property
    def p_value(self) -> float:
        # The critical value is Student's. Rescaling it to the normal's makes p = 0.05 where zero is an end of the set.
        normal_deviate = ndtri(0.975) * self._evidence_against_zero(shared_noise=0.0)
        return float(2 * ndtr(-normal_deviate))

    def sensitivity(self, shares: Sequence[float] | None = None) -> pd.DataFrame:
        """The ATE if a share s of the proxies' covariance is noise that they share: a + m/(d(1 − s)).

        Parameters
        ----------
        shares : sequence of float, optional
            Each from −1 to just below 1. By default, 0 to 0.9 in steps of 0.02.

        Returns
        -------
        DataFrame
            A row for each share, with `estimate`, `ci_low` and `ci_high`. The limits are those of the robust set, and
            are infinite where it is unbounded.

        Examples
        --------
        >>> import proxiv_core as px
        >>> world = px.World()
        >>> result = px.analyze(world.sample(2000), world.roles(), methods=["piv"])
        >>> result.diagnostics.proxy_pair().sensitivity([0, 0.25]).shape
        (2, 3)
        """
        rows = {}
        for share in _SHARES_SHOWN if shares is None else shares:
            if not (pd.api.types.is_number(share) and -1 <= share < 1):
                raise InputError(
                    f"The shared share is {share!r}. Use a number from −1 to just below 1.", code="bad_argument"
                )
            rows[share] = (self._estimate_at(share), *outer_limits(self._set_at(share)))
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "ci_low", "ci_high"])
        return table.rename_axis("shared_share")

    @property
    def tipping_share(self) -> float | None:
        from scipy.optimize import brentq  # slow to import

        def excess_evidence(share: float) -> float:
            """Return a number that is positive exactly where the set excludes zero."""
            return self._evidence_against_zero(share) - 1

        excludes_zero = excess_evidence(0) > 0
        for share in _SHARES_SEARCHED:
            if (excess_evidence(share) > 0) != excludes_zero:
                return float(brentq(excess_evidence, 0, share))
        return None

    @property
    def _denominators(self) -> tuple[float, float]:
        """The estimate of d, and the same less its selection bias. The robust set allows for both."""
        d = float(self._means[2])
        std_error = float(np.sqrt(self._covariance[2, 2]))
        return d, d - self._selection_bias * std_error

    @property
    def _is_informative(self) -> bool:
        """Whether d stays positive without its selection bias. If not, the proxies rule out no value of the ATE."""
        return all(d > 0 for d in self._denominators)

    def _estimate_at(self, shared_noise: float) -> float:
        a, m, d = self._means
        if not d > 0:
            return np.nan
        return float(a + m / (d * (1 - shared_noise)))

    def _set_at(self, shared_noise: float) -> ConfidenceSet:
        """Invert the test of g(θ) = 0 for each of the two denominators, and join the two sets."""
        if not self._is_informative:
            return ConfidenceSet(WHOLE_LINE)
        a, m, _ = self._means
        from_trait = 1 - shared_noise

        def fieller_set(d: float) -> ConfidenceSet:
            # With θ = a + t, g is t·denominator − m. An error in a shifts t, and so moves g as would an error in m that
            # is `denominator` times as large. So it counts as part of the numerator's error. The two rows below are
            # the gradients, in (a, m, d), of that numerator and of the denominator.
            denominator = d * from_trait
            gradients = np.array([[denominator, 1, 0], [0, 0, from_trait]])
            covariance = gradients @ self._covariance @ gradients.T
            return ConfidenceSet.of_ratio(m, denominator, covariance, self._critical_value, shift=float(a))

        as_estimated, without_bias = map(fieller_set, self._denominators)
        return as_estimated.joined(without_bias)

    def _evidence_against_zero(self, shared_noise: float) -> float:
        """Return |g(0)| over its standard error, as a multiple of the critical value. Above 1, the set excludes zero.

        Of the two denominators, the one with less evidence counts. There is none if they put the ATE on opposite sides
        of zero, because the joined set includes all that lies between.
        """
        if not self._is_informative:
            return 0.0
        a, m, _ = self._means
        from_trait = 1 - shared_noise

        def signed_evidence(d: float) -> float:
            denominator = d * from_trait
            gradient = np.array([denominator, 1, a * from_trait])  # of −g(0), in (a, m, d)
            std_error = np.sqrt(max(gradient @ self._covariance @ gradient, TINY))
            return float((a * denominator + m) / (self._critical_value * std_error))

        as_estimated, without_bias = map(signed_evidence, self._denominators)
        if not as_estimated * without_bias > 0:
            return 0.0
        return min(abs(as_estimated), abs(without_bias))
