"""QGIS Processing with the plugin, without a window."""

from __future__ import annotations

from functools import cache
from typing import Any

from qgis.core import QgsApplication

import edgesmooth


@cache
def start() -> Any:
    application = QgsApplication([], False)
    application.initQgis()
    from processing.core.Processing import Processing

    Processing.initialize()
    edgesmooth.register()
    return application


def run(algorithm: str, **parameters: object) -> dict[str, Any]:
    start()
    import processing

    results: dict[str, Any] = processing.run(f"edgesmooth:{algorithm}", parameters)
    return results
