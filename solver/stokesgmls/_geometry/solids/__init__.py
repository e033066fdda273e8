"""The geometry of three dimensions."""
