"""The benchmarks' measures, on cases small enough to work out by hand."""

import numpy as np
import pytest
from scipy import ndimage

from edgesmooth.benchmarks.measures import accuracy, border_score, parcel_score, splits


def stripes(widths, numbers, rows=10):
    return np.repeat(numbers, widths) + np.zeros((rows, 1), int)


def test_a_parcel_counts_by_its_best_segment():
    parcels = stripes([10, 10, 1, 9], [3, 7, 9, 0])  # Parcel 9 is too small to judge by.
    segments = stripes([6, 4, 20], [-5, 0, 80])
    # 60 of 100, and 100 of 200. The last segment has 110 of its 200 pixels in parcels.
    assert parcel_score(segments, parcels) == pytest.approx((55, 1.5))
    assert parcel_score(parcels, parcels) == pytest.approx((100, 1.5))


def test_a_segment_mostly_on_unlabelled_ground_is_not_counted():
    assert parcel_score(stripes([5, 25], [1, 2]), stripes([10, 20], [1, 0])) == (50, 1)


def test_borders_kept_and_variation_removed():
    parcels = stripes([20, 20], [1, 2], rows=20)
    steps, noise = 100.0 * parcels[None], np.random.default_rng(0).standard_normal((1, 20, 40))
    image = steps + noise
    assert border_score(steps + noise / 2, image, parcels) == pytest.approx((100, 75))
    assert border_score(ndimage.uniform_filter1d(image, 9), image, parcels).kept == 0


def test_test_pixels_lie_over_five_from_those_that_are_learned():
    classes = np.random.default_rng(0).integers(4, size=(100, 130))
    for training, test in splits(classes, 3):
        learned = np.isin(np.arange(classes.size), training).reshape(classes.shape)
        assert ndimage.distance_transform_cdt(~learned).flat[test].min() == 6
        assert np.bincount(classes.flat[training]).tolist() == [0, 100, 100, 100]
        assert classes.flat[test].all()


def test_accuracy_is_full_when_the_bands_tell_and_chance_when_they_do_not():
    pytest.importorskip("sklearn")
    random = np.random.default_rng(0)
    classes = random.integers(1, 3, (100, 100))
    assert accuracy(10.0 * classes[None], classes, 1) == 100
    assert accuracy(random.random((2, 100, 100)), classes, 1) == pytest.approx(50, abs=3)
