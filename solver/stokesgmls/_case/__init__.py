"""Cases: reading and checking what users write. Imports neither MPI nor PETSc."""
