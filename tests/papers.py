"""The methods written out loop by loop from the papers, sharing no code with the product.

Images are (bands, rows, columns) in float64. NaN is nodata, and so is all beyond the border.
"""

import math
from decimal import Decimal

import numpy as np


def pixels(image):
    return [(y, x) for y, x in np.ndindex(image.shape[1:]) if not np.isnan(image[0, y, x])]


def has(band, y, x):
    return 0 <= y < band.shape[0] and 0 <= x < band.shape[1] and not np.isnan(band[y, x])


def near(band, y, x, dy, dx):
    return band[y + dy, x + dx] if has(band, y + dy, x + dx) else band[y, x]


def around(band, y, x, radius):
    span = range(-radius, radius + 1)
    return [(y + dy, x + dx) for dy in span for dx in span if has(band, y + dy, x + dx)]


def gradient(band, y, x):
    return (
        (near(band, y, x, 0, 1) - near(band, y, x, 0, -1)) / 2,
        (near(band, y, x, 1, 0) - near(band, y, x, -1, 0)) / 2,
    )


def iterate(step, image, count, *settings):
    for _ in range(count):
        image = step(image, *settings)
    return image


def adaptive(image, k, coupling, power, shares=None):
    """Lemeshewsky, eqs. 2 to 9. Decimal's range is so wide that no weight underflows."""
    if coupling == "separate":
        return np.concatenate([adaptive(band[None], k, "strongest", power) for band in image])
    weight = {}
    for y, x in pixels(image):
        there = [n for n, band in enumerate(image) if has(band, y, x)]
        sizes = [math.hypot(*gradient(image[n], y, x)) for n in there]
        d = max(sizes)
        if coupling == "weighted":
            d = np.average(sizes, weights=[shares[n] for n in there])
        weight[y, x] = Decimal(-(d**power) / (2 * k * k)).exp()
    result = image.copy()
    for band, smoothed in zip(image, result):
        for y, x in pixels(band[None]):
            window = around(band, y, x, 1)
            total = sum(weight[p] * Decimal(band[p]) for p in window)
            smoothed[y, x] = total / sum(weight[p] for p in window)
    return result


def drawn(*rows):
    cells = np.array([[char != "." for char in row] for row in rows])
    return [np.argwhere(np.rot90(cells, -turn)) - 2 for turn in range(4)]


SQUARE = drawn(".....", ".###.", ".###.", ".###.", ".....")[:1]
MASKS = {
    "nagao-matsuyama": SQUARE
    + drawn(".###.", ".###.", "..O..", ".....", ".....")
    + drawn("##...", "###..", ".#O..", ".....", "....."),
    "tomita-tsuji": SQUARE + drawn("###..", "###..", "##O..", ".....", "....."),
}


def nagao(image, masks, coupling):
    if coupling == "separate":
        return np.concatenate([nagao(band[None], masks, "shared") for band in image])
    result = image.copy()
    for y, x in pixels(image):
        least = math.inf
        for mask in MASKS[masks]:
            found = [image[:, y + dy, x + dx] for dy, dx in mask if has(image[0], y + dy, x + dx)]
            variance = np.var(found, axis=0).sum()
            if 2 * len(found) > len(mask) and variance < least * (1 - 1e-4):
                least, result[:, y, x] = variance, np.mean(found, axis=0)
    return result


def local(band, radius, combine):
    result = band.copy()
    for y, x in pixels(band[None]):
        result[y, x] = combine({(p[0] - y, p[1] - x): band[p] for p in around(band, y, x, radius)})
    return result


def estimate(band, prefilter, scale):
    def gaussian(values):
        weights = [math.exp(-(dy * dy + dx * dx) / (2 * scale**2)) for dy, dx in values]
        return np.average(list(values.values()), weights=weights)

    if prefilter == "gaussian":
        return local(band, math.ceil(3 * scale), gaussian)
    for pick in (min, max, max, min) if prefilter == "open-close" else ():
        band = local(band, int(scale), lambda values, pick=pick: pick(values.values()))
    return band


def diffusion(image, k, step, prefilter, scale):
    """Pope and Acton, eqs. 5 and 6."""
    s = [estimate(band, prefilter, scale) for band in image]
    result = image.copy()
    for y, x in pixels(image):
        for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
            distance = sum((near(b, y, x, dy, dx) - b[y, x]) ** 2 for b in s if has(b, y, x))
            for band, moved in zip(image, result):
                change = near(band, y, x, dy, dx) - band[y, x]
                moved[y, x] += step * math.exp(-distance / k**2) * change
    return result


def tensor(image, y, x):
    gradients = [gradient(band, y, x) for band in image if has(band, y, x)]
    return sum(np.outer(g, g) for g in gradients)


def curvature(image, k, step, prefilter, scale):
    """Pope and Acton, eqs. 1 and 2, with the direction from an eigenvector."""
    s = [estimate(band, prefilter, scale) for band in image]
    result = image.copy()
    for y, x in pixels(image):
        (small, large), vectors = np.linalg.eigh(tensor(s, y, x))
        along = np.outer(vectors[:, 0], vectors[:, 0]) if large > small else np.eye(2) / 2
        for band, moved in zip(image, result):
            u = {(dy, dx): near(band, y, x, dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1)}
            xx, yy = u[0, 1] + u[0, -1] - 2 * u[0, 0], u[1, 0] + u[-1, 0] - 2 * u[0, 0]
            xy = (u[1, 1] + u[-1, -1] - u[1, -1] - u[-1, 1]) / 4
            second = (along * [[xx, xy], [xy, yy]]).sum()
            moved[y, x] += step * math.exp(-(large - small) / k**2) * second
    return result


def swac_window(band, y, x, size, direction):
    points = around(band, y, x, size // 2)
    return [p for p in points if {"both": True, "rows": p[0] == y, "columns": p[1] == x}[direction]]


def rho(band, y, x, size, direction):
    """Panda, eq. 9."""
    window = swac_window(band, y, x, size, direction)
    mean = np.mean([band[p] for p in window])
    less = {p: band[p] - mean for p in window}
    products = [
        less[p] * less[q] for p in window for q in ((p[0] + 1, p[1]), (p[0], p[1] + 1)) if q in less
    ]
    variance = np.mean(np.square(list(less.values())))
    return min(max(np.mean(products) / variance, 0), 1) if variance > 1e-20 and products else 1


def each(image, value):
    result = image.copy()
    for band, out in zip(image, result):
        for y, x in pixels(image):
            out[y, x] = value(band, y, x)
    return result


def swac(image, size, direction):
    """Panda, eqs. 15 and 20."""

    def value(band, y, x):
        window, falloff = (
            swac_window(band, y, x, size, direction),
            1 - rho(band, y, x, size, direction),
        )
        weights = [falloff ** (abs(p[0] - y) + abs(p[1] - x)) for p in window]
        return np.average([band[p] for p in window], weights=weights)

    return each(image, value)


def diff_along_rows(band, y, x):
    def block(left):
        points = [(y + dy, left + dx) for dy in (0, 1) for dx in (0, 1)]
        return [band[p] for p in points if has(band, *p)]

    return abs(np.mean(block(x + 1)) - np.mean(block(x - 1))) if block(x + 1) else 0


def maxima_along_rows(band, y, x):
    def others(*steps):
        return max([band[y, x + n] for n in steps if has(band, y, x + n)], default=0)

    return band[y, x] * (others(-1, -2) < band[y, x] >= others(1, 2))


def reconstruction(band, manifold, anchor, reduced=False):
    """Grazzini et al., eq. 4, as the least-squares problem that it solves."""
    number = {p: n for n, p in enumerate(pixels(band[None]))}
    values = np.array([band[p] for p in number])
    rows, field = [], []
    for y, x in number:
        links = [q for q in ((y, x + 1), (y + 1, x)) if q in number]
        length = math.hypot(*(band[q] - band[y, x] for q in links)) if reduced else 1
        for q in links:
            rows.append(np.zeros(len(number)))
            rows[-1][[number[q], number[y, x]]] = 1, -1
            field.append((band[q] - band[y, x]) / length if manifold[y, x] else 0)
    differences, hold = np.array(rows), anchor and anchor**-2
    inverse = np.linalg.pinv(differences.T @ differences + hold * np.eye(len(number)), 1e-10)
    edges = inverse @ differences.T @ field
    level = inverse @ (hold * values) if hold else values.mean()
    gain = edges @ (values - level) / (edges @ edges) if reduced else 1
    result = band.copy()
    result[~np.isnan(band)] = level + gain * edges
    return result


def edge_agreement(image):
    sizes = [np.hypot(*np.gradient(band.astype(float)))[1:-1, 1:-1] for band in image]
    top = np.array([size > np.quantile(size, 0.9) for size in sizes])
    return top.all(axis=0).sum() / top.any(axis=0).sum()


def impulses(image, sigma):
    image = image.astype(float)
    sides = [np.roll(image, step, axis) for step in (1, -1) for axis in (1, 2)]
    return int(np.all([abs(image - side) >= sigma for side in sides], axis=0)[:, 1:-1, 1:-1].sum())


def entropy(image):
    counts = [np.unique(band, return_counts=True)[1] / band.size for band in image]
    return np.mean([-(share * np.log2(share)).sum() for share in counts])
