"""The engine's parts, and the array interface."""

import doctest
import importlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import ROOT, parcels, run, write

from edgesmooth import core
from edgesmooth.core.adaptive import AdaptiveStep
from edgesmooth.core.engine.source import ArraySource, Pixels, chunks
from edgesmooth.core.engine.step import Step
from edgesmooth.core.engine.store import FileStore
from edgesmooth.core.engine.tiling import plan
from edgesmooth.core.engine.window import Window
from edgesmooth.raster.reading.reader import Reader

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=50)
WHOLE = Window(3, 7, 60, 110)
windows = st.builds(
    lambda top, left, rows, columns: Window(top, left, top + rows, left + columns) & WHOLE,
    *(st.integers(*span) for span in ((3, 59), (7, 109), (1, 60), (1, 110))),
)


@seeded
@given(windows, st.integers(1, 40), st.integers(1, 40))
def test_pieces_cover_a_window_once(window, rows, columns):
    source = ArraySource(Pixels(np.zeros((1, 60, 110))))
    source.cell = (rows, columns)
    for pieces in (window.split(rows, columns), chunks(source, window)):
        count = np.zeros(WHOLE.shape, int)
        for piece in pieces:
            count[piece.within(WHOLE)] += 1
        assert count.sum() == window.pixels and (count[window.within(WHOLE)] == 1).all()


@seeded
@given(st.lists(windows, max_size=5), windows)
def test_a_file_store_acts_like_an_array(writes, wanted):
    store, expected = FileStore(WHOLE, 2, "i2", None), np.zeros((2, *WHOLE.shape), "i2")
    for seed, window in enumerate(writes):
        values = np.random.default_rng(seed).integers(0, 999, (2, *window.shape))
        store.write(window, values)
        expected[window.within(WHOLE)] = values
    assert_array_equal(store.read(wanted), expected[wanted.within(WHOLE)])
    store.close()


@pytest.mark.parametrize("reach", [1, 2, 4, 5, 13])
def test_margins_add_at_most_30_percent_at_50_iterations(reach):
    step = type("Reaching", (Step,), {"reach": reach})()
    tiling = plan(Window.of(12000, 12000), step, 50, 200, 256 << 20, 2)
    assert sum(tiling.passes) == 50
    assert (1 + 2 * reach * max(tiling.passes) / tiling.side) ** 2 <= 1.3


@pytest.mark.parametrize(
    "name",
    [path.stem for path in sorted((ROOT / "core").glob("*.py")) if ">>>" in path.read_text()],
)
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(f"edgesmooth.core.{name}"))
    assert outcome.attempted and not outcome.failed


def test_the_three_ways_to_mark_nodata_agree_and_the_input_is_left_alone():
    image = parcels().astype(float)
    valid = np.arange(56) != 20 + np.zeros((48, 1))
    kept = image.copy()
    expected = core.apply(np.where(valid, image, np.nan), core.Diffusion()).image
    by_mask = core.apply(image, core.Diffusion(), valid=valid).image
    masked = core.apply(
        np.ma.array(image, mask=np.broadcast_to(~valid, image.shape)), core.Diffusion()
    ).image
    assert_array_equal(by_mask, np.where(valid, expected, image))
    assert_array_equal(masked.filled(np.nan), expected)
    assert_array_equal(image, kept)


@pytest.mark.parametrize(
    ("image", "arguments", "words"),
    [
        (np.zeros(5), {}, "real numbers"),
        (np.zeros((0, 5)), {}, "real numbers"),
        (np.zeros((5, 5), complex), {}, "real numbers"),
        (np.zeros((5, 5)), {"valid": np.ones((4, 5))}, "valid has shape"),
        (np.zeros((5, 5)), {"guide": np.ones((4, 5))}, "guide has shape"),
    ],
)
def test_bad_arrays_are_refused(image, arguments, words):
    with pytest.raises(core.EdgeSmoothError, match=words):
        core.apply(image, core.Adaptive(), **arguments)


def test_a_method_without_a_guide_refuses_one():
    with pytest.raises(core.EdgeSmoothError, match="takes no guide"):
        core.apply(np.zeros((5, 5)), core.Swac(), guide=np.zeros((5, 5)))


def test_each_strip_is_decoded_once_however_many_tiles_and_passes(monkeypatch):
    image, reads = parcels(900, 900, 1), []
    source = write("in.tif", image, options=["COMPRESS=LZW"])
    original = Reader.read
    monkeypatch.setattr(Reader, "read", lambda self, w: reads.append(w) or original(self, w))
    run("diffusion", source, ITERATIONS=12, MEMORY=16)
    strips = [window for window in reads if window.columns == 900]
    assert sum(window.rows for window in strips) == 900
    assert sum(window.pixels for window in reads) < 1.4 * image.size  # The rest is the sample.


def test_empty_tiles_are_skipped(monkeypatch):
    image, worked = np.zeros((1, 1500, 1500), "u1"), []
    image[:, :100, :100] = parcels(100, 100, 1)
    original = AdaptiveStep.advance
    monkeypatch.setattr(
        AdaptiveStep,
        "advance",
        lambda self, block: worked.append(block.core) or original(self, block),
    )
    run("adaptive", write("in.tif", image, nodata=0), ITERATIONS=1)
    assert [(tile.top, tile.left) for tile in worked] == [(0, 0)]
