"""Inlets, patches and jumps far below the starting spacing."""

import math

import numpy as np
import pytest
from scipy.integrate import simpson

import stokesweep
from solving import BOX, circle, command, execute, load, relative_error, solve, summary

pytestmark = pytest.mark.usefixtures("either_basis")
Y_JUNCTION = {
    "shape": "polygon",
    "vertices": [
        *([-3, -0.5], [0, -0.5], [2, -2.5], [2.7071, -1.7929], [0.9142, 0]),
        *([2.7071, 1.7929], [2, 2.5], [0, 0.5], [-3, 0.5]),
    ],
    "velocity": [
        "(x < -2.9999) + (x + abs(y) > 4.4999)*0.5/sqrt(2)",
        "(x + abs(y) > 4.4999)*sign(y)*0.5/sqrt(2)",
    ],
}


def channel(left, right=None):
    velocity = {"left": [left, 0], "right": [right or left, 0]}
    return {"domain": {"shape": "rectangle", "size": [4, 2], "velocity": velocity}}


def flux(flow, x=0.0, half=1.0):
    y = np.linspace(-half, half, 81)
    return simpson(flow.sample(np.column_stack([x + 0 * y, y])).velocity[:, 0], x=y)


@pytest.mark.parametrize(
    ("case", "true"),
    [
        (channel("max(0, 1 - (y/0.05)^2)"), 0.2 / 3),
        (channel("abs(y) < 0.3"), 0.6),
        (channel("y > 0.999", "max(0, 1 - (y + 1)/0.002)"), 1e-3),
    ],
    ids=["parabola", "plug", "in corners"],
)
def test_an_inlet_has_its_flux(case, true):
    assert flux(solve(case)) == pytest.approx(true, rel=5e-3)


def test_a_short_belt_far_from_the_origin():
    def spin(at):
        belt = {"center": [at, at], "velocity": {"top": [f"abs(x - {at}) < 0.01", 0]}}
        flow = solve({"domain": BOX | belt, "bodies": [circle(at, at + 0.5, 0.2)]}, 0.03)
        return float(flow.bodies.angular_velocity[0])

    assert spin(1e6) == pytest.approx(spin(0), rel=3e-3)


@pytest.mark.parametrize("refinement", [{"steps": 0}, {"mode": "uniform", "steps": 1}])
def test_with_no_tolerance_the_estimate_owns_up(refinement):
    flow = solve(channel("max(0, 1 - (y/0.01)^2)") | {"refinement": refinement})
    assert 0 < abs(flux(flow) / (0.04 / 3) - 1) < min(flow.levels.recovered_error[-1], 0.5)


@pytest.mark.parametrize(
    "patch",
    [
        "max(0, 1 - R^2/0.05^2)^2 * 3/(pi*0.05^2)",
        "(step(R/1e-5 + 1) - step(R/1e-5 - 1))/(pi*1e-10)",
    ],
)
def test_a_patch_of_force_moves_a_disc(patch):
    force = [patch.replace("R", "hypot(x - 0.5, y)"), 0]
    bodies = solve(
        {"domain": BOX, "body_force": force, "bodies": [circle(-0.4, 0, 0.2)]}, 0.03
    ).bodies
    np.testing.assert_allclose(bodies.velocity, [[0.006248, 0]], atol=6e-5)


def test_a_half_coated_swimmer(folder):
    """The speed is the mean of the slip along the axis, slowed by (1 − k²)/(1 + k²)."""
    body = circle(0, 0, 0.2, surface_flow={"tangential": "sign(theta)*(abs(theta) < pi/2)"})
    case = {"domain": {"shape": "circle", "radius": 1}, "bodies": [body]}
    execute(command(case, folder, {"refinement.tolerance": 0.03}, ranks=3))
    found, true = summary(folder), 0.96 / 1.04 / math.pi
    np.testing.assert_allclose(found["bodies"][0]["velocity"], [true, 0], atol=5e-3 * true)
    np.testing.assert_allclose(found["bodies"][0]["force"], 0, atol=0.03 * true)


def test_a_swimmer_near_a_wall_obeys_the_reciprocal_theorem():
    """A belt all round a disc is that disc's own rotation, however its formula is cut up."""
    slip = "step(theta - 1) + step(1 - theta)"
    case = {"domain": BOX, "body_force": ["y^2", "x"]}
    belt, turning = (
        solve(case | {"bodies": [circle(0.2, -0.65, 0.3, **keys)]}, 0.01).bodies
        for keys in (
            {"motion": "fixed", "surface_flow": {"tangential": slip}},
            {"motion": "driven", "angular_velocity": 1 / 0.3},
        )
    )
    found, true = ([[*bodies.force[0], bodies.torque[0] / 0.3]] for bodies in (belt, turning))
    assert relative_error(found, true) < 3e-3


def test_the_wall_of_a_cavity_balances_what_is_inside(folder):
    case = {
        "domain": BOX | {"velocity": {"top": [1, 0]}},
        "body_force": ["y^2", 0],
        "bodies": [circle(0, 0, 0.3, force=[0, 1], torque=2)],
        "refinement": {"tolerance": 0.1},
    }
    wall = stokesweep.run(load(case), folder).attrs["wall"]
    np.testing.assert_allclose(wall["force"], [4 / 3 - math.pi * 0.3**4 / 4, 1], atol=2e-3)
    assert wall["torque"] == pytest.approx(2, abs=2e-3)


def test_rounded_corners_of_a_junction_are_balanced_with_a_remark(folder):
    case = {"domain": Y_JUNCTION, "refinement": {"tolerance": 0.1}}
    assert execute(command(case, folder)).count("remark:") == 1
    assert (
        "domain.velocity: the flux misses its balance by 9.6e-06" in summary(folder)["remarks"][0]
    )
    assert flux(solve(case), -1, 0.5) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    "case",
    [
        {
            "domain": Y_JUNCTION
            | {"velocity": [Y_JUNCTION["velocity"][0] + "*1.002", Y_JUNCTION["velocity"][1]]}
        },
        channel(1, 0.999),
        {"domain": BOX | {"velocity": ["1e7 + x", 0]}},
        channel("exp(-1e12*(y - 0.3)^2)", "0"),
    ],
)
def test_more_than_rounding_is_refused(case):
    with pytest.raises(stokesweep.InvalidInput, match="net flux"):
        load(case)


def test_a_rounded_speed_is_balanced_half_way():
    case = channel("0.3333*(1 - y^2)", "(1 - y^2)/3") | {"linear_solver": {"tolerance": 1e-10}}
    assert flux(solve(case), -1.5) == pytest.approx(4 / 3 * (0.3333 + 1 / 3) / 2, rel=1e-7)
