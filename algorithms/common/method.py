"""The algorithm for any method of the core."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any, ClassVar

from qgis.core import QgsProcessingContext

from ... import raster
from ...core.engine.feedback import Feedback
from ...core.engine.method import Method
from ...core.engine.workspace import Workspace
from ...raster.reading.inputs import Inputs
from . import names, shared, styles
from .base import Algorithm, Job
from .options import Option, Values

_JOB_DEFAULTS = {name: p.default for name, p in inspect.signature(raster.apply).parameters.items()}


class MethodAlgorithm(Algorithm):
    method: ClassVar[type[Method]]
    options: ClassVar[Sequence[Option]]
    result: ClassVar[str]  # Follows the input's name in the output layer's.
    distributed: ClassVar[bool] = True

    def declare_outputs(self) -> list[Any]:
        return [
            shared.raster_output(
                "OUTPUT",
                "Smoothed",
                "The smoothed bands, with the input's georeferencing and metadata.",
            )
        ]

    def declare_inputs(self) -> list[Any]:
        """Layers that it reads besides the scene and its guide."""
        return []

    def further_inputs(self, values: Values, context: QgsProcessingContext) -> Values:
        """Those, as arguments of `raster.apply`."""
        return {}

    def further_outputs(self) -> Values:
        """Arguments of `raster.apply` for the outputs after the first."""
        return {}

    def _job_options(self) -> list[Option]:
        return [
            *[shared.GRID] * self.method.takes_guide,
            *[shared.DATA_TYPE] * (not self.method().products),
            *shared.RESOURCES,
            *[shared.SCHEDULER] * self.distributed,
        ]

    def declare(self) -> list[Any]:
        defaults = self.method()
        return [
            *shared.input_and_bands(),
            *(shared.guide_and_band() if self.method.takes_guide else []),
            *(option.declare(getattr(defaults, option.name.lower())) for option in self.options),
            *self.declare_inputs(),
            shared.extent(
                "Work on this part only, with the whole scene's statistics, for a quick trial.",
                True,
            ),
            *shared.reading(smooths=not defaults.products),
            *(option.declare(_JOB_DEFAULTS[option.name.lower()]) for option in self._job_options()),
            *self.declare_outputs(),
        ]

    def request(self, values: Values, context: QgsProcessingContext) -> tuple[Method, Inputs]:
        """The settings and what to read, which need no outputs."""
        method = self.method(**self.read(self.options, values, context))
        source: Any = self.raster("INPUT", values, context)
        guide = self.raster("GUIDE", values, context) if method.takes_guide else None
        choices = self.read([shared.GRID] * method.takes_guide, values, context)
        return method, Inputs(source, guide, **choices)

    def plan(self, values: Values, context: QgsProcessingContext) -> Job:
        method, inputs = self.request(values, context)
        self.settings, source, guide = method, inputs.raster, inputs.guide
        choices = self.read(self._job_options(), values, context)
        Workspace(choices["memory"], choices["threads"])
        choices.update(self.further_inputs(values, context))
        extent = self.extent(values, context)
        layer = self.layer("INPUT", values, context)
        self._input_name = layer.name()
        self._changed = names.changes(self, values, context)
        self._input_style = styles.like_input(layer, source.bands)

        def job(feedback: Feedback) -> Values:
            further = self.further_outputs()
            written = raster.apply(
                source,
                self.destination("OUTPUT"),
                method,
                guide=guide,
                extent=extent,
                feedback=feedback,
                **choices,
                **further,
            )
            others = {name.upper(): getattr(written, name) for name in further}
            return {
                "OUTPUT": written.path,
                **others,
                **{k.upper(): v for k, v in written.figures.items()},
            }

        return job

    def present(self, name: str, results: Values) -> tuple[str, styles.Style | None]:
        return self.layer_name(self.result), self.style(results)

    def layer_name(self, result: str) -> str:
        return names.layer_name(self._input_name, result, self._changed)

    def style(self, results: Values) -> styles.Style | None:
        return self._input_style
