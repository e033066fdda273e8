"""The one way in which kernels are compiled, and the names of their array types."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compiles with exact floating point, so that geometric decisions agree between ranks."""
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))


def fast_kernel(function: Function) -> Function:
    """Compiles with sums that may be reordered and vectorised. NaN keeps its meaning."""
    liberties = {"reassoc", "contract", "arcp", "nsz"}
    return cast(Function, numba.njit(cache=True, error_model="numpy", fastmath=liberties)(function))
