"""What makes a fit repeatable: seeded random streams and a fixed number of BLAS threads."""

import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks for libraries)
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


def stream(seed: int, *purpose: object) -> np.random.Generator:
    """A generator of its own for each purpose, so that no step's draws depend on which others ran."""
    return np.random.default_rng([seed, *(zlib.crc32(str(part).encode()) for part in purpose)])


class ProcessWide:
    """A context that changes the whole process, so that only the last of several concurrent users leaves it."""

    def __init__(self, enter: Callable[[], AbstractContextManager[object]]) -> None:
        self._enter, self._lock, self._stack, self._users = enter, threading.Lock(), ExitStack(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._stack.enter_context(self._enter())
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._stack.close()


# Small factorisations are faster on one thread, and their rounding then never varies.
one_blas_thread = ProcessWide(lambda: _controller().limit(limits=1, user_api="blas"))
