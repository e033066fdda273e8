"""Bodies in time, against what Stokes flow must do."""

import math

import numpy as np
import pytest
import zarr

import stokesweep
from solving import BOX, circle, load

pytestmark = pytest.mark.usefixtures("either_basis")
full_size = pytest.mark.full_size


def trajectory(case, folder, overrides=None):
    return stokesweep.run(load(case, overrides), folder).trajectory.to_dataset().load()


@pytest.mark.parametrize("periods", [0.25, pytest.param(1, marks=full_size)])
def test_a_jeffery_orbit(folder, periods):
    case = {
        "domain": {"shape": "rectangle", "size": [100, 100], "velocity": ["y", 0]},
        "bodies": [{"shape": "ellipse", "semi_axes": [1, 0.5]}],
        "refinement": {"tolerance": 0.05},
        "time": {"end": periods * 5 * math.pi, "save_every": 0.25},
    }
    path = trajectory(case, folder)
    true = -np.unwrap(np.arctan2(0.5 * np.sin(0.4 * path.time), np.cos(0.4 * path.time)))
    np.testing.assert_allclose(path.angle[:, 0], true, atol=0.005 * abs(true[-1]))
    # Reuse leaves one solve to a stage, and its noise does not shrink the steps.
    assert ((path.nodes[1:] > 0).sum("level") == 1).mean() > 0.8
    assert path.sizes["step"] < 5 + 25 * periods


@full_size
def test_forward_and_back(folder):
    case = {
        "domain": BOX | {"velocity": ["y*cos(pi*t/3)", 0]},
        "bodies": [
            circle(-0.35, 0.2, 0.15),
            {"shape": "ellipse", "center": [0.1, -0.05], "semi_axes": [0.2, 0.1], "angle": 1},
            {
                "shape": "rectangle",
                "center": [0.3, -0.45],
                "size": [0.2, 0.2],
                "corner_radius": 0.04,
            },
        ],
        "refinement": {"tolerance": 0.1},
        "time": {"end": 3, "save_every": 0.1},
    }
    path = trajectory(case, folder)
    travelled = np.linalg.norm(path.center.diff("time"), axis=2).sum(axis=0)
    assert np.all(np.linalg.norm(path.center[-1] - path.center[0], axis=1) < 0.01 * travelled)
    assert np.all(
        abs(path.angle[-1] - path.angle[0]) < 0.01 * abs(path.angle.diff("time")).sum("time")
    )


@full_size
@pytest.mark.parametrize(
    ("x", "y", "end", "closest"), [(2.5, 0.2, 27, 0.11), (1.007, 0.01, 8.2, 0.01)]
)
def test_sheared_discs_leave_as_they_came(folder, x, y, end, closest):
    """In two dimensions, only discs that start close pass through a gap under 0.01 radii."""
    case = {
        "domain": {"shape": "rectangle", "size": [30, 30], "velocity": ["y", 0]},
        "bodies": [circle(-x, y, 1), circle(x, -y, 1)],
        "refinement": {"tolerance": 0.1},
        "time": {"end": end, "save_every": 0.005},
    }
    path = trajectory(case, folder)
    center = path.center[:, 0].values @ [1, 1j]
    assert 0 < path.min_gap_bodies.min() < closest
    assert abs(center - (x + 1j * y)).min() < 0.02 * min(1, 10 * closest)


def test_driven_bodies_follow_their_formulas_and_fields_are_saved_on_time(folder):
    body = circle(0, 0, 0.4, motion="driven", velocity=["0.3*cos(t)", 0], angular_velocity="t")
    case = {"domain": BOX, "bodies": [body], "refinement": {"steps": 0}}
    path = trajectory(case | {"time": {"end": 1, "save_every": 0.1, "fields_every": 0.4}}, folder)
    assert path.time.values.tolist() == [k / 10 for k in range(11)]
    np.testing.assert_allclose(path.center[:, 0, 0], 0.3 * np.sin(path.time), atol=1e-6)
    np.testing.assert_allclose(path.velocity[:, 0, 0], 0.3 * np.cos(path.time))
    np.testing.assert_allclose(path.angle[:, 0], path.time**2 / 2, atol=1e-9)
    np.testing.assert_allclose(path.min_gap_wall, 0.6 - 0.3 * np.sin(path.step_time), atol=1e-6)
    stores = sorted((folder / "fields").iterdir())
    assert [zarr.open(store).attrs["time"] for store in stores] == [0, 0.4, 0.8, 1]


def test_a_collision_stops_the_run_before_the_bodies_overlap(folder):
    pair = [
        circle(-0.4, 0, 0.2, motion="driven", velocity=[1, 0]),
        circle(0.4, 0, 0.2, motion="fixed"),
    ]
    time = {"end": 1.1, "first_step": 1.1, "save_every": 0.01, "min_gap": 0.004}
    case = load({"domain": BOX, "bodies": pair, "refinement": {"steps": 0}, "time": time})
    for _ in range(2):
        with pytest.raises(stokesweep.NotConverged, match=r"t = 0\.39.*body 0 and body 1"):
            stokesweep.run(case, folder)
    run = stokesweep.open_run(folder)
    assert run.attrs["status"] == "touched"
    assert 0 < run.attrs["min_gap"] < 0.004
    assert run.trajectory.time[-1] == 0.39


def test_repulsion_pushes_only_within_its_range(folder):
    pair = [circle(x, 0, 0.2) for x in (-0.25, 0.25)]
    time = {"end": 1e-3, "first_step": 1e-3, "repulsion": {"force": 2, "range": 0.2}}
    case = {"domain": BOX, "bodies": pair, "refinement": {"steps": 0}, "time": time}
    path = trajectory(case | {"discretization": {"order": 2}}, folder)
    np.testing.assert_allclose(path.step_force[0], [[1, 0], [-1, 0]], atol=1e-5)
    assert path.min_gap_bodies[-1] > path.min_gap_bodies[0]


def test_fluid_alone_follows_a_formula_of_time(folder):
    case = {
        "domain": BOX | {"velocity": ["t*y", 0]},
        "refinement": {"steps": 0},
        "time": {"end": 2},
    }
    fields = stokesweep.run(load(case), folder).fields
    np.testing.assert_allclose(fields.velocity[:, 0], 2 * fields.position[:, 1], atol=1e-4)
