"""Pulses, oscillations and switches in time, and what is stored at the saved times."""

import math

import numpy as np
import pytest
import xarray as xr

import stokesweep
from solving import BOX, circle, command, execute, load

pytestmark = pytest.mark.usefixtures("either_basis")
CELL = {"shape": "circle", "radius": 5}
LOOSE = {"tolerance": 0.1}
MOBILITY = (math.log(5) - 0.96 / 1.04) / (4 * math.pi)  # of a disc of radius 1 at its centre


def trajectory(case, folder, overrides=None):
    return stokesweep.run(load(case, overrides), folder).trajectory.to_dataset().load()


def pulsed(speed, **time):
    body = circle(0, 0, 0.2, motion="driven", velocity=[speed, 0])
    return {"domain": BOX, "bodies": [body], "refinement": LOOSE, "time": {"end": 1} | time}


def test_steps_land_on_a_pulse_of_speed(folder):
    path = trajectory(pulsed("4*(t > 0.43 and t < 0.48)", save_every=0.01), folder)
    np.testing.assert_allclose(
        path.center[:, 0, 0], 4 * (path.time - 0.43).clip(0, 0.05), atol=1e-11
    )
    assert {0.43, 0.48} <= set(path.step_time.values)
    is_moving = (path.time > 0.43) & (path.time < 0.48)
    np.testing.assert_array_equal(path.velocity[:, 0, 0], 4 * is_moving)
    np.testing.assert_array_equal(path.force[:, 0, 0] < -60, is_moving)
    assert not path.force[~is_moving].any()


@pytest.mark.parametrize(("start", "end", "moved"), [(1, 1.5, 0.02733), (1.35, 1.75, 0.02186)])
def test_a_pulse_of_force(folder, start, end, moved):
    body = circle(0, 0, 1, force=[f"where(t > {start} and t < {end}, 1, 0)", 0])
    case = {"domain": CELL, "bodies": [body], "refinement": LOOSE}
    path = trajectory(case | {"time": {"end": 10, "save_every": 0.1}}, folder)
    assert float(path.center[-1, 0, 0]) == pytest.approx(moved, rel=2e-3)
    np.testing.assert_array_equal(
        path.force[:, 0, 0], -1 * ((path.time > start) & (path.time < end))
    )


@pytest.mark.parametrize("save_every", [0.05, None])
def test_the_torque_of_an_oscillating_wall(folder, save_every):
    wall = {"shape": "circle", "radius": 1, "velocity": ["-y*sin(2*pi*t)", "x*sin(2*pi*t)"]}
    case = {"domain": wall, "bodies": [circle(0, 0, 0.5, motion="fixed")], "refinement": LOOSE}
    path = trajectory(case | {"time": {"end": 2, "save_every": save_every}}, folder)
    for time, torque in ((path.time, path.torque), (path.step_time, path.step_torque)):
        assert len(time) > 12
        np.testing.assert_allclose(
            torque[:, 0], 4 * np.pi / 3 * np.sin(2 * np.pi * time), atol=0.05
        )


def test_a_small_oscillating_force_leaves_no_drift(folder):
    body = circle(0, 0, 1, force=["1e-2*sin(2*pi*t)", 0])
    case = {"domain": CELL, "bodies": [body], "refinement": LOOSE}
    path = trajectory(case | {"time": {"end": 2, "first_step": 1, "save_every": 0.05}}, folder)
    phase, speed = 2 * np.pi * path.time, 1e-2 * MOBILITY
    np.testing.assert_allclose(path.velocity[:, 0, 0] / speed, np.sin(phase), atol=3e-3)
    np.testing.assert_allclose(
        2 * np.pi * path.center[:, 0, 0] / speed, 1 - np.cos(phase), atol=3e-3
    )


def test_a_run_that_ends_on_a_switch_resumes_beyond_it_on_two_ranks(folder):
    case = pulsed("0.2*(t >= 0.5) - 0.1*(t > 0)", save_every=0.125, fields_every=0.25)
    stokesweep.run(load(case, {"time.end": 0.5}), folder)
    execute(command(case, folder, ranks=2))
    path = xr.open_zarr(folder / "trajectory.zarr").load()
    speeds = 0.2 * (path.time >= 0.5) - 0.1 * (path.time > 0)
    np.testing.assert_allclose(path.center[:, 0, 0], 0.1 * (abs(path.time - 0.5) - 0.5), atol=1e-11)
    np.testing.assert_array_equal(np.sign(path.force[:, 0, 0]), -np.sign(speeds))
    fields = xr.open_zarr(folder / "fields" / "000002.zarr").load()
    np.testing.assert_allclose(fields.velocity[fields.boundary == 1, 0], 0.1, rtol=1e-4)


def test_a_body_stops_where_its_own_formula_says(folder):
    path = trajectory(pulsed("x < 0.3"), folder, {"refinement": {"steps": 0}})
    assert float(path.center[-1, 0, 0]) == pytest.approx(0.3, abs=2e-6)


def test_no_step_is_longer_than_max_step(folder):
    path = trajectory(
        pulsed(0.1, max_step=0.12, first_step=1), folder, {"refinement": {"steps": 0}}
    )
    assert 0.1 < path.step_size.max() <= 0.12 + 1e-15
    with pytest.raises(stokesweep.InvalidInput, match=r"time\.max_step: gives more steps"):
        load(pulsed(0.1, max_step=1e-9))


def test_a_wide_min_gap_stops_the_run(folder):
    with pytest.raises(stokesweep.NotConverged, match="min_gap"):
        trajectory(pulsed(0.5, min_gap=0.55, max_step=0.1), folder, {"refinement": {"steps": 0}})
    assert 0.499 < stokesweep.open_run(folder).attrs["min_gap"] < 0.55


@pytest.mark.parametrize("size", [1e-105, 1e-118, 1e-135])
def test_a_patch_may_be_vanishingly_weak_in_the_tail_of_a_pulse(size):
    case = {"domain": BOX, "body_force": [f"{size}*(hypot(x, y) < 0.05)", 0]}
    assert abs(stokesweep.solve(load(case)).sample([[0, 0]]).velocity).max() < size


def test_a_flow_may_die_away_into_the_round_off_of_a_weight(folder):
    body = circle(0, 0, 1, force=["exp(-50*t)", "-9.81*pi"])
    case = {"domain": CELL, "body_force": [0, -9.81], "bodies": [body], "refinement": {"steps": 0}}
    path = trajectory(case | {"time": {"end": 1}}, folder)
    np.testing.assert_allclose(path.center[-1], [[MOBILITY / 50, 0]], atol=0.02 * MOBILITY / 50)
