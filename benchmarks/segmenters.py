"""Other people's segmenters, and the scale of values on which their settings are tuned."""

from __future__ import annotations

import warnings

import numpy as np
from skimage import segmentation

from edgesmooth.benchmarks.common import Bench, load
from edgesmooth.core.engine.window import Array


def stretched(image: Array) -> Array:
    """Each band to about 0–255 for four bands, and less for more, so that a distance between
    spectra, and with it a peer's setting, means the same on every scene."""
    low, high = np.percentile(image, [1, 99], axis=(1, 2), keepdims=True)
    return ((image - low) / (high - low) * 255 * np.sqrt(4 / len(image))).astype(np.float32)


def mean_shift(bench: Bench, image: Array, **settings: float) -> Array:
    path = bench.folder / "labels.tif"
    options = [w for key, value in settings.items() for w in (f"-filter.meanshift.{key}", value)]
    output = "-mode", "raster", "-mode.raster.out", path, "uint32"
    bench.otb("Segmentation", bench.save("in.tif", image), *output, *options)
    return load(path)[0]


def felzenszwalb(image: Array, **settings: float) -> Array:
    """Of a stretched image, since scikit-image expects values from 0 to 1."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Got image with third dimension")
        return segmentation.felzenszwalb(image / 255, channel_axis=0, **settings)
