"""Parcels that a user shows to a method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .window import Array, Window


class Example(NamedTuple):
    window: Window
    mask: Array  # Which of the window's pixels are the parcel's.


def examples_in(parcels: Array) -> list[Example]:
    """One for each number above 0."""
    rows, columns = np.nonzero(parcels > 0)
    numbers = parcels[rows, columns]
    order = np.argsort(numbers, kind="stable")
    found = []
    for own in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if order.size else ():
        top, left = int(rows[own].min()), int(columns[own].min())
        window = Window(top, left, int(rows[own].max()) + 1, int(columns[own].max()) + 1)
        mask = parcels[window.within(Window.of(*parcels.shape))] == numbers[own[0]]
        found.append(Example(window, mask))
    return found
