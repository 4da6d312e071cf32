"""The report that shows every smoother side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from ..core import Adaptive, Curvature, Diffusion, Multifractal, Nagao, Swac
from ..core.engine.feedback import Feedback, Progress
from ..core.engine.sampling import patch_windows
from ..core.engine.window import Window
from ..core.errors import Cancelled, EdgeSmoothError
from ..core.method import Method
from ..raster.delivery import Delivery
from ..raster.formats import with_extension
from ..raster.georeference import covering
from ..raster.inputs import Inputs, Opened
from ..raster.job import files_read
from ..raster.layer import Raster
from .assess import MEANINGS
from .measures import Yardstick, measure, usable
from .page import Page, number
from .pairing import only
from .pictures import Stretch, detailed_window, display_bands
from .trial import BASELINE_SIDE, Outcome, Trial

SMOOTHERS: dict[str, Method] = {
    "Diffusion (MGVDD)": Diffusion(),
    "Adaptive (DPS-M)": Adaptive(),
    "Nagao–Matsuyama": Nagao(),
    "Curvature motion (MGMCM)": Curvature(),
    "Autocorrelation (SWAC)": Swac(),
    "Multifractal (FRI)": Multifractal(),
}
_BASELINES = {
    f"Local mean, {BASELINE_SIDE}×{BASELINE_SIDE}": np.mean,
    f"Median, {BASELINE_SIDE}×{BASELINE_SIDE}": np.median,
}
_PICTURE_SIDE = 340
_MOST_VALUES = 1_500_000  # In a window, so that the trials take seconds.


@dataclass(frozen=True)
class Comparison:
    raster: Raster
    name: str
    guide: Raster | None = None
    extent: Sequence[float] | None = None

    def write(self, path: str, feedback: Feedback) -> str:
        progress = Progress(feedback)
        with ExitStack() as stack:
            plain = stack.enter_context(Inputs(self.raster).open(feedback))
            guided = (
                stack.enter_context(Inputs(self.raster, self.guide).open(feedback))
                if self.guide
                else plain
            )
            delivery = stack.enter_context(Delivery(files_read(self.raster, self.guide)))
            slot = delivery.reserve(with_extension(path, ".html"))
            trial = Trial(plain, progress.take(0.05))
            if not trial.live:
                raise EdgeSmoothError("The input has no valid pixel, so choose another raster.")
            window = self._window(plain, guided, trial, feedback)
            page = Page(f"Smoothers compared on {self.name}")
            page.note(
                f"Each with its defaults, on {window.columns} × {window.rows} pixels from column "
                f"{window.left}, row {window.top}, at one stretch and magnification."
            )
            outcomes = self._try_all(page, trial, guided, window, progress.take(0.8))
            self._fill(page, outcomes, plain, trial.live)
            page.save(slot.path)
            progress.report(1)
        return str(slot.target)

    def _window(self, plain: Opened, guided: Opened, trial: Trial, feedback: Feedback) -> Window:
        scene = plain.source.window
        affordable = max(16, int(math.isqrt(_MOST_VALUES // plain.source.bands) * min(guided.size)))
        if self.extent is None:
            patches = [only(patch, trial.live) for patch in trial.sample.patches]
            side = min(affordable, _PICTURE_SIDE // 2)
            return detailed_window(patches, patch_windows(scene, plain.source.bands), scene, side)
        wanted = plain.window_of(self.extent)
        middle = (wanted.top + wanted.bottom) // 2, (wanted.left + wanted.right) // 2
        window = wanted.centred(*middle, min(affordable, _PICTURE_SIDE))
        if window != wanted:
            feedback.info(
                f"EXTENT is large, so its middle {window.columns} × {window.rows} pixels are used."
            )
        return window

    def _try_all(
        self, page: Page, trial: Trial, guided: Opened, window: Window, progress: Progress
    ) -> dict[str, Outcome]:
        corners = np.array([[window.left, window.top], [window.right, window.bottom]])
        finer = covering((corners - guided.corner) / guided.size) & guided.source.window
        with_guide = Trial(guided, progress.take(0.1)) if self.guide else trial
        baselines = {
            title: trial.baseline(average, window, progress)
            for title, average in _BASELINES.items()
        }
        original = next(iter(baselines.values())).before
        if not usable(original).any():
            raise EdgeSmoothError("The window holds no valid pixel, so set EXTENT over the image.")
        outcomes = {"Input": Outcome(original, original)}
        for index, (title, method) in enumerate(SMOOTHERS.items()):
            share = progress.take(1 / (len(SMOOTHERS) - index))
            runner, part = (with_guide, finer) if method.takes_guide else (trial, window)
            try:
                outcomes[title] = runner.run(method, part, share)
            except Cancelled:
                raise
            except EdgeSmoothError as error:  # One method that cannot run should not hide the rest.
                page.note(f"{title} is left out. {error}")
                progress.feedback.warn(str(error))
        return {**outcomes, **baselines}

    def _fill(
        self, page: Page, outcomes: dict[str, Outcome], plain: Opened, live: list[int]
    ) -> None:
        original = outcomes["Input"].before
        stretch = Stretch.of(original, display_bands(plain.reader, live))
        page.pictures(
            {title: stretch.colour(o.after) for title, o in outcomes.items()}, _PICTURE_SIDE
        )
        page.section(
            "Edges", "Sobel edges of the bands in colour. Look for thin, closed lines on black."
        )
        page.pictures(
            {title: stretch.edges(o.after) for title, o in outcomes.items()}, _PICTURE_SIDE
        )
        finer = " Guided methods are measured on the guide's grid, if that is finer." * bool(
            self.guide
        )
        page.section("Figures", "Measured in the window." + finer)
        yardstick = Yardstick.of([original], plain.reader.dtype == np.uint8)
        rows = []
        for title, outcome in outcomes.items():
            texture, change = measure(yardstick, outcome.before, outcome.after)
            figures = (
                change.psnr,
                texture.noise,
                texture.impulses,
                texture.entropy,
                texture.edge_agreement,
            )
            rows.append([title, *map(number, figures), _duration(outcome.seconds)])
        titles = {
            "psnr": "PSNR",
            "noise": "Noise",
            "impulses": "Impulses",
            "entropy": "Entropy",
            "agreement": "Edge agreement",
        }
        page.table(["Method", *titles.values(), "Whole scene"], rows)
        for key, title in titles.items():
            page.note(f"{title}: {MEANINGS[key]}")
        page.note(
            "Whole scene: a rough time on this computer, scaled up from the window, "
            "without reading and writing."
        )
        page.section(
            "Apply one",
            "Paste into the QGIS Python console. "
            "The mean and the median are here only as baselines.",
        )
        for title, method in SMOOTHERS.items():
            if title in outcomes:
                page.code(f"# {title}\n{self._call(method)}")

    def _call(self, method: Method) -> str:
        parameters: dict[str, object] = {"INPUT": self.raster.path}
        if self.raster.bands:
            parameters["BANDS"] = list(self.raster.bands)
        if self.raster.nodata is not None and math.isfinite(self.raster.nodata):
            parameters["NODATA"] = self.raster.nodata
        if self.guide and method.takes_guide:
            parameters.update(GUIDE=self.guide.path, GUIDE_BAND=(self.guide.bands or [1])[0])
        parameters["OUTPUT"] = "TEMPORARY_OUTPUT"
        return f"processing.runAndLoadResults('edgesmooth:{method.name}', {parameters!r})"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    if seconds < 1:
        return "under 1 s"
    return f"about {seconds:.0f} s" if seconds < 100 else f"about {seconds / 60:.0f} min"
