"""A window of a scene, against the same window of a whole run."""

from contextlib import contextmanager

from numpy.testing import assert_array_equal
from support import parcels, read, write

from edgesmooth import core, raster
from edgesmooth.core.engine.scene import Scene
from edgesmooth.core.engine.window import Window
from edgesmooth.raster.preview import Preview
from edgesmooth.raster.reading.inputs import Inputs

WINDOW = Window(37, 41, 98, 120)


@contextmanager
def previewing(path, method):
    with Inputs(raster.Raster(path)).open(core.Feedback(), method) as opened:
        preview = Preview(opened)
        yield lambda tried, window=WINDOW: preview.run(tried, window, core.Feedback()).values


def whole_run(path, method):
    return read(raster.apply(path, "run.tif", method).path)


def test_one_method_after_another_has_the_pixels_of_its_run():
    image = parcels(140, 160)
    image[:, :, 130:] //= 3
    image[0, 50:60, 60:70] = 0
    path = write("in.tif", image, nodata=0)
    kinds = (
        core.Denoise,
        core.Diffusion,
        core.Adaptive,
        core.Curvature,
        core.Swac,
        core.Multifractal,
    )
    methods = [kind.recommended() for kind in kinds]
    methods += [core.Denoise(noise="speckle"), core.Denoise(strength=2), core.Diffusion()]
    with previewing(path, methods[0]) as tried:
        for method in methods:
            expected = whole_run(path, method)[WINDOW.within(Window.of(140, 160))]
            assert_array_equal(tried(method), expected, str(method))


def test_a_second_scale_cuts_the_tree_of_the_first(monkeypatch):
    path, whole = write("in.tif", parcels(140, 160)), Window.of(140, 160)
    methods = [kind(scale) for kind in (core.Segment, core.Flatten) for scale in (50, 10, 90)]
    expected = [whole_run(path, method) for method in methods]
    grown, grow = [], Scene.map_cells
    monkeypatch.setattr(Scene, "map_cells", lambda *given: grown.append(grow(*given)))
    with previewing(path, methods[0]) as tried:
        for method, pixels in zip(methods, expected):
            assert_array_equal(tried(method, whole), pixels, str(method))
    assert len(grown) == 2
