"""Repeated random splits of one study: drawing them, and fitting them in parallel.

A *split* is one partition of the rows into folds for cross-fitting, and a `CrossFit` holds it. One split leaves noise
of its own in an estimate, so several are combined. They share a `Workspace`, which is the study with a cache of its
fits. If `settings.repeats` is None, their number is left open, and `inference/repeats.py` adds splits until the main
estimate is steady.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from proxiv_core.fitting.adjustment import adjusted
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.learning.runtime import in_parallel
from proxiv_core.settings import Settings
from proxiv_core.study import check_folds

T = TypeVar("T")

# Where the number of splits is left open, the estimators that are shown only for comparison use at most this many. It
# is a judgement that they are not worth the time that it takes to steady the main estimate.
FIRST_SPLITS = 6

# Splits run on threads of their own in studies of this size, which affects the time and never a number. With fewer
# rows, threads mostly wait for Python's lock. With more, splits run one at a time to save memory, and the threads
# divide each split's rows among them.
_THREADED_ROWS = range(1500, 100_000)


def cross_fits(workspace: Workspace, settings: Settings) -> list[CrossFit]:
    """Adjust the study for missing values, and return its splits: `settings.repeats` of them, or else the first few."""
    check_folds(workspace.study, settings.folds)
    workspace = adjusted(workspace, settings)
    n_splits = settings.repeats or FIRST_SPLITS
    return [CrossFit(workspace, settings, repeat) for repeat in range(n_splits)]


def side_by_side(work: Callable[[CrossFit], T], fits: Sequence[CrossFit]) -> list[T]:
    """Do the same work on each split, in parallel where that is faster, and return the results in order."""
    return list(in_parallel(work, fits, worthwhile=fits[0].study.n in _THREADED_ROWS))


def fit_ahead(work: Callable[[CrossFit], object], fits: Sequence[CrossFit], also: Callable[[CrossFit], object]) -> None:
    """Do `work` on each split and `also` on the first, only so that the workspace holds their fits for later.

    `also` is something that will be needed anyway. It occupies a core that would otherwise wait for the last split.
    """
    jobs = [partial(also, fits[0])]
    jobs += [partial(work, fit) for fit in fits]
    worthwhile = len(fits) > 1 and fits[0].study.n in _THREADED_ROWS
    list(in_parallel(lambda job: job(), jobs, worthwhile))
