"""Writing results: formats, containers and polygons."""
