"""Every printed interval and p-value, on designs drawn at random.

    python -m benchmarks.designs FILE [--designs 40] [--replications 200] [--first-seed 1000000]

The target is that no 95% interval misses, and no 5% test rejects, in over 8% of a design's trials. Forty designs give
some 2,800 such rates, so many pass 8% by chance. The verdict therefore has two parts, each with Holm's correction and
a 2.5% chance of a false alarm.

- Each number's rate over all the designs is tested against 8%.
- A design in which any rate looks too high runs again on fresh trials, and that rate is tested on those alone.

Each trial is added to FILE as it ends, so the same command resumes. Start a new file once the code has changed.
"""

import argparse
import json
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import binom

from benchmarks.common import FIRST_SEED, row
from benchmarks.printed_numbers import WARNED, judge
from benchmarks.random_designs import RandomDesign
from benchmarks.truths import truths
from proxiv_core.reporting.tables.comparison import holm

MOST_WRONG = 0.08
_FALSE_ALARMS = 0.025
_SUSPECT = 0.1  # a rate whose p-value against 8% is below this gets fresh trials
_FIRST_FRESH = 1_000_000  # the number of the first of them
_FRESH_MULTIPLE = 2  # how many fresh trials there are for each of the first


class Journal:
    """A file with a line of JSON for each design's truths, and for each of its trials."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.truths: dict[int, dict[str, float]] = {}
        self.trials: dict[tuple[int, int], list[list]] = {}
        path.touch()
        text = path.read_text()
        if not text.endswith("\n"):  # an interrupted run may leave half a line
            text = text[: text.rfind("\n") + 1]
            path.write_text(text)
        for line in text.splitlines():
            self._remember(json.loads(line))

    def run(self, seeds: Iterable[int], replications: range, jobs: int) -> None:
        """Whichever of these trials of these designs the file does not yet hold."""
        for seed in seeds:
            design = RandomDesign.drawn(seed)
            if seed not in self.truths:
                self._add({"design": seed, "truths": truths(design)})
            wanted = [number for number in replications if (seed, number) not in self.trials]
            work = (delayed(judge)(design, self.truths[seed], number) for number in wanted)
            for number, judged in zip(wanted, Parallel(jobs, return_as="generator")(work), strict=True):
                figures = [[each.name, int(each.is_wrong), round(float(each.error), 2)] for each in judged]
                self._add({"design": seed, "trial": number, "judged": figures})

    def rates(self, seeds: Iterable[int], replications: range) -> pd.DataFrame:
        """By design and number: how often it was `printed` and `wrong`, and its errors' `bias` and `spread`."""
        keys = [(seed, number) for seed in seeds for number in replications]
        records = [(key[0], *figures) for key in keys for figures in self.trials.get(key, [])]
        judged = pd.DataFrame(records, columns=["design", "number", "is_wrong", "error"]).astype({"is_wrong": int})
        return judged.groupby(["design", "number"]).agg(
            printed=("is_wrong", "size"), wrong=("is_wrong", "sum"), bias=("error", "mean"), spread=("error", "std")
        )

    def _add(self, entry: dict) -> None:
        with self.path.open("a") as file:
            file.write(json.dumps(entry) + "\n")
        self._remember(entry)

    def _remember(self, entry: dict) -> None:
        if "truths" in entry:
            self.truths[entry["design"]] = entry["truths"]
        else:
            self.trials[entry["design"], entry["trial"]] = entry["judged"]


def p_values(rates: pd.DataFrame) -> np.ndarray:
    """For each row, the chance of being wrong so often if its true rate were just on target."""
    return binom.sf(rates["wrong"] - 1, rates["printed"], MOST_WRONG)


def fails(rates: pd.DataFrame) -> np.ndarray:
    return holm(p_values(rates)) < _FALSE_ALARMS


def report_each_number(rates: pd.DataFrame) -> int:
    """Print a line for each number, over all the designs, and count those that fail."""
    pooled = rates.groupby("number")[["printed", "wrong"]].sum()
    pooled["fails"] = fails(pooled)
    row("number", "designs", "times printed", "wrong", "in its worst design", "verdict")
    for number, total in pooled.iterrows():
        own = rates.xs(number, level="number")
        worst = own.iloc[p_values(own).argmin()]
        in_worst = f"{worst['wrong']:.0f} of {worst['printed']:.0f}"
        share = f"{total['wrong'] / total['printed']:.1%}"
        row(number, len(own), total["printed"], share, in_worst, "FAILS" if total["fails"] else "")
    return int(pooled["fails"].sum())


def report_suspects(first: pd.DataFrame, fresh: pd.DataFrame) -> int:
    """Print a line for each rate that looked too high, and count those that fresh trials confirm."""
    fresh = fresh.reindex(first.index, fill_value=0)
    row("design", "number", "wrong at first", "in fresh trials", "their bias in standard errors", "spread", "verdict")
    for (seed, number), is_confirmed in zip(first.index, fails(fresh), strict=True):
        before, after = first.loc[seed, number], fresh.loc[seed, number]
        shares = (f"{each['wrong']:.0f} of {each['printed']:.0f}" for each in (before, after))
        row(seed, number, *shares, float(after["bias"]), float(after["spread"]), "FAILS" if is_confirmed else "")
    for seed in first.index.unique("design"):
        print(f"{seed}: {RandomDesign.drawn(seed)}")
    return int(fails(fresh).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--designs", type=int, default=40)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED, help="each seed is a design")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default one a core")
    options = parser.parse_args()

    journal = Journal(options.file)
    seeds = range(options.first_seed, options.first_seed + options.designs)
    journal.run(seeds, range(options.replications), options.jobs)
    rates = journal.rates(seeds, range(options.replications))
    is_warned = rates.index.get_level_values("number").str.startswith(WARNED)
    if is_warned.any():
        print("These rest on an assumption that is false, and that the result warns of. They are not in the verdict.\n")
        report_each_number(rates[is_warned])
        print()
    rates = rates[~is_warned]
    n_failures = report_each_number(rates)

    suspects = rates[p_values(rates) < _SUSPECT]
    if len(suspects):
        suspect_seeds = suspects.index.unique("design").tolist()
        fresh = range(_FIRST_FRESH, _FIRST_FRESH + _FRESH_MULTIPLE * options.replications)
        journal.run(suspect_seeds, fresh, options.jobs)
        print()
        n_failures += report_suspects(suspects, journal.rates(suspect_seeds, fresh))
    print(
        f"\nOf {len(rates):,} rates in {len(seeds)} designs, {len(suspects)} looked too high. Failures: {n_failures}."
    )
    sys.exit(n_failures > 0)


if __name__ == "__main__":
    main()
