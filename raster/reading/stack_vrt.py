"""The VRT that reads band files as one scene."""

from __future__ import annotations

import math
import os
from itertools import starmap
from pathlib import Path
from typing import Any

from osgeo import gdal

from ..gdal_scope import checked, gdal_type
from ..writing.metadata import BandLayout, shared_items
from .band_files import BandFiles, StackedBand
from .enlarged import OWN_PIXEL_SIZE, enlargement, pixel_size


def stack_vrt(scene: BandFiles, folder: Path | None) -> str:
    """Files in or below the folder are named relative to it, so that they can move with it."""
    with checked("The rasters cannot be stacked", "convert them to GeoTIFF first"):
        dataset = scene.grid.stand_in()
        dataset.SetMetadata(shared_items([file.dataset for file in scene.files]))
        for number, band in enumerate(scene.bands, 1):
            dataset.AddBand(gdal_type(scene.dtype))
            _describe(dataset.GetRasterBand(number), band, scene)
        tree = gdal.ParseXMLString(dataset.GetMetadata("xml:VRT")[0])
        nodes = [node for node in tree[2:] if node[1] == "VRTRasterBand"]
        for node, band in zip(nodes, scene.bands):
            node[2:] = [*_block_size(scene), *node[2:], *_sources(band, folder)]
        return str(gdal.SerializeXMLTree(tree))


def _describe(target: Any, band: StackedBand, scene: BandFiles) -> None:
    own, alone = band.file.band(band.number), len(scene.bands) == 1
    layout = BandLayout.of(own).with_look_of(own, categories=True, palette=alone)
    layout.name = band.name
    if layout.colour == gdal.GCI_GrayIndex and not alone:
        layout.colour = gdal.GCI_Undefined
    layout.apply_to(target)
    if band.nodata is not None:
        target.SetNoDataValue(band.nodata)
    factor = enlargement(own, band.file.place) * (band.growth if band.cubic else 1)
    size = f"{factor * pixel_size(scene.grid):.10g}" if factor > 1 else None
    target.SetMetadataItem(OWN_PIXEL_SIZE, size)


def _sources(band: StackedBand, folder: Path | None) -> list[list[Any]]:
    file, box, (rows, columns) = band.file, band.box, band.file.place.window.shape
    inside = folder is not None and os.path.isfile(file.path) and folder in Path(file.path).parents
    path = Path(file.path).relative_to(folder).as_posix() if inside and folder else file.path
    where = [
        _element("SourceFilename", path, relativeToVRT=int(inside)),
        _element("SrcRect", xOff=0, yOff=0, xSize=columns, ySize=rows),
        _element("DstRect", xOff=box.left, yOff=box.top, xSize=box.width, ySize=box.height),
    ]
    pixels = _element("SimpleSource", resampling="cubic" if band.cubic else "nearest")
    sources = [[*pixels, _element("SourceBand", band.number), *where]]
    # Cubic interpolation fills the rim of a hole, so holes are stamped on afterwards.
    if file.is_masked(band.number) or (band.cubic and file.has_holes(band.number)):
        stamp = {
            "SourceBand": f"mask,{band.number}",
            "NODATA": 255,
            "ScaleRatio": 0,
            "ScaleOffset": band.nodata,
        }
        sources.append([*_element("ComplexSource"), *starmap(_element, stamp.items()), *where])
    return sources


def _block_size(scene: BandFiles) -> list[Any]:
    """The finest file's, so that a reader decodes each of its blocks once."""
    sides = scene.finest.band(scene.finest.numbers[0]).GetBlockSize()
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
