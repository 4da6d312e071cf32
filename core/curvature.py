"""Multispectral mean curvature motion (MCM and MGMCM)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from . import backend
from .engine.block import Block
from .engine.lattice import CENTRE, EAST, NORTH, SOUTH, WEST, Lattice
from .engine.window import Array
from .flow import Flow, FlowStep
from .method import decay

# A tensor this weak in working units has no direction: rounding must not give it one.
NO_DIRECTION = 1e-7


@dataclass(frozen=True)
class CurvatureStep(FlowStep):
    def edge_measure(self, block: Block) -> Array:
        _spread(block, *self._tensor(block))
        return np.sqrt(block.lattice.image(block.plane("spread")) / 4)

    def advance(self, block: Block) -> float:
        """u += step · f · u_θθ, where u_θθ = sin²φ·u_xx + cos²φ·u_yy - sin 2φ·u_xy and φ is
        the direction of greatest change."""
        cos, sin = self._tensor(block)
        along_x, along_y, change, part = block.buffers("along x", "along y", "change", "part")
        rate = self.rate / 4  # The tensor is of whole central differences, not halved ones.
        if self.compiled:
            backend.kernels().steering(cos, sin, rate, self.step, along_x, along_y)
        else:
            spread = _spread(block, cos, sin)
            speed = decay(spread, rate, part)
            speed *= self.step / 2
            spread += NO_DIRECTION
            np.divide(speed, spread, out=spread)
            cos *= spread
            sin *= spread
            np.subtract(speed, cos, out=along_x)
            np.add(speed, cos, out=along_y)
        for (plane, lattice), result in zip(block.channels(), block.spare()):
            if self.compiled:
                backend.kernels().slide(
                    plane, *backend.layout(lattice), along_x, along_y, sin, result
                )
                continue
            moved = lattice.at(result)
            np.multiply(_second_difference(lattice, plane, EAST, change, part), along_x, out=moved)
            moved += np.multiply(
                _second_difference(lattice, plane, SOUTH, change, part), along_y, out=change
            )
            lattice.difference(plane, (1, 1), (1, -1), change)
            change -= lattice.difference(plane, (-1, 1), (-1, -1), part)
            moved -= np.multiply(change, sin, out=change)
            moved += lattice.at(plane)
            result *= lattice.weight
        block.swap()
        return 0

    def _tensor(self, block: Block) -> tuple[Array, Array]:
        """g₁₁ - g₂₂ and g₁₂, which are (λ₊ - λ₋) times cos 2φ and times sin 2φ / 2."""
        cos, sin, dx, dy, part = block.buffers("cos", "sin", "change", "along y", "part")
        cos[...] = sin[...] = 0
        for estimate, lattice in self.prefilter.estimates(block):
            if self.compiled:
                backend.kernels().add_tensor(estimate, *backend.layout(lattice), cos, sin)
                continue
            lattice.difference(estimate, EAST, WEST, dx)
            lattice.difference(estimate, SOUTH, NORTH, dy)
            if lattice is not block.lattice:
                dx *= lattice.at(lattice.weight)
                dy *= lattice.at(lattice.weight)
            sin += np.multiply(dx, dy, out=part)
            cos += np.square(dx, out=dx)
            cos -= np.square(dy, out=dy)
        return cos, sin


def _spread(block: Block, cos: Array, sin: Array) -> Array:
    """λ₊ - λ₋."""
    spread, part = block.buffers("spread", "part")
    np.square(np.add(sin, sin, out=spread), out=spread)
    spread += np.square(cos, out=part)
    return np.sqrt(spread, out=spread)


def _second_difference(
    lattice: Lattice, plane: Array, ahead: tuple[int, int], out: Array, part: Array
) -> Array:
    lattice.difference(plane, ahead, CENTRE, out)
    out += lattice.difference(plane, (-ahead[0], -ahead[1]), CENTRE, part)
    return out


@dataclass(frozen=True)
class Curvature(Flow):
    """Mean curvature motion: smoothing along edges and never across them.

    u += step · exp(-(λ₊ - λ₋) / k²) · u_θθ, where the λ are the eigenvalues of the structure
    tensor of the prefiltered bands and θ is its direction of least change. Ragged borders
    straighten and small blobs shrink. The settings are those of `Diffusion`; a prefilter
    gives MGMCM and "none" gives MCM.

    Pope and Acton, "Modified mean curvature motion for multispectral anisotropic diffusion".

    >>> from edgesmooth.core import apply
    >>> straight = np.tile([0.0, 0, 0, 50, 50, 50], (6, 1))
    >>> bool(np.allclose(apply(straight, Curvature(k=30)).image, straight, atol=1e-3))
    True
    """

    step_type: ClassVar[type[FlowStep]] = CurvatureStep
    thresholds: ClassVar[dict[str, float]] = {"gaussian": 2.2, "open-close": 2.2, "none": 2.2}
