"""How close one image is to another."""

from __future__ import annotations

import math


def psnr(squared_error: float, samples: int, peak: float) -> float:
    """In dB, from the error summed over each band's samples that are valid in both images."""
    return 10 * math.log10(peak**2 * samples / squared_error) if squared_error else math.inf
