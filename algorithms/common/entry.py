"""How an algorithm shows in the toolbox: its id, title, group, icon and help."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QIcon

from ...core.engine.about import FOLDER

PROVIDER_ID = "edgesmooth"
# The toolbox sorts groups by name, and the jobs must come first.
GROUPS = {
    "jobs": "Begin here",
    "smoothing": "Smoothing",
    "edges": "Edges and regions",
    "choosing": "Choosing a method",
}


def manual_url(page: str) -> str:
    """The zip has the manual as HTML; a checkout has its source."""
    html = FOLDER / "docs" / f"{page}.html"
    found = html if html.exists() else html.with_suffix(".md")
    return str(QUrl.fromLocalFile(str(found)).toString())


class Entry(QgsProcessingAlgorithm):
    title: ClassVar[str]
    section: ClassVar[str] = "smoothing"
    page: ClassVar[str]  # In the manual.
    keywords: ClassVar[str]

    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    def displayName(self) -> str:
        return self.title

    def group(self) -> str:
        return GROUPS[self.section]

    def groupId(self) -> str:
        return self.section

    def tags(self) -> list[str]:
        return self.keywords.split(", ")

    def paragraphs(self) -> list[str]:
        return [" ".join(part.split()) for part in (type(self).__doc__ or "").split("\n\n")]

    def shortDescription(self) -> str:
        return self.paragraphs()[0]

    def shortHelpString(self) -> str:
        return "\n".join(self.paragraphs())

    def helpUrl(self) -> str:
        return manual_url(self.page)

    def svgIconPath(self) -> str:
        return str(FOLDER / "icons" / f"{self.section}.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def dialog_defaults(self) -> dict[str, Any]:
        """The values on which the dialog starts, where it has one. A script's may be older."""
        found = {p.name(): p.defaultValueForGui() for p in self.parameterDefinitions()}
        return {name: one for name, one in found.items() if isinstance(one, (int, float, str))}

    def dialog_overrides(self) -> dict[str, Any]:
        """What a script must pass to get the dialog's result."""
        return {
            name: value
            for name, value in self.dialog_defaults().items()
            if value != self.parameterDefinition(name).defaultValue()
        }

    def createInstance(self) -> Entry:
        return type(self)()
