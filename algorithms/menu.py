"""The toolbox's menu item that opens a bundled model. QGIS has one only for the user's own."""

from __future__ import annotations

from contextlib import ExitStack, suppress

from .model import Model


def add_modeler_menu(on_unload: ExitStack) -> None:
    # These classes are not stable API, and the algorithms work without them.
    with suppress(ImportError, AttributeError, TypeError):
        from processing.gui.ContextAction import ContextAction
        from processing.gui.ProviderActions import ProviderContextMenuActions as Menu
        from processing.modeler.ModelerDialog import ModelerDialog

        class OpenCopy(ContextAction):
            def __init__(self) -> None:
                super().__init__()
                self.name = "Open a Copy in the Model Designer…"

            def isEnabled(self) -> bool:
                return isinstance(self.itemData, Model)

            def execute(self) -> None:
                ModelerDialog.create(self.itemData.editable_copy()).show()

        actions = [OpenCopy()]
        Menu.registerProviderContextMenuActions(actions)
        on_unload.callback(Menu.deregisterProviderContextMenuActions, actions)
