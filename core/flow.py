"""The settings that diffusion and curvature motion share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from . import backend
from .engine.block import Block
from .engine.scene import Scene
from .engine.statistics import Sample
from .engine.step import Step
from .engine.window import Array
from .errors import require_choice, require_range
from .limits import MAX_SCALE
from .method import Figures, Method, rate_of, require_iterations, require_threshold
from .prefilter import PREFILTERS, Prefilter

MAX_STEP = 0.25


@dataclass(frozen=True)
class FlowStep(Step):
    prefilter: Prefilter
    step: float
    rate: float = 1.0  # 1 / k², in working units.

    planes = 20

    @property
    def compiled(self) -> bool:
        return self.prefilter.compiled

    @property
    def reach(self) -> int:
        return self.prefilter.reach + 1

    @property
    def frame(self) -> int:
        return max(1, self.prefilter.radius)

    def edge_measure(self, block: Block) -> Array:
        """The image of what k is compared with."""
        raise NotImplementedError


@dataclass(frozen=True)
class Flow(Method):
    iterations: int = 30
    k: float | None = None
    strength: float = 1.0
    step: float = 0.2
    prefilter: str = "gaussian"
    scale: float = 1.0
    balance_bands: bool = True

    takes_guide: ClassVar[bool] = True
    step_type: ClassVar[type[FlowStep]]
    # k as a multiple of the scene's typical edge measure, for each prefilter.
    thresholds: ClassVar[dict[str, float]]

    def __post_init__(self) -> None:
        require_iterations(self.iterations)
        require_threshold(self.k, self.strength)
        require_range("STEP", self.step, 0, MAX_STEP, above=True)
        require_choice("PREFILTER", self.prefilter, PREFILTERS)
        require_range("SCALE", self.scale, 0.1, MAX_SCALE)

    def run(self, scene: Scene, sample: Sample) -> Figures:
        step = self.step_type(Prefilter(self.prefilter, float(self.scale)), float(self.step))
        unit = sample.units.unit
        k = self.k
        if k is None:
            typical = sample.typical(step.edge_measure, step.frame) * unit
            k = self.strength * self.thresholds[self.prefilter] * typical
        prefilter = replace(step.prefilter, compiled=backend.choose(scene))
        step = replace(step, prefilter=prefilter, rate=rate_of((k / unit) ** 2))
        scene.emit(step, self.iterations)
        return {"k_used": k}
