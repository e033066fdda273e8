"""The folder in which one user's environments, kernels and fingerprints are kept."""

import os
from pathlib import Path


def user_cache() -> Path:
    everyones = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("STOKESWEEP_CACHE") or everyones / "stokesweep")
