"""The papers' smoothers on a stack of dates, in which each band has holes of its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from support import SMOOTHERS, Log, read, run, validity, write

from edgesmooth import core

KINDS = (core.Adaptive, core.Nagao, core.Diffusion, core.Curvature, core.Swac, core.Multifractal)
NAMES = [kind().name for kind in KINDS]
CASES = [case for case in SMOOTHERS if case.split()[0] in NAMES]
kinds = pytest.mark.parametrize("kind", KINDS, ids=NAMES)


def dates(bands=12, side=120):
    """Fields, the same under noise of σ 40, and where a band is valid: all but 17 %."""
    random = np.random.default_rng(0)
    clean = random.uniform(600, 1000, (bands, side // 24, side // 24)).repeat(24, 1).repeat(24, 2)
    blocks = random.random((bands, side // 10, side // 10)) > 0.17
    noisy = clean + random.normal(0, 40, clean.shape)
    return clean, noisy.astype(np.float32), blocks.repeat(10, 1).repeat(10, 2)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def stack_file():
    _, noisy, valid = dates()
    return write("in.tif", np.where(valid, np.rint(noisy), 0).astype("u2"), 0)


@pytest.mark.parametrize("name", NAMES)
def test_a_stack_of_dates_is_smoothed_wherever_a_band_is_valid(name):
    (clean, _, valid), log = dates(), Log()
    output = run(name, stack_file(), PARTLY_VALID=1, log=log)["OUTPUT"]
    assert_array_equal(validity(output), valid)
    assert rms((read(output) - clean)[valid]) < 25 and not log.warnings


@pytest.mark.parametrize("name", NAMES)
def test_the_old_rule_warns_when_it_leaves_much_unsmoothed(name):
    source, log = stack_file(), Log()
    partly = ~dates()[2].all(axis=0)
    output = run(name, source, log=log)["OUTPUT"]
    assert_array_equal(read(output)[:, partly], read(source)[:, partly])
    (warning,) = log.warnings
    assert warning.startswith(f"{100 * partly.mean():.0f} %") and "PARTLY_VALID" in warning


@kinds
def test_the_dialog_smooths_the_stack_and_a_rim_is_no_border(kind):
    clean, noisy, valid = dates()
    result = core.apply(noisy, kind.recommended(), valid=valid).image
    assert rms((result - clean)[valid]) < 25
    # Steps inside a field, where another band's hole begins and where none does.
    inside = (
        ndimage.minimum_filter(np.diff(clean) == 0, (1, 1, 9)) & valid[..., 1:] & valid[..., :-1]
    )
    rim, steps = np.diff(valid).any(axis=0), np.diff(result)
    assert rms(steps[inside & rim]) < 1.25 * rms(steps[inside & ~rim]) + 0.5


@pytest.mark.parametrize("case", CASES)
def test_what_lies_in_a_hole_and_how_the_scene_is_tiled_change_nothing(case):
    _, noisy, valid = dates(3, 360)
    results = []
    for nodata, resources in ((-1, {}), (30000, {"MEMORY": 16, "THREADS": 1})):
        source = write("in.tif", np.where(valid, noisy, nodata).astype("f4"), nodata)
        few = {"ITERATIONS": 4} if "multifractal" not in case else {}
        results.append(read(run(case, source, PARTLY_VALID=1, **few, **resources)["OUTPUT"])[valid])
    assert_allclose(*results, atol=0.05)


@kinds
def test_constant_bands_stay_constant_up_to_their_rims(kind, backend):
    _, image, valid = dates(3)
    image[1:] = [[[7]], [[900]]]
    assert_allclose(core.apply(image, kind.recommended(), valid=valid).image[1:], image[1:], 1e-5)


@pytest.mark.parametrize("kind", KINDS[:4], ids=NAMES[:4])
def test_the_twins_agree_on_bands_with_holes_of_their_own(kind, monkeypatch):
    pytest.importorskip("numba")
    (clean, noisy, valid), results = dates(4), []
    for name in ("numpy", "numba"):
        monkeypatch.setenv("EDGESMOOTH_BACKEND", name)
        method = kind.recommended(iterations=3)
        results.append(core.apply(noisy, method, valid=valid, guide=clean[0]).image)
    assert np.mean(np.abs(results[0] - results[1]) > 0.05) < (1e-3 if kind is core.Nagao else 1e-9)
