"""Optional Numba twins of the methods' inner loops, one file a method."""
