"""The figures of the verdict and the choice of a window, on scenes whose answer is known."""

import numpy as np
import pytest
from scipy import ndimage
from support import parcels

from edgesmooth.core.engine.feedback import Feedback, Progress
from edgesmooth.core.engine.source import ArraySource, Pixels
from edgesmooth.reports import filters
from edgesmooth.reports.effect import Effect, effect
from edgesmooth.reports.fields import window_of_fields
from edgesmooth.reports.verdict import Standing, best_of, next_step

CLEAN = parcels(150, 150, noise=0, side=30).astype(float)
NOISE = np.random.default_rng(1).normal(0, 4, CLEAN.shape)


def effect_of(before, after, valid=None):
    return effect([Pixels(before, valid)], [Pixels(after, valid)])


def test_the_filters_are_scipys():
    plane = NOISE[0]
    assert filters.mean(plane, 5) == pytest.approx(ndimage.uniform_filter(plane, 5, mode="nearest"))
    assert (filters.over_squares(np.maximum, plane, 3) == ndimage.maximum_filter(plane, 3)).all()


@pytest.mark.parametrize("unit", [1, 1e-4])
@pytest.mark.parametrize("left", [1, 0.5, 0])
def test_noise_that_is_scaled_down_loses_the_square_of_that(left, unit):
    found = effect_of(unit * (CLEAN + NOISE), unit * (CLEAN + left * NOISE))
    assert found == pytest.approx((100 * (1 - left**2), 100), abs=1)


def test_borders_that_are_blurred_are_not_kept():
    blurred = ndimage.uniform_filter(CLEAN, (1, 7, 7))
    assert effect_of(CLEAN + NOISE, blurred).borders_kept < 2
    blurred[:, :75] = CLEAN[:, :75]
    assert effect_of(CLEAN + NOISE, blurred).borders_kept == pytest.approx(50, abs=3)


def test_noise_has_no_borders_and_holes_make_none():
    valid = np.ones(CLEAN.shape, bool)
    valid[:, 40:90, 40:90] = False
    found = effect_of(np.where(valid, 100 + NOISE, np.nan), np.full(CLEAN.shape, 100.0), valid)
    assert found == (pytest.approx(100), None)
    assert effect_of(CLEAN * 0, CLEAN * 0) == effect_of(NOISE[:, :2], NOISE[:, :2]) == (None, None)


def test_the_window_shows_fields_rather_than_shadow_cloud_town_or_collar():
    random = np.random.default_rng(0)
    scene = random.normal(120, 40, (3, 300, 300))
    scene[:, :100] = parcels(100, 300, side=8) / 12
    scene[:, 100:, :90] = 0
    scene[:, 110:180, 110:280] = 255
    scene[:, 200:, 200:] = parcels(100, 100)
    source = ArraySource(Pixels(scene))
    window = window_of_fields(source.read, source.window, 80, Progress(Feedback()))
    assert window.shape == (80, 80) and min(window.top, window.left) >= 200


@pytest.mark.parametrize(
    ("figures", "settings", "words"),
    [
        ((80, 60), {"strength": 1, "k": None, "iterations": 9}, "lower Strength"),
        ((80, 60), {"strength": 1, "k": 4}, "lower the edge threshold"),
        ((80, 60), {"density": 20}, "keep more pixels"),
        ((10, 99), {"iterations": 5}, "For flatter fields, raise Iterations"),
        ((60, 92), {}, "fair balance"),
    ],
)
def test_the_advice_turns_a_setting_that_the_method_has(figures, settings, words):
    assert words in next_step(Standing(Effect(*figures), 0), settings)


def test_the_best_method_balances_flat_fields_and_kept_borders():
    figures = {"Mild": (20, 100), "Fair": (60, 90), "Harsh": (95, 40), "Harsher": (99, 10)}
    standings = {title: Standing(Effect(*pair), 0) for title, pair in figures.items()}
    assert "try Fair first" in best_of(standings)[-1]
    del standings["Fair"]
    assert "try Harsh first" in best_of(standings)[-1] and "Mild keeps" in best_of(standings)[-1]
