"""What the first click on each "Break an assumption" shows, over many studies of the Playground's opening town.

Run `python -m benchmarks.breaks [REPLICATIONS]`.
"""

import sys
from itertools import islice

import numpy as np

from benchmarks.common import FIRST_SEED, row
from proxiv_core.simulation.limits import limits
from proxiv_core.teaching.breaks import OPENING_SIZE, OPENING_TOWN, WAYS_TO_BREAK, with_break
from proxiv_core.teaching.town_study import replications


def main(count: int) -> None:
    row("break", "true ATE", "very large study", "mean estimate", "interval misses", "noticed", "serious warning")
    for name, world in {
        "none": OPENING_TOWN,
        **{knob: with_break(OPENING_TOWN, knob) for knob in WAYS_TO_BREAK},
    }.items():
        studies = list(islice(replications(world, OPENING_SIZE, FIRST_SEED), count))
        found = [
            (study.estimates["piv"], not study.holds_truth, study.is_noticed, study.has_serious_warning)
            for study in studies
        ]
        row(name, world.ate, limits(world, ["piv"])["piv"].in_words(), *np.mean(found, axis=0))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
