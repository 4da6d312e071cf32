"""What the twins share: a block's layout, differences beside nodata, and the exponential."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from ..engine.block import Block
from ..engine.window import Array
from ..parts.inplace import LARGEST_EXPONENT
from .jit import PLANES, inline

F = np.float32
RUN = 1024  # Pixels at a time, so that the temporaries stay in the first-level cache.

Layout = tuple[Array, Array, int, int, int]
LAYOUT = f"Tuple(({PLANES}, int64[::1], int64, int64, int64))"


def layout(block: Block) -> Layout:
    """The distinct lattices' weights, which of them each channel has, and start, stop and
    stride. The first weight is the block's own."""

    def make() -> Layout:
        distinct, shared = block.distinct_lattices, block.lattice
        weights = np.array([lattice.valid for lattice in distinct], F)
        which = np.array([distinct.index(lattice) for lattice in block.lattices], np.int64)
        return weights, which, shared.start, shared.stop, shared.stride

    return block.derive("layout", make)


@intrinsic
def _float_from_bits(_context: Any, _bits: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.float32))

    return numba.float32(numba.int32), generate


@inline
def decay(exponent: Any) -> Any:
    """exp(-exponent) to float32 precision, in a form that vectorises."""
    x = exponent if exponent < F(LARGEST_EXPONENT) else F(LARGEST_EXPONENT)
    halvings = np.int32(x * F(1.44269504) + F(0.5))
    r = F(halvings) * F(0.693359375) - x - F(halvings) * F(2.12194440e-4)  # ln 2 in two parts
    square = r * r
    series = (F(1 / 24) + r * F(1 / 120)) + square * F(1 / 720)
    series = (F(1) + r) + square * ((F(1 / 2) + r * F(1 / 6)) + square * series)
    return series * _float_from_bits(np.int32((127 - halvings) << 23))


@inline
def thirds(plane: Array, first: int, step: int) -> tuple[Array, ...]:
    """Runs of the neighbours behind, of the pixels and of the neighbours ahead."""
    return plane[first - step :], plane[first:], plane[first + step :]


@inline
def sides(plane: Array, valid: Array, first: int, step: int) -> tuple[Array, ...]:
    """Runs of the neighbours ahead and behind, each with its validity."""
    ahead, behind = first + step, first - step
    return plane[ahead:], valid[ahead:], plane[behind:], valid[behind:]


@inline
def central(runs: tuple[Array, ...], centre: Any, i: int) -> Any:
    """A central difference, the centre standing in for an invalid neighbour."""
    ahead, behind = runs[0][i], runs[2][i]
    return (ahead if runs[1][i] > 0 else centre) - (behind if runs[3][i] > 0 else centre)


@inline
def second(runs: tuple[Array, ...], centre: Any, i: int) -> Any:
    """A second difference, likewise."""
    return (runs[0][i] - centre) * runs[1][i] + (runs[2][i] - centre) * runs[3][i]
