"""Linear algebra. It knows blocks, a null space and a border, and nothing of Stokes."""
