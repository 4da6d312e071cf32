"""Joining numbered things into sets."""

from __future__ import annotations

import numpy as np

from ...engine.window import Array


def roots(parent: Array) -> Array:
    """Where each chain of parents ends."""
    while True:
        further = parent.take(parent)
        if np.array_equal(further, parent):
            return parent
        parent = further


def numbered(root: Array, counted: Array | bool = True) -> tuple[Array, int]:
    """Each member's set, counted from 0 in the order of the roots, and how many sets there are.
    A set whose root is not `counted` gets -1."""
    heads = np.flatnonzero((root == np.arange(len(root), dtype=root.dtype)) & counted)
    numbers = np.full(len(root), -1, np.int32)
    numbers[heads] = np.arange(len(heads), dtype=np.int32)
    return numbers.take(root), len(heads)


def united(root: Array, pairs: Array) -> Array:
    """The roots after joining these pairs. A set's root is its lowest member."""
    while True:
        pairs = root[pairs]
        pairs = pairs[:, pairs[0] != pairs[1]]
        if not pairs.size:
            return root
        root = root.copy()
        np.minimum.at(root, pairs.max(axis=0), pairs.min(axis=0))
        root = roots(root)
