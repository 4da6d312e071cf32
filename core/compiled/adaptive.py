"""The twins of adaptive smoothing's gradient and mean."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..engine.block import Block
from ..engine.window import Array
from .jit import PLANE, PLANES, kernel
from .lattice import RUN, F, central, decay, sides, thirds

_LATTICE = f"{PLANE}, int64, int64, int64"


def add_gradient(block: Block, channel: int, share: float | None, combined: Array) -> None:
    lattice = block.lattices[channel]
    place = lattice.weight, lattice.start, lattice.stop, lattice.stride
    _add_gradient(block.values[channel], *place, share is not None, share or 0, combined)


def weighted_mean(block: Block, channels: Sequence[int], measure: Array, rate: float) -> Array:
    lattice, (total,) = block.lattices[channels[0]], block.buffers("total")
    place = lattice.weight, lattice.start, lattice.stop, lattice.stride
    chosen, weight = np.array(channels, np.int64), block.plane("weight")
    _weighted_mean(block.values, chosen, *place, measure, rate, weight, total, block.spare())
    return total


@kernel(PLANE, _LATTICE, "boolean", "float32", PLANE)
def _add_gradient(
    plane: Array, valid: Array, start: int, stop: int, stride: int,
    weighted: bool, share: float, out: Array,
) -> None:  # fmt: skip
    row, column = sides(plane, valid, start, 1), sides(plane, valid, start, stride)
    centre, present = plane[start:], valid[start:]
    for i in range(stop - start):
        dx, dy = central(row, centre[i], i), central(column, centre[i], i)
        squared, so_far = (dx * dx + dy * dy) * present[i], out[i]
        if weighted:
            out[i] = so_far + share * np.sqrt(squared)
        else:
            out[i] = squared if squared > so_far else so_far


@kernel(PLANES, "int64[::1]", _LATTICE, PLANE, "float32", PLANE, PLANE, PLANES)
def _weighted_mean(
    values: Array, channels: Array, valid: Array, start: int, stop: int, stride: int,
    measure: Array, rate: float, weight: Array, total: Array, out: Array,
) -> None:  # fmt: skip
    for i in range(len(weight)):
        weight[i] = decay(rate * measure[i]) * valid[i]
    columns = np.empty(RUN + 2, F)
    scale = np.empty(RUN, F)
    for first in range(start, stop, RUN):
        count = min(RUN, stop - first)
        above, level, below = thirds(weight, first - 1, stride)
        for i in range(count + 2):
            columns[i] = above[i] + level[i] + below[i]
        totals, present = total[first - start :], valid[first:]
        for i in range(count):
            totals[i] = columns[i] + columns[i + 1] + columns[i + 2]
            scale[i] = present[i] / (totals[i] + F(1e-30))
        for channel in channels:
            north, centre, south = thirds(values[channel], first - 1, stride)
            for i in range(count + 2):
                columns[i] = above[i] * north[i] + level[i] * centre[i] + below[i] * south[i]
            mean = out[channel, first:]
            for i in range(count):
                mean[i] = (columns[i] + columns[i + 1] + columns[i + 2]) * scale[i]
