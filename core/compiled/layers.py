"""The border network's two costly layers, as direct sums over runs that fit the cache."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.window import Array
from ..parts.merging.layers import span
from .jit import PLANES, inline, kernel

_RUN = 512
_AT_ONCE = 3  # Outputs that share each load of their inputs.


def convolve(weights: Array, planes: Sequence[Array], least: float, out: Array) -> None:
    first, second = _flat(planes[0]), _flat(planes[-1][: len(planes[-1]) * (len(planes) - 1)])
    _convolve(_in_groups(weights), first, second, out.shape[2], *span(out), least, _flat(out))


def square_responses(filters: Array, source: Array, out: Array) -> None:
    out.fill(0)
    _square_responses(_in_groups(filters), _flat(source), out.shape[2], *span(out), _flat(out))


def _flat(planes: Array) -> Array:
    return planes.reshape(len(planes), planes.shape[1] * planes.shape[2])


def _in_groups(weights: Array) -> Array:
    return np.pad(weights, ((0, -len(weights) % _AT_ONCE), (0, 0)))


@inline
def _plus_five(total: float, k: Any, v: Any) -> float:
    return total + k[0] * v[0] + k[1] * v[1] + k[2] * v[2] + k[3] * v[3] + k[4] * v[4]


@inline
def _five(row: Array, at: int) -> Any:
    return row[at], row[at + 1], row[at + 2], row[at + 3], row[at + 4]


@inline
def _nine(row: Array, at: int) -> Any:
    return _five(row, at) + _five(row, at + 4)[1:]


@inline
def _plus_nine(total: float, k: Any, v: Any) -> float:
    total = total + k[0] * v[0] + k[1] * v[1] + k[2] * v[2] + k[3] * v[3] + k[4] * v[4]
    return total + k[5] * v[5] + k[6] * v[6] + k[7] * v[7] + k[8] * v[8]


@kernel(PLANES, PLANES, PLANES, "int64", "int64", "int64", "float32", PLANES, fused=True)
def _convolve(
    weights: Array,
    first: Array,
    second: Array,
    width: int,
    start: int,
    stop: int,
    least: float,
    out: Array,
) -> None:
    totals = np.empty((_AT_ONCE, _RUN), np.float32)
    t0, t1, t2 = totals[0], totals[1], totals[2]
    for at in range(start, stop, _RUN):
        count = min(_RUN, stop - at)
        for group in range(0, len(weights), _AT_ONCE):
            w0, w1, w2 = weights[group], weights[group + 1], weights[group + 2]
            biases = w0[-1], w1[-1], w2[-1]
            for i in range(count):
                t0[i], t1[i], t2[i] = biases
            for channel in range(len(first) + len(second)):
                plane = first[channel] if channel < len(first) else second[channel - len(first)]
                a, b, c = plane[at - width - 1 :], plane[at - 1 :], plane[at + width - 1 :]
                tap = 9 * channel
                k0, k1, k2 = _nine(w0, tap), _nine(w1, tap), _nine(w2, tap)
                for i in range(count):
                    v = a[i], a[i + 1], a[i + 2], b[i], b[i + 1], b[i + 2], c[i], c[i + 1], c[i + 2]
                    t0[i], t1[i], t2[i] = (
                        _plus_nine(t0[i], k0, v),
                        _plus_nine(t1[i], k1, v),
                        _plus_nine(t2[i], k2, v),
                    )
            for output in range(group, min(group + _AT_ONCE, len(out))):
                total, result = totals[output - group], out[output, at:]
                for i in range(count):
                    result[i] = max(total[i], least)


@kernel(PLANES, PLANES, "int64", "int64", "int64", PLANES, fused=True)
def _square_responses(
    filters: Array, source: Array, width: int, start: int, stop: int, out: Array
) -> None:
    totals = np.empty((_AT_ONCE, _RUN), np.float32)
    t0, t1, t2 = totals[0], totals[1], totals[2]
    for at in range(start, stop, _RUN):
        count = min(_RUN, stop - at)
        for group in range(0, len(filters), _AT_ONCE):
            w0, w1, w2 = filters[group], filters[group + 1], filters[group + 2]
            for channel in range(len(source)):
                for i in range(count):
                    t0[i] = t1[i] = t2[i] = 0
                for row in range(5):
                    line = source[channel, at + (row - 2) * width - 2 :]
                    k0, k1, k2 = _five(w0, 5 * row), _five(w1, 5 * row), _five(w2, 5 * row)
                    for i in range(count):
                        v = _five(line, i)
                        t0[i], t1[i], t2[i] = (
                            _plus_five(t0[i], k0, v),
                            _plus_five(t1[i], k1, v),
                            _plus_five(t2[i], k2, v),
                        )
                for output in range(group, min(group + _AT_ONCE, len(out))):
                    total, result = totals[output - group], out[output, at:]
                    for i in range(count):
                        result[i] += total[i] * total[i]
