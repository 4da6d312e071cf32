"""The working units of bands that differ in pixel size or in scale."""

import numpy as np
import pytest
from osgeo import gdal

from edgesmooth.core.engine.source import Pixels
from edgesmooth.core.engine.statistics import Sample, trimmed_mean
from edgesmooth.core.parts.threshold import noise_share
from edgesmooth.raster.gdal_scope import in_memory

FLOAT = np.dtype("float32")


def noise(side, seed):
    return np.random.default_rng(seed).normal(500, 10, (side, side)).astype(FLOAT)


@pytest.mark.parametrize("resampling", [gdal.GRIORA_NearestNeighbour, gdal.GRIORA_Cubic])
def test_an_enlarged_band_weighs_as_much_as_a_fine_one_with_the_same_noise(resampling):
    coarse = in_memory(noise(100, 1)[None])
    enlarged = coarse.ReadAsArray(buf_xsize=200, buf_ysize=200, resample_alg=resampling)
    patch = Pixels(np.array([noise(200, 0), enlarged]))
    sample = Sample([patch], FLOAT, True, enlargements=(1, 2))
    fine, other = patch.values.std(axis=(1, 2)) * sample.units.gains  # The noise in working units.
    assert other == pytest.approx(fine, rel=0.25)
    assert noise_share(sample, lambda: None) == pytest.approx(1, abs=0.2)


def test_unbalanced_bands_are_compared_in_the_units_that_qgis_shows():
    patch = Pixels(np.array([noise(60, 0), 100 * noise(60, 1)]))
    gains = Sample([patch], FLOAT, False, scales=(0.01, 0.0001)).units.gains
    assert gains[0] == pytest.approx(100 * gains[1])


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_the_trimmed_mean_is_that_of_the_lower_three_quarters(size):
    values = np.random.default_rng(size).integers(1, 9, size)
    expected = np.sort(values)[: -(-3 * size // 4)].mean()
    for dtype in (np.uint16, np.float32):
        assert trimmed_mean(values.astype(dtype)) == pytest.approx(expected)
