"""Writing the generated farmland scene."""

from __future__ import annotations

import dataclasses
from contextlib import ExitStack
from typing import Optional

from osgeo import gdal

from ..core.engine.feedback import Feedback, Progress
from ..core.engine.window import Window
from ..core.parts.farmland import BAND_NAMES, Farmland
from .georeference import Georeference, spatial_reference
from .writing.delivery import Delivery
from .writing.destination import Destination
from .writing.metadata import BandLayout, Layout, record_items
from .writing.output import Output

_Place = Optional[Destination]

_CORNER = (400_000, 5_340_000)  # In UTM zone 31 north.
# False colour, the usual way to look at SPOT.
_COLOURS = (gdal.GCI_BlueBand, gdal.GCI_GreenBand, gdal.GCI_RedBand, gdal.GCI_Undefined)


def write_scene(
    farmland: Farmland, bands: _Place, pan: _Place, truth: _Place, feedback: Feedback
) -> list[str | None]:
    """Write the bands, and the pan and the truth if they have paths. Returns the three paths."""
    progress = Progress(feedback)
    scenery = farmland.generate(progress.check)
    crs = spatial_reference("EPSG:32631").ExportToWkt()
    colour = [BandLayout(name, role) for name, role in zip(BAND_NAMES, _COLOURS)]
    parts = (
        (bands, scenery.bands, colour, 20),
        (pan, scenery.pan[None], [BandLayout("Panchromatic")], 10),
        (truth, scenery.truth, colour, 20),
    )
    items = record_items("samplescene", dataclasses.asdict(farmland))
    with Delivery() as delivery, ExitStack() as stack:
        outputs = {}
        for index, (path, planes, layouts, metres) in enumerate(parts):
            if path:
                window = Window.of(*planes.shape[1:])
                place = Georeference(window, (_CORNER[0], metres, 0, _CORNER[1], 0, -metres), crs)
                layout = Layout(place, planes.dtype, layouts)
                outputs[index] = stack.enter_context(Output(path, layout, delivery, feedback))
                outputs[index].write(window, planes)
        written = {n: output.finish(items, progress.take(0.3)) for n, output in outputs.items()}
        progress.report(1)
    return [written.get(index) for index in range(len(parts))]
