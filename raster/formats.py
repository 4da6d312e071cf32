"""Output formats: which one a name asks for, what it can hold, and converting to it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..core.engine.feedback import Feedback, Progress
from ..core.engine.window import Array, Window
from ..core.errors import EdgeSmoothError
from .gdal_scope import close, first_failure, open_raster, quiet, read_band
from .georeference import Georeference
from .geotiff import GeoTiff, as_list, default_options, require_readable, writing
from .metadata import BandLayout, Layout

# For extensions that several drivers claim, or none.
_PREFERRED = {
    "tif": "GTiff",
    "tiff": "GTiff",
    "jp2": "JP2OpenJPEG",
    "grd": "GS7BG",
    "dat": "ENVI",
    "bsq": "ENVI",
}
_LOSSLESS = {"JP2OpenJPEG": {"REVERSIBLE": "YES", "QUALITY": "100"}, "WEBP": {"LOSSLESS": "YES"}}
# With these a GeoTIFF can still be written tile by tile, without a second copy.
_STREAMABLE = {"COMPRESS", "ZLEVEL", "ZSTD_LEVEL", "PREDICTOR", "BIGTIFF", "NUM_THREADS", "TFW"}
_WITH_PREDICTOR = ("DEFLATE", "LZW", "ZSTD")
_TRIAL_SIDE = 64
_FLUSH_BYTES = 64 << 20


def with_extension(path: str | os.PathLike[str], extension: str) -> str:
    name = os.fspath(path)
    return name if Path(name).suffix else name.rstrip(".") + extension


def driver_for(path: Path, capability: str) -> str:
    extension = path.suffix[1:].lower()
    drivers = [gdal.GetDriver(index) for index in range(gdal.GetDriverCount())]
    names: list[str] = [
        driver.ShortName
        for driver in drivers
        if driver.GetMetadataItem(capability)
        and (driver.GetMetadataItem("DCAP_CREATE") or driver.GetMetadataItem("DCAP_CREATECOPY"))
        and (
            extension in (driver.GetMetadataItem("DMD_EXTENSIONS") or "").split()
            or _PREFERRED.get(extension) == driver.ShortName
        )
    ]
    if not names:
        usual = ".tif" if capability == "DCAP_RASTER" else ".gpkg"
        raise EdgeSmoothError(f"GDAL cannot write {path.suffix} files, so name the output {usual}.")
    return _PREFERRED[extension] if _PREFERRED.get(extension) in names else names[0]


def _parsed(options: Sequence[str]) -> dict[str, str]:
    for option in options:
        if not all(option.partition("=")):
            raise EdgeSmoothError(f"The creation option {option} is not NAME=VALUE, so correct it.")
    return {key.strip().upper(): value for key, _, value in (o.partition("=") for o in options)}


@dataclass(frozen=True)
class Format:
    driver: str
    options: dict[str, str]
    direct: bool  # Whether the tiles go straight into the output.
    plain: bool  # Whether it is the default GeoTIFF, which holds everything.

    @classmethod
    def of(
        cls, path: Path, layout: Layout, creation_options: Sequence[str], threads: int
    ) -> Format:
        driver, given = driver_for(path, "DCAP_RASTER"), _parsed(creation_options)
        defaults = dict(_LOSSLESS.get(driver, {}))
        if driver == "GPKG" and layout.dtype == np.uint8:
            defaults["TILE_FORMAT"] = "PNG"
        if driver != "GTiff":
            return cls(driver, {**defaults, **given}, direct=False, plain=False)
        defaults = default_options(layout, threads)
        compression = given.get("COMPRESS", "DEFLATE").upper()
        if compression != "DEFLATE":
            del defaults["ZLEVEL"]
        if compression not in _WITH_PREDICTOR or "NBITS" in given:
            defaults.pop("PREDICTOR", None)
        if given.get("TILED", "YES").upper() in ("NO", "FALSE", "OFF"):
            del defaults["BLOCKXSIZE"], defaults["BLOCKYSIZE"]
        lossless = compression in (*_WITH_PREDICTOR, "NONE", "PACKBITS")
        if not lossless:
            del defaults["INTERLEAVE"]
        return cls(driver, {**defaults, **given}, lossless and set(given) <= _STREAMABLE, not given)

    def convert(self, source: Path, target: Path, name: object, progress: Progress) -> None:
        dataset = open_raster(str(source))
        size = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount * 4
        flushed = 0.0

        def watch(done: float, *_: object) -> bool:
            nonlocal flushed
            if (done - flushed) * size > _FLUSH_BYTES:
                flushed = done
                dataset.FlushCache()
            progress.show(done)
            return not progress.feedback.cancelled()

        try:
            with writing(name):
                self._copy(dataset, target, watch)
        finally:
            dataset = None
            progress.check()
        require_readable(target, name)

    def _copy(self, dataset: Any, target: Path, watch: Any = None) -> None:
        driver = gdal.GetDriverByName(self.driver)
        copy = driver.CreateCopy(str(target), dataset, 0, as_list(self.options), watch)
        if copy:
            close(copy)

    def try_out(self, layout: Layout, folder: Path, name: str, feedback: Feedback) -> list[str]:
        """Write a tiny output and read it back, to learn before the work what this format
        refuses and what it drops. Returns the names of the files that it makes."""
        window = Window.of(_TRIAL_SIDE, _TRIAL_SIDE)
        layout = replace(layout, georeference=replace(layout.georeference, window=window))
        values = _trial_values(layout)
        (folder / "trial").mkdir()
        source, target = folder / "trial.tif", folder / "trial" / name
        tiff = GeoTiff(source, layout, default_options(layout, 1), name)
        tiff.write(window, values)
        if layout.masked:
            tiff.write_mask(window, np.tri(_TRIAL_SIDE, dtype=bool))
        tiff.close({"EDGESMOOTH_METHOD": "trial"})
        found, losses = None, []
        with quiet() as messages:
            self._copy(open_raster(str(source)), target)
            copy = gdal.Open(str(target)) if not first_failure(messages) else None
            if (
                copy
                and copy.RasterCount >= len(values)
                and (copy.RasterYSize, copy.RasterXSize) == window.shape
            ):
                losses = _losses(layout, open_raster(str(source)), copy)
                found = np.array(
                    [read_band(copy.GetRasterBand(n + 1), window) for n in range(len(values))]
                )
        exact = found is not None and np.array_equal(found, values)
        if first_failure(messages) or not (
            exact or (found is not None and found.dtype == values.dtype)
        ):
            detail = (first_failure(messages) or "").replace(str(target), name)
            raise EdgeSmoothError(
                f"The {self.driver} format cannot hold {len(values)} band(s) of "
                f"{layout.dtype.name} "
                f"on this grid with these creation options{f' ({detail})' if detail else ''}, so "
                "name the output .tif and check the options."
            )
        for text in dict.fromkeys(text for _, text in messages if "creation option" in text):
            feedback.warn(text)
        losses += [] if exact else ["the exact pixel values"]
        if losses:
            feedback.warn(
                f"{name} ({self.driver}) does not keep {', '.join(losses)}; a plain GeoTIFF does."
            )
        return os.listdir(target.parent)


def _trial_values(layout: Layout) -> Array:
    """Values that only the same type or a wider one holds."""
    count = len(layout.bands) * _TRIAL_SIDE**2
    shares = np.arange(count) * 0.6180339887 % 1 * 0.9 + 0.05
    if layout.dtype.kind == "f":
        values = (shares - 0.3) * 1000
    else:
        limits = np.iinfo(layout.dtype)
        values = limits.min + shares * (float(limits.max) - limits.min)
    planes: Array = values.astype(layout.dtype).reshape(-1, _TRIAL_SIDE, _TRIAL_SIDE)
    planes[planes == layout.nodata] += 1
    return planes


def _losses(layout: Layout, source: Any, copy: Any) -> list[str]:
    wanted, got = Georeference.of(source), Georeference.of(copy)
    pairs = [
        (BandLayout.of(source.GetRasterBand(n), True), BandLayout.of(copy.GetRasterBand(n), True))
        for n in range(1, source.RasterCount + 1)
    ]
    first = copy.GetRasterBand(1)

    def holds(ours: dict[str, str], theirs: dict[str, str]) -> bool:
        return set(ours) - {"AREA_OR_POINT"} <= {key.split("#")[-1] for key in theirs} | set(theirs)

    kept = {
        "the map grid": not wanted.transform
        or (got.transform and np.allclose(wanted.transform, got.transform)),
        "the CRS": not wanted.crs or got.crs,
        "the GCPs": len(got.gcps) >= len(wanted.gcps),
        "the RPCs": not wanted.rpc or got.rpc,
        "the nodata value": layout.nodata is None or first.GetNoDataValue() is not None,
        "the mask": not layout.masked or first.GetMaskFlags() != gdal.GMF_ALL_VALID,
        "the band names": all(not a.name or a.name == b.name for a, b in pairs),
        "the scale and offset": all(
            (a.scale or 1, a.offset or 0) == (b.scale or 1, b.offset or 0) for a, b in pairs
        ),
        "the units": all(not a.unit or a.unit == b.unit for a, b in pairs),
        "the last band's role (it reads as transparency or not)": all(
            (a.colour == gdal.GCI_AlphaBand) == (b.colour == gdal.GCI_AlphaBand) for a, b in pairs
        ),
        "all the metadata": holds(source.GetMetadata(), copy.GetMetadata() or {})
        and all(holds(a.metadata.get("", {}), b.metadata.get("", {})) for a, b in pairs),
    }
    return [what for what, is_kept in kept.items() if not is_kept]
