"""Random farmland with known parcels, varied enough for the border network to learn from.

Unlike the sample scene, each landscape draws its own field sizes, hedges, textures and sensor,
from ranges wider than real scenes show, so that the network cannot lean on any one of them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from edgesmooth.core.engine.window import Array

UNKNOWN = 0  # The label of villages, inside which no border is right or wrong.
_ROAD = 1
_FINE = 2  # The ground is painted at this many samples a pixel.
_BANDS = 6
_NARROWEST_ROAD = 1.4  # In pixels. A narrower line is a border, and no region of its own.


@dataclass
class _Plot:
    where: Array  # Flat indices of its samples.
    angle: float
    area: float  # Of its parcels, in pixels.
    aspect: float
    crop: int
    is_block: bool = False  # Whether its parcels share one direction and size.


def landscape(seed: int, side: int = 160) -> tuple[Array, Array]:
    """One to six bands, and the number of the parcel at each pixel."""
    ground = _Ground(np.random.default_rng(seed), side)
    return _sensed(ground.paint(), ground.chance), ground.labels()[::_FINE, ::_FINE]


def between(chance: np.random.Generator, low: float, high: float) -> float:
    """Evenly spread on a logarithmic scale."""
    return float(np.exp(chance.uniform(np.log(low), np.log(high))))


class _Ground:
    def __init__(self, chance: np.random.Generator, side: int) -> None:
        self.chance, self._side = chance, side * _FINE
        self._noise = {size: self._blotches(size) for size in (0.6, 1.2, 2.5, 5, 12, 30)}
        bend = between(chance, 0.1, 5)
        rows, columns = np.indices((self._side,) * 2, np.float32).reshape(2, -1) / _FINE
        self._y = rows + bend * self._blotches(30)
        self._x = columns + bend * self._blotches(30)
        decay = np.cumprod([1, *chance.uniform(0.25, 0.9, _BANDS - 1)])
        self._mixing = chance.normal(size=(_BANDS, _BANDS)) * decay / np.linalg.norm(decay)
        self._crops = [self._colour() for _ in range(chance.integers(2, 14))]
        if chance.random() < 0.5:  # Bare and green fields lie far apart.
            apart = self._colour()
            self._crops = [0.5 * crop + chance.choice([-1, 1]) * apart for crop in self._crops]
        self._roughness = between(chance, 0.04, 0.2) * chance.lognormal(0, 0.4, len(self._crops))
        self._variety = between(chance, 0.08, 0.5)
        self._same_crop = chance.uniform(0, 0.6)
        self._lined = chance.choice([0.15, 0.4, 0.7, 0.95])
        self._striped, self._wild = chance.uniform(0, 0.8), chance.uniform(0, 0.2)
        self._verges = [chance.choice(self._crops) + self._colour() for _ in range(3)]
        self._wood, self._road = 1.3 * self._colour(), 1.6 * self._colour()
        self._soil = np.stack([self._texture(slice(None), 0.8, 0) for _ in range(2)])
        self._labels = np.zeros(rows.size, np.int32)
        self._inset = np.full(rows.size, 99, np.float32)  # How far inside its parcel a sample is.
        self._values = np.zeros((_BANDS, rows.size), np.float32)
        self._lines: list[tuple[Array, Array, Array]] = []
        self._roads = np.zeros(rows.size, bool)
        self._count = _ROAD
        area, aspect = between(chance, 130, 7000), between(chance, 1, 4)
        self._pivots = 0.6 if chance.random() < 0.05 else 0.003
        plots = [_Plot(np.arange(rows.size), chance.uniform(0, np.pi), area, aspect, 0)]
        if chance.random() < 0.15:  # Surveyed land, square with the pixels.
            plots[0].angle, plots[0].is_block = chance.normal(0, 0.02), True
        while plots:
            plots += self._divide(plots.pop())

    def labels(self) -> Array:
        return np.where(self._roads, _ROAD, self._labels).reshape(self._side, self._side)

    def paint(self) -> Array:
        """Positive values, in which the sensor mixes neighbours."""
        gain = self.chance.uniform(0.1, 0.45)
        light = np.exp(gain * self._values)
        for where, cover, colour in reversed(self._lines):
            light[:, where] += cover * (np.exp(gain * colour)[:, None] - light[:, where])
        return light.reshape(_BANDS, self._side, self._side)

    def _colour(self) -> Array:
        return (self._mixing @ self.chance.normal(size=_BANDS)).astype(np.float32)

    def _blotches(self, size: float) -> Array:
        """Noise of unit spread that varies over about this many pixels."""
        step = max(1, int(size * _FINE / 2))
        knots = self.chance.standard_normal((self._side // step + 2,) * 2, np.float32)
        knots = ndimage.gaussian_filter(knots, size * _FINE / step / 2, mode="wrap")
        places = np.arange(self._side, dtype=np.float32) / step
        before, share = places.astype(int), places[:, None] % 1
        for _ in range(2):
            knots = (knots[before] * (1 - share) + knots[before + 1] * share).T
        return ((knots - knots.mean()) / knots.std()).ravel()

    def _texture(self, where: Array | slice, slope: float, shift: int | None = None) -> Array:
        """A mix of all sizes of blotches. A higher slope favours the large ones."""
        if shift is None:
            shift = self.chance.integers(self._side // 8) * (self._side + 1)
        weights = np.array(list(self._noise)) ** slope * self.chance.normal(size=len(self._noise))
        weights /= np.linalg.norm(weights)
        index = np.arange(self._side**2) if isinstance(where, slice) else where
        index = np.abs(index - shift)
        layers = zip(weights.tolist(), self._noise.values())
        return np.asarray(sum(weight * noise[index] for weight, noise in layers))

    def _across(self, where: Array, angle: float) -> Array:
        return self._y[where] * float(np.sin(angle)) + self._x[where] * float(np.cos(angle))

    def _divide(self, plot: _Plot) -> list[_Plot]:
        chance, pixels = self.chance, plot.where.size / _FINE**2
        if not plot.is_block and pixels < plot.area * chance.uniform(4, 30):
            plot.is_block = True
            plot.area *= chance.lognormal(0, 0.5)
            plot.aspect = max(1, plot.aspect * chance.lognormal(0, 0.6))
            plot.angle += chance.choice([0, np.pi / 2])
            if chance.random() < self._wild / 2 and pixels < 6000:
                return self._leave_wild(plot)
        if pixels < max(30, 1.5 * plot.area * chance.lognormal(0, 0.6)):
            return self._leave_wild(plot) if chance.random() < self._wild / 2 else self._farm(plot)
        angle = plot.angle + chance.normal(0, 0.03 if plot.is_block else 0.3)
        across, along = (self._across(plot.where, angle + turn) for turn in (0, np.pi / 2))
        stretch = plot.aspect if plot.is_block else 1
        if np.ptp(across) * stretch * chance.lognormal(0, 0.3) < np.ptp(along):
            across, along = along, across
        if np.ptp(across) < 5:
            return self._sow(plot)
        distance = across - across.min() - np.ptp(across) * chance.uniform(0.28, 0.72)
        kind, middle = chance.random(), along.min() + np.ptp(along) * chance.uniform(0.2, 0.8)
        if kind < 0.1:  # A corner is cut out.
            distance = np.maximum(distance, chance.choice([-1, 1]) * (along - middle))
        elif kind < (0.2 if plot.is_block else 0.4):  # The border has a kink.
            distance += chance.normal(0, 0.25) * np.abs(along - middle)
        elif kind < (0.24 if plot.is_block else 0.55):  # It follows a stream.
            distance += chance.uniform(1, 4) * self._noise[12][plot.where]
        sides = [plot.where[distance < 0], plot.where[distance >= 0]]
        if min(side.size for side in sides) < 12 * _FINE**2:
            return self._sow(plot)
        self._draw_border(plot, np.abs(distance))
        parts = []
        for where in sides:
            same = plot.is_block and chance.random() < self._same_crop
            crop = plot.crop if same else int(chance.integers(len(self._crops)))
            turned = plot.angle if plot.is_block else angle
            parts.append(_Plot(where, turned, plot.area, plot.aspect, crop, plot.is_block))
        return parts

    def _farm(self, plot: _Plot) -> list[_Plot]:
        """A whole field, or one that yields some ground to a pivot's circle or a farmyard."""
        chance, where = self.chance, plot.where
        if where.size < 250 * _FINE**2:
            return self._sow(plot)
        y, x = (self._across(where, plot.angle + turn) for turn in (0, np.pi / 2))
        if chance.random() < self._pivots:
            distance = np.hypot(y - y.mean(), x - x.mean()) - 0.48 * min(np.ptp(y), np.ptp(x))
            use = self._sow
        elif chance.random() < 0.08 + self._wild:
            spot = np.argmin(self._inset[where] + chance.random(where.size))
            height, width = chance.uniform(3, 10, 2)
            distance = np.maximum(np.abs(y - y[spot]) - height, np.abs(x - x[spot]) - width)
            distance += chance.uniform(0, 1) * self._noise[2.5][where]
            use = self._leave_wild if chance.random() < 0.65 else self._sow
        else:
            return self._sow(plot)
        if not 0 < np.count_nonzero(distance < 0) < where.size:
            return self._sow(plot)
        self._draw_border(plot, np.abs(distance))
        use(replace(plot, where=where[distance < 0], crop=int(chance.integers(len(self._crops)))))
        return self._sow(replace(plot, where=where[distance >= 0]))

    def _draw_border(self, plot: _Plot, distance: Array) -> None:
        """A road, a hedge, a ditch or verge, or nothing."""
        chance = self.chance
        self._inset[plot.where] = np.minimum(self._inset[plot.where], distance)
        if chance.random() > (self._lined if plot.is_block else max(self._lined, 0.8)):
            return
        near = distance < 4
        where, distance, kind = plot.where[near], distance[near], chance.random()
        if kind < (0.05 if plot.is_block else 0.45):
            width, colour, lumps = between(chance, 0.4, 3), self._road, 0.1
        elif kind > 0.8:
            width, colour, lumps = between(chance, 0.5, 2.2), self._wood, chance.uniform(0.2, 0.9)
        else:
            width, colour, lumps = between(chance, 0.1, 0.9), chance.choice(self._verges), 0.3
        widths = width * (1 + lumps * self._texture(where, 0)).clip(0) / 2
        cover = np.minimum(distance + 0.25, widths) - np.maximum(distance - 0.25, -widths)
        self._lines.append((where, (2 * cover).clip(0, 1), colour + 0.3 * self._colour()))
        if width > _NARROWEST_ROAD:
            self._roads[where[distance < width / 2]] = True

    def _sow(self, plot: _Plot) -> list[_Plot]:
        chance, where = self.chance, plot.where
        self._count += 1
        self._labels[where] = self._count
        patterns = [self._texture(where, chance.uniform(-0.2, 0.9)), 0.6 * self._soil[0, where]]
        patterns.append(0.5 * self._texture(where, chance.uniform(-0.5, 0.5)))
        if chance.random() < self._striped:
            patterns.append(between(chance, 0.4, 2.2) * self._stripes(plot))
        if chance.random() < 0.25:  # Wet or failed patches, with ragged rims.
            level = self._texture(where, 0.7) - chance.uniform(0.3, 1.8)
            patterns.append(chance.uniform(1, 4) * (level * chance.uniform(1, 5)).clip(0, 1))
        if chance.random() < 0.25:  # The headland, where tractors turn.
            rim = (chance.uniform(1, 4) - self._inset[where]).clip(0, 1)
            patterns.append(chance.uniform(0.5, 2) * rim * (1 + 0.5 * self._soil[1, where]))
        if chance.random() < 0.15:  # One part was sown or mown a few days later.
            across = self._across(where, plot.angle + chance.choice([0, np.pi / 2]))
            patterns.append(chance.uniform(0.5, 2) * (across > chance.choice(across)))
        for _ in range(min(6, chance.poisson(where.size / 12000))):  # Ponds, pylons, lone trees.
            spot = chance.choice(where)
            gap = np.hypot(self._y[where] - self._y[spot], self._x[where] - self._x[spot])
            patterns.append(chance.uniform(3, 14) * (chance.uniform(0.8, 2.5) - gap).clip(0, 1))
        roughness = self._roughness[plot.crop] * chance.lognormal(0, 0.4)
        tints = np.stack([self._colour() for _ in patterns], axis=1) * roughness
        colour = self._crops[plot.crop] + self._variety * self._colour()
        self._values[:, where] = colour[:, None] + tints @ np.stack(patterns).astype(np.float32)
        return []

    def _stripes(self, plot: _Plot) -> Array:
        """Tramlines and passes of the plough, mostly along the longer side."""
        chance = self.chance
        both = sorted(
            (self._across(plot.where, plot.angle + t) for t in (0, np.pi / 2)), key=np.ptp
        )
        across = both[int(chance.random() < 0.15)]
        phase = (across - across.min()) / between(chance, 1.6, 7)
        passes = chance.normal(size=int(2 * phase.max()) + 2)
        uneven = np.interp(2 * phase, np.arange(passes.size), passes)
        share = chance.random()
        stripes = share * 1.4 * np.sin(2 * np.pi * phase) + (1 - share) * uneven
        return stripes * (1 + 0.5 * self._soil[1, plot.where])

    def _leave_wild(self, plot: _Plot) -> list[_Plot]:
        """A wood, or a village with its roofs."""
        chance, where = self.chance, plot.where
        crowns = np.stack([self._texture(where, chance.uniform(-0.8, 0.2)) for _ in range(2)])
        tints = np.stack([self._colour(), 0.4 * self._colour()], axis=1)
        values = (self._wood + 0.3 * self._colour())[:, None]
        values = values + between(chance, 0.1, 0.5) * tints @ crowns
        if chance.random() < 0.6:
            self._count += 1
            self._labels[where] = self._count
        else:
            self._labels[where] = UNKNOWN
            size = chance.uniform(1.2, 4)
            y, x = (
                (self._across(where, plot.angle + t) // size).astype(int) for t in (0, np.pi / 2)
            )
            lot = (y * 37 + x) % 499
            roofs = self._road[:, None] + self._mixing @ chance.normal(size=(_BANDS, 499))
            values = np.where((chance.random(499) < 0.45)[lot], roofs[:, lot], values)
        self._values[:, where] = values
        return []


def _sensed(light: Array, chance: np.random.Generator) -> Array:
    """Blurred, sampled and sometimes sharpened. Noise is added in training, anew each time."""
    blur = chance.uniform(0.35, 0.75) if chance.random() < 0.85 else chance.uniform(0.75, 1.6)
    blur = 0.15 if chance.random() < 0.04 else blur
    coarse = chance.uniform(1.5, 3) if chance.random() < 0.2 else 1  # Bands beside a finer one.
    bands = []
    for index, band in enumerate(light[: chance.choice([1, 2, 3, 3, 4, 4, 4, 6])]):
        sigma = _FINE * blur * (coarse if index else 1)
        band = ndimage.gaussian_filter1d(band, sigma, 0)[::_FINE]
        bands.append(ndimage.gaussian_filter1d(band, sigma, 1)[:, ::_FINE])
    image = np.stack(bands)
    if chance.random() < 0.06:  # Coarser bands, enlarged by repetition.
        repeated = image[chance.integers(2) :]
        halves = repeated.reshape(len(repeated), len(image[0]) // 2, 2, len(image[0]) // 2, 2)
        repeated[...] = halves.mean(axis=(2, 4)).repeat(2, 1).repeat(2, 2)
    elif chance.random() < 0.3:
        image += chance.uniform(0, 0.8) * (image - ndimage.gaussian_filter(image, (0, 1, 1)))
    return image
