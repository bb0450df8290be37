"""Whether a yes-or-no column goes with anything else that was recorded."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from proxiv_core.study.study import Study, Variable


class Association(NamedTuple):
    """A term's mean where the event happened and where it did not, and how many standard errors lie between."""

    term: str
    with_event: float
    without_event: float
    std_dev: float
    z: float


def associations(study: Study, event: np.ndarray, variables: Iterable[Variable]) -> list[Association]:
    found = []
    for variable in variables:
        for term, values, known in variable.indicators():
            weights = study.weights * known
            if not (weights * event).any() or not (weights * ~event).any() or not np.ptp(values[known]):
                continue
            rate, mean = (np.average(line, weights=weights) for line in (event, values))
            centred = (values - mean) * known
            scores = centred * (event - rate)
            total = study.mean(scores)
            # With few events the observed spread can be far too low, and one row can make the whole difference.
            implied = rate * (1 - rate) * ((weights * centred) ** 2).sum() / study.n**2
            variance = max(float(study.covariance_of_mean(scores - total, credit_blocks=False)), implied)
            z = max(abs(total) - np.abs(scores * weights).max() / study.n, 0) / np.sqrt(variance)
            means = (float(np.average(values, weights=weights * side)) for side in (event, ~event))
            spread = float(np.sqrt(np.average(centred**2, weights=weights)))
            found.append(Association(term, next(means), next(means), spread, float(z)))
    return found


def strongest(found: list[Association]) -> tuple[Association | None, float]:
    """With its p-value after Bonferroni's correction."""
    best = max(found, key=lambda item: item.z, default=None)
    return best, min(1.0, 2 * len(found) * float(ndtr(-best.z))) if best else 1.0
