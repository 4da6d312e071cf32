"""All or nothing: outputs are built beside their places, and moved in together at the end."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..core.errors import EdgeSmoothError
from .gdal_scope import open_raster

# What GDAL, QGIS and SQLite hang on a file's whole name, and would apply to its successor.
_SIDECARS = (
    ".aux.xml",
    ".aux",
    ".ovr",
    ".ovr.aux.xml",
    ".msk",
    ".msk.ovr",
    ".msk.aux.xml",
    "-wal",
    "-shm",
)
_SHAPEFILE_SIDECARS = (".prj", ".qix", ".sbn", ".sbx", ".cpg")


class Slot:
    """Where one output is built. Every file left in `folder` is delivered."""

    def __init__(self, target: Path) -> None:
        self.target = target
        # Not mkdtemp: on Windows, what is built there stays closed to other users.
        self.scratch = target.with_name(f".edgesmooth-{uuid.uuid4().hex[:12]}")
        try:
            self.scratch.mkdir()
        except OSError as error:
            raise EdgeSmoothError(
                f"The folder {target.parent} cannot be written ({error.strerror}), so choose "
                "another one for the output."
            ) from error
        self.folder = self.scratch / "new"
        self.path = self.folder / target.name

    def stale(self) -> list[Path]:
        """The files of an earlier output of this name."""
        found = [self.target.with_name(self.target.name + end) for end in ("", *_SIDECARS)]
        if self.target.suffix.lower() == ".shp":
            found += [self.target.with_suffix(end) for end in _SHAPEFILE_SIDECARS]
        with suppress(EdgeSmoothError):
            earlier = open_raster(str(self.target))
            if earlier.GetDriver().ShortName != "VRT":  # What a VRT lists is not its own.
                listed = map(Path, earlier.GetFileList() or [])
                found += [
                    p
                    for p in listed
                    if (p.parent, p.stem) == (self.target.parent, self.target.stem)
                ]
        return [path for path in dict.fromkeys(found) if path.is_file()]


class Delivery:
    def __init__(self, protected: Iterable[str] = ()) -> None:
        self._protected = list(protected)
        self._slots: list[Slot] = []

    def __enter__(self) -> Delivery:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                self._commit()
        finally:
            for slot in self._slots:
                shutil.rmtree(slot.scratch, ignore_errors=True)

    def reserve(self, path: str | os.PathLike[str]) -> Slot:
        target = Path(os.path.abspath(path))
        if os.fspath(path).startswith("/vsi") or os.path.isdir(target):
            raise EdgeSmoothError(
                f"{path} is not a file on disk, so give a file name for the output."
            )
        self.require_free(target)
        if any(os.path.normcase(target) == os.path.normcase(slot.target) for slot in self._slots):
            raise EdgeSmoothError(f"Two outputs are both {target}, so give them different names.")
        self._slots.append(Slot(target))
        self._slots[-1].folder.mkdir()
        return self._slots[-1]

    def require_free(self, target: Path) -> None:
        if self._is_protected(target):
            raise EdgeSmoothError(
                f"The output would overwrite {target}, which this job reads, "
                "so choose another name."
            )
        if os.path.exists(target) and not os.access(target, os.W_OK):
            raise EdgeSmoothError(f"{target} is read-only, so choose another name for the output.")

    def _is_protected(self, path: Path) -> bool:
        return os.path.exists(path) and any(
            os.path.samefile(path, other) for other in self._protected
        )

    def _commit(self) -> None:
        moves: list[tuple[Path, Path]] = []
        for slot in self._slots:
            # The main file comes last, so that it never stands without its companions.
            built = sorted(slot.folder.iterdir(), key=lambda path: path == slot.path)
            arrivals = [(path, slot.target.with_name(path.name)) for path in built]
            for _, place in arrivals:
                self.require_free(place)
            leaving = slot.stale() + [place for _, place in arrivals if place.is_file()]
            leaving = [path for path in dict.fromkeys(leaving) if not self._is_protected(path)]
            moves += [
                (path, slot.scratch / f"old-{n}") for n, path in enumerate(leaving)
            ] + arrivals
        done = 0
        try:
            for done, (source, destination) in enumerate(moves):  # noqa: B007
                os.replace(source, destination)
        except OSError as error:
            for source, destination in reversed(moves[:done]):
                os.replace(destination, source)
            raise EdgeSmoothError(
                f"{self._slots[0].target} cannot be replaced ({error.strerror}), so remove its "
                "layer from QGIS and close it in other programs, or choose another name."
            ) from error
