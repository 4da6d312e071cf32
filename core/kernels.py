"""Numba twins of the inner loops of four methods. Importing this compiles or loads them.

Each loop runs over slices from index 0, which is the form that the compiler vectorises. Fast
maths stays off, since it would round a pixel differently according to its place in a tile.
`valid` is a lattice's weight, and `start`, `stop` and `stride` are its geometry.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from .curvature import NO_DIRECTION
from .engine.window import Array
from .method import LARGEST_EXPONENT

F = np.float32
_PLANE, _PLANES = "float32[::1]", "float32[:, ::1]"
_LATTICE = f"{_PLANE}, int64, int64, int64"
_RUN = 512  # Pixels at a time, so that the temporaries stay in the first-level cache.

_inline = numba.njit(inline="always", error_model="numpy")


def _kernel(*arguments: str) -> Callable[[Callable[..., None]], Any]:
    def compile_now(function: Callable[..., None]) -> Any:
        signature = f"void({', '.join(arguments)})"
        options = {"nogil": True, "error_model": "numpy"}
        try:
            # Numba caches beside the source, or in the user's cache folder if it cannot.
            return numba.njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError, ImportError):  # No writable cache, or an unreadable one.
            return numba.njit(signature, **options)(function)

    return compile_now


@intrinsic
def _float_from_bits(_context: Any, _bits: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.float32))

    return numba.float32(numba.int32), generate


@_inline
def _decay(exponent: Any) -> Any:
    """exp(-exponent) to float32 precision, in a form that vectorises."""
    x = exponent if exponent < F(LARGEST_EXPONENT) else F(LARGEST_EXPONENT)
    halvings = np.int32(x * F(1.44269504) + F(0.5))
    r = F(halvings) * F(0.693359375) - x - F(halvings) * F(2.12194440e-4)  # ln 2 in two parts
    series = F(1 / 24) + r * (F(1 / 120) + r * F(1 / 720))
    series = F(1) + r * (F(1) + r * (F(1 / 2) + r * (F(1 / 6) + r * series)))
    return series * _float_from_bits(np.int32((127 - halvings) << 23))


@_inline
def _either(valid: Any, neighbour: Any, centre: Any) -> Any:
    return neighbour if valid > 0 else centre


@_inline
def _central(plane: Array, valid: Array, start: int, step: int) -> tuple[Array, ...]:
    return (
        plane[start + step :],
        valid[start + step :],
        plane[start - step :],
        valid[start - step :],
    )


@_inline
def _across(sides: tuple[Array, ...], centre: Any, i: int) -> Any:
    """A central difference, the centre standing in for an invalid neighbour."""
    return _either(sides[1][i], sides[0][i], centre) - _either(sides[3][i], sides[2][i], centre)


@_inline
def _around(sides: tuple[Array, ...], centre: Any, i: int) -> Any:
    """A second difference, likewise."""
    return (sides[0][i] - centre) * sides[1][i] + (sides[2][i] - centre) * sides[3][i]


@_inline
def _thirds(plane: Array, start: int, step: int) -> tuple[Array, ...]:
    return plane[start - step :], plane[start:], plane[start + step :]


@_kernel(_PLANE, _LATTICE, _PLANE)
def squared_gradient(
    plane: Array, valid: Array, start: int, stop: int, stride: int, out: Array
) -> None:
    row, column = _central(plane, valid, start, 1), _central(plane, valid, start, stride)
    centre, present = plane[start:], valid[start:]
    for i in range(stop - start):
        dx, dy = _across(row, centre[i], i), _across(column, centre[i], i)
        out[i] = (dx * dx + dy * dy) * present[i]


@_kernel(_PLANES, _LATTICE, _PLANE, "float32", _PLANE, _PLANE, _PLANES)
def weighted_mean(
    values: Array, valid: Array, start: int, stop: int, stride: int,
    measure: Array, rate: float, weight: Array, total: Array, out: Array,
) -> None:  # fmt: skip
    for i in range(len(weight)):
        weight[i] = _decay(rate * measure[i]) * valid[i]
    columns = np.empty(_RUN + 2, F)
    scale = np.empty(_RUN, F)
    for first in range(start, stop, _RUN):
        count = min(_RUN, stop - first)
        above, level, below = _thirds(weight, first - 1, stride)
        for i in range(count + 2):
            columns[i] = above[i] + level[i] + below[i]
        totals, present = total[first - start :], valid[first:]
        for i in range(count):
            totals[i] = columns[i] + columns[i + 1] + columns[i + 2]
            scale[i] = present[i] / (totals[i] + F(1e-30))
        for channel in range(len(values)):
            north, centre, south = _thirds(values[channel], first - 1, stride)
            for i in range(count + 2):
                columns[i] = above[i] * north[i] + level[i] * centre[i] + below[i] * south[i]
            mean = out[channel, first:]
            for i in range(count):
                mean[i] = (columns[i] + columns[i + 1] + columns[i + 2]) * scale[i]


@_kernel(_PLANE, _LATTICE, _PLANE, _PLANE)
def add_distances(
    plane: Array, valid: Array, start: int, stop: int, stride: int, east: Array, south: Array
) -> None:
    centre, right, below = plane[start:], plane[start + 1 :], plane[start + stride :]
    here, has_right, has_below = valid[start:], valid[start + 1 :], valid[start + stride :]
    for i in range(stop - start):
        dx, dy = right[i] - centre[i], below[i] - centre[i]
        east[i] += dx * dx * (here[i] * has_right[i])
        south[i] += dy * dy * (here[i] * has_below[i])


@_kernel(_PLANE, "float32", "float32")
def conductance(links: Array, rate: float, step: float) -> None:
    for i in range(len(links)):
        links[i] = step * _decay(rate * links[i])


@_kernel(_PLANE, _LATTICE, _PLANE, _PLANE, _PLANE)
def exchange(
    plane: Array,
    valid: Array,
    start: int,
    stop: int,
    stride: int,
    east: Array,
    south: Array,
    out: Array,
) -> None:
    row, column = _central(plane, valid, start, 1), _central(plane, valid, start, stride)
    centre, present, result = plane[start:], valid[start:], out[start:]
    to_east, to_west = east[start:], east[start - 1 :]
    to_south, to_north = south[start:], south[start - stride :]
    for i in range(stop - start):
        u = centre[i]
        gain = to_east[i] * (row[0][i] - u) * row[1][i] + to_west[i] * (row[2][i] - u) * row[3][i]
        gain += to_south[i] * (column[0][i] - u) * column[1][i]
        gain += to_north[i] * (column[2][i] - u) * column[3][i]
        result[i] = u + gain * present[i]


@_kernel(_PLANE, _LATTICE, _PLANE, _PLANE)
def add_tensor(
    plane: Array, valid: Array, start: int, stop: int, stride: int, cos: Array, sin: Array
) -> None:
    row, column = _central(plane, valid, start, 1), _central(plane, valid, start, stride)
    centre, present = plane[start:], valid[start:]
    for i in range(stop - start):
        dx = _across(row, centre[i], i) * present[i]
        dy = _across(column, centre[i], i) * present[i]
        cos[i] += dx * dx - dy * dy
        sin[i] += dx * dy


@_kernel(_PLANE, _PLANE, "float32", "float32", _PLANE, _PLANE)
def steering(
    cos: Array, sin: Array, rate: float, step: float, along_x: Array, along_y: Array
) -> None:
    for i in range(len(cos)):
        spread = np.sqrt(cos[i] * cos[i] + F(4) * sin[i] * sin[i])
        speed = F(0.5) * step * _decay(rate * spread)
        scale = speed / (spread + F(NO_DIRECTION))
        along_x[i] = speed - cos[i] * scale
        along_y[i] = speed + cos[i] * scale
        sin[i] *= scale


@_kernel(_PLANE, _LATTICE, _PLANE, _PLANE, _PLANE, _PLANE)
def slide(
    plane: Array, valid: Array, start: int, stop: int, stride: int,
    along_x: Array, along_y: Array, mixed: Array, out: Array,
) -> None:  # fmt: skip
    row, column = _central(plane, valid, start, 1), _central(plane, valid, start, stride)
    falling, rising = (
        _central(plane, valid, start, stride + 1),
        _central(plane, valid, start, stride - 1),
    )
    centre, present, result = plane[start:], valid[start:], out[start:]
    for i in range(stop - start):
        u = centre[i]
        move = along_x[i] * _around(row, u, i) + along_y[i] * _around(column, u, i)
        move -= mixed[i] * (_around(falling, u, i) - _around(rising, u, i))
        result[i] = u + move * present[i]


@_inline
def _mask_sum(planes: Array, members: Array, count: int, out: Array) -> None:
    a, b, c = planes[members[0]], planes[members[1]], planes[members[2]]
    d, e, f = planes[members[3]], planes[members[4]], planes[members[5]]
    for i in range(count):
        out[i] = a[i] + b[i] + c[i] + d[i] + e[i] + f[i]
    if members[6] >= 0:
        a, b = planes[members[6]], planes[members[7]]
        for i in range(count):
            out[i] = out[i] + a[i] + b[i]


@_kernel(_PLANES, "int64", "int64", "int64[::1]", "int64[:, ::1]", "float32", _PLANES)
def nagao(
    values: Array, start: int, stop: int, steps: Array, masks: Array, tie: float, out: Array
) -> None:
    """Whole masks only, with the arithmetic of the NumPy code, which redoes the rim."""
    run = 136  # Not a power of two, so that the rows below fall in different cache sets.
    differences, squares = np.empty((len(steps), run), F), np.empty((len(steps), run), F)
    moves = np.empty((len(values), len(masks), run), F)
    norms = np.empty((len(masks), run), F)
    variance, least, best = np.empty(run, F), np.empty(run, F), np.empty(run, np.uint32)
    for first in range(start, stop, run):
        count = min(run, stop - first)
        squares[:] = 0
        norms[:] = 0
        for channel in range(len(values)):
            centre = values[channel, first:]
            for n in range(len(steps)):
                neighbour, difference, square = (
                    values[channel, first + steps[n] :],
                    differences[n],
                    squares[n],
                )
                for i in range(count):
                    change = neighbour[i] - centre[i]
                    difference[i] = change
                    square[i] += change * change
            for m in range(len(masks)):
                move, norm = moves[channel, m], norms[m]
                _mask_sum(differences, masks[m], count, move)
                share = F(1 / 9) if masks[m, 6] >= 0 else F(1 / 7)
                for i in range(count):
                    move[i] *= share
                    norm[i] += move[i] * move[i]
        least[:] = 1e37
        best[:] = 0
        for m in range(len(masks)):
            _mask_sum(squares, masks[m], count, variance)
            size, norm = F(9) if masks[m, 6] >= 0 else F(7), norms[m]
            for i in range(count):
                found, so_far = variance[i] / size - norm[i], least[i]
                best[i] = np.uint32(m) if found < so_far * (F(1) - tie) else best[i]
                least[i] = found if found < so_far else so_far
        for channel in range(len(values)):
            centre, result, options = values[channel, first:], out[channel, first:], moves[channel]
            for i in range(count):
                result[i] = centre[i] + options[best[i], i]
