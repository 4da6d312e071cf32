"""Learned region merging: from bands to borders, basins, a graph and one merge tree."""
