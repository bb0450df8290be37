"""Measures the memory that a tab's data and results hold, so that it can be kept within limits."""

from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

GB = 2**30


def footprint(*roots: object) -> int:
    """The bytes in the files, arrays and tables that can be reached from these objects, each counted once."""
    total = 0
    seen: dict[int, object] = {}  # holding each object keeps its id from being reused
    waiting: list[Any] = list(roots)
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen[id(item)] = item
        if isinstance(item, bytes):
            total += len(item)
        elif isinstance(item, np.ndarray) and isinstance(item.base, np.ndarray):
            waiting.append(item.base)  # a view holds the whole array
        elif isinstance(item, np.ndarray | pd.Series | pd.Index):
            total += item.nbytes
        elif isinstance(item, pd.DataFrame):
            total += int(item.memory_usage().sum())
        elif isinstance(item, dict):
            waiting += list(item.values())
        elif isinstance(item, list | tuple | set):
            waiting += list(item)
        elif hasattr(item, "__dict__"):
            waiting.append(vars(item))
    return total
