"""The one rule for what may be claimed about the average treatment effect (ATE), as numbers and a reason code.

An experiment with noncompliance shows the effect among compliers. Two proxies of a latent trait that drives compliance
can extend it to everyone, if they are strongly related, as their F statistic measures. The rule is given:

- the bounds, which are Manski's, and assume nothing about noncompliers but the outcome's range (`bounds.py`);
- `piv`, the default estimate from the proxies, whose interval is valid only if they are strong;
- the robust set, a 95% set from a linear model, which is valid however weak the proxies are (`robust_set.py`).

Two 95% sets then compete: the bounds' interval, and the proxies' set, which is every value that `piv`'s interval or the
robust set allows. The *answer* is the narrower of the two, or the bounds if they conflict. They are never intersected,
because two sets that disagree would then give a precise range that neither supports. `reporting/text/answer.py` puts
the verdict into words.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

import numpy as np

from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.bounds import Bounds
from proxiv_core.inference.confidence_set import ConfidenceSet, single_interval
from proxiv_core.inference.robust_set import ProxyPair
from proxiv_core.study import Roles
from proxiv_core.study.design import WEAK_F

# Two sets conflict when less than this share of the narrower one lies in the other. The share is a judgement, which the
# part "overlap" of benchmarks/answer_rules.py tests. If only disjoint sets conflicted, a broken exclusion restriction
# would be caught far less often, and would give more wrong estimates. At a half, sound studies begin to conflict.
_LEAST_OVERLAP = 0.25
# The answer's interval is nearly always a little wider than `piv`'s own. Beyond this ratio, other intervals that rest
# on the proxies are widened likewise, or marked as too narrow. It does not touch the answer itself. The ratio is a
# judgement: `piv`'s own interval covers about 93% below it and 88% above it (the part "widening" of that benchmark).
_NOTABLY_WIDER = 1.25

Kind = Literal["estimate", "set", "bounds"]
Reason = Literal[
    "strong_proxies", "weak_proxies", "bounds_narrower", "conflict", "no_proxies", "full_compliance", "weak_instrument"
]


@dataclass(frozen=True)
class Verdict:
    """What may be claimed about the ATE, and the `reason` for that.

    `set` is the 95% set that ProxIV stands by. `kind` is "estimate" where `piv` may be reported, "set" where only the
    robust set may, and otherwise "bounds". Only the kind "estimate" has an `estimate`, which is `piv` with `set` as its
    interval.

    `is_widened` says that the set is notably wider than `piv`'s own interval.
    """

    kind: Kind
    reason: Reason
    set: ConfidenceSet
    estimate: Estimate | None = None
    is_widened: bool = False


def bounds_alone(bounds: Bounds, reason: Reason) -> Verdict:
    return Verdict("bounds", reason, single_interval(bounds.ci_low, bounds.ci_high))


def decide_without_proxies(bounds: Bounds, has_strong_instrument: bool, everyone_complied: bool) -> Verdict:
    """Give the verdict that needs no proxies. Proxies can improve on it only where its reason is "no_proxies"."""
    if not has_strong_instrument:
        return bounds_alone(bounds, "weak_instrument")
    return bounds_alone(bounds, "full_compliance" if everyone_complied else "no_proxies")


def must_hold_in_either_order(roles: Roles) -> bool:
    """Say whether the answer must also hold with the proxies' sides exchanged, because no one vouches for the sides.

    Each proxy is on the treatment side, where it may affect compliance, or on the outcome side, where it may affect the
    outcome. `roles` records that choice, and what the user has confirmed about it.

    A user who chose the proxies herself vouches for their sides, unless she says that she cannot argue for the sides.
    If ProxIV chose them, she must say that she can. A proxy that is the baseline (the outcome as measured before
    assignment) settles the sides, because it belongs on the outcome side.
    """
    is_own_choice = not roles.suggested_from
    is_argued = roles.confirmed.get("sides_argued", is_own_choice)
    return not is_argued and roles.baseline not in roles.outcome_proxies


def decide(bounds: Bounds, piv: Estimate, proxy_f: float, orders: Sequence[ProxyPair]) -> Verdict:
    """Give the verdict for a study with noncompliers, proxies and a strong instrument.

    `orders` holds the robust set, with its own estimate and p-value, for the proxies as given and, if the answer must
    hold in either order, for the proxies with their sides exchanged.
    """
    are_strong = proxy_f >= WEAK_F and bool(np.isfinite(piv.std_error))
    sets = [pair.robust_set for pair in orders]
    # With weak proxies `piv` is biased and its interval means nothing, so only the robust sets count.
    if are_strong:
        sets.insert(0, single_interval(piv.ci_low, piv.ci_high))
    proxies_set = reduce(ConfidenceSet.joined, sets)

    bounds_width = bounds.ci_high - bounds.ci_low
    overlap = proxies_set.within(bounds.ci_low, bounds.ci_high).width
    if overlap < _LEAST_OVERLAP * min(proxies_set.width, bounds_width):
        return bounds_alone(bounds, "conflict")
    if proxies_set.width >= bounds_width:
        return bounds_alone(bounds, "bounds_narrower" if are_strong else "weak_proxies")
    if not are_strong:
        return Verdict("set", "weak_proxies", proxies_set)

    # The set is narrower than the bounds, so it is bounded, and therefore one interval.
    [(low, high)] = proxies_set.intervals
    estimate = replace(piv, ci_low=low, ci_high=high, p_value=_joint_p_value(piv, orders))
    is_widened = high - low > _NOTABLY_WIDER * (piv.ci_high - piv.ci_low)
    return Verdict("estimate", "strong_proxies", proxies_set, estimate, is_widened)


def _joint_p_value(piv: Estimate, orders: Sequence[ProxyPair]) -> float:
    """Return the p-value that agrees with the joined set.

    That set fills any gap between its parts. So it excludes zero only if every part does, and all have the same sign.
    """
    parts: list[Estimate | ProxyPair] = [piv, *orders]
    signs = {np.sign(part.estimate) for part in parts}
    if len(signs) > 1:
        return 1.0
    return max(part.p_value for part in parts)
