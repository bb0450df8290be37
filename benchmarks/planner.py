"""The planner against simulated studies. Run `python -m benchmarks.planner`.

The worlds and sizes were fixed before any was run, with effects that put the power near the middle, where it
is hardest to predict. Those named "doubted" are ones that it should not be trusted in.
"""

import argparse
import time
from collections import deque

import proxiv_core as px
from benchmarks.common import FIRST_SEED, cap_splits, row
from proxiv_core.planning.cautions import cautions_about
from proxiv_core.planning.checking import simulate_plan
from proxiv_core.planning.design import Design
from proxiv_core.planning.forecast import Forecast
from proxiv_core.planning.guesses import Guesses


def world(z: float, w: float, **knobs: float) -> px.World:
    return px.World(treatment_proxy_strength=z, outcome_proxy_strength=w, **knobs)


WORLDS = {
    "the paper's, with proxies barely strong enough": (px.World(average_effect=0.4), 1300),
    "the Planner page's first guesses": (Guesses().forecast().world, 2000),
    "a small study, fine proxies": (world(0.85, 0.85, average_effect=0.5, complier_share=0.65), 500),
    "few compliers, one-sided": (world(0.75, 0.75, average_effect=0.6, complier_share=0.25, one_sided=True), 2500),
    "unequal proxies, many compliers": (world(0.9, 0.4, average_effect=-0.3, complier_share=0.8, trait_effect=2), 1200),
    "a quarter assigned": (world(0.7, 0.7, average_effect=0.35, propensity=0.25, confounding=0.8), 1500),
    "the reluctant gain most": (world(0.8, 0.7, average_effect=0.4, trait_effect=-1.5, trait_compliance=0.8), 1500),
    "doubted: steep compliance": (world(0.8, 0.8, average_effect=0.6, trait_compliance=1.5, complier_share=0.4), 2500),
    "doubted: weak proxies": (world(0.35, 0.35, average_effect=0.3), 1500),
}
GOOD = Guesses(effect=0.3, proxy_quality=0.75).forecast().world
DESIGNS = {
    "design: 40% lost": (GOOD, 2000, Design(attrition=0.4)),
    "design: the 1% level, 15% lost": (world(0.7, 0.7, average_effect=0.4), 2000, Design(alpha=0.01, attrition=0.15)),
    "design: 100 clusters of 20, ICC 0.05": (GOOD, 2000, Design(cluster_size=20, icc=0.05)),
    "design: 400 clusters of 5, ICC 0.4, a third assigned": (
        world(0.7, 0.7, average_effect=0.45, propensity=1 / 3),
        2000,
        Design(cluster_size=5, icc=0.4),
    ),
    "design: 40 clusters of 60, ICC 0.15, 25% lost, the 10% level": (
        world(0.8, 0.8, average_effect=0.55),
        2400,
        Design(alpha=0.1, attrition=0.25, cluster_size=60, icc=0.15),
    ),
}
CASES = {name: (*case, Design()) for name, case in WORLDS.items()} | DESIGNS


def main(replications: int, skip: int, only: list[str]) -> None:
    seeds = range(FIRST_SEED + skip, FIRST_SEED + skip + replications)
    cap_splits()
    start = time.process_time()
    px.plan(px.World())
    print(f"px.plan for seven sizes: {time.process_time() - start:.3f} s of processor time")
    columns = "std_error", "reported_std_error", "power", "late_std_error", "late_power", "chance_strong", "claim_power"
    row("world", "n", *(f"{column}: planned, simulated" for column in columns), "doubts")
    for name, (subject, n, design) in CASES.items():
        if not any(word in name for word in only):
            continue
        forecast = Forecast(subject, design=design)
        [check] = deque(simulate_plan(forecast, n, seeds, workers=1), maxlen=1)
        cells = check.comparison.loc[list(columns)].itertuples()
        figures = (f"{cell.planned:.3f}, {cell.simulated:.3f} ± {cell.margin:.3f}" for cell in cells)
        row(name, n, *figures, " ".join(caution.code for caution in cautions_about(forecast, n)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=250)
    parser.add_argument("--skip", type=int, default=0, help="seeds to pass over, for fresh samples")
    parser.add_argument("--only", nargs="+", default=[""], help="words from the worlds' names")
    main(**vars(parser.parse_args()))
