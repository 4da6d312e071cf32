"""Between the data's own units and the working units, in which noise is about 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .block import Block
from .source import Pixels
from .window import Array, Window

# Fourth powers of working values must not overflow.
_LARGEST_WORKING_VALUE = {"float32": 1e8, "float64": 1e60}


def working_type(*dtypes: np.dtype[Any]) -> np.dtype[Any]:
    return np.result_type(np.float32, *dtypes)


def centred(values: Array, offset: float, out: Array) -> Array:
    """values - offset, exact for 64-bit integers that a float cannot hold."""
    if values.dtype.kind == "f" or values.dtype.itemsize < 8:
        return np.subtract(values, offset, out=out, dtype=out.dtype, casting="unsafe")
    origin = values.dtype.type(offset)
    out[...] = (np.maximum(values, origin) - np.minimum(values, origin)).view(np.uint64)
    return np.negative(out, out=out, where=values < origin)


@dataclass(frozen=True)
class Units:
    """working = (value - offset) * gain, for each live band and then the guide."""

    live: tuple[int, ...]  # The bands that have a valid pixel.
    offsets: tuple[float, ...]
    gains: tuple[float, ...]
    unit: float  # One working unit of a typical band, in the data's units.
    dtype: str

    def usable(self, pixels: Pixels) -> Array:
        """The pixels that take part: those valid in every live band."""
        usable = np.ones(pixels.values.shape[1:], bool)
        for channel, band in enumerate(self.live):
            if pixels.valid is not None:
                usable &= pixels.valid[band]
            if pixels.values.dtype.kind == "f":
                usable &= self._in_reach(pixels.values[band], channel)
        return usable if self.live else ~usable

    def empty_block(self, window: Window, usable: Array, guide: Array | None, frame: int) -> Block:
        guide_valid = None if guide is None else self._in_reach(guide, -1)
        return Block(window, usable, guide_valid, len(self.live), frame, np.dtype(self.dtype))

    def fill(self, block: Block, values: Array, guide: Array | None) -> Block:
        planes = [values[band] for band in self.live] + ([] if guide is None else [guide])
        whole = block.valid.all()
        for channel, (plane, image) in enumerate(zip(planes, block.image)):
            with np.errstate(over="ignore", invalid="ignore"):
                centred(plane, self.offsets[channel], image)
                block.values[channel] *= self.gains[channel]
            if not whole or channel >= block.bands:
                np.copyto(block.values[channel], 0, where=~block.lattices[channel].valid)
        return block

    def _in_reach(self, plane: Array, channel: int) -> Array:
        reach = _LARGEST_WORKING_VALUE[self.dtype] / self.gains[channel]
        with np.errstate(over="ignore", invalid="ignore"):
            distance = np.abs(plane - self.offsets[channel])
            return distance < min(reach, float(np.finfo(plane.dtype).max))
