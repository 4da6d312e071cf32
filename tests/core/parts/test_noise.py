"""The estimate of each band's noise, against noise that was added."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from support import parcels

from edgesmooth.core.parts.noise import band_noise


def white(shape, seed=1):
    return np.random.default_rng(seed).standard_normal(shape)


def sigmas(image):
    return [noise.sigma for noise in band_noise([image])]


def test_each_band_has_its_own_noise_and_borders_are_not_noise():
    added = np.array([0.5, 4, 12])
    image = parcels(150, 150, noise=0) + added[:, None, None] * white((3, 150, 150))
    assert_allclose(sigmas(image), added, rtol=0.08)
    assert not any(noise.growth or noise.shared for noise in band_noise([image]))


@pytest.mark.parametrize("bands", [2, 8])
def test_texture_that_the_bands_share_is_not_noise(bands):
    image = 10 * white((150, 150), 2) + white((bands, 150, 150))
    assert_allclose(sigmas(image), 1, rtol=0.1)


def test_a_copied_band_keeps_its_noise():
    image = 3 * white((3, 100, 100))
    image[2] = 2 * image[0]
    assert_allclose(sigmas(image), [3, 3, 6], rtol=0.08)
    assert [noise.shared for noise in band_noise([image])] == [True, False, True]


@pytest.mark.parametrize("change", ["flat", "saturated", "riddled with holes"])
def test_the_estimate_does_not_collapse(change):
    image = 4 * white((2, 200, 200))
    if change == "flat":
        image[:, 50:] = 1
    elif change == "saturated":
        image = np.minimum(image + np.linspace(0, 200, 200), 100)
    else:
        image[white(image.shape, 3) > 0.6] = np.nan
    assert_allclose(sigmas(image), 4, rtol=0.12)


def test_drawings_constants_and_slivers_have_none():
    turned = ndimage.rotate(parcels(150, 150, noise=0, side=30), 25, (1, 2), order=0)
    for image in parcels(noise=0), turned, np.ones((3, 40, 40)), white((3, 1, 50)):
        assert sigmas(image.astype(float)) == [0, 0, 0]


def test_photon_noise_grows_with_brightness():
    clean = np.linspace(-80, 200, 300) + np.zeros((1, 300, 1))
    (noise,) = band_noise([clean + np.sqrt(25 + 0.25 * clean) * white(clean.shape)])
    assert noise.sigma == pytest.approx(5, rel=0.06)
    assert noise.growth == pytest.approx(0.01, rel=0.2)
