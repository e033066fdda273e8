"""What `envs/run` sets up, once for each user. It imports only the standard library.

There are two layers, so that a new Python package never rebuilds PETSc: the toolchain (MPI, BLAS,
PETSc), from conda-forge, from source or from the site, and the packages on top of it.
"""
