"""Filling holes smoothly from their rims."""

from __future__ import annotations

import numpy as np

from ...engine.window import Array


def filled(planes: Array, valid: Array) -> Array:
    """Each hole takes the values of ever coarser means of the valid pixels around it."""
    if valid.all():
        return planes
    if not valid.any():
        return np.zeros_like(planes)
    weight = _halved(valid.astype(np.float32))
    coarse = filled(_halved(np.where(valid, planes, 0)) / np.maximum(weight, 1), weight > 0)
    return np.where(valid, planes, _doubled(coarse)[..., : valid.shape[0], : valid.shape[1]])


def _halved(planes: Array) -> Array:
    """Sums of 2 × 2 pixels."""
    for _ in range(2):
        pairs = planes[..., ::2, :].copy()
        pairs[..., : planes.shape[-2] // 2, :] += planes[..., 1::2, :]
        planes = pairs.swapaxes(-1, -2)
    return planes


def _doubled(planes: Array) -> Array:
    """Bilinear enlargement."""
    for _ in range(2):
        planes = planes.swapaxes(-1, -2)
        change = 0.25 * np.diff(planes, axis=-2)
        planes = planes.repeat(2, axis=-2)
        planes[..., 1:-1:2, :] += change
        planes[..., 2::2, :] -= change
    return planes
