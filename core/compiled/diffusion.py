"""The twin of diffusion's step."""

from __future__ import annotations

import numpy as np

from ..engine.block import Block
from ..engine.lattice import EAST, SOUTH
from ..engine.window import Array
from ..parts.prefilter import Prefilter
from .jit import PLANE, PLANES, inline, kernel
from .lattice import LAYOUT, RUN, F, Layout, decay, layout, thirds
from .prefilter import RECIPE, STRIP_ROWS, Recipe, estimate, recipe


def diffuse(block: Block, prefilter: Prefilter, rate: float, step: float) -> None:
    shortfalls = (block.shortfall(side) for side in (EAST, SOUTH))
    made_of = recipe(block, prefilter)
    _diffuse(block.values, layout(block), made_of, *shortfalls, rate, step, block.spare())
    block.swap()


@inline
def _add_distances(
    s: Array, valid: Array, own: bool, stride: int, count: int, east: Array, south: Array
) -> None:
    """Only a channel with holes of its own need look at its validity."""
    right, below, has_right, has_below = s[1:], s[stride:], valid[1:], valid[stride:]
    if own:
        for i in range(count):
            dx, dy = right[i] - s[i], below[i] - s[i]
            east[i] += dx * dx * (valid[i] * has_right[i])
            south[i] += dy * dy * (valid[i] * has_below[i])
    else:
        for i in range(count):
            dx, dy = right[i] - s[i], below[i] - s[i]
            east[i] += dx * dx
            south[i] += dy * dy


@inline
def _conduct(
    links: Array, shortfall: Array, valid: Array, offset: int, count: int, rate: float, step: float
) -> None:
    for i in range(min(count, len(shortfall))):
        links[i] *= shortfall[i]
    beyond = valid[offset:]
    for i in range(count):
        links[i] = decay(rate * links[i]) * (step * valid[i] * beyond[i])


@inline
def _exchange(
    plane: Array, valid: Array, own: bool, first: int, stride: int, count: int,
    east: Array, south: Array, out: Array,
) -> None:  # fmt: skip
    """The conductances begin one row before `first`."""
    left, centre, right = thirds(plane, first, 1)
    above, _, below = thirds(plane, first, stride)
    to_west, to_east, to_north, to_south = east[stride - 1 :], east[stride:], south, south[stride:]
    if own:
        has_left, here, has_right = thirds(valid, first, 1)
        has_above, _, has_below = thirds(valid, first, stride)
        for i in range(count):
            u = centre[i]
            along = to_east[i] * (right[i] - u) * has_right[i]
            along += to_west[i] * (left[i] - u) * has_left[i]
            down = to_south[i] * (below[i] - u) * has_below[i]
            down += to_north[i] * (above[i] - u) * has_above[i]
            out[i] = u + (along + down) * here[i]
    else:
        for i in range(count):
            u = centre[i]
            along = to_east[i] * (right[i] - u) + to_west[i] * (left[i] - u)
            down = to_south[i] * (below[i] - u) + to_north[i] * (above[i] - u)
            out[i] = u + (along + down)


@kernel(PLANES, LAYOUT, RECIPE, PLANE, PLANE, "float32", "float32", PLANES)
def _diffuse(
    values: Array, lattices: Layout, made_of: Recipe, east_shortfall: Array,
    south_shortfall: Array, rate: float, step: float, out: Array,
) -> None:  # fmt: skip
    weights, which, start, stop, stride = lattices
    length = STRIP_ROWS * stride if len(made_of[1]) else max(2 * RUN, 2 * stride)
    room = np.empty(length + stride, F)
    east, south = np.zeros(stride + length, F), np.zeros(stride + length, F)
    to_east, to_south = east[stride:], south[stride:]
    for first in range(start, stop, length):
        count = min(length, stop - first)
        for links in (east, south):  # Keep the last row of the strip before.
            last_row, strip = links[length:], links[stride:]
            for i in range(stride):
                links[i] = last_row[i]
            for i in range(count):
                strip[i] = 0
        for channel in range(len(values)):
            s = estimate(made_of, lattices, channel, first, first + count + stride, room)
            valid, own = weights[which[channel]], which[channel] > 0
            _add_distances(s, valid[first:], own, stride, count, to_east, to_south)
        valid = weights[0][first:]
        _conduct(to_east, east_shortfall[first - start :], valid, 1, count, rate, step)
        _conduct(to_south, south_shortfall[first - start :], valid, stride, count, rate, step)
        for channel in range(len(values)):
            valid, own, result = weights[which[channel]], which[channel] > 0, out[channel][first:]
            _exchange(values[channel], valid, own, first, stride, count, east, south, result)
