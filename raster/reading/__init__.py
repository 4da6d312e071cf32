"""Reading scenes: bands, nodata, masks and guides."""
