"""A released call keeps its pixels, to within rounding."""

import json

import numpy as np
import pytest
from released_pixels import outcome
from support import ROOT

CALLS = [
    pytest.param(path.parent, number, entry, id=f"{path.parent.name} {number} {entry['call'][0]}")
    for path in sorted(ROOT.glob("tests/released/*/calls.json"))
    for number, entry in enumerate(json.loads(path.read_text()))
]


@pytest.mark.parametrize(("release", "number", "entry"), CALLS)
def test_a_released_call_keeps_its_pixels(release, number, entry, backend):
    pixels, figures = outcome(*entry["call"])
    with np.load(release / "pixels.npz") as stored:
        expected = stored[str(number)]
    assert (pixels.dtype, pixels.shape) == (expected.dtype, expected.shape)
    if expected.dtype.kind == "f":
        np.testing.assert_allclose(pixels, expected, atol=1e-4 * np.nanmax(np.abs(expected)))
    else:
        difference = np.abs(pixels.astype(int) - expected)
        assert difference.max() <= 1 and difference.mean() < 0.005
    assert {name: figures[name] for name in entry["figures"]} == pytest.approx(
        entry["figures"], rel=1e-4
    )
