"""The trajectory is whole after every write to it, whichever is the last."""

import itertools
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import stokesweep
from stokesgmls._store import trajectory
from stokesgmls._store.folder import resume
from stokesgmls._store.reader import open_dataset
from stokesgmls._store.trajectory import create_trajectory, extend_trajectory

FORMAT_1 = Path(__file__).parent / "format_1"


class Killed(BaseException):
    pass


def killed_after(writes, action, monkeypatch):
    """False if the action needs no more writes than these."""
    count, replace = itertools.count(), os.replace

    def replace_or_die(*paths):
        if next(count) >= writes:
            raise Killed
        replace(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace_or_die)
        try:
            action()
        except Killed:
            return True
    return False


def random_rows(random, bodies, times, levels):
    sizes = {"time": times, "step": 1, "body": bodies, "axis": 2, "level": levels, "pair": 1}
    sizes["other_axis"] = 2
    return {
        name: random.integers(1, 99, [sizes[own] for own in dimensions.split()])
        for name, (dimensions, _) in trajectory._VARIABLES.items()
    }


def assert_holds(path, steps):
    """As checked, and as plain xarray reads it."""
    width = max(rows["nodes"].shape[1] for rows in steps)
    for found in (open_dataset(path, chunks=None), xr.open_zarr(path, chunks=None)):
        for name in steps[0]:
            parts, values = [rows[name] for rows in steps], found[name].values
            if "level" in found[name].dims:
                parts = [np.pad(own, [(0, 0), (0, width - own.shape[1])]) for own in parts]
                values = values[:, :width]
            np.testing.assert_array_equal(values, np.concatenate(parts))


def lengths_of(steps):
    return {"time": sum(len(rows["time"]) for rows in steps), "step": len(steps)}


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(trajectory, "_CHUNK_VALUES", 12)
    return tmp_path / "trajectory.zarr"


@pytest.mark.parametrize("bodies", [0, 1, 7])
def test_rows_are_added_and_replaced_across_chunks(path, bodies):
    random, steps = np.random.default_rng(bodies), []
    create_trajectory(path, bodies, ["circle-wall"])
    for step in range(14):
        if step % 5 == 4:
            del steps[-2:]
        rows = random_rows(random, bodies, random.integers(9), 40 if step == 10 else 1 + step % 3)
        extend_trajectory(path, lengths_of(steps), rows)
        steps.append(rows)
    assert_holds(path, steps)
    assert xr.open_zarr(path, consolidated=False).equals(xr.open_zarr(path))


def test_a_kill_at_any_write_leaves_whole_steps(path, monkeypatch):
    """The last step is one that an earlier kill left without its checkpoint."""
    random = np.random.default_rng(0)
    first, orphan, other = (random_rows(random, 2, times, 2) for times in (2, 5, 3))
    create_trajectory(path, 2, ["circle-wall"])
    extend_trajectory(path, lengths_of([]), first)
    seen = set()
    for writes in itertools.count(step=3):
        extend_trajectory(path, lengths_of([first]), orphan)
        was_killed = killed_after(
            writes, lambda: extend_trajectory(path, lengths_of([first]), other), monkeypatch
        )
        seen.add(times := open_dataset(path).sizes["time"])
        assert_holds(path, {7: [first, orphan], 2: [first], 5: [first, other]}[times])
        if not was_killed:
            break
    assert seen == {7, 2, 5}


def test_format_1_gains_its_loads_wherever_that_is_killed(tmp_path, monkeypatch):
    for writes in itertools.count():
        shutil.unpack_archive(FORMAT_1 / "run.zip", folder := tmp_path / str(writes))
        before = xr.open_zarr(folder / "trajectory.zarr", chunks=None).load()
        was_killed = killed_after(writes, lambda own=folder: resume(own), monkeypatch)
        assert stokesweep.open_run(folder).trajectory.center.equals(before.center)
        resume(folder)
        after = open_dataset(folder / "trajectory.zarr", chunks=None)
        added = ["force", "torque", "stresslet", "power", "dissipation"]
        assert after.drop_vars(added).equals(before)
        assert after.attrs == before.attrs | {"format": 3}
        assert (after.force.shape, after.torque.shape) == ((3, 1, 2), (3, 1))
        assert all(after[name].isnull().all() for name in added)
        if not was_killed:
            break
    assert writes > 5
