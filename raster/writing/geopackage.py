"""Copying a layer into a GeoPackage that holds others, in one transaction.

This is SQL because GDAL cannot replace a raster table and take that back. The file is changed in
place, under SQLite's locks, so QGIS may have it open.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

Database = sqlite3.Connection

_WAIT_SECONDS = 2
_LAYER_COLUMNS = ("table_name", "tile_matrix_set_name", "tpudt_name")
_EXTENSION_KEY = ("table_name", "column_name", "extension_name")
_CRS_TABLE = "gpkg_spatial_ref_sys"
_FIRST_CUSTOM_CRS = 100_000
_ROWS_AT_ONCE = 200
_INSERTION = "INSERT INTO {} ({}) VALUES ({})"


@contextmanager
def opened(path: Path) -> Iterator[Database]:
    with closing(sqlite3.connect(path, timeout=_WAIT_SECONDS, isolation_level=None)) as database:
        yield database


@contextmanager
def transaction(path: Path) -> Iterator[Database]:
    """Locked from the start, so that no reader can make the commit fail."""
    with opened(path) as database, database:
        database.execute("BEGIN EXCLUSIVE")
        yield database


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _run(database: Database, statement: str, *names: str, values: Sequence[Any] = ()) -> Any:
    """Run a statement that has {} for each name and ? for each value."""
    return database.execute(statement.format(*map(_quoted, names)), values)


def tables(database: Database) -> list[str]:
    found = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    return [name for (name,) in found]


def columns(database: Database, table: str) -> dict[str, str]:
    return {row[1]: row[2] for row in _run(database, "PRAGMA table_info({})", table)}


def _records(database: Database, table: str) -> Iterator[dict[str, Any]]:
    names = list(columns(database, table))
    return (dict(zip(names, row)) for row in _run(database, "SELECT * FROM {}", table))


def _insertion(table: str, names: Collection[str]) -> str:
    parts = _quoted(table), ", ".join(map(_quoted, names)), ", ".join("?" * len(names))
    return _INSERTION.format(*parts)


def _insert(database: Database, table: str, record: dict[str, Any]) -> int:
    return database.execute(_insertion(table, record), [*record.values()]).lastrowid or 0


def put_layer(host: Database, source: Path, layer: str, check: Callable[[], None]) -> None:
    """Copy the layer, which is all that `source` holds, in place of any of its name."""
    with opened(source) as new:
        _drop(host, layer)
        schema = new.execute(
            "SELECT type, name, tbl_name, sql FROM sqlite_master WHERE sql NOT NULL ORDER BY rowid"
        ).fetchall()
        made = []
        for kind, name, _, statement in schema:
            if kind == "table" and not name.startswith("sqlite_") and name not in tables(host):
                host.execute(statement)
                made.append(name)
        crs_ids = _add_reference_systems(host, new)
        _register(host, new, crs_ids)
        geometry = _geometry_column(new, layer)
        for table in (name for name in made if not name.startswith("gpkg_")):
            records, insertion = _records(new, table), _insertion(table, columns(new, table))
            while batch := [*islice(records, _ROWS_AT_ONCE)]:
                check()
                for record in batch:
                    if table == layer and record.get(geometry):
                        record[geometry] = _with_crs(record[geometry], crs_ids)
                host.executemany(insertion, ([*record.values()] for record in batch))
        # The triggers come last, since they call functions that only GDAL has.
        for kind, _, table, statement in schema:
            if kind != "table" and table in made:
                host.execute(statement)


def _geometry_column(database: Database, layer: str) -> str:
    if "gpkg_geometry_columns" not in tables(database):
        return ""
    found = _records(database, "gpkg_geometry_columns")
    return next(
        (r["column_name"] for r in [*found] if r["table_name"].lower() == layer.lower()), ""
    )


def _drop(host: Database, layer: str) -> None:
    _run(host, "DROP TABLE IF EXISTS {}", layer)
    if geometry := _geometry_column(host, layer):
        _run(host, "DROP TABLE IF EXISTS {}", f"rtree_{layer}_{geometry}")
    if "gpkg_metadata_reference" in tables(host):
        host.execute(
            "DELETE FROM gpkg_metadata WHERE id IN (SELECT md_file_id FROM gpkg_metadata_reference "
            "GROUP BY md_file_id HAVING min(coalesce(table_name, '') = ? COLLATE NOCASE))",
            [layer],
        )
    for table in (name for name in tables(host) if name.startswith("gpkg_")):
        for column in columns(host, table).keys() & _LAYER_COLUMNS:
            _run(host, "DELETE FROM {} WHERE {} = ? COLLATE NOCASE", table, column, values=[layer])


def _add_reference_systems(host: Database, new: Database) -> dict[int, int]:
    """Returns the host's id for each of ours. Each file numbers its custom ones for itself."""
    for column, kind in columns(new, _CRS_TABLE).items():
        if column not in columns(host, _CRS_TABLE):
            kind = "TEXT NOT NULL DEFAULT 'undefined'" if kind == "TEXT" else "DOUBLE"
            _run(host, "ALTER TABLE {} ADD COLUMN {} " + kind, _CRS_TABLE, column)
    blank = {name: "undefined" for name in columns(host, _CRS_TABLE) if "definition" in name}
    ids = {}
    for record in _records(new, _CRS_TABLE):
        known = {other["srs_id"]: _identity(other) for other in _records(host, _CRS_TABLE)}
        ours = record["srs_id"]
        same = [number for number, identity in known.items() if identity == _identity(record)]
        if same:
            ids[ours] = same[0]
        else:
            ids[ours] = max(_FIRST_CUSTOM_CRS, max(known) + 1) if ours in known else ours
            _insert(host, _CRS_TABLE, {**blank, **record, "srs_id": ids[ours]})
    return ids


def _identity(crs: dict[str, Any]) -> tuple[Any, ...]:
    texts = [crs["definition"], crs.get("definition_12_063", "undefined")]
    defined = next((text for text in texts if text != "undefined"), None)
    code = crs["organization"].upper(), crs["organization_coordsys_id"]
    return (defined if defined and code[0] == "NONE" else code), crs.get("epoch")


def _with_crs(geometry: bytes, crs_ids: dict[int, int]) -> bytes:
    """Bytes 4 to 7 of a geometry are its CRS's id, in the order that byte 3 gives."""
    form = "<i" if geometry[3] & 1 else ">i"
    (ours,) = struct.unpack_from(form, geometry, 4)
    return geometry[:4] + struct.pack(form, crs_ids[ours]) + geometry[8:]


def _register(host: Database, new: Database, crs_ids: dict[int, int]) -> None:
    """Copy the layer's entries in the GeoPackage's own tables."""
    metadata_ids: dict[int, int] = {}
    for table in sorted(name for name in tables(new) if name.startswith("gpkg_")):
        for record in _records(new, table) if table != _CRS_TABLE else ():
            if table == "gpkg_extensions" and _holds(host, table, record, _EXTENSION_KEY):
                continue
            if table == "gpkg_contents" and _holds(host, table, record, ["identifier"]):
                record["identifier"] = None  # A title, which must be unique.
            for column, ids in (("srs_id", crs_ids), ("md_file_id", metadata_ids)):
                if column in record:
                    record[column] = ids.get(record[column])
            ours = record.pop("id", 0)
            known = columns(host, table)
            theirs = _insert(host, table, {key: record[key] for key in record if key in known})
            if table == "gpkg_metadata":
                metadata_ids[ours] = theirs


def _holds(host: Database, table: str, record: dict[str, Any], keys: Iterable[str]) -> bool:
    return any(all(other[key] == record[key] for key in keys) for other in [*_records(host, table)])
