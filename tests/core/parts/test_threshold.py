"""A threshold from the noise keeps what one from the texture erases."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from scipy import ndimage
from support import parcels, read, run, write

from edgesmooth import core
from edgesmooth.benchmarks.measures import border_score

KINDS = {"diffusion": core.Diffusion, "curvature": core.Curvature, "adaptive": core.Adaptive}
kinds = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def small_fields(noise):
    """So small and blurred that most steps between neighbours are borders."""
    random = np.random.default_rng(0)
    nearest = ndimage.distance_transform_edt(random.random((160, 160)) > 0.03, return_indices=True)
    fields = random.uniform(60, 160, (3, 160, 160))[:, nearest[1][0], nearest[1][1]]
    clean = ndimage.gaussian_filter(fields, (0, 0.9, 0.9))
    return (clean + random.normal(0, noise, clean.shape)).astype(np.float32)


def lowered(kind, image, **keywords):
    texture, noise = (
        core.apply(image, kind(1, threshold_from=source), **keywords).figures["k_used"]
        for source in ("texture", "noise")
    )
    return noise / texture


@kinds
def test_the_threshold_is_lowered_most_where_there_is_least_noise(kind):
    clean, noisy = (lowered(kind, small_fields(noise)) for noise in (0.3, 20))
    assert clean < 0.85 * noisy and noisy <= 1


@kinds
def test_it_is_the_same_in_any_units_and_on_repeated_pixels(kind):
    image = small_fields(1)
    expected = lowered(kind, image)
    assert lowered(kind, image / 4096 + 3) == pytest.approx(expected, rel=0.01)
    assert lowered(kind, image.repeat(2, 1).repeat(2, 2)) == pytest.approx(expected, rel=0.1)


@kinds
def test_nodata_has_no_say(kind):
    image, valid = small_fields(1), np.indices((160, 160))[1] < 120
    spoilt = np.where(valid, image, small_fields(50))
    assert lowered(kind, spoilt, valid=valid) == lowered(kind, image, valid=valid)


@kinds
@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (3, 3), (40, 40)])
def test_a_constant_scene_of_any_size_stays(kind, shape):
    assert (core.apply(np.full(shape, 9, np.uint8), kind.recommended()).image == 9).all()


@pytest.mark.parametrize("kind", [core.Diffusion, core.Curvature])
def test_a_drawing_without_noise_keeps_its_fields(kind):
    image = parcels(noise=0).astype(np.float32)
    assert_allclose(core.apply(image, kind.recommended()).image, image, atol=1)


@pytest.mark.parametrize("name", KINDS)
def test_the_dialog_starts_on_the_noise_and_a_script_on_the_texture(provider, name):
    definition = provider.algorithm(name).parameterDefinition("THRESHOLD_FROM")
    assert (definition.defaultValue(), definition.defaultValueForGui()) == (0, 1)
    source = write("in.tif", small_fields(0.3))
    found = run(name, source, "noise.tif", THRESHOLD_FROM=1, ITERATIONS=2)
    assert found["K_USED"] < run(name, source, ITERATIONS=2)["K_USED"]
    again = run(name, source, THRESHOLD_FROM=1, ITERATIONS=2, K=found["K_USED"])
    assert_array_equal(read(again["OUTPUT"]), read(found["OUTPUT"]))


def test_an_unknown_source_is_refused():
    with pytest.raises(core.EdgeSmoothError, match="THRESHOLD_FROM"):
        core.Diffusion(threshold_from="edges")


@pytest.mark.parametrize("scene", ["denmark", "friesland"])
@pytest.mark.parametrize(
    ("name", "least"), [("diffusion", 90), ("curvature", 85), ("adaptive", 85)]
)
def test_the_dialog_keeps_true_borders(scenes, scene, name, least):
    image, drawn = (
        gdal.Open(str(scenes / "labelled" / scene / file)).ReadAsArray()
        for file in ("image.tif", "parcels.tif")
    )
    image = image.astype(np.float32)
    kept, removed = border_score(core.apply(image, KINDS[name].recommended()).image, image, drawn)
    assert kept >= least and removed > 25
