"""Sensible steps for our spin boxes in QGIS's own dialogs, which have no setting for them."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any

from qgis.core import QgsApplication, QgsProcessingParameterNumber
from qgis.PyQt.QtWidgets import QApplication, QDoubleSpinBox

from ..algorithms.common.entry import PROVIDER_ID
from ..algorithms.common.options import step_of


def tune_spin_boxes(on_unload: ExitStack) -> None:
    """A box takes the focus before its arrow acts, and its tool tip tells whose it is."""
    application = QApplication.instance()

    def tune(_left: Any, entered: Any) -> None:
        if isinstance(entered, QDoubleSpinBox) and (step := _step_for(entered.toolTip())):
            entered.setSingleStep(step)

    application.focusChanged.connect(tune)
    on_unload.callback(application.focusChanged.disconnect, tune)


def _step_for(tool_tip: str) -> float | None:
    provider = QgsApplication.processingRegistry().providerById(PROVIDER_ID)
    steps = (
        step_of(parameter)
        for algorithm in (provider.algorithms() if provider and tool_tip else ())
        for parameter in algorithm.parameterDefinitions()
        if isinstance(parameter, QgsProcessingParameterNumber)
        and parameter.defaultValue()
        is not None  # QGIS keeps "Not set" a whole step below the range.
        and parameter.toolTip() == tool_tip
    )
    return min(steps, default=None)
