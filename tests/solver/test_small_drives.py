"""What only makes a pressure or a rigid motion neither pollutes a flow nor scales its error."""

import math

import numpy as np
import pytest

import stokesweep
from solving import BOX, circle, command, execute, load, relative_error, solve, summary

pytestmark = pytest.mark.usefixtures("either_basis")
WATER = {"viscosity": 1e-3, "density": 1000}
PLACES = [[0, 0], [0.3, -0.45], [-0.6, 0.5]]


def lid(speed):
    return BOX | {"velocity": {"top": [f"{speed}*(1 - x^4)", 0]}}


def test_a_slow_cavity_under_gravity_that_varies():
    box = {"shape": "rectangle", "size": [0.01, 0.01]}
    box["velocity"] = {"top": ["1e-5*(1 - (x/0.005)^4)", 0]}
    flow = solve({"fluid": WATER, "domain": box, "body_force": [0, "-9.81*(1 - 0.1*y)"]})
    found = flow.sample([[0, 0], [0, 0.004]])
    np.testing.assert_allclose(found.velocity[0], [-1.989e-6, 0], atol=2e-9)
    assert float(found.pressure[0] - found.pressure[1]) == pytest.approx(9810 * 0.0039992, rel=1e-6)


def test_a_disc_that_is_barely_heavier_than_a_stratified_fluid_sinks():
    case = {
        "fluid": WATER,
        "domain": {"shape": "rectangle", "size": [0.02, 0.02]},
        "body_force": [0, "-9.81*(1 - 0.5*y)"],
        "bodies": [circle(0.003, 0, 0.001, force=[0, "-9810*pi*1e-6 - 1e-8"])],
    }
    np.testing.assert_allclose(solve(case).bodies.velocity, [[0, -1.084e-6]], atol=2e-9)


@pytest.mark.parametrize(
    ("force", "potential"),
    [
        ([0, "where(y > 0.2, -1, -2)"], lambda x, y: -y - np.minimum(y, 0.2)),
        (["cos(x)*exp(y)", "sin(x)*exp(y)"], lambda x, y: np.sin(x) * np.exp(y)),
        (
            ["0.6*(3*x + 4*y > 1)", "0.8*(3*x + 4*y > 1)"],
            lambda x, y: np.maximum(0.6 * x + 0.8 * y, 0.2),
        ),
        (
            ["x*(hypot(x, y) > 0.5)", "y*(hypot(x, y) > 0.5)"],
            lambda x, y: np.maximum(x * x + y * y, 0.25) / 2,
        ),
    ],
)
def test_a_gradient_makes_its_pressure_and_no_flow(force, potential):
    still = solve({"domain": BOX, "body_force": force}).sample(PLACES)
    assert not still.velocity.any()
    assert np.ptp(still.pressure.values - potential(*np.transpose(PLACES))) < 1e-12
    weighed, plain = (
        solve({"domain": lid(1e-9)} | keys, 0.1).sample(PLACES).velocity
        for keys in ({"body_force": force}, {})
    )
    assert relative_error(weighed, plain) < 1e-4


def test_a_centrifuge_pushes_and_turns_a_fixed_ellipse():
    """The load is minus the integral of the force x over the body."""
    ellipse = {"shape": "ellipse", "semi_axes": [0.4, 0.2], "center": [0.3, 0], "angle": 0.5}
    case = {"domain": BOX, "body_force": ["x", 0], "bodies": [ellipse | {"motion": "fixed"}]}
    bodies, area = solve(case).bodies, math.pi * 0.08
    np.testing.assert_allclose(bodies.force, [[-0.3 * area, 0]], atol=1e-14)
    np.testing.assert_allclose(bodies.torque, area * 0.12 / 8 * math.sin(1), atol=1e-14)


def test_gradients_that_cannot_be_taken_out_are_resolved():
    """Two bodies attract the fluid, ten thousand times harder than the wall drives it."""
    wall = {"shape": "circle", "radius": 1, "velocity": ["1e-4*y*x^2", "-1e-4*x^3"]}
    case = {"domain": wall, "bodies": [circle(x, 0, 0.2, motion="fixed") for x in (-0.4, 0.4)]}
    left, right = "/hypot(x + 0.4, y)^3", "/hypot(x - 0.4, y)^3"
    force = [f"-(x + 0.4){left} - (x - 0.4){right}", f"-y{left} - y{right}"]
    weighed, plain = (
        solve(case | keys, 0.02).sample(PLACES).velocity for keys in ({"body_force": force}, {})
    )
    assert relative_error(weighed, plain) < 0.02


@pytest.mark.parametrize(
    ("whole", "driving"),
    [
        ("-9.81*exp(-y)*(1 - 1e-8*x)", "9.81e-8*exp(-y)*x"),
        ("-9.81*where(hypot(x - 0.3, y) < 0.1, 1 + 1e-6, 1)", "-9.81e-6*(hypot(x - 0.3, y) < 0.1)"),
    ],
)
def test_a_slight_difference_of_weight_drives_its_own_flow(whole, driving):
    found, true = (
        solve({"domain": BOX, "body_force": [0, force]}, 0.05).sample(PLACES).velocity
        for force in (whole, driving)
    )
    assert relative_error(found, true) < 5e-3


def test_bodies_that_are_carried_along_feel_only_their_own_motion():
    def drag(stream):
        body = circle(0, 0, 0.3, motion="driven", velocity=[stream + 1, 0])
        return solve(
            {"domain": BOX | {"velocity": [stream, 0]}, "bodies": [body]}, 0.1
        ).bodies.force

    assert relative_error(drag(1e9), drag(0)) < 1e-6


def test_a_neutrally_buoyant_disc_rests():
    disc = circle(0.1, 0.2, 0.2, force=[0, "-9.81*pi*0.04"])
    assert not solve(
        {"domain": BOX, "body_force": [0, -9.81], "bodies": [disc]}
    ).bodies.velocity.any()


HIDDEN = {
    "weight": {
        "domain": BOX,
        "body_force": [0, -9.81],
        "bodies": [circle(0.1, 0.2, 0.2, force=[0, "-9.81*pi*0.04 - 2e-14"])],
    },
    "stream": {"domain": BOX | {"velocity": ["1e6 + 1e-12*y", 0]}},
    "force": {"domain": BOX, "body_force": ["y*exp(x*y) + 1e-18*y", "x*exp(x*y)"]},
    "gradient": {"domain": lid(1e-17), "body_force": ["cos(x)*exp(y)", "sin(x)*exp(y)"]},
}


@pytest.mark.parametrize("time", [None, {"end": 1}])
@pytest.mark.parametrize("case", HIDDEN.values(), ids=HIDDEN)
def test_a_flow_that_round_off_hides_is_no_success(case, time, folder):
    with pytest.raises(stokesweep.NotConverged, match="round-off hides the flow"):
        stokesweep.run(load(case | {"time": time}), folder)
    assert summary(folder)["status"] == "not_converged"


def test_that_ends_the_command_with_status_3(folder):
    assert execute(command(HIDDEN["stream"], folder, ranks=2), 3).count("round-off hides") == 1
