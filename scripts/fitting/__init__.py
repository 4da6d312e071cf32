"""Fitting the segmenter's weights. None of this ships."""
