"""Where compiled kernels are kept, and whether they are all there. Does not import numba."""

import functools
import hashlib
import os
import sys
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding

from stokesgmls._user_cache import user_cache

# With these, a user has numba compile for another processor than it finds.
_TARGET_VARIABLES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")


def cache_folder() -> Path:
    """Each compiler and processor has its own, so that none overwrites another's index."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache() / "kernels", _target())


def compiled_mark(basis: str = "stokes") -> Path:
    """Exists once this copy of the solver has a basis's kernels in this processor's cache."""
    # Numba tells copies apart by their place, and compiles again even for a changed comment.
    package = Path(__file__).parent
    digest = hashlib.sha256(os.fsencode(package.absolute()))
    for path in sorted(package.rglob("*.py")):
        digest.update(path.read_bytes())
    return cache_folder() / f"{digest.hexdigest()[:16]}.{basis}.compiled"


def processor_features() -> str:
    try:
        return str(llvmlite.binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on some systems
        return ""


@functools.cache
def _target() -> str:
    processor, features = llvmlite.binding.get_host_cpu_name(), processor_features()
    compiler = (sys.implementation.cache_tag, version("numba"), llvmlite.__version__)
    chosen = [os.environ.get(name) for name in _TARGET_VARIABLES]
    digest = hashlib.sha256(repr((processor, features, compiler, chosen)).encode())
    return f"{processor}-{digest.hexdigest()[:12]}"
