"""Reading bands together with their validity."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from osgeo import gdal

from ..core.engine.encoding import step_off
from ..core.engine.feedback import Feedback
from ..core.engine.source import Pixels
from ..core.engine.window import Array, Window
from .gdal_scope import band_type, checked, quiet, read_band, read_bands
from .georeference import Georeference
from .layer import Raster, image_bands, is_transparency, open_imagery, tagged_alpha
from .nodata import BandRule, choose_marker


class Reader:
    """A `Source` on one GDAL dataset. Use it from one thread."""

    guided = False

    def __init__(self, raster: Raster, feedback: Feedback) -> None:
        self.path = str(raster.path)
        self.dataset = open_imagery(self.path)
        with self._reading():
            tagged = tagged_alpha(self.dataset)
            self.alpha = next((n for n in tagged if is_transparency(self.dataset, n)), None)
        with quiet():
            self.numbers = image_bands(self.dataset, raster, self.alpha)
            self._rules = [BandRule.of(self.band(n), n, raster) for n in self.numbers]
            self.georeference = Georeference.of(self.dataset, raster.crs)
            self.masked = self.band(self.numbers[0]).GetMaskFlags() == gdal.GMF_PER_DATASET
            columns, rows = self.band(self.numbers[0]).GetBlockSize()
            bands = [self.band(number) for number in self.numbers]
            self.scales = tuple(float(band.GetScale() or 1) for band in bands)
            self.offsets = tuple(float(band.GetOffset() or 0) for band in bands)
            self.enlargements = (1.0,) * len(bands)
        self.window = self.georeference.window
        self.cell = (rows, columns)
        self.bands = len(self.numbers)
        self.dtype = np.result_type(*{rule.dtype for rule in self._rules})
        self.nodata, self._unambiguous = choose_marker(self._rules, self.dtype)
        for number in set(tagged) & set(self.numbers):
            feedback.info(
                f"Band {number} is tagged as alpha but holds imagery, so it is treated as imagery "
                "and is not tagged alpha in the output."
            )
        if not self._unambiguous:
            feedback.warn(
                f"The bands mark nodata in different ways and the output can have only one value, "
                f"{self.nodata}, so valid pixels of that value move by 1."
            )

    def band(self, number: int) -> Any:
        return self.dataset.GetRasterBand(number)

    def read(self, window: Window) -> Pixels:
        """Invalid samples come back as `nodata`, if there is such a value."""
        with self._reading():
            if len({rule.dtype for rule in self._rules}) == 1:
                planes: Any = read_bands(self.dataset, self.numbers, window)
            else:
                planes = [read_band(self.band(number), window) for number in self.numbers]
            shown = [cover > 0 for cover in self._covers(window)]
            valid = None
            for index, (rule, plane) in enumerate(zip(self._rules, planes)):
                tests = [*shown, rule.valid(plane)]
                if rule.own_mask:
                    tests.append(
                        read_band(self.band(self.numbers[index]).GetMaskBand(), window) > 0
                    )
                for test in tests:
                    if test is not None and not test.all():
                        valid = (
                            np.ones((self.bands, *window.shape), bool) if valid is None else valid
                        )
                        valid[index] &= test
        values = np.require(planes, self.dtype, "W")
        if not self._unambiguous:
            step_off(values, self.nodata, values, True if valid is None else valid)
        if valid is not None and self.nodata is not None:
            np.copyto(values, self.dtype.type(self.nodata), where=~valid)
        return Pixels(values, valid)

    def read_covers(self, window: Window) -> list[Array]:
        """The alpha band and the mask, of those that there are."""
        with self._reading():
            return self._covers(window)

    def release(self) -> None:
        """GDAL's cache is global and large, so we empty our part instead of resizing it."""
        with quiet():
            self.dataset.FlushCache()
            if self.masked:
                self.band(self.numbers[0]).GetMaskBand().FlushCache()

    def close(self) -> None:
        with quiet():
            self.dataset = None

    def _covers(self, window: Window) -> list[Array]:
        bands = [self.band(self.alpha)] if self.alpha else []
        bands += [self.band(self.numbers[0]).GetMaskBand()] if self.masked else []
        return [read_band(band, window) for band in bands]

    def _reading(self) -> AbstractContextManager[object]:
        return checked(
            f"{self.path} cannot be read and may be truncated or damaged",
            "copy or download it again",
        )


class Covers:
    """A reader's alpha band and mask as a `Source`, to be carried into the output."""

    guided = False
    nodata = None

    def __init__(self, reader: Reader) -> None:
        self.release = reader.release
        self.window, self.cell = reader.window, reader.cell
        self.bands = bool(reader.alpha) + reader.masked
        alpha_type = band_type(reader.band(reader.alpha)) if reader.alpha else np.uint8
        self.dtype = np.result_type(np.uint8, alpha_type)
        self.scales = self.enlargements = (1.0,) * self.bands
        self.offsets = (0.0,) * self.bands
        self._reader = reader

    def read(self, window: Window) -> Pixels:
        return Pixels(np.array(self._reader.read_covers(window), self.dtype))
