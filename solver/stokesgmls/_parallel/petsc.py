"""PETSc, started without a look at the command line or the user's option files."""

import importlib
import sys
from typing import Any

import petsc4py
from mpi4py import MPI  # noqa: F401 (mpi4py starts MPI, so that it is also the one to end it)

if "petsc4py.PETSc" not in sys.modules:
    petsc4py.init(["stokesweep", "-skip_petscrc", "-no_signal_handler"])

# Its annotations refuse mpi4py's communicators, which it accepts.
PETSc: Any = importlib.import_module("petsc4py.PETSc")
