"""The one way in which kernels are compiled and cached, and the names of their array types."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numpy.typing import NDArray

from stokesgmls._kernel_cache import cache_folder

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Records = NDArray[Any]
Record = Any  # one of them

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's own annotation counts the typing context as an argument of the result.
intrinsic: Callable[[Callable[..., Any]], Any] = numba.extending.intrinsic

_REORDERING = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compiles with exact floating point, so that geometric decisions agree between ranks."""
    return _compile(function, fastmath=False, _nrt=True)


def fast_kernel(function: Function) -> Function:
    """Compiles with sums that may be reordered and vectorised. NaN keeps its meaning."""
    return _compile(function, fastmath=_REORDERING, _nrt=True)


def leaf_kernel(function: Function) -> Function:
    """A `kernel` that makes no array, and so need not count references: that costs more than a
    small function's own work."""
    return _compile(function, fastmath=False, _nrt=False)


def fast_leaf_kernel(function: Function) -> Function:
    return _compile(function, fastmath=_REORDERING, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """A `fast_leaf_kernel` so short that passing its arrays would cost as much as running it."""
    return _compile(function, fastmath=_REORDERING, _nrt=False, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    # Numba notices a change to a kernel's own file alone, and would keep stale copies of the
    # kernels that it calls. A folder for each state of those files prevents that.
    config: Any = numba.config
    usual = config.CACHE_DIR
    config.CACHE_DIR = str(cache_folder() / _digest(function.__module__))
    try:
        # No kernel is passed as a C function, and a wrapper for that takes time to compile.
        options |= {"no_cfunc_wrapper": True}
        compiler = numba.njit(cache=True, error_model="numpy", **options)
        return cast(Function, compiler(function))
    finally:
        config.CACHE_DIR = usual


@functools.cache
def _digest(module: str) -> str:
    """A hash of a module's source and, if it has kernels, of the modules that it imports."""
    path = Path(__file__).parents[1].joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.exists() else ""
    if re.search(r"^@(\w*kernel|intrinsic)$", source, re.MULTILINE):
        source += "".join(map(_digest, re.findall(r"^from (stokesgmls\S+)", source, re.MULTILINE)))
    return hashlib.sha256(source.encode()).hexdigest()[:16]
