"""Work on cells of a grid that belongs to the scene, for methods that are not a step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from .source import Pixels
from .window import Window


class CellWork(Protocol):
    """A frozen dataclass of plain values, as is its result, so that both can go to a cluster."""

    @property
    def pixel_bytes(self) -> int:
        """Its working memory, besides the pixels."""

    def needs(self, cell: Window) -> Window:
        """The pixels that it reads, as far as the scene has them."""

    def __call__(
        self, pixels: Pixels, read: Window, cell: Window, checkpoint: Callable[[], None]
    ) -> Any: ...
