"""Run a Monte Carlo study on local cores or a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config

from proxiv_core.errors import InputError
from proxiv_core.settings import Settings
from proxiv_core.simulation import journal
from proxiv_core.simulation.experiments import Draw, Plan, Task, replicate
from proxiv_core.simulation.outcome import Simulation
from proxiv_core.simulation.world import World

T = TypeVar("T")
U = TypeVar("U")

# A batch doubles until it takes this long. A judgement: longer ones waste less time between them, and are slower to
# cancel.
_SHORTEST_BATCH_SECONDS = 4 / 3
# joblib's pool is process-wide, and abandoning a call kills it for everyone. So runs take turns, a
# short batch each, and stop only between batches.
_pool_turn = threading.Lock()


def simulate(
    experiment: str | World,
    *,
    replications: int = 100,
    sizes: Iterable[int] = (),
    seed: int = 0,
    methods: Iterable[str] = (),
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Run a Monte Carlo study: one of the experiments of Yao and Yin (2026), or chosen methods in a `World`.

    Parameters
    ----------
    experiment : str or World
        "distributions", "coverage", "mse", "orthogonality" or "robustness"; or a world of your own.
    replications : int
        How many samples to draw of each size.
    sizes : iterable of int
        The sample sizes. By default they are the experiment's own, or 2,000 for a world.
    seed : int
        It fixes every sample and every fit, whatever the number of workers.
    methods : iterable of str
        For a world only. By default they are the six that the first experiment compares.
    settings : Settings, optional
        By default there is one split, as in the paper. ``repeats=None`` means five here.
    workers : int, optional
        How many processes to use; by default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    output : path, optional
        A file that keeps each finished replication, from which the same call resumes.
    progress : callable, optional
        Called with the numbers of samples done and in all.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import proxiv_core as px
    >>> run = px.simulate(px.World(), replications=3, sizes=[300], methods=["piv", "wald"], workers=1)
    >>> len(run.draws), run.ate
    (6, 2.0)
    """
    plan = Plan(
        experiment="world" if isinstance(experiment, World) else experiment,
        world=experiment if isinstance(experiment, World) else World(),
        replications=replications,
        sizes=tuple(sizes),
        seed=seed,
        methods=(methods,) if isinstance(methods, str) else tuple(methods),
        settings=settings or Settings(repeats=1),
    )
    finished = {} if output is None else journal.resume(Path(output), plan)
    tasks = plan.tasks()
    for batch in run_batches(plan, [task for task in tasks if task not in finished], workers, scheduler):
        finished |= batch
        if output is not None:
            for task, draws in batch.items():
                journal.append(Path(output), task, draws)
        if progress:
            progress(len(finished), len(tasks))
    return Simulation(plan, finished)


def run_batches(
    plan: Plan, tasks: list[Task], workers: int | None = None, scheduler: str | None = None
) -> Generator[dict[Task, list[Draw]], None, None]:
    return in_batches(partial(replicate, plan), tasks, workers, scheduler)


def in_batches(
    work: Callable[[T], U], tasks: list[T], workers: int | None = None, scheduler: str | None = None
) -> Generator[dict[T, U], None, None]:
    """Do the work on each task in parallel, and yield the results every few seconds. To cancel, stop asking."""
    if workers is not None and (not isinstance(workers, Integral) or workers < 1):
        raise InputError(
            f"The number of workers cannot be {workers!r}. Use a whole number from 1.", code="out_of_range"
        )
    with _backend(workers or cpu_count(), scheduler) as (n_jobs, options):
        batch_size = n_jobs
        while tasks:
            batch = tasks[:batch_size]
            tasks = tasks[batch_size:]
            with _pool_turn, parallel_config(**options):
                start = time.monotonic()
                results = Parallel(n_jobs=n_jobs, batch_size=1)(delayed(work)(task) for task in batch)
            if time.monotonic() - start < _SHORTEST_BATCH_SECONDS:
                batch_size *= 2
            yield dict(zip(batch, results, strict=True))


@contextmanager
def _backend(workers: int, scheduler: str | None) -> Iterator[tuple[int, dict[str, object]]]:
    """Give the number of jobs and joblib's options: for local processes, or for the Dask cluster at this address."""
    if scheduler is None:
        yield workers, {"backend": "loky"}
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            'A cluster needs Dask. In the ProxIV folder, run: pip install ".[cluster]"', code="no_dask"
        ) from error
    try:
        client = Client(scheduler, set_as_default=False, timeout=5)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{scheduler}'. Check the address, and that it runs.", code="no_scheduler"
        ) from error
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(
                f"The Dask scheduler at '{scheduler}' has no workers. Start some with 'dask worker'.", code="no_workers"
            )
        # With n_jobs=1 joblib would run here, not on the cluster.
        yield max(2, threads), {"backend": "dask", "client": client}
