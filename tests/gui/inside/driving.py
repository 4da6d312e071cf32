"""Fixtures and helpers for checks that run inside QGIS Desktop."""

import os
import sys
import time

import numpy as np
import pytest
import qgis.utils
from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt, QTimer
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QLabel, QLineEdit
from qgis.utils import iface

canvas = iface.mapCanvas()


def wait_for(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it did not happen"
        QTest.qWait(5)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def desktop():
    return qgis.utils.plugins["edgesmooth"].desktop


def settle():
    """Until the map and the preview are both drawn."""
    for _ in range(2):
        QTest.qWait(30)
        dock = "edgesmooth" in qgis.utils.plugins and desktop().dock
        wait_for(lambda dock=dock: not canvas.isDrawing() and not (dock and dock.busy))


def screen():
    """What the canvas shows now, as (rows, columns, red green blue)."""
    image = canvas.viewport().grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    data = image.constBits().asstring(image.sizeInBytes())
    return np.frombuffer(data, np.uint8).reshape(image.height(), -1, 4)[..., :3].astype(int)


def add(path, name="scene"):
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), name))
    settle()
    iface.setActiveLayer(layer)
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
    canvas.refresh()
    settle()
    return layer


def click(button):
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def preview(method=None):
    """Open the dock from the toolbar."""
    if not desktop().action.isChecked():
        click(iface.pluginToolBar().widgetForAction(desktop().action))
    dock = desktop().dock
    if method:
        dock.panel.method.setCurrentIndex(dock.panel.method.findData(method))
        assert dock.panel.algorithm.name() == method
    settle()
    return dock


def open_dialogs():
    return [w for w in QApplication.allWidgets() if hasattr(w, "runAlgorithm") and w.isVisible()]


def path_box(dialog, output):
    return dialog.mainWidget().wrappers[output].wrappedWidget().findChild(QLineEdit)


def type_path(dialog, output, name):
    QTest.keyClicks(path_box(dialog, output), os.path.abspath(name))


def run_dialog(dialog):
    outcome = []
    dialog.algorithmFinished.connect(lambda *told: outcome.append(told))
    click(dialog.runButton())
    wait_for(lambda: outcome)
    settle()
    successful, results = outcome[0]
    assert successful
    return results


@pytest.fixture(autouse=True)
def fresh_session(tmp_path, monkeypatch):
    """A newly loaded plugin and an empty project. An exception in a slot fails the check, and so
    does a question, which would otherwise wait for ever."""
    raised, watch = [], QTimer()

    def dismiss():
        if question := QApplication.activeModalWidget():
            words = [label.text() for label in question.findChildren(QLabel)]
            raised.append(AssertionError(f"QGIS asks: {question.windowTitle()} {words}"))
            question.close()

    watch.timeout.connect(dismiss)
    watch.start(2000)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "excepthook", lambda _kind, error, _trace: raised.append(error))
    yield
    for dialog in open_dialogs():
        dialog.close()
    iface.newProject(False)
    iface.messageBar().clearWidgets()
    qgis.utils.unloadPlugin("edgesmooth")
    assert qgis.utils.loadPlugin("edgesmooth") and qgis.utils.startPlugin("edgesmooth")
    settle()
    watch.stop()
    if raised:
        raise raised[0]
