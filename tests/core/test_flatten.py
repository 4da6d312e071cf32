import numpy as np
from support import parcels

from edgesmooth.core import Flatten, apply


def error(found, clean):
    return np.sqrt(np.mean(np.square(found - clean)))


def test_each_field_gets_its_mean():
    clean, noisy = (parcels(96, 96, 4, noise, side=24).astype(float) for noise in (0, 8))
    found = apply(noisy, Flatten()).image
    assert np.median(np.abs(found - clean)) < 0.6
    assert np.abs(found.mean(axis=(1, 2)) - noisy.mean(axis=(1, 2))).max() < 0.2


def test_a_village_keeps_its_roofs():
    clean = parcels(96, 96, 4, 0, side=48).astype(float)
    clean[:, :48, :48] = parcels(48, 48, 4, 0, seed=1, side=4)
    found = apply(clean + np.random.default_rng(0).normal(0, 3, clean.shape), Flatten(90)).image
    assert np.corrcoef(found[:, :48, :48].ravel(), clean[:, :48, :48].ravel())[0, 1] > 0.8


def test_one_noisy_field_is_no_patchwork():
    noisy = np.random.default_rng(0).normal(100, 5, (3, 80, 80))
    assert error(apply(noisy, Flatten()).image, 100) < 0.5


def test_each_band_is_used_where_it_is_valid():
    random = np.random.default_rng(0)
    clean = np.kron(random.uniform(500, 3000, (12, 4, 4)), np.ones((30, 30)))
    valid = np.kron(random.random((12, 12, 12)) > 0.17, np.ones((10, 10), bool))
    found = apply(np.where(valid, clean + random.normal(0, 40, clean.shape), np.nan), Flatten())
    assert (np.isfinite(found.image) == valid).all()
    assert error(found.image[valid], clean[valid]) < 10


def test_a_guide_parts_fields_that_the_bands_barely_do():
    random, side = np.random.default_rng(0), np.arange(64) // 32
    noisy = 100 + 2.0 * side + random.normal(0, 6, (2, 64, 64))
    found = apply(noisy, Flatten(), guide=50 * side + random.normal(0, 2, (64, 64))).image
    assert abs((found[..., 32] - found[..., 31]).mean() - 2) < 0.7


def test_a_narrow_road_stays_and_a_lone_speck_goes():
    image = parcels(96, 96, 4, side=48).astype(float)
    image[:, :, 20], image[:, 70, 70] = 250, 255
    found = apply(image, Flatten()).image
    assert np.median(found[:, :, 20]) > 245
    assert np.abs(found[:, 70, 70] - found[:, 75, 75]).max() < 5
