"""Scene-sized arrays that live in memory when they fit, and in a scratch file when not."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numpy.typing import DTypeLike

from .errors import EdgeSmoothError
from .window import Array, Window

PANEL = 32


class Store:
    """Planes over a window, zero at first. Threads may write to windows that do not overlap."""

    def __init__(self, window: Window, planes: int, dtype: DTypeLike) -> None:
        self.window = window
        self.planes = planes
        self.dtype = np.dtype(dtype)
        self.nbytes = window.pixels * planes * self.dtype.itemsize

    def read(self, window: Window) -> Array:
        """The values in a window. They may be a view: do not change them."""
        raise NotImplementedError

    def write(self, window: Window, values: Array) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


class MemoryStore(Store):
    def __init__(self, window: Window, planes: int, dtype: DTypeLike) -> None:
        super().__init__(window, planes, dtype)
        # Unlike np.zeros, this asks for huge pages, which are several times quicker to get.
        self._values = np.full((planes, *window.shape), 0, dtype)

    def read(self, window: Window) -> Array:
        return self._values[window.within(self.window)]

    def write(self, window: Window, values: Array) -> None:
        self._values[window.within(self.window)] = values

    def close(self) -> None:
        self._values = np.empty(0)


class FileStore(Store):
    """Narrow upright panels, one after another, so that any window takes few reads.

    The file is not memory-mapped: mapped pages count as the process's memory, and a full
    disk would crash QGIS instead of raising.
    """

    def __init__(self, window: Window, planes: int, dtype: DTypeLike, folder: str | None) -> None:
        super().__init__(window, planes, dtype)
        self._folder = folder or tempfile.gettempdir()
        self._lock = threading.RLock()
        with self._disk():
            self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def read(self, window: Window) -> Array:
        values = np.empty((self.planes, *window.shape), self.dtype)
        for panel in self._panels(window):
            shared = panel & window
            values[shared.within(window)] = self._load(panel)[shared.within(panel)]
        return values

    def write(self, window: Window, values: Array) -> None:
        values = np.broadcast_to(values, (self.planes, *window.shape))
        for panel in self._panels(window):
            shared = panel & window
            with self._disk():
                content = self._blank(panel) if shared == panel else self._load(panel)
                content[shared.within(panel)] = values[shared.within(window)]
                self._seek(panel)
                self._file.write(content.transpose(1, 0, 2).data)
                self._file.flush()

    def close(self) -> None:
        with suppress(OSError):  # After a full disk, closing fails the way the write did.
            self._file.close()

    def _panels(self, window: Window) -> Iterator[Window]:
        first = window.left - (window.left - self.window.left) % PANEL
        for left in range(first, window.right, PANEL):
            yield Window(window.top, left, window.bottom, left + PANEL)

    def _blank(self, panel: Window) -> Array:
        return np.zeros((panel.rows, self.planes, PANEL), self.dtype).transpose(1, 0, 2)

    def _load(self, panel: Window) -> Array:
        content = self._blank(panel)
        with self._disk():
            self._seek(panel)
            self._file.readinto(content.transpose(1, 0, 2).data)
        return content

    def _seek(self, panel: Window) -> None:
        local = panel.relative_to(self.window)
        row = local.left // PANEL * self.window.rows + local.top
        self._file.seek(row * self.planes * PANEL * self.dtype.itemsize)

    @contextmanager
    def _disk(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except OSError as error:
            raise EdgeSmoothError(
                f"Scratch space in {self._folder} failed ({error.strerror}), so free some disk "
                "space, write to another disk or raise MEMORY."
            ) from error


class Shelf(Store):
    """One of several planes that are kept below one another in a tall store."""

    def __init__(self, tall: Store, window: Window, index: int) -> None:
        super().__init__(window, tall.planes, tall.dtype)
        self._tall = tall
        self._top = index * window.rows

    def read(self, window: Window) -> Array:
        return self._tall.read(window.moved(self._top, 0))

    def write(self, window: Window, values: Array) -> None:
        self._tall.write(window.moved(self._top, 0), values)
