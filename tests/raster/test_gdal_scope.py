"""GDAL's messages, whatever they hold."""

import pytest
from osgeo import gdal

from edgesmooth.core import EdgeSmoothError
from edgesmooth.raster.gdal_scope import checked

pytestmark = pytest.mark.usefixtures("gdal_mode")


def test_a_message_that_is_not_utf_8():
    with open("latin.vrt", "wb") as file:
        file.write(b'<VRTDataset rasterXSize="1" rasterYSize="1"><r\xe9gion></VRTDataset>')
    with (
        pytest.raises(EdgeSmoothError, match=r"^It failed \(.*\), so retry"),
        checked("It failed", "retry"),
    ):
        gdal.Open("latin.vrt")


def test_a_long_message_keeps_both_ends():
    with (
        pytest.raises(EdgeSmoothError, match=r"\(start.{500,620}end\)"),
        checked("It failed", "retry"),
    ):
        gdal.Error(gdal.CE_Failure, 1, f"start{'x' * 9000}end")
