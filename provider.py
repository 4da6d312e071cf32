"""The Processing provider, and the plugin that adds it to QGIS."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import ALGORITHMS
from .algorithms.menu import add_modeler_menu
from .algorithms.model import MODELS, Model
from .core.about import FOLDER, NAME, VERSION

PROVIDER_ID = "edgesmooth"
_MORE_EXTENSIONS = ("tiff", "png", "jp2", "jpg", "asc", "dat")


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return PROVIDER_ID

    def name(self) -> str:
        return NAME

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(FOLDER / "icons" / "edgesmooth.svg")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        # QGIS lists only the formats that can be created directly.
        offered = [*super().supportedOutputRasterLayerExtensions(), *_MORE_EXTENSIONS]
        return list(dict.fromkeys(offered))

    def isSupportedOutputValue(self, value: Any, parameter: Any, context: Any) -> tuple[bool, str]:
        # QGIS 4 ignores the list above. The run itself tries the format before the work.
        if parameter.type() == "rasterDestination" and value:
            return True, ""
        return super().isSupportedOutputValue(value, parameter, context)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        for model in map(Model, MODELS):
            if model.loaded:
                self.addAlgorithm(model)


_added: list[Provider] = []  # Python must hold the provider for as long as QGIS does.


def add_provider() -> Provider:
    registry = QgsApplication.processingRegistry()
    if registry.providerById(PROVIDER_ID) is None:
        _added[:] = [Provider()]
        registry.addProvider(_added[0])
    return registry.providerById(PROVIDER_ID)


class Plugin:
    def __init__(self) -> None:
        self._menu = ExitStack()

    def initProcessing(self) -> None:
        add_provider()

    def initGui(self) -> None:
        self.initProcessing()
        add_modeler_menu(self._menu)

    def unload(self) -> None:
        self._menu.close()
        QgsApplication.processingRegistry().removeProvider(PROVIDER_ID)
        _added.clear()
