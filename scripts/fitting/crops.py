"""What the denoiser learns from: Landsat, Sentinel-2 and AVIRIS scenes, and drawn fields.

No scene on which the denoising benchmark compares methods is among them.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy import ndimage

from edgesmooth.benchmarks.common import load
from edgesmooth.benchmarks.tasks import to_grey_levels
from edgesmooth.core.engine.errors import EdgeSmoothError
from edgesmooth.core.engine.source import is_number
from edgesmooth.core.engine.window import Array

SCENES = (
    "labelled/boerde/image.tif",
    "labelled/boerde_dates/image.tif",
    "labelled/chiapas/image.tif",
    "labelled/rhine/image.tif",
    "indian_pines/cube.tif",
    "landsat5_reflectance.tif",
    "pair_landsat8/pan.tif",
    "pair_landsat8/xs.tif",
    "products/sentinel2_bands/*B0?.jp2",
)
CROP, CROPS = 44, 4
_SIGMAS = (2, 45)  # On a range of 255.
_VIEWS = ((1, 8), (1, 40), (1, 40), (0.5, 8), (1.4, 8), (2, 8))  # A zoom, and the most bands.
_DRAWN_SHARE = 0.15


class Crops:
    """Crops of a scene's first component, each with the same crop of another component."""

    def __init__(self, folder: Path, random: np.random.Generator) -> None:
        self._random = random
        self._scenes = []
        for pattern in SCENES:
            paths = sorted(folder.glob(pattern))
            if not paths:
                raise EdgeSmoothError(f"{folder} has no {pattern}, so add it or choose another.")
            scene = np.concatenate([load(path) for path in paths])
            scene = scene[:, 10:-10, 10:-10].astype(float)
            scene[~is_number(scene)] = np.median(scene[is_number(scene)])
            for zoom, most in _VIEWS:
                bands = scene[random.permutation(len(scene))[: random.integers(3, most + 1)]]
                self._scenes.append(_components(_zoomed(bands, zoom)))

    def batch(self) -> Array:
        """(2, crops, rows, columns), in units of the noise that is to be added."""
        drawn = self._random.random(CROPS) < _DRAWN_SHARE
        return np.stack([self._fields() if d else self._crop() for d in drawn], 1).astype("f4")

    def _crop(self) -> Array:
        random = self._random
        scene = self._scenes[random.integers(len(self._scenes))]
        top, left = (random.integers(length - CROP) for length in scene.shape[1:])
        crop = scene[[0, random.integers(1, len(scene))], top : top + CROP, left : left + CROP]
        crop = np.rot90(crop, random.integers(4), (1, 2))[:, :: random.choice([-1, 1])]
        return crop / np.exp(random.uniform(*np.log(_SIGMAS)))

    def _fields(self) -> Array:
        """Polygons, square to the grid or not, with borders of any height, some on a slope."""
        random = self._random
        lines = random.integers(5)
        turns = random.integers(2, size=lines) * np.pi / 2
        turns += random.uniform(0, np.pi, lines) * (random.random() < 0.6)
        rows, columns = np.indices((CROP, CROP)) - CROP / 2
        labels = np.zeros((CROP, CROP), int)
        for turn in turns:
            beyond = rows * np.sin(turn) + columns * np.cos(turn) > random.uniform(-20, 20)
            labels = 2 * labels + beyond
        heights = np.exp(random.uniform(-1, 6)) * np.array([[1], [random.random()]])
        fields = (heights * random.standard_normal((2, 2**lines)))[:, labels]
        blur = max(0, random.uniform(-1, 1))
        slopes = np.exp(random.uniform(-3, 1)) * random.standard_normal((2, 2))
        shading = np.tensordot(slopes, [rows, columns], 1) * (random.random() < 0.5)
        fields = ndimage.gaussian_filter(fields, (0, blur, blur)) + shading
        return fields + self._grain() if random.random() < 0.3 else fields

    def _grain(self) -> Array:
        """Texture that the bands share, and so nearly all in the first component."""
        random = self._random
        white = random.standard_normal((CROP, CROP))
        grain = ndimage.gaussian_filter(white, random.uniform(0.6, 2))
        heights = np.exp(random.uniform(-1, 3)) * np.array([1, random.normal(0, 0.05)])
        return heights[:, None, None] * grain / grain.std()


def _zoomed(bands: Array, zoom: float) -> Array:
    if zoom < 1:
        return ndimage.uniform_filter(bands, (1, 2, 2))[:, 1::2, 1::2]
    return bands if zoom == 1 else np.array([ndimage.zoom(b[:300, :300], zoom) for b in bands])


def _components(bands: Array) -> Array:
    bands = to_grey_levels(bands - 0.7 * bands.mean(axis=(1, 2), keepdims=True))
    if len(bands) == 1:
        return np.concatenate([bands, 0 * bands])
    axes = np.linalg.eigh(np.cov(np.diff(bands).reshape(len(bands), -1)))[1][:, ::-1]
    return np.tensordot(axes.T, bands, 1).astype("f4")
