"""What each printed number estimates in a random design, from the potential outcomes of many pooled trials.

It shares no code with ProxIV. With 400 trials, a truth's own error is a twentieth of one trial's standard error.
"""

import numpy as np
import pandas as pd

from benchmarks.random_designs import BLOCKED, KINDS, RandomDesign, in_own_arm


def truths(design: RandomDesign, n_trials: int = 400) -> dict[str, float]:
    rng = np.random.default_rng([design.seed, 2])
    everyone = pd.concat([design.people(rng).assign(trial=trial) for trial in range(n_trials)], ignore_index=True)
    # Without strata, the regressions have one constant.
    everyone["block"] = everyone.groupby(["trial", "stratum"]).ngroup() * (design.lottery in BLOCKED)
    recorded = everyone[in_own_arm(everyone, "recorded")]
    analysed = everyone
    if design.missing == "drop":
        analysed = recorded = recorded[recorded.groupby("block")["r"].transform("nunique") == 2]
    return _effects(analysed) | _regressions(design, recorded) | _of_everyone_assigned(everyone)


def _mean(people: pd.DataFrame, values: pd.Series) -> float:
    return float(np.average(values[people.index], weights=people["sampling_weight"]))


def _effects(people: pd.DataFrame) -> dict[str, float]:
    complies = people["a1"] > people["a0"]
    compliers, effect = people[complies], people["effect"]
    share, late = _mean(people, complies), _mean(compliers, effect)
    return {
        "complier share": share,
        "late": late,
        "itt": share * late,
        "ate": _mean(people, effect),
        "noncompliers' effect": _mean(people[~complies], effect),
        "break even": -share * late / (1 - share),
        "control mean": _mean(people, people["y0"]),
        "risk ratio": _mean(compliers, people["y1"]) / _mean(compliers, people["y0"]),
        "compliers' x": _mean(compliers, people["x"]) - _mean(people, people["x"]),
    } | {f"ate of {kind}": _mean(people[people["kind"] == kind], effect) for kind in KINDS}


def _regressions(design: RandomDesign, rows: pd.DataFrame) -> dict[str, float]:
    """Each regression's own estimand. OLS is confounded, and the others favour strata with even arms."""
    controls = ["x", "kind", *design.rare_covariates, *["chance"] * (design.lottery == "stated column")]
    measured = pd.DataFrame({"y": in_own_arm(rows, "y"), "a": in_own_arm(rows, "a"), "r": rows["r"]})
    columns = measured.join(pd.get_dummies(rows[controls], drop_first=True)).astype(float)
    weights, blocks = rows["weight"], rows["block"]
    totals = columns.mul(weights, axis=0).groupby(blocks).transform("sum")
    within = columns - totals.div(weights.groupby(blocks).transform("sum"), axis=0)
    responses, terms = np.hsplit(within.mul(np.sqrt(weights), axis=0).to_numpy(), [3])
    y, a, r = (responses - terms @ np.linalg.lstsq(terms, responses)[0]).T
    return {
        "table: control_mean": float(np.average(measured["y"], weights=weights * (rows["r"] == 0))),
        "table: first_stage": r @ a / (r @ r),
        "table: itt": r @ y / (r @ r),
        "table: ols": a @ y / (a @ a),
        "table: tsls": r @ y / (r @ a),
    }


def _of_everyone_assigned(people: pd.DataFrame) -> dict[str, float]:
    """The attrition, the parts of the worst-case bounds, and Lee's bounds."""
    found = {}
    for arm in (0, 1):
        is_seen = people[f"recorded{arm}"] & (people[f"a{arm}"] == arm)
        found[f"seen share {arm}"] = _mean(people, is_seen)
        found[f"seen total {arm}"] = _mean(people, is_seen * people[f"y{arm}"])
    shares = [_mean(people, people[f"recorded{arm}"]) for arm in (0, 1)]
    control_low, control_high = _trimmed_means(people, 0, min(shares) / shares[0])
    assigned_low, assigned_high = _trimmed_means(people, 1, min(shares) / shares[1])
    return found | {
        "attrition": shares[0] - shares[1],
        "lee low": assigned_low - control_high,
        "lee high": assigned_high - control_low,
    }


def _trimmed_means(people: pd.DataFrame, arm: int, share: float) -> list[float]:
    """Those of the lowest, and of the highest, `share` of the outcomes that would be recorded in an arm."""
    ordered = people.loc[people[f"recorded{arm}"], [f"y{arm}", "sampling_weight"]].sort_values(f"y{arm}")
    means = []
    for outcomes, weights in (ordered.to_numpy().T, ordered.to_numpy()[::-1].T):
        is_kept = weights.cumsum() <= share * weights.sum()
        means.append(float(np.average(outcomes, weights=weights * is_kept)))
    return means
