"""The bundled models, as algorithms of the provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm

from ...core.engine.about import FOLDER
from .entry import manual_url

MODELS = sorted((FOLDER / "models").glob("*.model3"))


class Model(QgsProcessingModelAlgorithm):
    """Its id is its file's name. QGIS would use the title, which could then never change."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.loaded = self.fromFile(str(path))

    def name(self) -> str:
        return self.path.stem

    def groupId(self) -> str:
        return "models"

    def tags(self) -> list[str]:
        return ["model", "workflow", "smoothing", "edge preserving"]

    def helpUrl(self) -> str:
        return manual_url("scripting")

    def createInstance(self) -> Model:
        return Model(self.path)

    def editable_copy(self) -> QgsProcessingModelAlgorithm:
        """It has no file, so that saving it asks for one and leaves the plugin's alone."""
        copy = QgsProcessingModelAlgorithm()
        copy.fromFile(str(self.path))
        return copy
