"""The manual's picture of the dock on the sample scene."""

from __future__ import annotations

import processing
from driving import canvas, preview, settle
from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
from qgis.utils import iface

_TOOLBARS = ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar")


def save(path: str) -> None:
    window = iface.mainWindow()
    for panel in (*window.findChildren(QDockWidget), *window.findChildren(QToolBar)):
        if panel.parent() is window:
            panel.setVisible(panel.objectName() in _TOOLBARS)
    window.statusBar().hide()
    window.resize(1000, 560)
    processing.runAndLoadResults("edgesmooth:samplescene", {"OUTPUT": "TEMPORARY_OUTPUT"})
    settle()
    iface.setActiveLayer(QgsProject.instance().mapLayersByName("Sample scene")[0])
    preview().panel.swipe.setValue(35)
    iface.zoomToActiveLayer()
    canvas.zoomByFactor(0.6)
    settle()
    window.grab().save(path)
