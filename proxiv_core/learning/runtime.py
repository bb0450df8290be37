"""What makes a fit repeatable: seeded random streams and a fixed number of BLAS threads."""

import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_running = 0
_controller = cache(ThreadpoolController)


def stream(seed: int, *purpose: object) -> np.random.Generator:
    """A generator of its own for each purpose, so that no step's draws depend on which others ran."""
    return np.random.default_rng([seed, *(zlib.crc32(str(part).encode()) for part in purpose)])


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Small factorisations are faster on one thread, and their rounding then never varies.

    The limit is process-wide, so only the last of several concurrent fits lifts it.
    """
    global _running
    with _lock:
        if not _running:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limit.close()
