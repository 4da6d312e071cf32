"""Matrix products whose result for a pixel does not depend on the tile that it lies in.

BLAS rounds a column according to its place in a wide product, and starts threads of its own for
large ones. So all products are made in batches as narrow as one vector register.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..engine.window import Array

BATCH = 16
_VALUES_AT_ONCE = 1 << 17


def product(matrix: Array, columns: Array) -> Array:
    """matrix @ columns, for a multiple of BATCH columns."""
    result = np.empty((len(matrix), columns.shape[1]), columns.dtype)
    source, target = (
        part.reshape(len(part), -1, BATCH).swapaxes(0, 1) for part in (columns, result)
    )
    np.matmul(matrix, source, out=target)
    return result


def padded(columns: Array) -> Array:
    """A copy with zeros up to a multiple of BATCH columns."""
    rows, count = columns.shape
    result = np.zeros((rows, -(-count // BATCH) * BATCH), columns.dtype)
    result[:, :count] = columns
    return result


def pieces(rows: int, columns: int) -> Iterator[slice]:
    """Runs of columns that are small enough to copy."""
    count = max(1, _VALUES_AT_ONCE // (rows * BATCH)) * BATCH
    return (slice(start, start + count) for start in range(0, columns, count))
