"""The Processing provider, and the plugin that adds it to QGIS."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import ALGORITHMS
from .core.about import FOLDER, NAME, VERSION

PROVIDER_ID = "edgesmooth"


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
        offered = [
            *super().supportedOutputRasterLayerExtensions(),
            "tiff",
            "png",
            "jp2",
            "jpg",
            "asc",
            "dat",
        ]
        return list(dict.fromkeys(offered))

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        for path in sorted((FOLDER / "models").glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                model.setSourceFilePath(str(path))
                self.addAlgorithm(model)


_added: list[Provider] = []  # Python must hold the provider for as long as QGIS does.


def add_provider() -> Provider:
    registry = QgsApplication.processingRegistry()
    if registry.providerById(PROVIDER_ID) is None:
        _added[:] = [Provider()]
        registry.addProvider(_added[0])
    provider: Provider = registry.providerById(PROVIDER_ID)
    return provider


class Plugin:
    def initProcessing(self) -> None:
        add_provider()

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(PROVIDER_ID)
        _added.clear()
