"""What one block leaves to the next: its planes' memory, and its lattice."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from .lattice import Lattice
from .window import Array

_CACHE_LINE = 64
_LATTICES_HELD = 3  # A row of tiles has a first, a middle and a last shape.


class Memory:
    """Fresh pages from the system cost a tile as much as an iteration does.

    It serves one block at a time. An array is good until its name is asked for again.
    """

    def __init__(self) -> None:
        self._held: dict[Hashable, Array] = {}
        self._lattices: dict[Hashable, Lattice] = {}

    def lattice(self, valid: Array, frame: int, dtype: np.dtype[Any]) -> Lattice:
        """Tiles of one shape with no holes share theirs, and what was derived from it."""
        if not valid.all():
            return Lattice(valid, frame, dtype)
        key = valid.shape, frame, dtype
        if key not in self._lattices:
            if len(self._lattices) == _LATTICES_HELD:
                del self._lattices[next(iter(self._lattices))]
            self._lattices[key] = Lattice(valid, frame, dtype)
        return self._lattices[key]

    def zeros(self, name: Hashable, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        size = math.prod(shape) * dtype.itemsize
        if name not in self._held or self._held[name].size < size:
            self._held.pop(name, None)
            fresh = np.empty(size + _CACHE_LINE, np.uint8)  # Unlike zeros, it asks for large pages.
            self._held[name] = fresh[-fresh.ctypes.data % _CACHE_LINE :]
        self._held[name][:size].fill(0)
        return self._held[name][:size].view(dtype).reshape(shape)


class Memories:
    """As many as there are tiles under way at once."""

    def __init__(self) -> None:
        self._idle: SimpleQueue[Memory] = SimpleQueue()

    @contextmanager
    def lend(self) -> Iterator[Memory]:
        try:
            memory = self._idle.get_nowait()
        except Empty:
            memory = Memory()
        yield memory
        self._idle.put(memory)
