"""The toolbox's menu item that opens a bundled model. QGIS has one only for the user's own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from .model import Model


@contextmanager
def modeler_menu() -> Iterator[None]:
    try:
        from processing.gui.ContextAction import ContextAction
        from processing.gui.ProviderActions import ProviderContextMenuActions
        from processing.modeler.ModelerDialog import ModelerDialog
    except ImportError:  # These are not stable API, and the algorithms work without them.
        yield
        return

    class OpenCopy(ContextAction):
        def __init__(self) -> None:
            super().__init__()
            self.name = "Open a Copy in the Model Designer…"

        def isEnabled(self) -> bool:
            return isinstance(self.itemData, Model)

        def execute(self) -> None:
            ModelerDialog.create(self.itemData.editable_copy()).show()

    actions = [OpenCopy()]
    ProviderContextMenuActions.registerProviderContextMenuActions(actions)
    try:
        yield
    finally:
        ProviderContextMenuActions.deregisterProviderContextMenuActions(actions)
