"""The borders that the preview draws."""

import numpy as np
from osgeo import ogr
from support import GRID, parcels, read, write

from edgesmooth import core, raster
from edgesmooth.core.engine.feedback import Progress
from edgesmooth.raster import borders


def test_along_pixels_they_are_the_straight_pieces_between_labels():
    found = borders.along_pixels(np.array([[1, 1, 2], [1, 1, 2], [3, 3, 3]]))
    assert sorted(found.tolist()) == [[[0, 2], [3, 2]], [[2, 0], [2, 2]]]


def test_simplified_they_are_the_sides_of_a_runs_polygons():
    image = parcels(90, 100)
    image[:, np.hypot(*np.indices((90, 100)) - 40) < 15] = 0
    source = write("in.tif", image, nodata=0)
    written = raster.apply(source, "labels.tif", core.Segment(), polygons="parcels.gpkg")
    saved = ogr.Open(written.polygons)
    rings = [
        ring.GetPoints()
        for feature in saved.GetLayer()
        for polygon in feature.GetGeometryRef()
        for ring in polygon
    ]
    sides = borders.simplified(read(written.path)[0], 1, Progress(core.Feedback()))
    placed = sides * (GRID[1], GRID[5]) + (GRID[0], GRID[3])
    assert {frozenset(map(tuple, side)) for side in placed.tolist()} == {
        frozenset(side) for ring in rings for side in zip(ring, ring[1:])
    }


def test_nodata_alone_has_none():
    assert not borders.simplified(np.zeros((9, 9), np.int32), 1, Progress(core.Feedback())).size
