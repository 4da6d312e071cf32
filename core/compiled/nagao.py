"""The twins of Nagao–Matsuyama smoothing."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine.block import Block
from ..engine.window import Array
from ..nagao import TIE, Masks
from .jit import PLANE, PLANES, inline, kernel
from .lattice import F, thirds

_SHAPES = 7
# Pixels of a row at a time. Each shape has a slot of this length, all in one array so that the
# loop vectorises. It is no power of two, so that the slots fall in different cache sets.
_SLOT = 200
_ROW = _SHAPES * _SLOT
_VALUES_BETWEEN_CHECKS = 1 << 22


def most_uniform_mean(block: Block, group: list[int], masks: Masks) -> None:
    lattice, channels = block.lattice, np.array(group, np.int64)
    table = np.array([(shape, *middle) for shape, middle in masks], np.int64)
    length = lattice.stride * max(16, _VALUES_BETWEEN_CHECKS // len(group) // lattice.stride)
    for start in range(lattice.start, lattice.stop, length):
        block.checkpoint()
        place = start, min(start + length, lattice.stop), lattice.stride
        _most_uniform_mean(block.values, channels, *place, table, TIE, block.spare())


@inline
def _sums(ring: tuple[Any, ...]) -> tuple[Any, ...]:
    """Over each shape, in the order of `SHAPES`."""
    nw, n, ne, w, e, sw, s, se = ring
    cross = (n + s) + (w + e)
    with_nw, with_ne, with_sw = cross + nw, cross + ne, cross + sw
    top = with_nw + ne
    return (
        top + (sw + se),
        top,
        with_ne + se,
        with_sw + se,
        with_nw + sw,
        with_nw + se,
        with_ne + sw,
    )


@inline
def _keep(into: tuple[Any, ...], place: int, u: Any, total: Any, squares: Any, share: Any) -> None:
    means, variances, carried = into
    move = total * share
    means[place] = u + move
    variances[place] = variances[place] * carried + (squares * share - move * move)


@inline
def _moments(plane: Array, first: int, count: int, stride: int, into: tuple[Any, ...]) -> None:
    """Into a row of means and a row of variances, with 1 to add to those or 0 to replace them."""
    above, level, below = thirds(plane, first - 1, stride)
    for i in range(count):
        u = level[i + 1]
        a, b, c = above[i] - u, above[i + 1] - u, above[i + 2] - u
        d, e = level[i] - u, level[i + 2] - u
        f, g, h = below[i] - u, below[i + 1] - u, below[i + 2] - u
        sums = _sums((a, b, c, d, e, f, g, h))
        squares = _sums((a * a, b * b, c * c, d * d, e * e, f * f, g * g, h * h))
        # Written out, since a loop here would keep the one above from vectorising.
        _keep(into, i, u, sums[0], squares[0], F(1 / 9))
        _keep(into, i + 1 * _SLOT, u, sums[1], squares[1], F(1 / 7))
        _keep(into, i + 2 * _SLOT, u, sums[2], squares[2], F(1 / 7))
        _keep(into, i + 3 * _SLOT, u, sums[3], squares[3], F(1 / 7))
        _keep(into, i + 4 * _SLOT, u, sums[4], squares[4], F(1 / 7))
        _keep(into, i + 5 * _SLOT, u, sums[5], squares[5], F(1 / 7))
        _keep(into, i + 6 * _SLOT, u, sums[6], squares[6], F(1 / 7))


@inline
def _place(masks: Array, m: int, row: int) -> int:
    """Where a mask's moments lie. Past the last mask it is that again, which cannot win twice."""
    m = min(m, len(masks) - 1)
    return (row + masks[m, 1]) % 3 * _ROW + masks[m, 0] * _SLOT + masks[m, 2] + 1


@inline
def _better(least: Any, best: Any, found: Any, place: int, tie: float) -> tuple[Any, Any]:
    chosen = np.uint32(place) if found < least * (F(1) - tie) else best
    return (found if found < least else least), chosen


@kernel(PLANES, "int64[::1]", "int64", "int64", "int64", "int64[:, ::1]", "float32", PLANES)
def _most_uniform_mean(
    values: Array, channels: Array, start: int, stop: int, stride: int,
    masks: Array, tie: float, out: Array,
) -> None:  # fmt: skip
    """Goes down narrow columns, holding the moments of the last three rows."""
    means, variances = np.zeros((len(channels), 3 * _ROW), F), np.zeros(3 * _ROW, F)
    least, best = np.empty(_SLOT, F), np.empty(_SLOT, np.uint32)
    for left in range(0, stride, _SLOT - 2):
        count = min(_SLOT - 2, stride - left)
        for row in range((stop - start) // stride + 2):
            first, held = start + (row - 1) * stride + left, row % 3 * _ROW
            for index in range(len(channels)):
                into = means[index, held:], variances[held:], F(index > 0)
                _moments(values[channels[index]], first - 1, count + 2, stride, into)
            if row < 2:
                continue
            for i in range(count):
                least[i], best[i] = 1e37, 0
            for m in range(0, len(masks), 3):  # Three at a time saves most loads and stores.
                p, q = _place(masks, m, row - 1), _place(masks, m + 1, row - 1)
                r = _place(masks, m + 2, row - 1)
                at_p, at_q, at_r = variances[p:], variances[q:], variances[r:]
                for i in range(count):
                    so_far, chosen = _better(least[i], best[i], at_p[i], p, tie)
                    so_far, chosen = _better(so_far, chosen, at_q[i], q, tie)
                    least[i], best[i] = _better(so_far, chosen, at_r[i], r, tie)
            for index in range(len(channels)):
                result, own = out[channels[index], first - stride :], means[index]
                for i in range(count):
                    result[i] = own[best[i] + np.uint32(i)]


@kernel(PLANE, PLANE, PLANE, "float32", "boolean[::1]")
def mark_changes(before: Array, after: Array, weight: Array, least: float, changed: Array) -> None:
    for i in range(len(after)):
        value = after[i] * weight[i]
        after[i] = value
        changed[i] |= abs(value - before[i]) > least
