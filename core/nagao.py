"""Nagao–Matsuyama smoothing by the most uniform mask."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from . import backend
from .engine.block import Block
from .engine.lattice import CENTRE, Offset, square
from .engine.scene import Scene
from .engine.statistics import Sample
from .engine.step import Step
from .engine.window import Array
from .errors import require_choice, require_range
from .method import Figures, Method, require_iterations

COUPLINGS = ("shared", "separate")
# Variances this close are a tie. Without it, rounding would decide between equal masks.
TIE = 1e-4

_NEIGHBOURS = [offset for offset in square(2) if offset != CENTRE]
_VALUES_AT_ONCE = 1 << 16


def _rotations(mask: list[Offset]) -> list[list[Offset]]:
    turns = [mask]
    for _ in range(3):
        turns.append([(column, -row) for row, column in turns[-1]])
    return turns


def _table(masks: list[list[Offset]]) -> list[list[int]]:
    return [[_NEIGHBOURS.index(offset) for offset in mask if offset != CENTRE] for mask in masks]


_PENTAGON = [(row, column) for row in (-2, -1) for column in (-1, 0, 1)]
_HEXAGON = [(-2, -2), (-2, -1), (-1, -2), (-1, -1), (-1, 0), (0, -1)]
_CORNER_SQUARE = [(row - 1, column - 1) for row, column in square(1)]
# The centred square comes first, so that it wins ties. Every mask also holds the centre.
_MEMBERS = {
    "nagao-matsuyama": _table([square(1), *_rotations(_PENTAGON), *_rotations(_HEXAGON)]),
    "tomita-tsuji": _table([square(1), *_rotations(_CORNER_SQUARE)]),
}
MASKS = tuple(_MEMBERS)


@dataclass(frozen=True)
class Nagao(Method):
    """Each pixel takes the mean of the mask of least variance among those around it.

    It needs no threshold, keeps corners and turns blurred edges into steps.

    iterations: the most that are made; more gives flatter regions.
    stop_below: stop once less than this percentage of the pixels changes; 0 never stops early.
    masks: "nagao-matsuyama" (nine masks) or "tomita-tsuji" (five squares).
    coupling: "shared" picks one mask for all bands, "separate" one for each.
    balance_bands: scale each band and the guide to its own noise before comparing them.

    Nagao and Matsuyama (1979), "Edge preserving smoothing".

    >>> from edgesmooth.core import apply
    >>> roof = np.pad(np.full((3, 3), 90, np.uint8), 4)
    >>> bool((apply(roof, Nagao()).image == roof).all())
    True
    """

    iterations: int = 20
    stop_below: float = 1.0
    masks: str = "nagao-matsuyama"
    coupling: str = "shared"
    balance_bands: bool = True

    takes_guide: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_iterations(self.iterations)
        require_range("STOP_BELOW", self.stop_below, 0, 100)
        require_choice("MASKS", self.masks, MASKS)
        require_choice("COUPLING", self.coupling, COUPLINGS)

    def run(self, scene: Scene, sample: Sample) -> Figures:
        # A grey level is the data's own step, but no finer than 8 bits would make it, so
        # that the stop comes at the same iteration in any units.
        levels = [
            min(max(band.finest_step, band.contrast / 255), band.contrast / 16) * gain
            for band, gain in zip(sample.channels, sample.units.gains)
        ]
        least = tuple(level * (0.5 + TIE) for level in levels[: len(sample.units.live)])
        step = NagaoStep(self.masks, self.coupling == "shared", least, backend.choose(scene))
        totals = scene.emit(step, self.iterations, self.stop_below / 100)
        for iteration, changed in enumerate(totals.tallies, 1):
            scene.feedback.info(
                f"Iteration {iteration}: {int(changed)} pixels changed "
                f"({100 * changed / max(totals.usable, 1):.2f} %)."
            )
        return {"iterations_run": len(totals.tallies)}


@dataclass(frozen=True)
class NagaoStep(Step):
    masks: str
    shared: bool
    least_change: tuple[float, ...]
    compiled: bool = False

    @property
    def reach(self) -> int:
        return 2

    def advance(self, block: Block) -> float:
        bands, guide = list(range(block.bands)), list(range(block.bands, len(block.values)))
        if self.shared:
            self._smooth(block, bands + guide)
        else:
            for group in [[band, *guide] for band in bands] + [guide] * block.guided:
                self._smooth(block, group)
        changed = np.zeros(block.lattice.size, bool)
        change = block.plane("change")
        for before, after, least in zip(block.values, block.spare(), self.least_change):
            changed |= np.abs(np.subtract(after, before, out=change), out=change) > least
        block.swap()
        return np.count_nonzero(block.in_core(block.lattice.image(changed)))

    def _smooth(self, block: Block, group: list[int]) -> None:
        """Write the channels of a group, which share their mask, into the spare values."""
        lattice, members = block.lattice, _MEMBERS[self.masks]
        everything = len(group) == len(block.values)
        values = block.values if everything else block.values[group]
        result = block.spare() if everything else np.zeros_like(values)
        steps = np.array([lattice.step(offset) for offset in _NEIGHBOURS])
        length = max(256, _VALUES_AT_ONCE // len(group)) * (16 if self.compiled else 1)
        for start in range(lattice.start, lattice.stop, length):
            block.checkpoint()
            stop = min(start + length, lattice.stop)
            if self.compiled:
                tomita = self.masks == "tomita-tsuji"
                backend.kernels().nagao(values, start, stop, lattice.stride, tomita, TIE, result)
                continue
            shape = (len(steps), len(group) + 1, length)
            terms = block.keep(shape, partial(np.empty, shape, block.dtype))[..., : stop - start]
            centre = values[:, start:stop]
            for step, term in zip(steps, terms):
                np.subtract(values[:, start + step : stop + step], centre, out=term[:-1])
            np.add(centre, _move(terms, members, None), out=result[:, start:stop])
        self._redo_rim(block, group, values, steps, result)
        for plane, channel in zip(result, group):
            np.multiply(plane, block.lattices[channel].weight, out=block.spare()[channel])

    def _redo_rim(
        self, block: Block, group: list[int], values: Array, steps: Array, result: Array
    ) -> None:
        """Near nodata a mask keeps its valid part, and a guide with gaps has no say."""
        rim = block.keep("rim", lambda: _rim(block))
        length = max(256, _VALUES_AT_ONCE // len(group) // 2)
        for first in range(0, rim.size, length):
            block.checkpoint()
            pixels = rim[first : first + length]
            window = pixels + steps[:, None]
            present = block.lattice.valid[window]
            centre = values.take(pixels, axis=1)
            differences = (values.take(window, axis=1) - centre[:, None]) * present
            if group[-1] >= block.bands:
                guide = block.lattices[-1].valid
                differences[-1] *= guide[pixels] & (guide[window] == present).all(axis=0)
            terms = np.empty((len(steps), len(group) + 1, len(pixels)), block.dtype)
            terms[:, :-1] = differences.swapaxes(0, 1)
            result[:, pixels] = centre + _move(terms, _MEMBERS[self.masks], present)


def _rim(block: Block) -> Array:
    rim = np.zeros(block.lattice.size, bool)
    for lattice in {block.lattice, block.lattices[-1]}:
        rim[lattice.rim(2)] = True
    needed = np.zeros_like(rim)
    block.lattice.image(needed)[block.needed.within(block.window)] = True
    return np.flatnonzero(rim & needed)


def _move(terms: Array, masks: list[list[int]], present: Array | None) -> Array:
    """From each pixel to the mean of its best mask.

    `terms` is (neighbours, channels + 1, pixels): differences from the centre, which keep
    E[x²] - E[x]² from cancelling on bright data, and room for their squared norm. All masks
    go through each call together, since threads queue for Python between calls.
    """
    dtype, (_, planes, pixels) = terms.dtype, terms.shape
    _squared_norm(terms[:, :-1], terms[:, -1])
    means = np.empty((len(masks) + 1, planes, pixels), dtype)
    means[0] = 0  # Stands where no mask has enough valid pixels.
    sizes = np.array([[len(members) + 1] for members in masks], dtype)
    counts = sizes if present is None else np.array([1 + present[m].sum(0, dtype) for m in masks])
    for members, mean, count in zip(masks, means[1:], counts):
        np.add(terms[members[0]], terms[members[1]], out=mean)
        for member in members[2:]:
            mean += terms[member]
        mean *= 1 / count
    variances, least = means[:, -1], np.empty((len(masks), pixels), dtype)
    variances[1:] -= _squared_norm(means[1:, :-1], least)
    variances[0] = least[0] = 1e37
    if present is not None:
        variances[1:][2 * counts < sizes] = 1e37
    for mask in range(1, len(masks)):
        np.minimum(least[mask - 1], variances[mask], out=least[mask])
    least *= 1 - TIE
    numbers = np.arange(1, len(means), dtype=np.uint8)[:, None]
    best = ((variances[1:] < least).view(np.uint8) * numbers).max(axis=0)
    starts = best.astype(np.intp) * (planes * pixels) + np.arange(pixels)
    return means.take(starts + pixels * np.arange(planes - 1)[:, None])


def _squared_norm(vectors: Array, out: Array) -> Array:
    """Summed over the middle axis in a fixed order, whatever the array's size and layout."""
    np.square(vectors[:, 0], out=out)
    part = np.empty(out.shape, out.dtype)
    for channel in range(1, vectors.shape[1]):
        out += np.square(vectors[:, channel], out=part)
    return out
