"""A real trial with a known answer, and induced noncompliance. Run `python -m benchmarks.welfare FILE`.

In the General Social Survey's question-wording experiment (Green and Kern, 2012) everyone complied. One of three
related measures is withheld and made to drive compliance; the other two serve as its proxies.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import proxiv_core as px
from benchmarks.common import replicate, row

_SIDES = {"partyid": ("polviews", "racdif1"), "polviews": ("partyid", "racdif1"), "racdif1": ("partyid", "polviews")}
_DRAWS = 20


def respondents(path: str) -> pd.DataFrame:
    table = px.read_table(path)
    is_usable = (
        table["polviews"].isin(range(1, 8)) & table["partyid"].isin(range(7)) & table["racdif1"].isin(("0", "1"))
    )
    return table.loc[is_usable & ~table["year"].isin((1987, 2006)), ["w", "y", *_SIDES]].astype(float)


def one_draw(people: pd.DataFrame, withheld: str, truth: float, seed: int) -> dict[str, float]:
    rng, trait = np.random.default_rng(seed), people[withheld]
    complies = rng.random(len(people)) < 0.15 + 0.8 * (trait - trait.min()) / np.ptp(trait)
    assigned = rng.random(len(people)) < 0.5
    # Equal real arms make being kept unrelated to the drawn treatment.
    arm_size = people.groupby("w")["w"].transform("size")
    kept = (people["w"] == (assigned & complies)) & (rng.random(len(people)) < arm_size.min() / arm_size)
    table, (z, w) = people.assign(r=assigned)[kept], _SIDES[withheld]
    roles = px.Roles(outcome="y", treatment="w", instrument="r", treatment_proxies=z, outcome_proxies=w, propensity=0.5)
    given, exchanged = (
        px.analyze(table, each, px.Settings(seed=seed), ["piv"])
        for each in (roles, replace(roles, treatment_proxies=w, outcome_proxies=z))
    )
    return {
        "rows": given.n_used,
        "wald": given.late.estimate,
        "piv": given.proximal.estimate,
        "std_error": given.proximal.std_error,
        "exchanged": exchanged.proximal.estimate,
        "is an estimate": given.answer.kind == "estimate",
        "answer covers": truth in given.answer.set,
    }


def main(path: str) -> None:
    people = respondents(path)
    truth = people.groupby("w")["y"].mean().diff().iloc[-1]
    print(f"{len(people):,} people; the true effect is {truth:.3f}.")
    for withheld, sides in _SIDES.items():
        means = replicate(one_draw, _DRAWS, people, withheld, truth).mean()
        row(withheld, *sides, *(f"{name} {value:.3f}" for name, value in means.items()))


if __name__ == "__main__":
    main(sys.argv[1])
