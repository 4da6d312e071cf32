"""The part of the preview's benchmark that runs inside QGIS Desktop."""

from __future__ import annotations

import json
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import processing
from driving import add, canvas, preview, settle, wait_for
from qgis.core import QgsRectangle

_VIEW = 512
_METHODS = ("segment", "flatten", "denoise", "diffusion", "adaptive")
_REPEATS = 5


def report(scene: str) -> None:
    canvas.setFixedSize(_VIEW + 2 * canvas.frameWidth(), _VIEW + 2 * canvas.frameWidth())
    layer = add(scene)
    _pan(layer, 0)
    dock = preview()
    print(json.dumps([_row(dock, layer, method) for method in _METHODS]))


def _pan(layer: Any, step: int) -> None:
    left, top = layer.extent().xMinimum() + 3000 + 700 * step, layer.extent().yMaximum() - 4000
    canvas.setExtent(QgsRectangle(left, top - _VIEW, left + _VIEW, top))
    canvas.refresh()


def _row(dock: Any, layer: Any, method: str) -> list[object]:
    def seconds(act: Callable[[], object]) -> float:
        settle()
        earlier, start = dock.overlay.view, time.perf_counter()
        act()
        wait_for(lambda: not dock.busy)
        canvas.viewport().repaint()
        view = dock.overlay.view
        assert view is not earlier and view.window.shape == (_VIEW, _VIEW), view.window
        return time.perf_counter() - start

    def choose() -> None:
        dock.panel.method.setCurrentIndex(dock.panel.method.findData(method))
        dock.show()

    dock.close()  # So that the first view includes the scene's statistics.
    first = seconds(choose)
    pans = [seconds(partial(_pan, layer, step)) for step in range(_REPEATS, 0, -1)]
    controls = dock.panel.controls.by_name
    slider = controls["STRENGTH" if "STRENGTH" in controls else "SCALE"].slider
    start = slider.value()
    moves = [seconds(partial(slider.setValue, start + step)) for step in range(_REPEATS, -1, -1)]
    began = time.perf_counter()
    parameters = {**dock.panel.values(), "EXTENT": canvas.extent(), "OUTPUT": "TEMPORARY_OUTPUT"}
    processing.run(f"edgesmooth:{method}", parameters)
    run, move = time.perf_counter() - began, statistics.median(moves)
    return [method, first, statistics.median(pans), move, run, run / move]
