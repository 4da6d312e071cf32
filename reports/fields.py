"""Choosing the window of a scene that best shows fields."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..core.engine.feedback import Progress
from ..core.engine.source import Pixels
from ..core.engine.window import Array, Window
from . import filters
from .measures import usable

_PLACES_A_SIDE = 6
_CLEAR_BORDER = 0.3  # Of the stretch. A stronger one, such as a coast, counts no more.


def window_of_fields(
    read: Callable[[Window], Pixels], scene: Window, side: int, progress: Progress
) -> Window:
    """The square that is most filled with straight borders on well-lit ground.

    `read` gives the bands that will be shown.
    """

    def starts(length: int) -> list[int]:
        count = min(_PLACES_A_SIDE, 1 + 3 * max(0, length - side) // side)
        free = max(0, length - side)
        return np.linspace(0, free, count).astype(int).tolist() if count > 1 else [free // 2]

    windows = [
        Window(top, left, top + side, left + side) & scene
        for top in starts(scene.rows)
        for left in starts(scene.columns)
    ]
    patches = []
    for window in windows:
        progress.check()
        patches.append(read(window))
    values = np.concatenate([_typical(patch) for patch in patches], axis=1, dtype=float)
    if not values.size:
        return max(zip(patches, windows), key=lambda pair: usable(pair[0]).sum())[1]
    lows, highs = np.percentile(values, [5, 95], axis=1)[..., None, None]
    spans = np.where(highs > lows, highs - lows, 1)
    scores = []
    for patch in patches:
        progress.check()
        valid = usable(patch)
        scores.append(_score((np.where(valid, patch.values, lows) - lows) / spans, valid))
    return windows[int(np.argmax(scores))]


def _typical(patch: Pixels) -> Array:
    """Some of its values, without those of a collar or anything else that is quite flat."""
    values = patch.values[..., 1::3, 1::3]
    varied = (values != patch.values[..., 1::3, :-1:3]).any(axis=0)
    return values[:, usable(patch)[1::3, 1::3] & varied]


def _score(bands: Array, valid: Array) -> float:
    """Shadow, water, cloud and collars lie at the ends of the stretch, and count as holes."""
    brightness = bands.mean(axis=0)
    lit = valid & (brightness > 0.05) & (brightness < 0.95)
    strong, weak = filters.principal_gradients(bands.clip(0, 1))
    # A field's border runs one way, and a town's or a wood's texture every way.
    straight = np.clip(strong - 1.7 * weak, 0, _CLEAR_BORDER)
    counted = filters.clear_of_holes(valid) & filters.over_squares(np.logical_or, lit, 3)
    light = np.clip(brightness * lit, 0, 0.5).mean()
    return float((straight * counted).mean() * light + 1e-9 * valid.mean())
