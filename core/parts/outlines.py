"""Simplifying the outlines of regions so that neighbours still share their borders exactly.

A ring is a closed array of (x, y) corners of pixels. It is cut at its nodes, where three regions
meet, and each stretch is simplified by Douglas and Peucker's rule. A shortcut is refused if it
would pass over a vertex of any outline, which keeps rings from crossing. Every decision is the
same in either direction, so the two regions along a border need not be handled together.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..engine.window import Array

_FEWEST_NODES = 3  # With fewer, a ring could collapse to a line.


class _Bits:
    """One flag for each corner of a pixel."""

    def __init__(self, rows: int, columns: int) -> None:
        self._limits = columns, rows
        self._bytes = np.zeros((rows + 1, columns // 8 + 1), np.uint8)

    def set_rows(self, top: int, flags: Array) -> None:
        self._bytes[top : top + len(flags)] |= np.packbits(flags, axis=1, bitorder="little")

    def set(self, x: int, y: int) -> None:
        self._bytes[y, x // 8] |= 1 << x % 8

    def at(self, points: Array) -> Array:
        held = points.clip(0, self._limits)
        x, y = held.T
        return (self._bytes[y, x >> 3] >> (x & 7) & 1).astype(bool) & (held == points).all(axis=1)


class Simplifier:
    """Give it all labels with `note_rows`, then all rings with `anchor`, and then simplify."""

    def __init__(self, rows: int, columns: int, tolerance: float) -> None:
        self._tolerance, self._width = tolerance, columns + 1
        self._vertices, self._nodes = _Bits(rows, columns), _Bits(rows, columns)
        self._rows, self._done, self._last = rows, 0, np.zeros((1, columns), np.int32)
        for x in (0, columns):
            for y in (0, rows):
                self._nodes.set(x, y)

    def note_rows(self, labels: Array) -> None:
        """The next whole rows of labels, from the top."""
        ends = self._done + len(labels) == self._rows
        pixels = np.pad(np.vstack([self._last, labels]), ((0, int(ends)), (1, 1)))
        upright, level = pixels[:, 1:] != pixels[:, :-1], pixels[1:] != pixels[:-1]
        up, down, left, right = upright[:-1], upright[1:], level[:, :-1], level[:, 1:]
        self._vertices.set_rows(self._done, (up | down) & (left | right))
        self._nodes.set_rows(
            self._done, (up & down & (left | right)) | (left & right & (up | down))
        )
        self._done, self._last = self._done + len(labels), labels[-1:]

    def anchor(self, rings: Sequence[Array]) -> None:
        """Make nodes of the outermost vertices of rings that have too few."""
        points, starts = self._vertices_of(rings)
        counts = np.add.reduceat(self._nodes.at(points), starts[:-1], dtype=int)
        for index in np.flatnonzero(counts < _FEWEST_NODES):
            ring = points[starts[index] : starts[index + 1]]
            while len(nodes := ring[self._nodes.at(ring)]) < _FEWEST_NODES:
                if len(nodes) == 2:
                    distance = np.abs(_cross(ring - nodes[0], nodes[1] - nodes[0]))
                else:
                    distance = np.square(ring - (nodes[0] if len(nodes) else ring.mean(0))).sum(1)
                self._nodes.set(*ring[distance.argmax()].tolist())

    def simplified(self, rings: Sequence[Array]) -> list[Array]:
        points, starts = self._closed_at_nodes(*self._vertices_of(rings))
        kept = self._nodes.at(points)
        nodes = np.flatnonzero(kept)
        firsts, lasts = nodes[:-1], nodes[1:]
        while (bent := lasts - firsts > 1).any():
            firsts, lasts = firsts[bent], lasts[bent]
            farthest, squared = self._farthest(points, firsts, lasts)
            split = squared > self._tolerance**2
            split[~split] = self._pass_over_vertices(points, firsts[~split], lasts[~split])
            kept[farthest[split]] = True
            firsts = np.concatenate([firsts[split], farthest[split]])
            lasts = np.concatenate([farthest[split], lasts[split]])
        return np.split(points[kept], np.cumsum(kept)[starts[1:-1] - 1])

    def _keys(self, points: Array) -> Array:
        return points[:, 1] * self._width + points[:, 0]

    def _vertices_of(self, rings: Sequence[Array]) -> tuple[Array, Array]:
        """The open rings one after another, with the nodes along their straight sides, and
        where each begins."""
        begins = np.concatenate([ring[:-1] for ring in rings]).astype(np.int64)
        sides = np.concatenate([ring[1:] for ring in rings]).astype(np.int64) - begins
        side, along = _spread(np.abs(sides).sum(axis=1))
        points = begins[side] + np.sign(sides)[side] * along[:, None]
        marked = self._vertices.at(points)
        first_sides = np.cumsum([0, *(len(ring) - 1 for ring in rings)])
        return points[marked], np.searchsorted(side[marked], first_sides)

    def _closed_at_nodes(self, points: Array, starts: Array) -> tuple[Array, Array]:
        nodes, lengths = np.flatnonzero(self._nodes.at(points)), np.diff(starts)
        turns = nodes[np.searchsorted(nodes, starts[:-1])] - starts[:-1]
        ring, along = _spread(lengths + 1)
        turned = points[starts[ring] + (along + turns[ring]) % lengths[ring]]
        return turned, starts + np.arange(len(starts))

    def _farthest(self, points: Array, firsts: Array, lasts: Array) -> tuple[Array, Array]:
        """For each shortcut, the vertex farthest from it, and the square of its distance."""
        owner, along = _spread(lasts - firsts - 1)
        index, chords = firsts[owner] + 1 + along, (points[lasts] - points[firsts])[owner]
        offsets = points[index] - points[firsts][owner]
        span, ahead = np.square(chords).sum(axis=1), (offsets * chords).sum(axis=1)
        beyond = np.maximum(np.maximum(-ahead, ahead - span), 0).astype(float)
        squared = (np.square(_cross(offsets, chords).astype(float)) + np.square(beyond)) / span
        order = np.lexsort((self._keys(points[index]), squared, owner))
        best = order[np.cumsum(lasts - firsts - 1) - 1]
        return index[best], squared[best]

    def _pass_over_vertices(self, points: Array, firsts: Array, lasts: Array) -> Array:
        """Whether another vertex lies on each shortcut, or between it and its stretch."""
        near, owner = self._vertices_near(points[firsts], points[lasts])
        stretch, along = _spread(lasts - firsts + 1)
        own = self._keys(points[firsts[stretch] + along]) * len(firsts) + stretch
        foreign = ~np.isin(self._keys(near) * len(firsts) + owner, own)
        near, owner = near[foreign], owner[foreign]
        first, last = firsts[owner], lasts[owner]
        behind, ahead = points[first] - near, points[last] - near
        on_it = (_cross(behind, ahead) == 0) & ((behind * ahead).sum(axis=1) < 0)
        vertex, along = _spread(last - first)
        ends = (points[first[vertex] + along + end] - near[vertex] for end in (0, 1))
        crossings = np.bincount(vertex, _crosses_ray(*ends), len(near)) + _crosses_ray(
            ahead, behind
        )
        return np.bincount(owner, on_it | (crossings % 2 == 1), len(firsts)) > 0

    def _vertices_near(self, begins: Array, ends: Array) -> tuple[Array, Array]:
        """All vertices within the tolerance of each line and a few more, and which line's."""
        chords, beyond = ends - begins, math.floor(self._tolerance)
        steps = np.abs(chords).max(axis=1)
        line, along = _spread(steps + 1 + 2 * beyond)
        middles = begins[line] + np.rint(chords[line] * ((along - beyond) / steps[line])[:, None])
        middles = middles.astype(np.int64)
        sideways = np.where((np.abs(chords[:, :1]) == steps[:, None])[line], (0, 1), (1, 0))
        reach = math.floor(self._tolerance * math.sqrt(2) + 0.5)
        found, owners = [], []
        for offset in range(-reach, reach + 1):
            points = middles + offset * sideways
            marked = self._vertices.at(points)
            found.append(points[marked])
            owners.append(line[marked])
        return np.concatenate(found), np.concatenate(owners)


def _spread(counts: Array) -> tuple[Array, Array]:
    """Each index as often as its count, and the number of each repeat."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _cross(one: Array, other: Array) -> Array:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _crosses_ray(one: Array, other: Array) -> Array:
    """Whether the line between two points crosses the positive x axis."""
    rises = other[:, 1] > 0
    return ((one[:, 1] > 0) != rises) & ((_cross(one, other) > 0) == rises)
