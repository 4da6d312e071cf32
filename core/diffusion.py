"""Multispectral diffusion by vector distance (VDD and MGVDD)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from . import backend
from .engine.block import Block
from .engine.lattice import EAST, NORTH, SOUTH, WEST
from .engine.window import Array
from .flow import Flow, FlowStep
from .method import decay


@dataclass(frozen=True)
class DiffusionStep(FlowStep):
    def edge_measure(self, block: Block) -> Array:
        east, south = self._squared_distances(block)
        for plane, offset in ((east, EAST), (south, SOUTH)):
            np.multiply(
                block.lattice.at(plane), block.lattice.link(offset), out=block.lattice.at(plane)
            )
        return np.sqrt(block.lattice.image(east + south) / 2)

    def advance(self, block: Block) -> float:
        if self.compiled:
            self._advance_compiled(block)
            return 0
        east, south = self._squared_distances(block)
        at = block.lattice.at
        open_east, open_south = block.keep(
            "open", lambda: [self.step * block.lattice.link(offset) for offset in (EAST, SOUTH)]
        )
        np.multiply(decay(at(east), self.rate, at(east)), open_east, out=at(east))
        np.multiply(decay(at(south), self.rate, at(south)), open_south, out=at(south))
        flux_east, flux_south = block.plane("flux east"), block.plane("flux south")
        for plane, lattice in block.channels():
            for flux, conductance, offset in ((flux_east, east, EAST), (flux_south, south, SOUTH)):
                np.subtract(at(plane, offset), at(plane), out=at(flux))
                np.multiply(flux, conductance, out=flux)
                if lattice is not block.lattice:
                    np.multiply(at(flux), lattice.link(offset), out=at(flux))
            # What one pixel gains its neighbour loses, so each flux is worked out once.
            values = at(plane)
            values += at(flux_east)
            values -= at(flux_east, WEST)
            values += at(flux_south)
            values -= at(flux_south, NORTH)
        return 0

    def _advance_compiled(self, block: Block) -> None:
        kernels, pace = backend.kernels(), (self.rate, self.step)
        if self.prefilter.kind == "none" and not block.guided:
            links = block.plane("east"), block.plane("south")
            layout = backend.layout(block.lattice)
            kernels.diffuse(block.values, *layout, *pace, *links, block.spare())
        else:
            links = self._squared_distances(block)
            for distances in links:
                kernels.conductance(distances, *pace)
            for (plane, lattice), result in zip(block.channels(), block.spare()):
                kernels.exchange(plane, *backend.layout(lattice), *links, result)
        block.swap()

    def _squared_distances(self, block: Block) -> tuple[Array, Array]:
        """‖Δs‖² from each pixel to its east and south neighbours (eq. 6), as flat planes."""
        at = block.lattice.at
        east, south, change = block.buffers("east", "south", "change")
        east[...] = south[...] = 0
        for estimate, lattice in self.prefilter.estimates(block):
            if self.compiled:
                backend.kernels().add_distances(estimate, *backend.layout(lattice), east, south)
                continue
            for total, offset in ((east, EAST), (south, SOUTH)):
                np.subtract(at(estimate, offset), at(estimate), out=change)
                if lattice is not block.lattice:
                    change *= lattice.link(offset)
                total += np.square(change, out=change)
        return block.plane("east"), block.plane("south")


@dataclass(frozen=True)
class Diffusion(Flow):
    """Perona–Malik diffusion with one conductance for all bands. It keeps each band's mean.

    u += step · Σ exp(-‖Δs‖² / k²) · (neighbour - u) over the four neighbours, where s is the
    prefiltered image and the norm runs over the bands.

    iterations: more gives flatter regions.
    k: a higher threshold smooths across stronger edges. None estimates it from the scene.
    strength: scales the estimate of k.
    step: the time that one iteration covers, at most 0.25.
    prefilter: "gaussian" or "open-close" (MGVDD), which also remove impulses, or "none" (VDD).
    scale: the Gaussian's σ or the square's radius; features smaller than it go.
    balance_bands: scale each band and the guide to its own noise before comparing them.

    Pope and Acton, "Modified mean curvature motion for multispectral anisotropic diffusion".

    >>> from edgesmooth.core import apply
    >>> noisy = np.random.default_rng(0).normal(100, 5, (40, 40))
    >>> smooth = apply(noisy, Diffusion()).image
    >>> bool(smooth.std() < noisy.std() / 2), bool(np.isclose(smooth.mean(), noisy.mean()))
    (True, True)
    """

    step_type: ClassVar[type[FlowStep]] = DiffusionStep
    thresholds: ClassVar[dict[str, float]] = {"gaussian": 1.1, "open-close": 1.3, "none": 1.0}
