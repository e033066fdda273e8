import pytest


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty one, and none of the variables that choose a toolchain."""
    for name in ("PETSC_DIR", "CONDA_PREFIX", "STOKESWEEP_PETSC", "STOKESWEEP_EXTRAS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("STOKESWEEP_CACHE", str(tmp_path / "a cache"))
    return tmp_path / "a cache"
