"""Bodies that move in time."""
