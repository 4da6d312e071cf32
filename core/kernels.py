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


@_kernel(_PLANE, _LATTICE, "boolean", "float32", _PLANE)
def add_gradient(
    plane: Array, valid: Array, start: int, stop: int, stride: int,
    weighted: bool, share: float, out: Array,
) -> None:  # fmt: skip
    """Add a share of the gradient, or else keep the largest squared gradient."""
    row, column = _central(plane, valid, start, 1), _central(plane, valid, start, stride)
    centre, present = plane[start:], valid[start:]
    for i in range(stop - start):
        dx, dy = _across(row, centre[i], i), _across(column, centre[i], i)
        squared, so_far = (dx * dx + dy * dy) * present[i], out[i]
        if weighted:
            out[i] = so_far + share * np.sqrt(squared)
        else:
            out[i] = squared if squared > so_far else so_far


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


@_kernel(_PLANES, _LATTICE, "float32", "float32", _PLANE, _PLANE, _PLANES)
def diffuse(
    values: Array, valid: Array, start: int, stop: int, stride: int,
    rate: float, step: float, east: Array, south: Array, out: Array,
) -> None:  # fmt: skip
    """The three kernels above in one sweep, where there is no prefilter and no guide."""
    for first in range(start, stop, 2 * _RUN):
        count = min(2 * _RUN, stop - first)
        to_east, to_south = east[first:], south[first:]
        for i in range(count):
            to_east[i] = to_south[i] = 0
        for channel in range(len(values)):
            plane = values[channel]
            centre, right, below = plane[first:], plane[first + 1 :], plane[first + stride :]
            for i in range(count):
                dx, dy = right[i] - centre[i], below[i] - centre[i]
                to_east[i] += dx * dx
                to_south[i] += dy * dy
        here, has_right, has_below = valid[first:], valid[first + 1 :], valid[first + stride :]
        for i in range(count):
            to_east[i] = step * _decay(rate * to_east[i]) * (here[i] * has_right[i])
            to_south[i] = step * _decay(rate * to_south[i]) * (here[i] * has_below[i])
        to_west, to_north = east[first - 1 :], south[first - stride :]
        for channel in range(len(values)):
            left, centre, right = _thirds(values[channel], first, 1)
            above, _, below = _thirds(values[channel], first, stride)
            result = out[channel, first:]
            for i in range(count):
                u = centre[i]
                gain = to_east[i] * (right[i] - u) + to_west[i] * (left[i] - u)
                result[i] = u + (gain + to_south[i] * (below[i] - u) + to_north[i] * (above[i] - u))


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


@_kernel(_PLANE, "int64", "int64", "int64", _PLANE, _PLANE)
def blur(plane: Array, start: int, stop: int, step: int, taps: Array, out: Array) -> None:
    """Along one axis. The centre weighs 1, and `taps` weigh the pairs around it."""
    for first in range(start, stop, _RUN):
        total, so_far = out[first:], plane[first:]
        for n in range(len(taps)):
            ahead, behind = plane[first + (n + 1) * step :], plane[first - (n + 1) * step :]
            tap = taps[n]
            if n == 0:
                for i in range(min(_RUN, stop - first)):
                    total[i] = so_far[i] + tap * (ahead[i] + behind[i])
            else:
                for i in range(min(_RUN, stop - first)):
                    total[i] += tap * (ahead[i] + behind[i])


_MASKS = 9
_SLOT = 136  # Pixels at a time. Not a power of two, so that slots fall in different cache sets.

Five = tuple[Any, Any, Any, Any, Any]


@_inline
def _differences(row: Array, i: int, centre: Any) -> Five:
    a, b, c, d, e = row[i], row[i + 1], row[i + 2], row[i + 3], row[i + 4]
    return a - centre, b - centre, c - centre, d - centre, e - centre


@_inline
def _squares(x: Five) -> Five:
    return x[0] * x[0], x[1] * x[1], x[2] * x[2], x[3] * x[3], x[4] * x[4]


@_inline
def _mask_sums(a: Five, b: Five, c: Five, d: Five, e: Five, squared_off: Any) -> tuple[Any, ...]:
    """Over rows a to e: the square, four pentagons and four hexagons, each clockwise. With
    `squared_off` 1, the hexagons are filled out to Tomita and Tsuji's squares."""
    above, below = b[1] + b[2] + b[3], d[1] + d[2] + d[3]
    return (
        above + below + (c[1] + c[3]),
        above + (a[1] + a[2] + a[3]),
        (b[3] + c[3] + d[3]) + (b[4] + c[4] + d[4]),
        below + (e[1] + e[2] + e[3]),
        (b[1] + c[1] + d[1]) + (b[0] + c[0] + d[0]),
        (a[0] + a[1] + b[0]) + (b[1] + b[2] + c[1]) + squared_off * (a[2] + c[0]),
        (a[4] + a[3] + b[4]) + (b[3] + b[2] + c[3]) + squared_off * (a[2] + c[4]),
        (e[4] + e[3] + d[4]) + (d[3] + d[2] + c[3]) + squared_off * (e[2] + c[4]),
        (e[0] + e[1] + d[0]) + (d[1] + d[2] + c[1]) + squared_off * (e[2] + c[0]),
    )


@_inline
def _keep(slots: Array, mask: int, i: int, total: Any, squares: Any, share: Any) -> None:
    move = total * share
    slots[mask * _SLOT + i] = move
    slots[(_MASKS + mask) * _SLOT + i] = squares * share - move * move


@_kernel(_PLANES, "int64", "int64", "int64", "boolean", "float32", _PLANES)
def nagao(
    values: Array, start: int, stop: int, stride: int, tomita: bool, tie: float, out: Array
) -> None:
    """Whole masks only; the NumPy code redoes the rim."""
    squared_off, corner = F(tomita), F(1 / 9) if tomita else F(1 / 7)
    # A slot for each mask's move and one for its variance, in one array so that it vectorises.
    work = np.zeros((len(values), 2 * _MASKS * _SLOT), F)
    least, best = np.empty(_SLOT, F), np.empty(_SLOT, np.uint32)
    for first in range(start, stop, _SLOT):
        count = min(_SLOT, stop - first)
        for channel in range(len(values)):
            plane, slots = values[channel], work[channel]
            top, bottom = plane[first - 2 - 2 * stride :], plane[first - 2 + 2 * stride :]
            above, level, below = _thirds(plane, first - 2, stride)
            for i in range(count):
                u = level[i + 2]
                a, b = _differences(top, i, u), _differences(above, i, u)
                c = _differences(level, i, u)
                d, e = _differences(below, i, u), _differences(bottom, i, u)
                sums = _mask_sums(a, b, c, d, e, squared_off)
                squares = _mask_sums(
                    _squares(a), _squares(b), _squares(c), _squares(d), _squares(e), squared_off
                )
                # Written out, since a loop here would keep the one above from vectorising.
                _keep(slots, 0, i, sums[0], squares[0], F(1 / 9))
                _keep(slots, 1, i, sums[1], squares[1], F(1 / 7))
                _keep(slots, 2, i, sums[2], squares[2], F(1 / 7))
                _keep(slots, 3, i, sums[3], squares[3], F(1 / 7))
                _keep(slots, 4, i, sums[4], squares[4], F(1 / 7))
                _keep(slots, 5, i, sums[5], squares[5], corner)
                _keep(slots, 6, i, sums[6], squares[6], corner)
                _keep(slots, 7, i, sums[7], squares[7], corner)
                _keep(slots, 8, i, sums[8], squares[8], corner)
        variances = work[0, _MASKS * _SLOT :]
        for channel in range(1, len(values)):
            further = work[channel, _MASKS * _SLOT :]
            for i in range(_MASKS * _SLOT):
                variances[i] += further[i]
        least[:] = 1e37
        best[:] = 0
        for m in range(_MASKS):
            if not (tomita and 1 <= m <= 4):
                variance, slot = variances[m * _SLOT :], np.uint32(m * _SLOT)
                for i in range(count):
                    found, so_far = variance[i], least[i]
                    best[i] = slot if found < so_far * (F(1) - tie) else best[i]
                    least[i] = found if found < so_far else so_far
        for channel in range(len(values)):
            centre, result, moves = values[channel, first:], out[channel, first:], work[channel]
            for i in range(count):
                result[i] = centre[i] + moves[best[i] + np.uint32(i)]
