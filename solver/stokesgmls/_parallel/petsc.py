"""PETSc, started without a look at the command line or the user's option files."""

import importlib
import re
import sys
from typing import Any

import numpy as np
import petsc4py
from mpi4py import MPI  # noqa: F401 (mpi4py starts MPI, so that it is also the one to end it)

from stokesgmls._errors import StokesError

_OLDEST = (3, 21)  # the first with KSP.addConvergenceTest

# petsc4py has the version of the PETSc that it was built for.
if tuple(map(int, re.findall(r"\d+", petsc4py.__version__)[:2])) < _OLDEST:
    raise StokesError(
        f"PETSc {petsc4py.__version__} is too old: {_OLDEST[0]}.{_OLDEST[1]} or newer is needed"
        f" (its petsc4py is {petsc4py.__path__[0]})"
    )

if "petsc4py.PETSc" not in sys.modules:
    petsc4py.init(["stokesweep", "-skip_petscrc", "-no_signal_handler"])

# Its annotations refuse mpi4py's communicators, which it accepts.
PETSc: Any = importlib.import_module("petsc4py.PETSc")

if (_scalar := np.dtype(PETSc.ScalarType)) != np.float64:
    raise StokesError(f"this PETSc computes with {_scalar}, but real double precision is needed")
