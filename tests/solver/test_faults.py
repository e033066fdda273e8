"""A run in time survives signals, kills and a full disk."""

import errno
import os
import signal
import time

import numpy as np
import pytest
import xarray as xr

import stokesweep
from solving import (
    BOX,
    STOKES,
    circle,
    command,
    execute,
    load,
    reached,
    running,
    summary,
)
from stokesgmls._store.integrity import check_run

CASE = {
    "domain": BOX | {"velocity": ["y", 0]},
    "bodies": [circle(-0.3, 0.2, 0.3)],
    "discretization": {"order": 2},
    "refinement": {"tolerance": 0.3},
    "time": {"end": 1, "save_every": 0.05, "fields_every": 0.25},
}


def assert_same_as_unbroken(folder, overrides=None):
    unbroken = stokesweep.run(load(CASE, overrides), folder.with_name("unbroken"))
    found = xr.open_zarr(folder / "trajectory.zarr")
    assert summary(folder)["status"] == "done"
    np.testing.assert_array_equal(found.time, unbroken.trajectory.time)
    assert (found.step_time.diff("step") > 0).all()
    np.testing.assert_allclose(found.center, unbroken.trajectory.center, atol=3e-3)
    stores = [sorted(os.listdir(run / "fields")) for run in (folder, folder.with_name("unbroken"))]
    assert stores[0] == stores[1]


@pytest.mark.parametrize("basis", [{}, STOKES], ids=["polynomial", "stokes"])
@pytest.mark.parametrize("kills", [2, pytest.param(20, marks=pytest.mark.full_size)])
def test_kills_at_random_moments_on_changing_ranks(folder, kills, basis):
    random = np.random.default_rng(kills)
    settings = basis | {"time.fields_every": 0.25 if kills == 2 else 0.02}
    for kill in range(kills):
        with running(CASE, folder, settings, ranks=1 + kill % 3) as solver:
            time.sleep(random.uniform(0, 0.6))
            assert solver.poll() is None
        assert xr.open_zarr(folder / "trajectory.zarr").center.notnull().all()
        check_run(folder, thorough=True)
    stokesweep.run(load(CASE, settings), folder)
    assert_same_as_unbroken(folder, settings)


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGTERM, 2), (signal.SIGUSR1, 1), (signal.SIGINT, 1)]
)
def test_a_signal_ends_the_run_with_a_checkpoint(folder, number, ranks):
    with running(CASE, folder, {"time.fields_every": 0.01}, ranks) as solver:
        solver.send_signal(number)
        output = solver.communicate(timeout=60)[1]
    assert solver.returncode == 75, output
    assert output.count(f"stopped by {number.name}") == 1
    assert (summary(folder)["status"], summary(folder)["time"]) == ("stopped", reached(folder))


def test_a_full_disk_leaves_the_checkpoint_whole_and_a_later_end_continues(folder, monkeypatch):
    stokesweep.run(load(CASE, {"time.end": 0.5}), folder)

    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(Exception, match="No space left"):
        patch.setattr(os, "fsync", no_space)
        stokesweep.run(load(CASE), folder)
    assert reached(folder) == 0.5
    assert "resuming at t = 0.5" in execute(command(CASE, folder))
    assert_same_as_unbroken(folder)
    for key, value in (("time.end", 0.7), ("bodies.0.radius", 0.2)):
        with pytest.raises(stokesweep.InvalidInput, match=key):
            stokesweep.run(load(CASE, {key: value}), folder)
