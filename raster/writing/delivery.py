"""All or nothing: outputs are built beside their places, and moved in together at the end."""

from __future__ import annotations

import gc
import os
import shutil
import time
import traceback
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from ...core.engine.errors import Cancelled, EdgeSmoothError
from . import geopackage
from .destination import Destination
from .obstacles import NoSpace, explained
from .slot import Slot

_PAUSES = (0.05, 0.2, 0.5)  # Virus scanners hold a new file for a moment.


class Delivery:
    """protected: the files that the job reads. check: raises `Cancelled` to stop."""

    def __init__(
        self, protected: Iterable[str] = (), check: Callable[[], None] = lambda: None
    ) -> None:
        self._protected, self._check = list(protected), check
        self._slots: list[Slot] = []
        self._spared: list[Slot] = []  # Their scratch folders hold what must not be lost.

    def __enter__(self) -> Delivery:
        return self

    def __exit__(self, _kind: object, failure: BaseException | None, _trace: object) -> None:
        try:
            if failure is None:
                self._commit()
            else:
                _close_what_is_held_by(failure)
        except (Cancelled, NoSpace):  # After any other failure the result is worth its room.
            raise
        except EdgeSmoothError as error:
            kept = " and ".join(str(self._keep(slot)) for slot in self._slots)
            raise EdgeSmoothError(f"{str(error)[:-1]}; the result is kept as {kept}.") from error
        finally:
            for slot in self._slots:
                if slot not in self._spared:
                    shutil.rmtree(slot.scratch, ignore_errors=True)

    def reserve(self, path: str | os.PathLike[str], kind: str = "") -> Slot:
        """kind: `RASTER` or `VECTOR` for a dataset, whose file may hold others."""
        destination = Destination.of(path)
        with explained(destination.name):
            slot = Slot(destination, kind, self._protected, self._slots)
        try:
            slot.scratch.mkdir()
        except OSError as error:
            raise EdgeSmoothError(
                f"The folder {slot.target.parent} cannot be written ({error.strerror}), so choose "
                "another one for the output."
            ) from error
        self._slots.append(slot)
        with explained(slot.target):
            slot.folder.mkdir()
            slot.require_room()
        return slot

    def _commit(self) -> None:
        with ExitStack() as undo:
            with ExitStack() as transactions:
                self._join_packages(transactions)
                moves = []
                for slot in self._slots:
                    with explained(slot.target):
                        if not slot.joins:
                            slot.require_room()
                        if slot.joins or slot is self._first_in_file(slot):
                            moves += [(slot, *move) for move in slot.moves(slot.folder.iterdir())]
                moves.sort(key=lambda move: move[1].parent == move[0].folder)  # Old files first.
                for slot, source, place in moves:
                    if os.path.lexists(source):  # Two earlier outputs may have shared it.
                        with explained(slot.target):
                            _move(source, place)
                        undo.callback(self._move_back, slot, place, source)
                for slot in self._slots:
                    with explained(slot.target):
                        slot.forget_statistics()
            undo.pop_all()

    def _join_packages(self, transactions: ExitStack) -> None:
        """Put layers into GeoPackages. Those that exist stay uncommitted until the stack closes."""
        for first in (slot for slot in self._slots if slot is self._first_in_file(slot)):
            if first.joins:
                transactions.enter_context(explained(first.target))
                host = transactions.enter_context(geopackage.transaction(first.target))
                for slot in (first, *first.fellows):
                    slot.require_room_in(host)
                    geopackage.put_layer(host, slot.path, slot.layer, self._check)
            elif first.fellows:
                with explained(first.target), geopackage.transaction(first.path) as host:
                    for slot in first.fellows:
                        geopackage.put_layer(host, slot.path, slot.layer, self._check)

    def _first_in_file(self, slot: Slot) -> Slot:
        return min([slot, *slot.fellows], key=self._slots.index)

    def _move_back(self, slot: Slot, place: Path, source: Path) -> None:
        try:
            _move(place, source)
        except OSError as error:
            self._spared.append(slot)
            raise EdgeSmoothError(
                f"{place} cannot be moved back to {source} ({error.strerror}), so move it yourself."
            ) from error

    def _keep(self, slot: Slot) -> Path:
        """In a folder that shows, where its companions keep their names."""
        shown = slot.scratch.with_name(slot.scratch.name.lstrip("."))
        try:
            _move(slot.folder, shown)
        except OSError:
            self._spared.append(slot)
            return slot.path
        return shown / slot.path.name


def _move(source: Path, place: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, place)
        time.sleep(pause)
    return os.replace(source, place)


def _close_what_is_held_by(failure: BaseException | None) -> None:
    """A traceback keeps its frames' datasets open, and Windows cannot delete what is open."""
    while failure is not None:
        traceback.clear_frames(failure.__traceback__)
        failure = failure.__context__
    gc.collect()
