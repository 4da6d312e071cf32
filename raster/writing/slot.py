"""Where one output is built, and what it may replace."""

from __future__ import annotations

import os
import uuid
from collections.abc import Collection, Iterable
from pathlib import Path

from ...core.engine.errors import EdgeSmoothError
from . import containers, geopackage
from .companions import RASTER_SIDECARS, Neighbourhood, same_file, without_cached
from .containers import RASTER, Layer
from .destination import Destination
from .obstacles import explained

Move = tuple[Path, Path]


class Slot:
    """Every file left in `folder` is delivered. `run` is the list of the run's slots."""

    def __init__(
        self, destination: Destination, kind: str, protected: Collection[str], run: list[Slot]
    ) -> None:
        self.destination, self.kind = destination, kind
        self.target = target = Path(destination.name).absolute()
        self._protected, self._run = protected, run
        self._expected: list[Path] = []
        # Not mkdtemp: on Windows, what is built there stays closed to other users.
        self.scratch = target.with_name(f".edgesmooth-{uuid.uuid4().hex[:12]}")
        self.folder = self.scratch / "new"
        self.path = self.folder / target.name
        self.is_package = bool(kind) and destination.extension == "gpkg"
        self._layers = containers.package_layers(target) if self.is_package else None
        taken = [slot.layer for slot in self.fellows]
        self.layer: str = destination.layer or containers.free_name(
            target.stem, kind, self._layers or [], taken
        )
        if taken and (not self.is_package or self.layer.lower() in map(str.lower, taken)):
            raise EdgeSmoothError(f"Two outputs are both {target}, so give them different names.")

    @property
    def fellows(self) -> list[Slot]:
        """The run's other outputs in the same file."""
        return [s for s in self._run if s is not self and same_file(s.target, self.target)]

    @property
    def joins(self) -> bool:
        """Whether it goes into a GeoPackage that exists, instead of replacing the file."""
        return self._layers is not None

    @property
    def shares(self) -> bool:
        """Whether the file will hold another layer of its kind."""
        others = [layer for layer in self._layers or [] if layer.name.lower() != self.layer.lower()]
        return self.kind in [other.kind for other in others] + [s.kind for s in self.fellows]

    @property
    def takes_companions(self) -> bool:
        """A GeoPackage's would apply to its other rasters too."""
        return not (self.is_package and self.shares)

    @property
    def address(self) -> str:
        """What opens the output: its name as it was given, with the layer where that is needed."""
        name = self.destination.name
        if self.kind == RASTER:
            return f"GPKG:{name}:{self.layer}" if self.shares else name
        named = self.shares or (self.destination.layer and self.is_package)
        return f"{name}|layername={self.layer}" if named else name

    def require_room(self) -> None:
        """Refuse what would destroy other data, or could not be moved in at the end."""
        if not self.joins:
            self._require_writable(self.target)
            containers.require_no_other_content(self.target, *self._content)
            self.moves([])
            return
        taken = any(layer.name.lower() == self.layer.lower() for layer in self._layers or [])
        # The raster that the job reads from this file may be the one that is meant.
        self._require_writable(
            self.target, self.kind == RASTER and (taken or not self.destination.layer)
        )
        with geopackage.transaction(self.target) as host:
            self.require_room_in(host)

    def require_room_in(self, host: geopackage.Database) -> None:
        containers.require_replaceable(self.target, *self._content, containers.layers_in(host))

    def expect(self, trial: Iterable[Path]) -> None:
        """Check the places of the files that a trial of the format made."""
        self._expected = list(trial)
        with explained(self.target):
            self.moves(self._expected)

    def forget_statistics(self) -> None:
        """GDAL keeps one set for all of a GeoPackage's rasters, and would give it to ours."""
        sidecar = self.target.with_name(f"{self.target.name}.aux.xml")
        if self.joins and self.kind == RASTER and (rest := without_cached(sidecar)):
            (self.scratch / sidecar.name).write_text(rest, "utf-8")
            os.replace(self.scratch / sidecar.name, sidecar)

    def moves(self, built: Iterable[Path]) -> list[Move]:
        """The moves that clear an earlier output away, and then put these files in place."""
        if not self.takes_companions:
            built = [path for path in built if path.name == self.target.name]
        if self.joins:
            built = [path for path in built if path.name != self.target.name]
        near = Neighbourhood(self.target, [slot.target for slot in self._run])
        # The main file comes last, so that it never stands without its companions.
        arrivals = [
            (path, self.target.with_name(path.name))
            for path in sorted(built, key=lambda path: path.name == self.target.name)
            if self._is_needed(path, near)
        ]
        earlier = near.earlier
        if self.joins:
            sidecars = [self.target.name + end for end in RASTER_SIDECARS]
            own = self.kind == RASTER and self.takes_companions
            earlier = [path for path in earlier if own and path.name in sidecars]
        elif owner := near.owner_of(self.target):
            raise _belongs(self.target, owner)
        leaving = [path for path in earlier if not (self._is_read(path) or near.owner_of(path))]
        for _, place in arrivals:
            if place.exists() and not any(_same_entry(place, path) for path in leaving):
                leaving.append(place)
        for path in leaving:
            os.replace(path, path)  # Does nothing, but fails on Windows if the file is open.
        return [(path, self.scratch / f"old-{n}") for n, path in enumerate(leaving)] + arrivals

    def _is_needed(self, built: Path, near: Neighbourhood) -> bool:
        """Whether a file must be moved in. Refuses one whose place is another dataset's."""
        place = self.target.with_name(built.name)
        if place == self.target:
            return True
        owner, rival = near.owner_of(place), None
        for slot in self._run[: self._run.index(self)]:
            for path in slot._expected if slot not in self.fellows else ():
                if same_file(slot.target.with_name(path.name), place):
                    owner, rival = slot.target, path
        if owner or self._is_read(place):
            # GDAL copies a product's .IMD for a GeoTIFF, which can as well share the product's.
            if place.suffix.upper() == ".IMD" or _alike(built, rival or place):
                return False
            self._require_writable(place)
            raise _belongs(place, owner)
        self._require_writable(place)
        return True

    @property
    def _content(self) -> tuple[Layer, bool]:
        return Layer(self.layer, self.kind, True), bool(self.destination.layer)

    def _is_read(self, path: Path) -> bool:
        return path.exists() and any(same_file(path, other) for other in self._protected)

    def _require_writable(self, path: Path, overwritten: bool = True) -> None:
        if overwritten and self._is_read(path):
            raise EdgeSmoothError(
                f"The output would overwrite {path}, which this job reads, so choose another name."
            )
        if os.path.isdir(path) and path.suffix.lower() != ".gdb":
            raise EdgeSmoothError(f"{path} is a folder, so give a file name for the output.")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise EdgeSmoothError(f"{path} is read-only, so choose another name for the output.")


def _alike(one: Path, other: Path) -> bool:
    """Two datasets in one CRS can share a .prj file."""
    small = one.suffix.lower() == ".prj" and one.is_file() and other.is_file()
    return small and one.read_bytes() == other.read_bytes()


def _same_entry(one: Path, other: Path) -> bool:
    return one.name.casefold() == other.name.casefold() and same_file(one, other)


def _belongs(path: Path, owner: Path | None) -> EdgeSmoothError:
    whose = f"belongs to {owner.name}" if owner and owner != path else "is another dataset"
    return EdgeSmoothError(
        f"The output would overwrite {path}, which {whose}, so choose another name."
    )
