"""Confidence sets, and the rule that chooses the answer, on figures that can be followed by hand."""

from math import inf
from types import SimpleNamespace

import numpy as np
import pytest

from proxiv_core import Bounds, ConfidenceSet, Estimate
from proxiv_core.inference.answer import decide
from proxiv_core.inference.group_differences import GroupEstimate, difference

COVARIANCE = np.array([[0.5, 0.1], [0.1, 0.25]])


@pytest.mark.parametrize(
    ("numerator", "denominator", "pieces", "is_bounded"),
    [
        (1.5, 3, 1, True),
        (-4, -2, 1, True),
        (3, 0.5, 2, False),
        (0.3, 0.2, 1, False),
        (3, 1, 1, False),
        (-3, 1, 1, False),
    ],
    ids=["an interval", "both negative", "two rays", "the whole line", "a ray upward", "a ray downward"],
)
def test_fiellers_set_holds_just_the_ratios_that_its_test_accepts(numerator, denominator, pieces, is_bounded):
    found = ConfidenceSet.of_ratio(numerator, denominator, COVARIANCE, critical=2, shift=10)
    assert (len(found.intervals), found.is_bounded) == (pieces, is_bounded)
    finite_ends = [end - 10 for piece in found.intervals for end in piece if abs(end) < inf]
    for ratio in [*np.linspace(-30, 30, 62), *(end + step for end in finite_ends for step in (-1e-6, 1e-6))]:
        signs = np.array([1, -ratio])
        is_accepted = abs(signs @ [numerator, denominator]) <= 2 * np.sqrt(signs @ COVARIANCE @ signs)
        assert (10 + ratio in found) == is_accepted


def test_sets_are_joined_cut_and_measured():
    rays = ConfidenceSet(((-inf, -1.0), (4.0, inf)))
    assert rays.within(-3, 9).intervals == ((-3, -1), (4, 9)) and rays.within(-3, 9).width == 7
    assert rays.joined(ConfidenceSet(((-2, 1),))).intervals == ((-inf, 1), (4, inf))
    assert ConfidenceSet(((3, 4),)).joined(ConfidenceSet(((0, 1),))).intervals == ((0, 4),)


def verdict(robust, proxy_f=30, bounds=(2, 10), piv=(5, 7), robust_p=0.02):
    piv = Estimate(sum(piv) / 2, 0.5, *piv, 0.01)
    pair = SimpleNamespace(robust_set=ConfidenceSet((robust,)), estimate=sum(robust) / 2, p_value=robust_p)
    return decide(Bounds(*bounds, *bounds, 0, 20, True), piv, proxy_f, [pair])


@pytest.mark.parametrize(
    ("given", "kind", "reason", "interval"),
    [
        ({"robust": (5.5, 7.4)}, "estimate", "strong_proxies", (5, 7.4)),
        ({"robust": (5.5, 7.4), "proxy_f": 9.9}, "set", "weak_proxies", (5.5, 7.4)),
        ({"robust": (3, 10.9)}, "estimate", "strong_proxies", (3, 10.9)),
        ({"robust": (3, 11.1)}, "bounds", "bounds_narrower", (2, 10)),
        ({"robust": (3, 11.1), "proxy_f": 9.9}, "bounds", "weak_proxies", (2, 10)),
        ({"robust": (8.9, 12.9), "piv": (9, 12)}, "estimate", "strong_proxies", (8.9, 12.9)),
        ({"robust": (9.1, 13.1), "piv": (10, 12)}, "bounds", "conflict", (2, 10)),
        ({"robust": (7.9, 40), "piv": (10, 12)}, "bounds", "bounds_narrower", (2, 10)),
        ({"robust": (8.1, 40), "piv": (10, 12)}, "bounds", "conflict", (2, 10)),
    ],
)
def test_the_answer_is_the_narrower_set_unless_under_a_quarter_of_it_lies_in_the_other(given, kind, reason, interval):
    found = verdict(**given)
    assert (found.kind, found.reason, found.set.intervals) == (kind, reason, (interval,))


def test_an_estimate_is_marked_once_it_is_a_quarter_wider_and_takes_the_larger_p_value():
    assert not verdict((5, 7.4)).is_widened and verdict((5, 7.6)).is_widened
    assert verdict((5, 7.4)).estimate == Estimate(6, 0.5, 5, 7.4, 0.02)
    assert verdict((5, 7.4), robust_p=0.001).estimate.p_value == 0.01
    assert verdict((-3, -1), bounds=(-10, 10), piv=(1, 2)).estimate.p_value == 1


@pytest.mark.parametrize("interval", [(4, 8), (2, 6)])
def test_a_widened_interval_enters_the_test_between_groups_by_its_farther_end(interval):
    widened = GroupEstimate(Estimate(5, 0.5, *interval), 1e9, None)
    plain = GroupEstimate(Estimate(1, 2, 1 - 3.9, 1 + 3.9), 1e9, None)
    contrast = difference([plain, widened], None).contrast
    assert (contrast.estimate, contrast.std_error) == pytest.approx((4, np.hypot(2, 3 / 1.959964)))
