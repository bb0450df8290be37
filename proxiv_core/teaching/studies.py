"""Lesson 6's many studies, as the library analyses them. They are stored, so that the lesson redraws at once.

They are held in a "city": a large town whose compliers lean less than the lessons' usual ones do. After a change to
the estimators or the answer, store them again with `python -m proxiv_core.teaching.studies`.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.settings import Settings
from proxiv_core.teaching.town import GOOD_NOISE, USUAL_PULL, Town

NOISES = (GOOD_NOISE, 100, 200, 400, 800)
STORED = 60  # studies at each noise
SHOWN = 20  # of which a 95% interval should miss in one
RECRUITS = 4000
# With the usual pull, people of low drive so seldom comply that the usual interval is too short even with good proxies
# (it missed in 9 of these 60 studies). That is another failure than the one which the lesson is about.
CITY_PULL = USUAL_PULL / 2
_FILE = Path(__file__).with_name("studies.jsonl")
_STORED_DECIMALS = 3


@dataclass(frozen=True)
class StudyRun:
    """One study's estimate of the ATE with its `usual` interval, and the F statistic of its proxies.

    `kind` is that of ProxIV's answer, and `claimed` is the 95% set that the answer reports.
    """

    estimate: float
    usual: ConfidenceSet
    proxy_f: float
    kind: str
    claimed: ConfidenceSet


def run_study(noise: int, number: int) -> StudyRun:
    """Analyse one study of independent draws. One split, as in the Monte Carlo experiments, keeps storing quick."""
    # Imported here, so that opening a lesson does not wait for the estimators to load.
    from proxiv_core.analysis import analyze
    from proxiv_core.study import Roles

    city = Town(number, noise=noise, pull=CITY_PULL, evenly_mixed=False, size=RECRUITS)
    recorded = ("score", "treated", "invited", "first_proxy", "second_proxy")
    table = pd.DataFrame({name: getattr(city, name) for name in recorded})
    roles = Roles(
        outcome="score",
        treatment="treated",
        instrument="invited",
        treatment_proxies=["second_proxy"],
        outcome_proxies=["first_proxy"],
    )
    result = analyze(table, roles, Settings(repeats=1), methods=["piv"])
    proximal = result.proximal
    proxy_f = result.diagnostics.proxy_f
    assert proximal is not None and proxy_f is not None
    return StudyRun(
        estimate=proximal.estimate,
        usual=ConfidenceSet(((proximal.ci_low, proximal.ci_high),)),
        proxy_f=proxy_f,
        kind=result.answer.kind,
        claimed=result.answer.set,
    )


@cache
def stored_studies() -> dict[int, list[StudyRun]]:
    """Return the studies at each noise, in the order of their numbers, which start at 1."""
    runs: dict[int, list[StudyRun]] = {noise: [] for noise in NOISES}
    for line in _FILE.read_text(encoding="utf-8").splitlines():
        record = json.loads(line)
        runs[record["noise"]].append(_from_record(record))
    return runs


def some_studies(noise: int, town_number: int) -> list[StudyRun]:
    """Return the studies that go with a town's number. They have the same people at every noise."""
    chosen = np.random.default_rng(town_number).permutation(STORED)[:SHOWN]
    return [stored_studies()[noise][index] for index in chosen]


def _from_record(record: dict[str, Any]) -> StudyRun:
    def as_set(intervals: list[list[float]]) -> ConfidenceSet:
        return ConfidenceSet(tuple((low, high) for low, high in intervals))

    return StudyRun(
        estimate=record["estimate"],
        usual=as_set(record["usual"]),
        proxy_f=record["proxy_f"],
        kind=record["kind"],
        claimed=as_set(record["claimed"]),
    )


def _as_record(run: StudyRun) -> dict[str, Any]:
    return {
        "estimate": round(run.estimate, _STORED_DECIMALS),
        "usual": np.round(run.usual.intervals, _STORED_DECIMALS).tolist(),
        "proxy_f": round(run.proxy_f, _STORED_DECIMALS),
        "kind": run.kind,
        "claimed": np.round(run.claimed.intervals, _STORED_DECIMALS).tolist(),
    }


def _store() -> None:
    lines = []
    for noise in NOISES:
        for number in range(1, STORED + 1):
            record = {"noise": noise, "number": number, **_as_record(run_study(noise, number))}
            lines.append(json.dumps(record) + "\n")
    _FILE.write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    _store()
