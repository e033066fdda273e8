"""Shapes and their outlines, known to every rank. Imports neither MPI nor PETSc."""
