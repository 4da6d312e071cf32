"""What every algorithm shares: its way from parameters to a job, and from there to results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
)

from ...core.engine.errors import EdgeSmoothError
from ...core.engine.feedback import Feedback
from ...raster.layer import Mask, Raster
from ...raster.writing.destination import Destination
from ...raster.writing.vector import require_apart
from . import compat, shared, styles, text
from .destinations import chosen_format, make_loadable, output_path
from .entry import Entry
from .layers import loaded, raster_of, vector_source
from .options import Option, Values, typed_text, without_typed

Job = Callable[[Feedback], Values]


class _Log(Feedback):
    def __init__(self, feedback: QgsProcessingFeedback | None) -> None:
        self._feedback = feedback or QgsProcessingFeedback()

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(message)


class Algorithm(Entry):
    figures: ClassVar[dict[str, str]] = {}

    def __init__(self) -> None:
        super().__init__()
        self._job: Job | None = None
        self._problem = ""
        self._vectors_read: list[str] = []
        self._paths: dict[str, str] = {}
        self._formats: dict[str, str] = {}

    def declare(self) -> list[Any]:
        """The parameters, in the dialog's order."""
        raise NotImplementedError

    def plan(self, values: Values, context: QgsProcessingContext) -> Job:
        """Check the parameters and copy all that the job needs, which then runs on any thread."""
        raise NotImplementedError

    def present(self, name: str, results: Values) -> tuple[str, styles.Style | None] | None:
        """The layer name and style of an output."""
        return None

    def initAlgorithm(self, config: object = None) -> None:
        for parameter in self.declare():
            self.addParameter(parameter)
        for name, label in self.figures.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def checkParameterValues(
        self, parameters: Values, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Our checks go first, since QGIS's own name neither the cause nor the range."""
        try:
            self.plan(parameters, context)
            understood = {**without_typed(self, parameters), **self.layers(parameters, context)}
        except EdgeSmoothError as error:
            return False, str(error)
        return super().checkParameterValues(understood, context)

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: object
    ) -> bool:
        try:
            self._job = self.plan(parameters, context)
            self._vectors_read = [
                vector_source(parameters.get(definition.name()), context)
                for definition in self.parameterDefinitions()
                if definition.type() == "source"
            ]
        except EdgeSmoothError as error:
            self._problem = str(error)  # Raised from here, QGIS would bury it in a traceback.
        return True

    def processAlgorithm(
        self,
        parameters: Values,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> Values:
        job, self._job = self._job, None  # It refers to this object, and would keep it alive.
        if job is None:
            raise QgsProcessingException(self._problem)
        for definition in self.destinationParameterDefinitions():
            name = definition.name()
            read = (
                self.parameterAsFileOutput
                if definition.type() == "fileDestination"
                else self.parameterAsOutputLayer
            )
            self._paths[name] = read(parameters, name, context)
            self._formats[name] = chosen_format(parameters.get(name), self._paths[name])
        try:
            results = job(_Log(feedback))
        except EdgeSmoothError as error:
            raise QgsProcessingException(str(error)) from None
        except MemoryError:
            raise QgsProcessingException(
                "The computer ran out of memory, so lower MEMORY or THREADS."
            ) from None
        for name, label in self.figures.items():  # A model's log shows no step's results.
            if isinstance(results.get(name), (int, float)):
                _Log(feedback).info(f"{label}: {results[name]:.7g}.")
        for name, asked in self._paths.items():
            make_loadable(results.get(name) or "", context)
            look = results.get(name) and self.present(name, results)
            if look:
                label = self.parameterDefinition(name).description()
                styles.on_load(context, asked, results[name], label, *look)
        return results

    def path(self, name: str) -> str:
        """Where an output goes; empty if it is not wanted. Known once the job runs."""
        path = output_path(name, self._paths.get(name, ""))
        for source in filter(None, self._vectors_read) if path else ():
            require_apart(source, path)
        return path

    def destination(self, name: str) -> Any:
        """The same for a raster, with the format that was chosen for it; None if not wanted."""
        path = self.path(name)
        return replace(Destination.of(path), driver=self._formats[name]) if path else None

    def read(
        self, options: Sequence[Option], values: Values, context: QgsProcessingContext
    ) -> Values:
        return {
            option.name.lower(): option.read(self.parameterDefinition(option.name), values, context)
            for option in options
        }

    def layer(self, name: str, values: Values, context: QgsProcessingContext) -> Any:
        """A raster layer, or None for an optional one that is not given."""
        layer = self.parameterAsRasterLayer(values, name, context)
        optional = self.parameterDefinition(name).flags() & compat.OPTIONAL
        if optional and layer is None and not values.get(name):
            return None
        return loaded(layer, name, values.get(name), context)

    def layers(self, values: Values, context: QgsProcessingContext) -> Values:
        """The raster parameters as layers, however their paths were typed."""
        names = [each.name() for each in self.parameterDefinitions() if each.type() == "raster"]
        return {name: self.layer(name, values, context) for name in names}

    def raster(self, name: str, values: Values, context: QgsProcessingContext) -> Raster | None:
        layer = self.layer(name, values, context)
        if layer is None:
            return None
        band_parameter = self.parameterDefinition({"INPUT": "BANDS"}.get(name, f"{name}_BAND"))
        bands = (
            text.band_numbers(band_parameter.name(), typed_text(band_parameter, values, context))
            if band_parameter
            else []
        )
        raster = raster_of(layer, bands)
        raster = replace(raster, **self._read_declared([shared.SAME_GROUND], values, context))
        if name != "INPUT":
            return raster
        nodata = self._read_declared([shared.NODATA, shared.NODATA_RULE], values, context)
        return replace(raster, **nodata, mask=self._mask(values, context))

    def _read_declared(
        self, options: Sequence[Option], values: Values, context: QgsProcessingContext
    ) -> Values:
        return self.read([o for o in options if self.parameterDefinition(o.name)], values, context)

    def _mask(self, values: Values, context: QgsProcessingContext) -> Mask | None:
        if not self.parameterDefinition("MASK"):
            return None
        raster = self.raster("MASK", values, context)
        given = self._read_declared([shared.MASK_VALUES, shared.MASKED], values, context)
        typed_bits = typed_text(self.parameterDefinition("MASK_BITS"), values, context)
        bits = text.band_numbers("MASK_BITS", typed_bits)
        if raster is None and (given["mask_values"] or bits):
            raise EdgeSmoothError(
                f"{'MASK_BITS' if bits else 'MASK_VALUES'} is given without a mask, so choose "
                "the MASK raster, which may be the input itself."
            )
        keep = given.get("masked") != "nodata"
        return Mask(raster, given["mask_values"], bits, keep) if raster else None

    def extent(self, values: Values, context: QgsProcessingContext) -> list[float] | None:
        if values.get("EXTENT") is None or not (
            values["EXTENT"] or hasattr(values["EXTENT"], "width")
        ):
            return None
        box = self.parameterAsExtent(
            values, "EXTENT", context, self.layer("INPUT", values, context).crs()
        )
        if box.isNull() or box.isEmpty():
            raise EdgeSmoothError(
                "EXTENT has no area or cannot be read, so give xmin, xmax, ymin and ymax with "
                "commas between them, or clear it."
            )
        return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
