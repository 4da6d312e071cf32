"""Memory for a block's planes, which the next block on the same thread can use again."""

from __future__ import annotations

import math
import threading
from collections.abc import Hashable
from typing import Any

import numpy as np

from .window import Array

_CACHE_LINE = 64


class Memory(threading.local):
    """Fresh pages from the system cost a tile as much as an iteration does.

    Each thread has its own, until it ends. An array is good until its name is asked for again.
    """

    def __init__(self) -> None:
        self._held: dict[Hashable, Array] = {}

    def zeros(self, name: Hashable, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        size = math.prod(shape) * dtype.itemsize
        if name in self._held and self._held[name].size >= size:
            self._held[name][:size].fill(0)
        else:
            self._held.pop(name, None)
            fresh = np.zeros(size + _CACHE_LINE, np.uint8)
            self._held[name] = fresh[-fresh.ctypes.data % _CACHE_LINE :]
        return self._held[name][:size].view(dtype).reshape(shape)
