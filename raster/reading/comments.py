"""What the log says about a scene before the work starts."""

from __future__ import annotations

import numpy as np

from ...core.engine.feedback import Progress
from ...core.engine.sampling import read_patches
from ...core.engine.statistics import Sample
from ..inputs import Inputs, Opened
from ..nodata import collar_value


def comment_on(opened: Opened, inputs: Inputs, sample: Sample, progress: Progress) -> None:
    """Say what about the scene the user would want to know."""
    reader, feedback = opened.reader, progress.feedback
    dead = [str(n) for index, n in enumerate(reader.numbers) if index not in sample.units.live]
    if len(dead) == reader.bands:
        feedback.warn("The input has no valid pixel, so the output is all nodata.")
        return
    if dead:
        feedback.info(f"Band {', '.join(dead)} has no valid pixel and takes no part.")
    if inputs.guide and not any(np.isfinite(patch.guide).any() for patch in sample.patches):  # type: ignore[arg-type]
        feedback.warn("The guide has no valid pixel over the input, so the bands decide alone.")
    if inputs.raster.nodata is None and min(reader.window.shape) >= 16:
        whole = reader.window
        corners = [
            whole.centred(row, column, 3)
            for row in (0, whole.rows)
            for column in (0, whole.columns)
        ]
        value = collar_value(sample.patches, read_patches(reader, corners, progress))
        if value is not None:
            feedback.warn(
                f"The corners are filled with {value:g}, which is not declared as nodata; if that "
                f"is a collar, set NODATA to {value:g} under the advanced parameters."
            )
