"""The engine keeps each band's own holes."""

from dataclasses import dataclass

import numpy as np
import pytest

from edgesmooth.core import Feedback, apply
from edgesmooth.core.engine.feedback import Progress
from edgesmooth.core.engine.method import Method
from edgesmooth.core.engine.source import ArraySource, Pixels
from edgesmooth.core.engine.staging import Staged
from edgesmooth.core.engine.step import Step
from edgesmooth.core.engine.workspace import Workspace


class ZeroStep(Step):
    reach = 1

    def advance(self, block):
        for plane, lattice in block.channels():
            assert not plane[~lattice.valid].any()
        block.values[...] = 0
        return 0


@dataclass(frozen=True)
class ToMedian(Method):
    uses_partly_valid: bool = True

    def run(self, scene, sample):
        scene.emit(ZeroStep())
        return {}


def stack(bands=11, side=40):
    random = np.random.default_rng(0)
    values = random.integers(1, 1000, (bands, side, side)).astype(np.uint16)
    return values, random.random(values.shape) > 0.2


@pytest.mark.parametrize("partly", [False, True])
def test_a_band_is_worked_on_where_it_is_valid_and_keeps_its_holes(partly):
    values, valid = stack()
    result = apply(values, ToMedian(partly), valid=valid).image
    worked = valid if partly else np.broadcast_to(valid.all(axis=0), valid.shape)
    assert (result[~worked] == values[~worked]).all()
    assert all(np.unique(band[mask]).size == 1 for band, mask in zip(result, worked))


def test_staged_pixels_are_those_of_the_source():
    values, valid = stack()
    valid[3] = False
    source, progress = ArraySource(Pixels(values, valid, values[0] / 2)), Progress(Feedback())
    units = ToMedian().sample(source, np.dtype("float32"), progress).units
    window = source.window.grown(-5)
    with Workspace(16, 1) as workspace:
        found = Staged(source, units, source.window, workspace, progress).pixels(window)
        assert all(np.array_equal(*pair) for pair in zip(found, source.read(window)))


def test_the_sample_finds_a_small_island_in_which_no_pixel_has_every_band():
    values = np.zeros((2, 1500, 1500), np.uint16)
    values[0, 90:220, 90:150], values[1, 90:220, 150:220] = (
        np.random.default_rng(1).integers(1, 99, (130, width)) for width in (60, 70)
    )
    source = ArraySource(Pixels(values, values > 0))
    sample = ToMedian().sample(source, np.dtype("float32"), Progress(Feedback()))
    assert sum(block.valid.sum() for block in sample.blocks(0)) >= 130 * 130
