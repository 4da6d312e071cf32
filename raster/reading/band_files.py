"""Several rasters read as one: where each lies on the finest grid, and the VRT that says so."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal

from ...core.engine.feedback import Feedback
from ...core.engine.window import Window
from ...core.errors import EdgeSmoothError
from ..alignment import in_common_frame
from ..gdal_scope import band_type, checked, gdal_type
from ..georeference import Georeference, pixel_map, spatial_reference, transformed
from ..layer import Raster, is_transparency, open_imagery, require_band, require_size, tagged_alpha
from ..metadata import BandLayout, shared_items
from ..nodata import BandRule, spare_value, stored
from .band_names import band_names
from .classes import declares_classes, holds_few_codes
from .enlarged import OWN_PIXEL_SIZE, enlargement, pixel_size

_ALIGNED = 0.01  # Of a pixel.


class Box(NamedTuple):
    """In the pixels of the finest raster."""

    left: float
    top: float
    right: float
    bottom: float


class BandFile:
    def __init__(self, raster: Raster) -> None:
        self.raster, self.path = raster, str(raster.absolute().path)
        self.name = os.path.basename(self.path)
        self.dataset = dataset = open_imagery(self.path)
        with checked(f"{self.path} cannot be read", "copy or download it again"):
            self.place = Georeference.of(dataset, raster.crs)
            self.alpha = next((n for n in tagged_alpha(dataset) if is_transparency(dataset, n)), 0)
            wanted = raster.bands or range(1, dataset.RasterCount + 1)
            self.numbers = [require_band(dataset, n, self.path) for n in wanted if n != self.alpha]
        if any(gdal.DataTypeIsComplex(self.band(n).DataType) for n in self.numbers):
            raise EdgeSmoothError(
                f"{self.name} holds complex samples, so convert it to amplitude first."
            )

    def band(self, number: int) -> Any:
        return self.dataset.GetRasterBand(number)

    def is_masked(self, number: int) -> bool:
        """Whether GDAL hides pixels of a band by other means than its own nodata value."""
        flags = self.band(number).GetMaskFlags()
        false_alpha = flags & gdal.GMF_ALPHA and not self.alpha
        return flags not in (gdal.GMF_ALL_VALID, gdal.GMF_NODATA) and not false_alpha

    def close(self) -> None:
        self.dataset = None


class BandFiles:
    """The rasters on the grid of the finest, over all the ground that any of them covers."""

    def __init__(self, files: Sequence[BandFile], feedback: Feedback) -> None:
        self._files, self._feedback = files, feedback
        _require_one_crs(files)
        self._finest = finest = min(files, key=_coarseness)
        boxes = [_box_on(finest, file, feedback) for file in files]
        _require_common_ground(files, boxes)
        left, top = (round(min(box[side] for box in boxes)) for side in (0, 1))
        right, bottom = (round(max(box[side] for box in boxes)) for side in (2, 3))
        self._boxes = [
            Box(b.left - left, b.top - top, b.right - left, b.bottom - top) for b in boxes
        ]
        crs = next((file.place.crs for file in (finest, *files) if file.place.crs), "")
        place = finest.place.cropped(Window(top, left, bottom, right))
        self.grid = Georeference(place.window, place.transform, crs, place.gcps, place.rpc)
        require_size(self.grid.window, "The stack")
        self._dtype = np.result_type(*{band_type(f.band(n)) for f in files for n in f.numbers})
        if self._dtype == np.int8:  # An older VRT has no such type.
            self._dtype = np.dtype(np.int16)
        own = [{n: file.band(n).GetDescription() for n in file.numbers} for file in files]
        self.names = band_names([file.path for file in files], own)

    def vrt(self, folder: Path | None) -> str:
        """Files in or below the folder are named relative to it, so that they can move with it."""
        sources = []
        with checked("The rasters cannot be stacked", "convert them to GeoTIFF first"):
            dataset = self.grid.stand_in()
            dataset.SetMetadata(shared_items([file.dataset for file in self._files]))
            for file, box in zip(self._files, self._boxes):
                for number in file.numbers:
                    dataset.AddBand(gdal_type(self._dtype))
                    band = dataset.GetRasterBand(dataset.RasterCount)
                    sources.append(self._describe(band, file, number, box, folder))
            tree = gdal.ParseXMLString(dataset.GetMetadata("xml:VRT")[0])
            bands = [node for node in tree[2:] if node[1] == "VRTRasterBand"]
            for node, source in zip(bands, sources):
                node[2:2] = self._block_size()
                node.append(source)
            return str(gdal.SerializeXMLTree(tree))

    def _describe(
        self, band: Any, file: BandFile, number: int, box: Box, folder: Path | None
    ) -> list[Any]:
        """Fill in a band of the VRT, and return the element that says where its pixels are."""
        own, name = file.band(number), self.names[band.GetBand() - 1]
        layout = BandLayout.of(own).with_look_of(own, True, palette=len(self.names) == 1)
        layout.name = name
        if layout.colour == gdal.GCI_GrayIndex and len(self.names) > 1:
            layout.colour = gdal.GCI_Undefined
        layout.apply_to(band)
        nodata = self._nodata(file, number)
        rows, columns = self.grid.window.shape
        partial = max(box.left, box.top, columns - box.right, rows - box.bottom) > 0.5 - _ALIGNED
        if nodata is not None or partial or file.is_masked(number):
            band.SetNoDataValue(spare_value(self._dtype) if nodata is None else nodata)
        own_rows, own_columns = file.place.window.shape
        width, height = box.right - box.left, box.bottom - box.top
        growth = math.sqrt(width * height / (own_rows * own_columns))
        resampled = growth > 1 + _ALIGNED
        cubic = resampled and not (
            declares_classes(own) or declares_classes(band) or holds_few_codes(own)
        )
        band.SetMetadataItem(OWN_PIXEL_SIZE, None)
        size = enlargement(own, file.place) * (growth if cubic else 1)
        if size > 1:
            band.SetMetadataItem(OWN_PIXEL_SIZE, f"{size * pixel_size(self.grid):.10g}")
        if resampled:
            how = "by cubic interpolation" if cubic else "by repeating its codes"
            self._feedback.info(f"{name} is enlarged {growth:.3g} times, {how}.")
        inside = (
            folder is not None and os.path.isfile(file.path) and folder in Path(file.path).parents
        )
        path = Path(file.path).relative_to(folder).as_posix() if inside and folder else file.path
        parts = [
            _element("SourceFilename", path, relativeToVRT=int(inside)),
            _element("SourceBand", number),
            _element("SrcRect", xOff=0, yOff=0, xSize=own_columns, ySize=own_rows),
            _element("DstRect", xOff=box.left, yOff=box.top, xSize=width, ySize=height),
        ]
        parts += [_element("UseMaskBand", "true")] * file.is_masked(number)
        kind = "ComplexSource" if file.is_masked(number) else "SimpleSource"
        return [*_element(kind, resampling="cubic" if cubic else "nearest"), *parts]

    def _nodata(self, file: BandFile, number: int) -> float | None:
        own = file.band(number)
        rule = BandRule.of(own, number, file.raster)
        if len(set(rule.values)) > 1 or rule.ranges:
            self._feedback.warn(
                f"A band of a stack has one nodata value, so set the others of {file.name} again "
                "on the stack's layer."
            )
        return stored(rule.values[0], self._dtype) if rule.values else None

    def _block_size(self) -> list[Any]:
        """The finest file's, so that a reader decodes each of its blocks once."""
        sides = self._finest.band(self._finest.numbers[0]).GetBlockSize()
        columns, rows = (2 ** min(max(math.ceil(math.log2(side)), 7), 14) for side in sides)
        return _element("", blockXSize=columns, blockYSize=min(rows, 1024))[2:]


def _element(name: str, text: object = None, **attributes: object) -> list[Any]:
    """A node of GDAL's XML tree, which escapes the text when it is written."""
    return [
        gdal.CXT_Element,
        name,
        *([gdal.CXT_Attribute, key, [gdal.CXT_Text, str(v)]] for key, v in attributes.items()),
        *([] if text is None else [[gdal.CXT_Text, str(text)]]),
    ]


def _coarseness(file: BandFile) -> float:
    """Rounded, so that of equal grids the first is taken."""
    size = pixel_size(file.place) if file.place.transform else 1e30 / file.place.window.pixels
    return float(f"{size:.6g}")


def _require_one_crs(files: Sequence[BandFile]) -> None:
    placed = [
        (f, spatial_reference(f.place.crs)) for f in files if f.place.transform and f.place.crs
    ]
    for file, crs in placed[1:]:
        first, first_crs = placed[0]
        if not crs.IsSame(first_crs):
            raise EdgeSmoothError(
                f"{file.name} is in {crs.GetName()} and {first.name} in {first_crs.GetName()}, so "
                "warp one to the other's CRS first."
            )


def _box_on(finest: BandFile, file: BandFile, feedback: Feedback) -> Box:
    names, (rows, columns) = (finest.name, file.name), file.place.window.shape
    if file is finest:
        return Box(0, 0, columns, rows)
    grid, place = in_common_frame(
        finest.place, file.place, names, feedback, file.raster.same_ground
    )
    corners = transformed(pixel_map(place, grid), np.array([[0, 0], [columns, 0], [0, rows]]))
    corners = np.where(np.abs(corners - np.rint(corners)) < _ALIGNED, np.rint(corners), corners)
    (left, top), (right, level), (plumb, bottom) = corners.tolist()
    if max(abs(level - top), abs(plumb - left)) > _ALIGNED or right < left or bottom < top:
        raise EdgeSmoothError(
            f"The grid of {file.name} is turned or flipped against that of {finest.name}, so warp "
            "them to one grid first."
        )
    return Box(left, top, right, bottom)


def _require_common_ground(files: Sequence[BandFile], boxes: Sequence[Box]) -> None:
    """Rectangles that meet in pairs have a part in common."""
    sides = np.array(boxes).T
    for starts, ends in zip(sides[:2], sides[2:]):
        first, last = int(ends.argmin()), int(starts.argmax())
        if ends[first] - starts[last] < 0.5:
            raise EdgeSmoothError(
                f"There is no overlap between {files[first].name} and {files[last].name}, so "
                "choose rasters of the same ground, or join neighbouring tiles with Merge first."
            )
