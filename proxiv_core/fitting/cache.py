"""A bounded cache of fitted values, which threads can share.

A `Workspace` keeps one for its study, so that estimators and later runs reuse each other's fits. `Features` are the
matrices of regressors from which the fits are made.
"""

import threading
from collections import ChainMap
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from cachetools import LRUCache

from proxiv_core.learning.features import Features
from proxiv_core.learning.runtime import POLL_SECONDS, checkpoint

T = TypeVar("T")

# These affect only time and memory, and are judgements.
_BULKY_SHARE = 0.13  # a value is bulky if it would take more than this share of a cache
_OVERHEAD_BYTES = 1024  # what any value is taken to need beyond its arrays


class Cache:
    """Values by key, from which the least recently used are dropped once they take more than `max_bytes`.

    Bulky values, which include all features, have a second allowance of the same size. They are kept apart so that
    they cannot push out the small values that were made from them.
    """

    def __init__(self, max_bytes: float) -> None:
        def counted_bytes(value: Any) -> float:
            return min(_bytes(value), max_bytes)  # LRUCache would refuse a value that is larger than itself

        self._small: LRUCache[Hashable, Any] = LRUCache(max_bytes, getsizeof=counted_bytes)
        self._bulky: LRUCache[Hashable, Any] = LRUCache(max_bytes, getsizeof=counted_bytes)
        self._values = ChainMap(self._small, self._bulky)
        self._lock = threading.Lock()
        self._locks_by_key: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return the value for this key, and compute it if it is not held. Of two threads that want it, one waits."""
        with self._lock:
            if key in self._values:
                return self._values[key]
            key_lock = self._locks_by_key.setdefault(key, threading.Lock())
        while not key_lock.acquire(timeout=POLL_SECONDS):
            checkpoint()  # so that a user can stop the work while this thread waits
        try:
            with self._lock:
                if key in self._values:  # another thread computed it while this one waited
                    return self._values[key]
            value = compute()
            is_bulky = isinstance(value, Features) or _bytes(value) > _BULKY_SHARE * self._bulky.maxsize
            store = self._bulky if is_bulky else self._small
            with self._lock:
                store[key] = value
            return value
        finally:
            key_lock.release()

    def clear(self) -> None:
        with self._lock:
            self._small.clear()
            self._bulky.clear()


def _bytes(value: Any) -> int:
    if isinstance(value, list | tuple):
        return sum(_bytes(part) for part in value)
    return getattr(value, "nbytes", 0) + _OVERHEAD_BYTES
