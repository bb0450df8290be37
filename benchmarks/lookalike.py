"""How often a sample of the canvassing look-alike bears out its story. Run `python -m benchmarks.lookalike [SAMPLES]`.

The app shows the sample of seed 0. These have seeds from 2,000, and the default settings.
"""

import sys

import pandas as pd

import proxiv_core as px
from benchmarks.common import row
from proxiv_core.examples.canvassing.design import ROLES
from proxiv_core.examples.canvassing.lookalike import canvassing_lookalike, true_effects

_FIRST_SEED = 2000


def judge_sample(seed: int) -> dict[str, float]:
    """Return one sample's errors, in percentage points, and whether each part of the story holds in it."""
    table = canvassing_lookalike(seed=seed)
    result = px.analyze(table, ROLES, methods=["piv", "wald"])
    true_ate, true_late = true_effects(table.loc[result.study.row_labels])
    late = result.late
    ate = result.proximal
    assert ate is not None and result.gap is not None
    return {
        "True LATE": 100 * true_late,
        "Error of the LATE": 100 * (late.estimate - true_late),
        "Error of the ATE": 100 * (ate.estimate - true_ate),
        "The answer is an estimate": result.answer.kind == "estimate",
        "The LATE's interval holds the truth": late.ci_low <= true_late <= late.ci_high,
        "The ATE's interval holds the truth": true_ate in result.answer.set,
        "The proxies move the estimate up": ate.estimate > result.effects.by_covariates.estimate,
        "The ATE is nearer the truth than the LATE": abs(ate.estimate - true_ate) < abs(late.estimate - true_ate),
        "The gap is more than chance": result.gap.ci_low > 0,
    }


def main(samples: int) -> None:
    judged = pd.DataFrame(judge_sample(_FIRST_SEED + sample) for sample in range(samples)).astype(float)
    row("Figure", "Mean", "Its standard error")
    for name, values in judged.items():
        row(name, values.mean(), values.sem())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
