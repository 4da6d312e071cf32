"""The cosine transform of small square windows, as a matrix."""

from __future__ import annotations

import numpy as np

from ..engine.window import Array


def dct_matrix(size: int) -> Array:
    """Orthonormal. Row `u * size + v` is the wave of u half periods down and v across."""
    waves = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    return np.kron(waves, waves)
