"""How many splits it takes for the seed to matter little. The data decide that, never the clock."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from proxiv_core.diagnostics.check import Check, check
from proxiv_core.diagnostics.evidence import PROXY_F_NEEDED, Evidence
from proxiv_core.errors import Remedy
from proxiv_core.estimators.methods import run_method
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.inference import Linearised, average
from proxiv_core.fitting.splits import cross_fits
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.settings import Settings

MOST_SPLITS = 40
# The standard deviation over seeds that is aimed for, in standard errors.
_ESTIMATE_TOLERANCE = 0.1
_GAP_TOLERANCE = 0.15
_HOPELESS = 0.7


def steady_fits(workspace: Workspace, settings: Settings) -> list[CrossFit]:
    """Exactly `settings.repeats` splits; or, where that is left open, as many as are needed."""
    fits = cross_fits(workspace, settings)
    if settings.repeats is not None:
        return fits
    # More splits cannot rescue an estimate that is plainly going to be withheld.
    found = Evidence(fits) if fits[0].study.has_proxies else None
    with_piv = found is not None and found.linear.strength >= _HOPELESS * PROXY_F_NEEDED
    while len(fits) < (wanted := min(_splits_needed(fits, with_piv), MOST_SPLITS)):
        # The need is itself estimated, so approach it in steps, two at a time for two cores.
        count = min(wanted + wanted % 2, 2 * len(fits))
        fits += [replace(fits[0], repeat=repeat) for repeat in range(len(fits), count)]
    return fits


def _splits_needed(fits: Sequence[CrossFit], with_piv: bool) -> int:
    late = run_method("wald", fits)[1]
    ratios = [_noise(fits[0], late) / _ESTIMATE_TOLERANCE]
    if with_piv:
        ate = run_method("piv", fits)[1]
        gap = [one.minus(other) for one, other in zip(ate, late, strict=True)]
        ratios += [_noise(fits[0], ate) / _ESTIMATE_TOLERANCE, _noise(fits[0], gap) / _GAP_TOLERANCE]
    # Stopping is likeliest when the spread looks small by chance, so allow two standard errors of it.
    return math.ceil(max(ratios) ** 2 * (1 + 2 * math.sqrt(2 / (len(fits) - 1))))


def _noise(fit: CrossFit, splits: Sequence[Linearised]) -> float:
    """The spread of single splits, in standard errors."""
    std_error = average(fit.study, splits).std_error
    return float(np.std([split.estimate for split in splits], ddof=1) / std_error) if std_error > 1e-12 else 0.0


@check
def seed(found: Evidence) -> Check | None:
    fits, (about, _, splits) = found.fits, found.leading
    if len(fits) < 3:
        return None
    # A median settles more slowly than a mean.
    moves = _noise(fits[0], splits) / math.sqrt(len(fits)) * (1.25 if fits[0].settings.repeats else 1)
    return Check(
        "seed_matters",
        "The choice of seed",
        moves <= 3 * _ESTIMATE_TOLERANCE,
        f"Over {len(fits)} random splits, another seed would move the estimate for "
        f"{about} by about {moves:.2f} standard errors.",
        Remedy("Raise repeats in Settings.", "Raise the repeats on the Tuning page.", "Raise --repeats."),
        topic="instrument",
    )
