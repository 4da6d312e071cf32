"""Bounds far above real use, which stop a slip of the hand from running for weeks."""

MAX_BANDS = 4096
MAX_PIXELS = 10**11
MAX_ITERATIONS = 10_000
MAX_WINDOW = 101
MAX_SCALE = 25.0
MAX_STRENGTH = 1000.0
MAX_THREADS = 1024
MIN_MEMORY = 16
MAX_MEMORY = 2**22
# Magnitudes from here up are fill values (-3.4e38, 9.97e36), whether declared or not.
FILL_MAGNITUDE = 1e30
