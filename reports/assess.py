"""The report on what a smoothing did."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from ..core.engine.feedback import Feedback, Progress
from ..core.engine.sampling import patch_windows
from ..core.engine.source import Pixels, chunks
from ..core.engine.window import Array, Window
from ..core.errors import EdgeSmoothError, require_range
from ..core.limits import FILL_MAGNITUDE
from ..raster.delivery import Delivery
from ..raster.formats import with_extension
from ..raster.job import files_read
from ..raster.layer import Raster
from .charts import Panel, chart
from .measures import LEVELS, Change, Texture, Yardstick, usable
from .page import Page, number
from .pairing import Pairing
from .pictures import Stretch, detailed_window, display_bands

MEANINGS = {
    "psnr": "How close the result stays to the input, in dB. Lower means more was changed.",
    "reference": "How close each is to the clean reference, in dB. Higher is better.",
    "entropy": (
        "Of the grey-level histogram, in bits, averaged over the bands. "
        "It falls as regions flatten."
    ),
    "impulses": (
        "Samples that differ from all four neighbours by the noise's σ or more. Fewer is cleaner."
    ),
    "agreement": (
        "Of the pixels in the top tenth of gradient in any band, the share that are so in all. "
        "Higher means fewer false borders."
    ),
    "noise": "The estimated σ of what varies from pixel to pixel, in the data's units.",
}
_VIEW_SIDE = 256
_PROFILE_POINTS = 1500


@dataclass(frozen=True)
class Assessment:
    before: Raster
    after: Raster
    names: tuple[str, str]
    reference: Raster | None = None
    noise_sigma: float | None = None
    profile: Sequence[tuple[float, float]] = ()  # In the smoothed raster's CRS.

    def __post_init__(self) -> None:
        if self.noise_sigma is not None:
            require_range("NOISE_SIGMA", self.noise_sigma, 0, FILL_MAGNITUDE, above=True)

    def write(self, path: str, feedback: Feedback) -> dict[str, object]:
        progress = Progress(feedback)
        with ExitStack() as stack:
            pairing = Pairing(stack, self.before, self.after, self.reference, progress.take(0.02))
            delivery = stack.enter_context(
                Delivery(files_read(self.before, self.after, self.reference))
            )
            slot = delivery.reserve(with_extension(path, ".html"))
            line = _line(pairing, self.profile) if self.profile else None
            findings = _Findings(pairing, self.noise_sigma, progress.take(0.9))
            page = Page(f"Smoothing of {self.names[0]}")
            page.note(
                f"Compared with {self.names[1]}, over {findings.change.pixels:,} valid pixels."
            )
            findings.tabulate(page)
            findings.illustrate(page, line, progress)
            page.save(slot.path)
            progress.report(1)
        return {"report": str(slot.target), **findings.figures()}


class _Findings:
    def __init__(self, pairing: Pairing, sigma: float | None, progress: Progress) -> None:
        self._pairing = pairing
        self._numbers = [pairing.input.numbers[band] for band in pairing.live]
        windows = patch_windows(pairing.window, pairing.smoothed.bands)
        before, after = [], []
        for window in windows:
            progress.check()
            old, new, *_ = pairing.read(window)
            valid = np.broadcast_to(usable(old, new), old.values.shape)
            before.append(old._replace(valid=valid))
            after.append(new._replace(valid=valid))
            if window.right == windows[-1].right:
                pairing.release()
        self._view = detailed_window(before, windows, pairing.window, _VIEW_SIDE)
        self._yardstick = stick = Yardstick.of(before, pairing.input.dtype == np.uint8, sigma)
        self._textures = Texture(stick, before), Texture(stick, after)
        self.change = Change(stick)
        self._errors = [Change(stick), Change(stick)] if len(pairing.sources) == 3 else []
        self._total(progress)

    def _total(self, progress: Progress) -> None:
        pairing, done = self._pairing, 0
        for part in chunks(pairing.smoothed, pairing.window):
            around = part.grown(1) & pairing.window
            images = pairing.read(around)
            pairing.release()
            valid, counted = usable(*images[:2]), np.zeros(around.shape, bool)
            counted[part.within(around)] = valid[part.within(around)]
            self.change.add(images[0].values, images[1].values, counted)
            for texture, image in zip(self._textures, images):
                progress.check()
                texture.add(image.values, valid, counted)
            for error, image in zip(self._errors, images):
                error.add(images[2].values, image.values, counted & usable(images[2]))
            done += part.pixels
            progress.report(done / pairing.window.pixels)
        if not all(change.pixels for change in (self.change, *self._errors)):
            raise EdgeSmoothError(
                "The rasters share no valid pixel, so choose ones of the same ground."
            )

    def figures(self) -> dict[str, object]:
        shifts = self.change.mean_shifts
        figures: dict[str, object] = {
            "psnr": self.change.psnr,
            "mean_shift": max(shifts, key=abs),
            "mean_shifts": ",".join(map(repr, shifts)),
        }
        for index, (when, texture) in enumerate(zip(("before", "after"), self._textures)):
            figures[f"psnr_reference_{when}"] = self._errors[index].psnr if self._errors else None
            for name in ("entropy", "impulses", "edge_agreement", "noise"):
                figures[f"{name}_{when}"] = getattr(texture, name)
        return figures

    def tabulate(self, page: Page) -> None:
        def both(name: str) -> list[str]:
            return [number(getattr(texture, name)) for texture in self._textures]

        rows = [["PSNR against the input", "", number(self.change.psnr), MEANINGS["psnr"]]]
        if self._errors:
            rows.append(
                [
                    "PSNR against the reference",
                    *(number(e.psnr) for e in self._errors),
                    MEANINGS["reference"],
                ]
            )
        rows += [
            ["Noise", *both("noise"), MEANINGS["noise"]],
            ["Impulses", *both("impulses"), MEANINGS["impulses"]],
            ["Entropy", *both("entropy"), MEANINGS["entropy"]],
            ["Edge agreement", *both("edge_agreement"), MEANINGS["agreement"]],
        ]
        page.table(["Figure", "Before", "After", "What it means"], rows)

    def illustrate(self, page: Page, line: Array | None, progress: Progress) -> None:
        pairing, view = self._pairing, self._view
        before, after, *_ = pairing.read(view)
        stretch = Stretch.of(before, display_bands(pairing.input, pairing.live))
        shown = list(dict.fromkeys(stretch.bands))

        def pair(heading: str, note: str, draw: Callable[[Pixels], Array]) -> None:
            page.section(heading, note)
            page.pictures({"Before": draw(before), "After": draw(after)}, 2 * _VIEW_SIDE)

        pair(
            "Before and after",
            f"A detailed window from column {view.left}, row {view.top}, showing band "
            f"{', '.join(str(self._numbers[band]) for band in shown)} at one stretch.",
            stretch.colour,
        )
        page.section(
            "Difference",
            "What changed, at twice the contrast. Grain is noise removed; "
            "outlines are borders moved or sharpened.",
        )
        page.pictures({"After less before": stretch.difference(before, after)}, 2 * _VIEW_SIDE)
        pair(
            "Edges",
            "Sobel edges of the bands in colour. "
            "Coloured fringes are edges that the bands place differently.",
            stretch.edges,
        )
        if len(shown) == 3:
            pair(
                "Intensity and hue",
                "Hues at full saturation. A thin strip of a third colour between two fields is a "
                "false border.",
                stretch.intensity_hue,
            )
        page.section("Histograms", "Over the whole scene. Flatter regions give narrower peaks.")
        self._chart(page, [self._histogram(band) for band in shown], "Value", "Pixels", progress)
        where = "the middle row of the window above" if line is None else "the given line"
        page.section("Profiles", f"Along {where}. Look for level stretches joined by steps.")
        if line is None:
            line = np.array(
                [(column, (view.top + view.bottom) // 2) for column in range(view.left, view.right)]
            )
        self._chart(
            page, self._profiles(line, shown, progress), "Distance in pixels", "Value", progress
        )
        page.section(
            "Mean shift",
            "How far each band's mean moved, in the data's units. "
            "Near 0 means that the radiometry held.",
        )
        names = [pairing.input.band(n).GetDescription() for n in self._numbers]
        shifts = map(number, self.change.mean_shifts)
        page.table(["Band", "Name", "Shift"], list(zip(map(str, self._numbers), names, shifts)))

    def _histogram(self, band: int) -> Panel:
        edges = np.linspace(self._yardstick.lows[band], self._yardstick.highs[band], LEVELS + 1)
        old, new = (texture.histograms[band] for texture in self._textures)
        return Panel(f"Band {self._numbers[band]}", (edges[1:] + edges[:-1]) / 2, old, new)

    def _profiles(self, line: Array, bands: list[int], progress: Progress) -> list[Panel]:
        values = np.full((2, len(bands), len(line)), np.nan)
        cells = line // 128
        for cell in np.unique(cells, axis=0):
            progress.check()
            here = (cells == cell).all(axis=1)
            (left, top), (right, bottom) = (
                line[here].min(axis=0).tolist(),
                (line[here].max(axis=0) + 1).tolist(),
            )
            rows, columns = line[here, 1] - top, line[here, 0] - left
            for series, image in zip(values, self._pairing.read(Window(top, left, bottom, right))):
                series[:, here] = np.where(usable(image), image.values[bands], np.nan)[
                    :, rows, columns
                ]
            self._pairing.release()
        distance = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])
        return [
            Panel(f"Band {self._numbers[band]}", distance, *values[:, n])
            for n, band in enumerate(bands)
        ]

    @staticmethod
    def _chart(
        page: Page, panels: list[Panel], x_label: str, y_label: str, progress: Progress
    ) -> None:
        try:
            page.chart(chart(panels, x_label, y_label), f"{y_label} against {x_label.lower()}")
        except EdgeSmoothError as error:  # The figures are worth having without Matplotlib.
            page.note(str(error))
            progress.feedback.warn(str(error))


def _line(pairing: Pairing, vertices: Sequence[tuple[float, float]]) -> Array:
    """The (column, row) of the pixels along a line on the map."""
    corners = pairing.smoothed.georeference.pixels_at(np.array(vertices, float))
    points = np.zeros((0, 2), int)
    if len(corners) > 1:
        lengths = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(corners, axis=0).T))])
        along = np.linspace(0, lengths[-1], min(_PROFILE_POINTS, int(lengths[-1]) + 1))
        points = np.floor([np.interp(along, lengths, axis) for axis in corners.T]).astype(int).T
        points = points[((points >= 0) & (points < pairing.window.shape[::-1])).all(axis=1)]
    if len(points) < 2:
        raise EdgeSmoothError(
            "PROFILE does not cross the raster, so give a line over it or clear it."
        )
    return points
