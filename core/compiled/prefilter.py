"""The prefilter for the twins of both flows, made strip by strip while it is in the cache."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine.block import Block
from ..engine.window import Array
from ..parts.prefilter import TINY, Prefilter
from .jit import PLANE, PLANES, inline, kernel
from .lattice import RUN, F, Layout, layout

STRIP_ROWS = 24

Recipe = tuple[Array, Array, Array]
RECIPE = f"Tuple(({PLANES}, {PLANE}, {PLANES}))"


def recipe(block: Block, prefilter: Prefilter) -> Recipe:
    """The planes to start from, the taps of the blur that is left to do, and for each lattice
    what makes that blur a mean."""
    if prefilter.kind == "gaussian":
        taps = prefilter.taps(F)[prefilter.radius + 1 :]
        return (
            block.values,
            taps,
            block.derive(("means", prefilter), lambda: _normalisers(block, taps)),
        )
    sources = block.values
    if prefilter.kind == "open-close":
        sources = block.room("estimates", *block.values.shape)
        for source, (estimate, _) in zip(sources, prefilter.estimates(block)):
            source[...] = estimate
    return sources, np.empty(0, F), layout(block)[0]


def _normalisers(block: Block, taps: Array) -> Array:
    weights, _, start, stop, stride = layout(block)
    totals = np.zeros_like(weights)
    for weight, total in zip(weights, totals):
        _blur(weight, taps, weight, start, stop - start, stride, total[start:])
    totals += TINY
    return np.divide(weights, totals, out=totals)


@inline
def _pair(plane: Array, first: int, step: int, taps: Array, n: int) -> tuple[Array, Array, Any]:
    """The pixels n + 1 steps to either side, and their tap, which is 0 past the last."""
    distance = min(n + 1, len(taps)) * step
    return plane[first + distance :], plane[first - distance :], taps[n] if n < len(taps) else F(0)


@inline
def _blur_along(plane: Array, first: int, count: int, step: int, taps: Array, out: Array) -> None:
    """The centre weighs 1. Three taps go at a time, which is all at the usual scale."""
    centre = plane[first:]
    for n in range(0, len(taps), 3):
        a, b, near = _pair(plane, first, step, taps, n)
        c, d, middle = _pair(plane, first, step, taps, n + 1)
        e, f, far = _pair(plane, first, step, taps, n + 2)
        for i in range(count):
            pairs = near * (a[i] + b[i]) + middle * (c[i] + d[i]) + far * (e[i] + f[i])
            out[i] = pairs + (out[i] if n else centre[i])


@kernel(PLANE, PLANE, PLANE, "int64", "int64", "int64", PLANE)
def _blur(
    plane: Array, taps: Array, factor: Array, first: int, count: int, stride: int, out: Array
) -> None:
    radius = len(taps)
    columns = np.empty(RUN + 2 * radius, F)
    for done in range(0, count, RUN):
        length, blurred, scale = min(RUN, count - done), out[done:], factor[first + done :]
        _blur_along(plane, first + done - radius, length + 2 * radius, stride, taps, columns)
        _blur_along(columns, radius, length, 1, taps, blurred)
        for i in range(length):
            blurred[i] *= scale[i]


@inline
def estimate(
    made_of: Recipe, lattices: Layout, channel: int, first: int, last: int, room: Array
) -> Array:
    """A channel's estimate from flat position `first` up to `last`, in `room` if need be."""
    sources, taps, normalisers = made_of
    _, which, start, stop, stride = lattices
    if not len(taps):
        return sources[channel][first:]
    begin, end = max(first, start), min(last, stop)
    room[: begin - first] = 0
    room[end - first : last - first] = 0
    factor = normalisers[which[channel]]
    _blur(sources[channel], taps, factor, begin, end - begin, stride, room[begin - first :])
    return room
