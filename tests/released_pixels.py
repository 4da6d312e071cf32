"""Runs the calls whose results a release has stored.

To store a release's own: python tests/released_pixels.py tests/released/VERSION
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from support import GRID, call, extent_text, read, write


def _fields(rows, columns, bands, side=11):
    """Slanted fields under noise, from whole numbers alone, so the same on every NumPy."""
    band, row, column = np.indices((bands, rows, columns), dtype=np.int64)

    def scrambled(number):
        return (number * 7919 + 13) ** 2 % 65521 * 40503 % 65521

    field = (row + column // 4) // side * 97 + column // side
    noise = scrambled((band * rows + row) * columns + column) % 13
    return 40 + scrambled(field * 5 + band) % 150 + noise * (1 + band) // 2


def _holed():
    values = (_fields(30, 34, 3) * 37).astype(np.uint16)
    values[:, :6, :9] = values[:, 20, 15] = values[1, 10:14, 22:27] = 0
    return values


def inputs(scene):
    """The parameters that give one of the scenes."""
    if scene == "bytes":
        return {"INPUT": write("in.tif", _fields(30, 34, 3).astype(np.uint8))}
    if scene == "large":  # Its statistics come from patches.
        x, y = GRID[0] + 20 * 300, GRID[3] - 20 * 200
        return {
            "INPUT": write("in.tif", _fields(650, 700, 2).astype(np.uint8)),
            "EXTENT": extent_text(x, y - 400, x + 400, y),
        }
    given = {"INPUT": write("in.tif", _holed(), nodata=0)}
    if scene == "guided":
        guide = _fields(30, 34, 4)[3].astype(np.uint8)
        guide[22:26, 4:10] = 0
        given["GUIDE"] = write("guide.tif", guide, nodata=0)
    return given


def outcome(algorithm, scene, parameters):
    """The pixels, and the figures by name."""
    results = call(algorithm, **inputs(scene), **parameters, OUTPUT=os.path.abspath("out.tif"))
    figures = {name: value for name, value in results.items() if isinstance(value, (int, float))}
    return read(results["OUTPUT"]), figures


def store(release):
    calls = json.loads((release / "calls.json").read_text())
    pixels = {}
    for number, entry in enumerate(calls):
        pixels[str(number)], entry["figures"] = outcome(*entry["call"])
    np.savez_compressed(release / "pixels.npz", **pixels)
    (release / "calls.json").write_text("[\n" + ",\n".join(map(json.dumps, calls)) + "\n]\n")


if __name__ == "__main__":
    from edgesmooth.scripts import headless

    folder = Path(sys.argv[1]).resolve()
    headless.start()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        store(folder)
