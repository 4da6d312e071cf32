"""The arrows of our spin boxes, in the widgets that QGIS makes for its dialogs."""

from contextlib import ExitStack

import pytest
from qgis.core import QgsProcessingContext, QgsProcessingParameterNumber
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from edgesmooth.gui.steps import tune_spin_boxes


def after_an_arrow(parameter):
    context, window = QgsProcessingContext(), QWidget()
    wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
        parameter, QgsProcessingGui.WidgetType.Standard
    )
    layout = QVBoxLayout(window)
    layout.addWidget(QLineEdit())
    layout.addWidget(box := wrapper.createWrappedWidget(context))
    window.show()
    window.activateWindow()
    assert QTest.qWaitForWindowActive(window)
    box.setFocus()
    QTest.keyClick(box, Qt.Key.Key_Up)
    window.close()
    return wrapper.parameterValue()


@pytest.mark.parametrize(
    ("name", "value"), [("STRENGTH", 1.1), ("STEP", 0.25), ("SCALE", 0.51), ("ITERATIONS", 61)]
)
def test_an_arrow_moves_a_little(provider, name, value):
    with ExitStack() as loaded:
        tune_spin_boxes(loaded)
        parameter = provider.algorithm("diffusion").parameterDefinition(name)
        assert after_an_arrow(parameter) == pytest.approx(value)


def test_other_plugins_boxes_are_left_alone_and_ours_after_unloading(provider):
    ours = provider.algorithm("diffusion").parameterDefinition("STRENGTH")
    theirs = QgsProcessingParameterNumber("STRENGTH", "Strength", ours.dataType(), 1.0)
    with ExitStack() as loaded:
        tune_spin_boxes(loaded)
        assert after_an_arrow(theirs) == 2
    assert after_an_arrow(ours) == 2
