"""The fitted numbers, which `scripts/fit` writes."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path

import numpy as np

from ...engine.window import Array

NETWORK = Path(__file__).with_name("network.json")
COST = Path(__file__).with_name("cost.json")


@cache
def network_weights() -> dict[str, Array]:
    layers = json.loads(NETWORK.read_text(encoding="utf-8"))
    return {name: np.array(matrix, np.float32) for name, matrix in layers.items()}


@cache
def cost_weights() -> dict[str, float]:
    return dict(json.loads(COST.read_text(encoding="utf-8")))
