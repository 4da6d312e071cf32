"""Polygons' areas and places, against QGIS's own geodesy and closed formulae."""

import math
import os

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDistanceArea,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from support import GRID, parcels, refused, run, wkt, write

BOTH = pytest.mark.parametrize("case", ["regions", "segment"])
FIELDS = parcels(48, 56, noise=1, side=28)


def features(case, source, name="p.gpkg", **parameters):
    made = run(case, source, POLYGONS=os.path.abspath(name), **parameters)
    layer = QgsVectorLayer(made["POLYGONS"])
    assert layer.featureCount() == made["REGION_COUNT"] > 0
    return layer, list(layer.getFeatures())


def geodesic_hectares(feature, crs):
    measure = QgsDistanceArea()
    measure.setSourceCrs(crs, QgsProject.instance().transformContext())
    measure.setEllipsoid(crs.ellipsoidAcronym())
    return measure.measureArea(feature.geometry().densifyByCount(20)) / 1e4


def zone_hectares(south, north, degrees_wide):
    """Between two parallels of WGS 84, after Snyder (1987), equation 3-12."""
    flattening = 1 / 298.257223563
    e = math.sqrt(flattening * (2 - flattening))

    def q(latitude):
        sine = math.sin(math.radians(latitude))
        return (1 - e**2) * (sine / (1 - (e * sine) ** 2) + math.atanh(e * sine) / e)

    return 6378137**2 / 2 * math.radians(degrees_wide) * (q(north) - q(south)) / 1e4


@BOTH
@pytest.mark.parametrize(
    ("epsg", "grid", "map_over_ground"),
    [
        (32631, GRID, 0.9996**2),
        (32631, (500_000, 16, 12, 4_000_000, 12, -16), 0.9996**2),
        (32631, (500_000, 20, 0, 4_000_000, 0, 20), 0.9996**2),
        (3857, (556_000, 30, 0, 6_800_125, 0, -30), 2.634),
        (2263, (1_000_000, 50, 0, 200_000, 0, -50), (3937 / 1200) ** 2),
        (27572, (600_000, 20, 0, 2_200_000, 0, -20), 0.99987742**2),
    ],
    ids=["UTM", "turned", "south up", "Web Mercator", "feet", "grads"],
)
def test_hectares_are_on_the_ground_and_area_is_on_the_map(case, epsg, grid, map_over_ground):
    layer, found = features(case, write("in.tif", FIELDS, grid=grid, epsg=epsg))
    for feature in found:
        on_map = feature.geometry().area()
        assert feature["hectares"] == pytest.approx(on_map / map_over_ground / 1e4, rel=1e-3)
        if epsg != 27572:  # QGIS takes its grads for degrees.
            expected = geodesic_hectares(feature, layer.crs())
            assert feature["hectares"] == pytest.approx(expected, rel=1e-4)
        assert case == "segment" or feature["area"] == pytest.approx(on_map)


@BOTH
@pytest.mark.parametrize(
    ("west", "north", "size"),
    [(179.98, -16, 1e-3), (-180.02, 65, 1e-3), (350, 52, 1e-3), (0, 90, 0.01), (-28, 60, 1)],
)
def test_degrees_across_180_at_a_pole_and_over_a_continent(case, west, north, size):
    source = write("in.tif", FIELDS, grid=(west, size, 0, north, 0, -size), epsg=4326)
    _, found = features(case, source, **({"SIMPLIFY": 0} if case == "segment" else {}))
    expected = zone_hectares(north - 48 * size, north, 56 * size)
    assert sum(feature["hectares"] for feature in found) == pytest.approx(expected, rel=1e-4)
    assert case == "segment" or all(f["area"] == pytest.approx(1e4 * f["hectares"]) for f in found)


@BOTH
@pytest.mark.parametrize(
    ("epsg", "x", "y", "scale"), [(3832, 3_339_000, 480, 1), (3031, -560, 480, 0.97276901)]
)
def test_projections_across_180_and_around_a_pole(case, epsg, x, y, scale):
    _, found = features(case, write("in.tif", FIELDS, grid=(x, 20, 0, y, 0, -20), epsg=epsg))
    for feature in found:
        expected = feature.geometry().area() / scale**2 / 1e4
        assert feature["hectares"] == pytest.approx(expected, rel=1e-5)


def with_rpcs(west):
    """Pixels of 0.001° from this longitude and 52° N."""

    def terms(index, value):
        return " ".join(str(value * (n == index)) for n in range(20))

    model = {"LINE_NUM_COEFF": terms(2, -1), "SAMP_NUM_COEFF": terms(1, 1)}
    model |= {"LINE_DEN_COEFF": terms(0, 1), "SAMP_DEN_COEFF": terms(0, 1)}
    axes = {"LINE": (23.5, 24), "SAMP": (27.5, 28), "HEIGHT": (300, 500)}
    axes |= {"LAT": (51.976, 0.024), "LONG": (west + 0.028, 0.028)}
    for axis, (offset, scale) in axes.items():
        model |= {f"{axis}_OFF": str(offset), f"{axis}_SCALE": str(scale)}
    return lambda dataset: dataset.SetMetadata(model, "RPC")


def with_gcps(west):
    corners = [(0, 0), (56, 0), (0, 48), (56, 48)]
    east = [math.remainder(west + x / 1000, 360) for x, _ in corners]
    points = [gdal.GCP(at, 52 - y / 1000, 0, x, y) for at, (x, y) in zip(east, corners)]
    return lambda dataset: dataset.SetGCPs(points, wkt(4326))


@BOTH
@pytest.mark.parametrize("west", [5, 179.97])
@pytest.mark.parametrize("model", [with_rpcs, with_gcps])
def test_sensor_models(case, model, west):
    layer, found = features(case, write("in.tif", FIELDS, grid=None, edit=model(west)))
    expected = zone_hectares(51.952, 52, 0.056)
    assert sum(feature["hectares"] for feature in found) == pytest.approx(expected, rel=1e-3)
    assert layer.extent().width() == pytest.approx(0.056, rel=1e-2)


def test_a_real_scene_with_rpcs(scenes):
    source = gdal.Translate("in.tif", str(scenes / "pleiades_rpc.tif"), srcWin=[300, 300, 200, 200])
    source.FlushCache()
    layer, found = features("segment", os.path.abspath("in.tif"))
    expected = sum(geodesic_hectares(feature, layer.crs()) for feature in found)
    assert sum(feature["hectares"] for feature in found) == pytest.approx(expected, rel=2e-3)


@BOTH
@pytest.mark.parametrize(("grid", "pixel"), [(None, 1), (GRID, 400)])
def test_without_a_crs_there_are_no_hectares(case, grid, pixel):
    _, found = features(case, write("in.tif", FIELDS, grid=grid, epsg=None))
    assert not any(isinstance(feature["hectares"], float) for feature in found)
    assert case == "segment" or all(f["area"] == pixel * f["pixels"] for f in found)


@pytest.mark.usefixtures("gdal_mode")
def test_a_scene_that_reaches_off_the_globe_has_hectares_where_it_is_on_it():
    def seen_from_space(dataset):
        dataset.SetProjection("+proj=ortho +lat_0=0 +lon_0=0 +R=6371000")

    centres = (np.indices((400, 400)) - 199.5) * 35_000
    image = (np.hypot(*centres) < 6_100_000).astype("u1")
    grid = -7e6, 35_000, 0, 7e6, 0, -35_000
    _, (disc,) = features("regions", write("in.tif", image, 0, grid, edit=seen_from_space))
    cap = 2 * math.pi * 6371000**2 * (1 - math.sqrt(1 - (6100 / 6371) ** 2))
    assert disc["hectares"] == pytest.approx(cap / 1e4, rel=0.01)  # The rim is steep between knots.


@pytest.mark.usefixtures("gdal_mode")
@pytest.mark.parametrize("end", ["gpkg", "shp", "geojson", "geojsonl", "kml", "fgb", "tab"])
@pytest.mark.parametrize("crs", ["EPSG:31467", "+proj=laea +lat_0=50 +lon_0=9 +datum=WGS84"])
def test_every_format_keeps_the_place(end, crs):
    source = os.path.abspath("in.tif")
    grid = 3_500_000 * crs.startswith("EPSG"), 20, 0, 5_500_000 * crs.startswith("EPSG"), 0, -20
    gdal.Translate(source, write("plain.tif", FIELDS, grid=grid), outputSRS=crs)
    try:
        (layer, found), scene = features("regions", source, f"p.{end}"), QgsRasterLayer(source)
    except QgsProcessingException as error:  # Some versions of GDAL write it on WGS 84, 440 m off.
        assert (end, crs) == ("tab", "EPSG:31467") and "would misplace" in str(error)
        return
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    box = found[0].geometry().boundingBox()
    for feature in found:
        box.combineExtentWith(feature.geometry().boundingBox())
    ours, theirs = (
        QgsCoordinateTransform(own.crs(), degrees, QgsProject.instance()).transform(at.center())
        for own, at in ((layer, box), (scene, scene.extent()))
    )
    assert ours.distance(theirs) < 1e-4


def test_a_scene_without_a_crs_cannot_go_into_a_format_of_degrees():
    source = write("in.tif", FIELDS, epsg=None)
    refused("correct the CRS", "regions", source, POLYGONS=os.path.abspath("p.kml"))
