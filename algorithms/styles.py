"""The names and styles with which results load."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from qgis.core import (
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsFillSymbol,
    QgsMultiBandColorRenderer,
    QgsPalettedRasterRenderer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandGrayRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
)
from qgis.PyQt.QtGui import QColor

from . import compat

Style = Callable[[Any], None]

OUTLINE_COLOUR = "#ffd400"
_MOST_COLOURED_REGIONS = 20_000
_waiting: list[_Styler] = []  # QGIS owns these, but their Python half must outlive the run.


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style
        self.used = False

    def postProcessLayer(self, layer: Any, context: object, feedback: object) -> None:
        self.used = True
        if layer is not None and layer.isValid():
            self._style(layer)
            layer.triggerRepaint()


def on_load(
    context: QgsProcessingContext,
    asked: str,
    written: str,
    label: str,
    name: str,
    style: Style | None,
) -> None:
    """Name and style an output, if it is to be loaded."""
    pending = context.layersToLoadOnCompletion()
    if asked not in pending:
        return
    if asked != written:
        pending[written] = pending.pop(asked)
        context.setLayersToLoadOnCompletion(pending)
    details = context.layerToLoadOnCompletionDetails(written)
    if details.name == label:  # Otherwise the user or a model has named it.
        details.name = name
        details.forceName = asked.startswith(QgsProcessingUtils.tempFolder()) or details.forceName
    if style in (overlay, outlines) and hasattr(details, "layerSortKey"):
        details.layerSortKey = 1  # Above the run's other outputs, where QGIS can do that.
    if style:
        _waiting[:] = [*(styler for styler in _waiting if not styler.used), _Styler(style)]
        details.setPostProcessor(_waiting[-1])


def like_input(layer: QgsRasterLayer, bands: Sequence[int] | None) -> Style | None:
    """The input's band combination, stretch and tones, if the output has those bands."""
    if layer.renderer() is None:
        return None
    renderer = layer.renderer().clone()
    tones = [layer.brightnessFilter().clone(), layer.hueSaturationFilter().clone()]
    tones.append(layer.resampleFilter().clone())
    order = list(bands or range(1, layer.bandCount() + 1))
    roles = _band_roles(renderer)
    shown = shown_bands(renderer)
    if not all(band in order or band < 1 for band in shown):
        return None
    if not roles and order != list(range(1, layer.bandCount() + 1)):
        return None

    def style(output: QgsRasterLayer) -> None:
        copy = renderer.clone()
        copy.setInput(output.dataProvider())
        for band, (_, setter) in zip(shown, roles):
            if band in order:
                getattr(copy, setter)(order.index(band) + 1)
        copy.setAlphaBand(output.renderer().alphaBand())
        origin = copy.minMaxOrigin()
        origin.setLimits(compat.FIXED_LIMITS)
        copy.setMinMaxOrigin(origin)
        output.setRenderer(copy)
        for tone in tones:
            output.pipe().set(tone.clone())

    return style


def shown_bands(renderer: Any) -> list[int]:
    """Red, green and blue, or the only one; none for other kinds of renderer."""
    return [getattr(renderer, getter)() for getter, _ in _band_roles(renderer)]


def _band_roles(renderer: Any) -> list[tuple[str, str]]:
    """The getter and the setter of each band that a renderer shows, where they are known."""
    if isinstance(renderer, QgsMultiBandColorRenderer):
        return [(f"{c}Band", f"set{c.capitalize()}Band") for c in ("red", "green", "blue")]
    if not isinstance(renderer, (QgsSingleBandGrayRenderer, QgsSingleBandPseudoColorRenderer)):
        return []
    if hasattr(renderer, "setInputBand"):
        return [("inputBand", "setInputBand")]
    grey = isinstance(renderer, QgsSingleBandGrayRenderer)
    return [("grayBand", "setGrayBand") if grey else ("band", "setBand")]


def _ramp(layer: QgsRasterLayer, stops: dict[float, str]) -> None:
    ramp = QgsColorRampShader(min(stops), max(stops))
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(value, QColor(colour), f"{value:g}")
            for value, colour in stops.items()
        ]
    )
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(min(stops))
    renderer.setClassificationMax(max(stops))
    layer.setRenderer(renderer)


def false_colour(layer: QgsRasterLayer) -> None:
    layer.setRenderer(QgsMultiBandColorRenderer(layer.dataProvider(), 3, 2, 1))
    stretched(layer)


def exponents(layer: QgsRasterLayer) -> None:
    _ramp(layer, {-1: "#3b0a12", -0.4: "#d1492e", 0: "#f7f3ea", 0.8: "#3a7ab3"})


def response(layer: QgsRasterLayer) -> None:
    _ramp(layer, {0: "#000000", 1: "#ffffff"})


def stretched(layer: QgsRasterLayer) -> None:
    layer.setContrastEnhancement(compat.STRETCH, compat.CUMULATIVE_CUT)


def overlay(layer: QgsRasterLayer) -> None:
    """Yellow lines on nothing, to lay over the scene."""
    marked = QgsPalettedRasterRenderer.Class(1, QColor(OUTLINE_COLOUR), "Edge")
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, [marked]))


def regions(count: int) -> Style:
    def colour(label: int) -> QColor:
        return QColor.fromHsv(label * 137 % 360, 90 + label * 53 % 110, 170 + label * 31 % 80)

    def style(layer: QgsRasterLayer) -> None:
        if count <= 256:
            classes = [
                QgsPalettedRasterRenderer.Class(n, colour(n), str(n)) for n in range(1, count + 1)
            ]
            layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
        else:  # A ramp has a legend of one line, where a palette would list every region.
            step = -(-count // _MOST_COLOURED_REGIONS)
            _ramp(layer, {n: colour(n // step).name() for n in range(1, count + step, step)})

    return style


def outlines(layer: Any) -> None:
    if layer.crs().description().startswith("Undefined"):  # A GeoPackage's word for none.
        layer.setCrs(QgsCoordinateReferenceSystem())
    symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": OUTLINE_COLOUR})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
