import os

import pytest

# Before NumPy starts: threads of its BLAS would fight the MPI ranks of other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--full-size", action="store_true", help="also run the tests at full size")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--full-size"):
        large = [item for item in items if item.get_closest_marker("full_size")]
        config.hook.pytest_deselected(items=large)
        items[:] = [item for item in items if item not in large]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "a run"


@pytest.fixture
def polynomials(monkeypatch):
    """Every case that comes through solving.py has that basis."""
    from solving import UNDER_TEST

    monkeypatch.setitem(UNDER_TEST, "discretization.basis", "polynomial")


@pytest.fixture(params=["stokes", "polynomial"])
def either_basis(request):
    if request.param == "polynomial":
        request.getfixturevalue("polynomials")
    return request.param
