"""PETSc, started without a look at the command line or the user's option files."""

import sys

import petsc4py
from mpi4py import MPI  # noqa: F401 (mpi4py starts MPI, so that it is also the one to end it)

if "petsc4py.PETSc" not in sys.modules:
    petsc4py.init(["stokesweep", "-skip_petscrc", "-no_signal_handler"])

from petsc4py import PETSc

__all__ = ["PETSc"]
