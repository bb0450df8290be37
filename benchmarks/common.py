"""What the benchmark scripts share."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

# Far from the seeds on which the defaults were chosen.
FIRST_SEED = 1_000_000


def replicate(one: Callable[..., dict[str, Any]], replications: int, *arguments: Any) -> pd.DataFrame:
    """`one(*arguments, seed)` for each seed, on every core."""
    seeds = range(FIRST_SEED, FIRST_SEED + replications)
    return pd.DataFrame(Parallel(-1)(delayed(one)(*arguments, seed) for seed in seeds))


def row(*cells: object) -> None:
    """A line of a Markdown table."""
    print(
        "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def run_parts(parts: Mapping[str, Callable[[int], None]]) -> None:
    """The command line is `[REPLICATIONS [PART …]]`; by default, 400 replications of every part."""
    for name in sys.argv[2:] or parts:
        parts[name](int(sys.argv[1]) if sys.argv[1:] else 400)
