"""The assessment and comparison reports. Needs no QGIS."""
