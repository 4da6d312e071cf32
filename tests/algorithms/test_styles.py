"""The styles with which results load."""

import numpy as np
import pytest
from qgis.core import QgsRasterLayer
from support import write

from edgesmooth.algorithms.common import styles


def test_a_stretch_is_not_misled_by_a_wrong_overview():
    def spoil(dataset):
        dataset.BuildOverviews("NEAREST", [8])
        dataset.GetRasterBand(1).GetOverview(0).Fill(0)

    image = np.random.default_rng(0).integers(1000, 2000, (1, 800, 800), np.uint16)
    layer = QgsRasterLayer(write("in.tif", image, edit=spoil))
    styles.stretched(layer)
    stretch = layer.renderer().contrastEnhancement()
    assert (stretch.minimumValue(), stretch.maximumValue()) == pytest.approx((1020, 1980), abs=5)
