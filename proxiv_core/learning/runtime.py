"""What makes a fit repeatable on any machine, and lets a user stop it.

Every random step has a seeded stream of its own, and the linear algebra library (BLAS) runs on one thread. Each piece
of parallel work is computed alone and the results are joined in order, so no number depends on the number of cores.
Long work calls `checkpoint` often, which is where the app reports progress, pauses or stops it.
"""

import os
import threading
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks for libraries)
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
U = TypeVar("U")

# These affect only time and memory, and are judgements.
_MOST_THREADS = 8  # each holds a whole fit's arrays, and Python's lock leaves little to gain from more
_ITEMS_AHEAD_PER_THREAD = 4  # enough to keep the threads busy, while few finished results wait in memory
POLL_SECONDS = 0.05  # how often a waiting thread calls `checkpoint`

_is_limited_to_one_core = ContextVar("is_limited_to_one_core", default=False)
_listener: ContextVar[Callable[[], None]] = ContextVar("listener", default=lambda: None)


def stream(seed: int, *purpose: object) -> np.random.Generator:
    """Return a random generator for one purpose, so that no step's draws depend on which other steps ran."""
    purpose_codes = [zlib.crc32(str(part).encode()) for part in purpose]
    return np.random.default_rng([seed, *purpose_codes])


class ProcessWide:
    """A context that changes the whole process, such as a limit on threads, made safe for concurrent users.

    The first user to arrive enters the underlying context, and the last to finish leaves it.
    """

    def __init__(self, make_context: Callable[[], AbstractContextManager[object]]) -> None:
        self._make_context = make_context
        self._lock = threading.Lock()
        self._entered = ExitStack()
        self._n_users = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._n_users == 0:
                self._entered.enter_context(self._make_context())
            self._n_users += 1
        try:
            yield
        finally:
            with self._lock:
                self._n_users -= 1
                if self._n_users == 0:
                    self._entered.close()


@cache
def _blas_libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


# Small factorisations are faster on one thread, and their rounding then never varies.
one_blas_thread = ProcessWide(lambda: _blas_libraries().limit(limits=1))


@contextmanager
def one_core() -> Iterator[None]:
    """Keep all work on the calling thread. It is for callers that already use every core, as Monte Carlo runs do."""
    token = _is_limited_to_one_core.set(True)
    try:
        yield
    finally:
        _is_limited_to_one_core.reset(token)


@contextmanager
def listening(listener: Callable[[], None]) -> Iterator[None]:
    """Call the listener at every `checkpoint` on this thread. It may wait to pause the work, or raise to stop it."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def checkpoint() -> None:
    """Give this thread's listener, if it has one, a chance to act."""
    listener = _listener.get()
    listener()


def cores() -> int:
    """Return how many cores the calling thread may use."""
    return 1 if _is_limited_to_one_core.get() else _available_cores()


def _available_cores() -> int:
    limits = [_MOST_THREADS]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    else:
        limits.append(os.cpu_count() or 1)
    # joblib tells its workers their share of the cores through this variable, and so do computing clusters.
    share = os.environ.get("OMP_NUM_THREADS", "")
    if share.isdecimal():
        limits.append(int(share))
    return min(limits)


def in_parallel(work: Callable[[T], U], items: Iterable[T], worthwhile: bool = True) -> Iterator[U]:
    """Yield `work(item)` for each item in order, as `map` does, using threads if that is `worthwhile`."""
    items = list(items)
    n_threads = min(cores(), len(items)) if worthwhile else 1
    if n_threads > 1:
        yield from _on_threads(work, items, n_threads)
        return
    for item in items:
        checkpoint()
        yield work(item)


class _Stopped(BaseException):
    """Unwinds a worker whose caller has given up."""


def _on_threads(work: Callable[[T], U], items: list[T], n_threads: int) -> Iterator[U]:
    """A worker starts no threads of its own, and stops at its next checkpoint once the caller has left."""
    caller_has_left = threading.Event()

    def stop_if_caller_has_left() -> None:
        if caller_has_left.is_set():
            raise _Stopped

    def run(item: T) -> U:
        with one_core(), listening(stop_if_caller_has_left):
            checkpoint()
            return work(item)

    n_ahead = _ITEMS_AHEAD_PER_THREAD * n_threads
    not_started = deque(items[n_ahead:])
    with ThreadPoolExecutor(n_threads) as pool:
        try:
            started = deque(pool.submit(run, item) for item in items[:n_ahead])
            while started:
                checkpoint()
                while not wait([started[0]], POLL_SECONDS).done:
                    checkpoint()
                if not_started:
                    started.append(pool.submit(run, not_started.popleft()))
                yield started.popleft().result()
        finally:
            caller_has_left.set()
