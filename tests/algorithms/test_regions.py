"""Regions, as labels and as polygons."""

import os
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsVectorLayer
from scipy import ndimage
from support import GRID, parcels, read, result, run, write

from edgesmooth import core
from edgesmooth.benchmarks.patterns import noisy, slivers
from edgesmooth.core.parts.farmland import Farmland


def flood_fill(image, valid, tolerance):
    labels, count = np.zeros(valid.shape, int), 0
    for seed in zip(*np.nonzero(valid)):
        if labels[seed]:
            continue
        count += 1
        labels[seed], waiting = count, [seed]
        while waiting:
            y, x = waiting.pop()
            for v, u in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                inside = 0 <= v < valid.shape[0] and 0 <= u < valid.shape[1]
                free = inside and valid[v, u] and not labels[v, u]
                if free and np.linalg.norm(image[:, y, x] - image[:, v, u]) < tolerance:
                    labels[v, u] = count
                    waiting.append((v, u))
    return labels


def features(path):
    dataset = ogr.Open(path)
    return [(feature.items(), feature.GetGeometryRef().Clone()) for feature in dataset.GetLayer()]


@pytest.mark.parametrize("tolerance", [3, 5, 8.5])
def test_joining_equals_a_flood_fill(tolerance):
    image = parcels(bands=2).astype(float)
    valid = np.random.default_rng(1).random(image.shape[1:]) > 0.1
    found = core.apply(image, core.Regions(tolerance, 1), valid=valid).image[0]
    assert_array_equal(found, flood_fill(image, valid, tolerance))


def test_a_small_region_joins_its_spectrally_nearest_neighbour_and_an_island_stays():
    row = np.array([[10.0, 10, 10, 70, 90, 90, 90, np.nan, 50]])
    assert core.apply(row, core.Regions(1, 3)).image.tolist() == [[1, 1, 1, 2, 2, 2, 2, 0, 3]]


def test_regions_are_connected_large_enough_and_the_same_at_any_memory():
    source = write("in.tif", parcels(600, 560, side=23))
    labels = result("regions", source, TOLERANCE=7, MIN_SIZE=40)[0]
    assert_array_equal(result("regions", source, TOLERANCE=7, MIN_SIZE=40, MEMORY=16)[0], labels)
    assert np.bincount(labels.ravel())[1:].min() >= 40
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        assert ndimage.label(labels[box] == label)[1] == 1


@pytest.mark.parametrize(("bands", "side", "memory"), [(1, 100, 16), (3, 75, 512)])
def test_a_noisy_checkerboard_gives_exactly_its_parcels(bands, side, memory):
    rows, columns = np.indices((900, 900)) // side
    source = write("in.tif", noisy(np.array([100 + 50 * ((rows + columns) % 2)] * bands), 6))
    smoothed = run("diffusion", source, "smooth.tif", MEMORY=memory)["OUTPUT"]
    labels = result("regions", smoothed, MIN_SIZE=100, MEMORY=memory)[0]
    assert_array_equal(labels, 1 + rows * (900 // side) + columns)


def test_shared_weights_leave_far_fewer_slivers_in_misregistered_bands():
    image = Farmland(160, misregistration=1).generate().bands
    coupled, alone = (
        slivers(core.apply(image, core.Adaptive(coupling=coupling)).image)
        for coupling in ("strongest", "separate")
    )
    assert coupled < alone / 2


@pytest.mark.parametrize("name", ["parcels.gpkg", "parcels.shp", "parcels.geojson"])
def test_polygons_are_valid_and_carry_area_and_means(name):
    image = parcels(bands=2)
    image[:, 20:24, 30:33] = 0
    source = write("in.tif", image, nodata=0)
    made = run("regions", source, TOLERANCE=6, MIN_SIZE=2, POLYGONS=os.path.abspath(name))
    labels, found = read(made["OUTPUT"])[0], features(made["POLYGONS"])
    assert sorted(fields["region"] for fields, _ in found) == list(range(1, labels.max() + 1))
    assert len(found) == made["REGION_COUNT"] > 50
    for fields, shape in found:
        inside = labels == fields["region"]
        assert shape.IsValid()
        assert shape.GetArea() == fields["area"] == 400 * inside.sum() == 400 * fields["pixels"]
        assert [fields["mean_1"], fields["mean_2"]] == pytest.approx(image[:, inside].mean(axis=1))
        rows, columns = np.nonzero(inside)
        left, _, _, top = shape.GetEnvelope()
        assert (left, top) == (GRID[0] + 20 * columns.min(), GRID[3] - 20 * rows.min())
    assert QgsVectorLayer(made["POLYGONS"]).crs().authid() == "EPSG:32631"


def test_areas_in_degrees_are_given_in_square_metres():
    source = write(
        "in.tif", np.full((10, 10), 9, "u1"), grid=(0, 1e-3, 0, 0.005, 0, -1e-3), epsg=4326
    )
    ((fields, _),) = features(run("regions", source, POLYGONS="TEMPORARY_OUTPUT")["POLYGONS"])
    assert fields["area"] == pytest.approx(1113.19 * 1105.74, rel=1e-4)


def test_every_vector_format_that_qgis_offers_works_or_is_refused(provider):
    source, worked = write("in.tif", parcels()), set()
    for extension in provider.supportedOutputVectorLayerExtensions():
        asked = os.path.abspath(f"{extension}.{extension}")
        path = f"{asked}.gpkg" if extension.isdigit() else asked  # As in parcels_k1.000.
        with suppress(QgsProcessingException):
            assert run("regions", source, POLYGONS=asked)["POLYGONS"] == path
            worked.add(extension)
        assert os.path.exists(path) == (extension in worked)
    assert {"gpkg", "shp", "geojson", "gml", "kml", "sqlite", "fgb", "csv"} <= worked


def test_polygons_without_a_crs_lie_where_qgis_draws_the_raster():
    made = run("regions", write("in.tif", parcels(), grid=None), POLYGONS="TEMPORARY_OUTPUT")
    layer = QgsVectorLayer(made["POLYGONS"])
    assert layer.extent() == QgsRasterLayer(made["OUTPUT"]).extent()
    assert not layer.crs().isGeographic()
