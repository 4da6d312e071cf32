"""Runs any method over a scene in tiles. It sees arrays only, so files and arrays share it."""
