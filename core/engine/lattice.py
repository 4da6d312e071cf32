"""A tile laid out as one flat run, where a neighbour is a fixed step away."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from .window import Array

Offset = tuple[int, int]

NORTH, SOUTH, WEST, EAST = (-1, 0), (1, 0), (0, -1), (0, 1)
CENTRE = (0, 0)


def square(radius: int) -> list[Offset]:
    span = range(-radius, radius + 1)
    return [(row, column) for row in span for column in span]


class Lattice:
    """The geometry and validity of flat planes.

    An invalid frame surrounds the tile, so the scene's border is one more nodata rim. NumPy
    is two to three times faster on these contiguous runs than on two-dimensional slices.
    """

    def __init__(self, valid: Array, frame: int, dtype: DTypeLike) -> None:
        self.shape = valid.shape
        self.dtype = np.dtype(dtype)
        self.stride = valid.shape[1] + frame
        self.start = frame * (self.stride + 1)
        self.stop = self.start + valid.shape[0] * self.stride
        self.size = self.stop + self.start
        self.valid = np.zeros(self.size, bool)
        self.image(self.valid)[...] = valid
        self._links: dict[Offset, Array] = {}

    def image(self, planes: Array) -> Array:
        """A view of flat planes as rows and columns."""
        rows = self.at(planes).reshape(*planes.shape[:-1], self.shape[0], self.stride)
        return rows[..., : self.shape[1]]

    def step(self, offset: Offset) -> int:
        return offset[0] * self.stride + offset[1]

    def at(self, planes: Array, offset: Offset = CENTRE) -> Array:
        """A view of each pixel's neighbour at this offset."""
        step = self.step(offset)
        return planes[..., self.start + step : self.stop + step]

    @cached_property
    def weight(self) -> Array:
        """1 at valid pixels and 0 elsewhere."""
        return self.valid.astype(self.dtype)

    def link(self, offset: Offset) -> Array:
        """1 where a pixel and this neighbour are both valid, and 0 elsewhere."""
        if offset not in self._links:
            both = self.at(self.valid) & self.at(self.valid, offset)
            self._links[offset] = both.astype(self.dtype)
        return self._links[offset]

    def rim(self, radius: int) -> Array:
        """The flat positions of valid pixels with an invalid one within this radius."""
        span = range(-radius, radius + 1)
        along = np.zeros(self.size, bool)
        self.at(along)[...] = np.all([self.at(self.valid, (0, step)) for step in span], axis=0)
        clear = np.all([self.at(along, (step, 0)) for step in span], axis=0)
        return np.flatnonzero(self.at(self.valid) & ~clear) + self.start

    @cached_property
    def stand_ins(self) -> dict[Offset, Array]:
        """The positions of the rim's 3×3 neighbours, a pixel standing in for an invalid one."""
        rim = self.rim(1)
        return {
            offset: np.where(self.valid[rim + self.step(offset)], rim + self.step(offset), rim)
            for offset in square(1)
        }

    def difference(self, plane: Array, ahead: Offset, behind: Offset, out: Array) -> Array:
        """One 3×3 neighbour less another. Only the rim pays for nodata."""
        np.subtract(self.at(plane, ahead), self.at(plane, behind), out=out)
        near = self.stand_ins
        out[near[CENTRE] - self.start] = plane[near[ahead]] - plane[near[behind]]
        return out
