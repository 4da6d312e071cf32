"""The toolbox's menu item that opens a bundled model. QGIS has one only for the user's own."""

from __future__ import annotations

from contextlib import ExitStack, suppress
from typing import Any

import qgis.gui
from qgis.core import QgsApplication

from ..algorithms.common.entry import PROVIDER_ID
from ..algorithms.common.model import Model

_LABEL = "Open a Copy in the Model Designer…"
_held: list[Any] = []  # QGIS owns these, but does not keep their Python half alive.


def add_modeler_item(on_unload: ExitStack) -> None:
    # These classes are not stable API, and the algorithms work without them.
    with suppress(ImportError, AttributeError, TypeError):
        if hasattr(qgis.gui, "QgsProcessingToolboxContextAction"):
            _add_to_registry(on_unload)
        else:
            _add_to_processing_plugin(on_unload)


def _open_copy(model: Model) -> None:
    try:
        from processing.modeler.ModelerDialog import ModelerDialog
    except ImportError:  # The designer has moved into QGIS itself.
        designer = qgis.gui.QgsModelDesignerDialog()
        designer.setModel(model.editable_copy())
        _held.append(designer)
    else:
        designer = ModelerDialog.create(model.editable_copy())
    designer.show()


def _bundled(provider: str, name: str) -> Model | None:
    found = QgsApplication.processingRegistry().algorithmById(f"{provider}:{name}")
    return found if isinstance(found, Model) else None


def _add_to_registry(on_unload: ExitStack) -> None:
    """From QGIS 4.4."""

    class OpenCopy(qgis.gui.QgsProcessingToolboxContextAction):
        def isCompatibleWithAlgorithm(self, provider: str, name: str) -> bool:
            return _bundled(provider, name) is not None

        def trigger(self, context: Any) -> None:
            model = _bundled(context.providerId(), context.algorithmName())
            if model is not None:
                _open_copy(model)

    registry, action = qgis.gui.QgsGui.processingGuiRegistry(), OpenCopy(_LABEL)
    on_unload.callback(registry.deregisterProviderToolboxContextActions, PROVIDER_ID)
    registry.registerProviderToolboxContextAction(PROVIDER_ID, action)
    _held.append(action)


def _add_to_processing_plugin(on_unload: ExitStack) -> None:
    from processing.gui.ContextAction import ContextAction
    from processing.gui.ProviderActions import ProviderContextMenuActions as Menu

    class OpenCopy(ContextAction):
        def __init__(self) -> None:
            super().__init__()
            self.name = _LABEL

        def isEnabled(self) -> bool:
            return isinstance(self.itemData, Model)

        def execute(self) -> None:
            _open_copy(self.itemData)

    actions = [OpenCopy()]
    Menu.registerProviderContextMenuActions(actions)
    on_unload.callback(Menu.deregisterProviderContextMenuActions, actions)
