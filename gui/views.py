"""From a request for a view of a method's result to what is drawn, with no Qt in between."""

from __future__ import annotations

import os
from contextlib import ExitStack, suppress
from typing import NamedTuple

import numpy as np

from ..core.engine.errors import EdgeSmoothError
from ..core.engine.feedback import Feedback
from ..core.engine.method import Figures, Method
from ..core.engine.window import Array, Window
from ..raster.georeference import Georeference
from ..raster.job import files_read
from ..raster.preview import Preview, borders, on_map
from ..raster.reading.inputs import Inputs


class Request(NamedTuple):
    method: Method
    inputs: Inputs
    extent: tuple[float, float, float, float]  # What is in sight, in the layer's CRS.
    centre: tuple[float, float]


class View(NamedTuple):
    """A window of a result. Points are in the layer's CRS."""

    window: Window
    values: Array
    figures: Figures
    place: Georeference
    frame: Array  # The points around the window.
    planes: dict[int, Array]  # By band number, in the units that QGIS shows; NaN is nodata.
    outlines: Array | None  # Instead of planes, the ends of each piece of border.
    partial: bool = False  # Whether more of the scene is in sight.


class Viewer:
    """Keeps the last scene open, with its statistics. Use it from one thread."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._preview: Preview | None = None
        self._opened_for: object = None
        self._stamps: dict[str, object] = {}
        self._last: tuple[Method, View] | None = None

    def close(self) -> None:
        self._preview = self._opened_for = self._last = None
        self._stack.close()

    def view(self, request: Request, feedback: Feedback) -> View:
        preview = self._open(request.inputs, request.method, feedback)
        try:
            in_sight = preview.opened.window_of(request.extent)
        except EdgeSmoothError:
            raise out_of_sight() from None
        window = preview.affordable(in_sight, request.centre)
        method, view = self._last or (None, None)
        if view is None or method != request.method or view.window & window != window:
            view = _view(preview, request.method, window, feedback)
            self._last = request.method, view
        return view._replace(partial=view.window & in_sight != in_sight)

    def _open(self, inputs: Inputs, method: Method, feedback: Feedback) -> Preview:
        wanted = inputs, method.skips_class_bands
        rewritten = any(_stamp(file) != stamp for file, stamp in self._stamps.items())
        if self._preview is None or wanted != self._opened_for or rewritten:
            self.close()
            self._stamps = {file: _stamp(file) for file in files_read(inputs.raster, inputs.guide)}
            self._preview = Preview(self._stack.enter_context(inputs.open(feedback, method)))
            self._opened_for = wanted
        return self._preview


def out_of_sight() -> EdgeSmoothError:
    return EdgeSmoothError("The layer is out of sight, so move the map over it.")


def _stamp(file: str) -> object:
    with suppress(OSError):
        status = os.stat(file)
        return status.st_mtime_ns, status.st_size
    return None


def _view(preview: Preview, method: Method, window: Window, feedback: Feedback) -> View:
    values, figures, _ = preview.run(method, window, feedback)
    place = preview.place().cropped(window)
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * window.shape[::-1]
    frame = on_map(
        place, np.concatenate([np.linspace(*ends, 9) for ends in zip(corners, corners[1:])])
    )
    if method.products:
        return View(window, values, figures, place, frame, {}, on_map(place, borders(values[0])))
    reader, planes = preview.opened.reader, {}
    validity = preview.original(window).validity()
    for index, number in enumerate(reader.numbers):
        shown = np.where(validity[index], values[index], np.nan)
        shown = shown * reader.scales[index] + reader.offsets[index]
        planes[number] = shown.astype(np.result_type(values.dtype, np.float32))
    return View(window, values, figures, place, frame, planes, None)
