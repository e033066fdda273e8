"""Motions and loads against closed forms and independent solvers."""

import math

import numpy as np
import pytest

from solving import BOX, MOTIONS, PAPERS_EQUATIONS, SHEARED_BOX, circle, relative_error, solve

full_size = pytest.mark.full_size
TOLERANCES = [1e-2, pytest.param(1e-3, marks=full_size)]


def annulus_drag(k):
    return 4 * math.pi / (math.log(1 / k) - (1 - k**2) / (1 + k**2))


def channel_drag(k):
    series = -0.9157 + 1.7244 * k**2 - 1.7302 * k**4 + 2.4056 * k**6 - 4.5913 * k**8
    return 4 * math.pi / (math.log(1 / k) + series)


def moving_in_a_circle(radius):
    body = circle(0, 0, radius, motion="driven", velocity=[1, 0])
    return {"domain": {"shape": "circle", "radius": 1}, "bodies": [body]}


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize("case", MOTIONS)
@pytest.mark.usefixtures("polynomials")
def test_free_bodies(case, tolerance):
    bodies, true = solve(case, tolerance).bodies, np.array(MOTIONS[case])
    assert relative_error(bodies.velocity, true[:, :2]) < tolerance / 3
    assert relative_error(bodies.angular_velocity, true[:, 2]) < tolerance / 3


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize(
    ("case", "force", "torque"),
    [
        ("couette", 0, -4 * math.pi * 0.25 / 0.75),
        ("translating_cylinder", -annulus_drag(0.5), 0),
        (moving_in_a_circle(1e-4), -annulus_drag(1e-4), 0),
        ("journal_bearing", 6.91683212, -5.00597997),
        ("poiseuille_cylinder", 132.36, 0),
    ],
)
@pytest.mark.usefixtures("either_basis")
def test_loads(case, force, torque, tolerance):
    body = solve(case, tolerance).bodies.isel(body=0)
    found = [*body.force.values, float(body.torque)]
    assert relative_error([found], [[force, 0, torque]]) < tolerance / 3


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.usefixtures("either_basis")
def test_a_tiny_ellipse_in_a_fast_stream_turns_as_jeffery_says(tolerance):
    ellipse = {"shape": "ellipse", "center": [0.1, 0.5], "semi_axes": [2e-4, 1e-4], "angle": 0.5}
    bodies = solve({"domain": SHEARED_BOX, "bodies": [ellipse]}, tolerance).bodies
    turning = -(4 * math.sin(0.5) ** 2 + math.cos(0.5) ** 2) / 5
    assert float(bodies.angular_velocity[0]) == pytest.approx(turning, rel=tolerance / 3)


@pytest.mark.usefixtures("either_basis")
def test_a_cylinder_in_a_slanting_channel():
    along = np.array([math.cos(0.3), math.sin(0.3)])
    walls = {"shape": "rectangle", "size": [24, 2], "angle": 0.3}
    case = {"domain": walls, "bodies": [circle(0, 0, 0.3, motion="driven", velocity=along)]}
    assert relative_error(solve(case, 1e-2).bodies.force, [-channel_drag(0.3) * along]) < 2e-3


@pytest.mark.usefixtures("either_basis")
def test_a_swimmer_in_a_circle():
    # Confinement slows it by (1 − k²)/(1 + k²).
    body = circle(0, 0, 0.2, surface_flow={"tangential": "sin(theta)"}, angle=1.0)
    bodies = solve({"domain": {"shape": "circle", "radius": 1}, "bodies": [body]}, 3e-2).bodies
    true = 0.5 * 0.96 / 1.04 * np.array([math.cos(1), math.sin(1)])
    assert relative_error(bodies.velocity, [true]) < 2e-3


@pytest.mark.usefixtures("either_basis")
def test_a_body_that_is_not_a_circle_is_buoyant_and_feels_no_torque():
    triangle = {"shape": "polygon", "vertices": [[0, 0], [0.5, 0], [0.1, 0.2]], "motion": "fixed"}
    case = {
        "domain": BOX,
        "fluid": {"density": 3},
        "bodies": [triangle],
        "refinement": {"steps": 0},
    }
    # The second is the same force, as one that the solver must integrate for itself.
    for gravity in ([0, -2], [0, "-2 + 0*x"]):
        bodies = solve(case | {"body_force": gravity}).bodies
        np.testing.assert_allclose(bodies.force, [[0, 3 * 2 * 0.05]], atol=1e-5)
        np.testing.assert_allclose(bodies.torque, 0, atol=1e-6)


@pytest.mark.usefixtures("either_basis")
def test_two_discs_approach_at_the_right_speed():
    velocity, true = solve("pair", 1e-3).bodies.velocity.values, np.array(MOTIONS["pair"])
    assert velocity[0, 0] - velocity[1, 0] == pytest.approx(true[0, 0] - true[1, 0], rel=1e-3)


@pytest.mark.usefixtures("either_basis")
def test_a_disc_pushed_at_a_wall_obeys_lubrication_theory():
    gap, walls = 1e-3, {"shape": "rectangle", "size": [8, 8]}
    flow = solve({"domain": walls, "bodies": [circle(0, gap - 3, 1, force=[0, -1])]}, 1e-3)
    resistance = 3 * math.sqrt(2) * math.pi * gap**-1.5 * (1 + 1.05 * gap)
    assert float(flow.bodies.velocity[0, 1]) == pytest.approx(-1 / resistance, rel=1e-3)
    assert flow.levels.iterations.max() <= 15


@pytest.mark.parametrize(
    "tolerance", [5e-2, *(pytest.param(t, marks=full_size) for t in (1e-2, 1e-3))]
)
@pytest.mark.usefixtures("either_basis")
def test_sharp_corners_have_a_symmetric_resistance(tolerance):
    """Lorentz's reciprocal theorem, which the discretisation does not have built in."""
    triangle = {"shape": "polygon", "vertices": [[0, 0], [0.5, 0], [0.1, 0.2]], "motion": "driven"}
    rows = []
    for motion in ({"velocity": [1, 0]}, {"velocity": [0, 1]}, {"angular_velocity": 1}):
        body = solve({"domain": BOX, "bodies": [triangle | motion]}, tolerance).bodies.isel(body=0)
        rows.append([*body.force.values, float(body.torque)])
    resistance = -np.array(rows)
    scale = np.sqrt(np.outer(resistance.diagonal(), resistance.diagonal()))
    assert np.all(abs(resistance - resistance.T) < tolerance * scale / 3)


@pytest.mark.parametrize(
    "tolerance", [5e-2, *(pytest.param(t, marks=full_size) for t in (1e-2, 1e-3))]
)
def test_a_small_square_has_the_drag_of_its_effective_radius(tolerance):
    # A square of side s drags as a circle does at some radius between those of the circles inside
    # and around it; turning it changes nothing, by symmetry.
    square = {"shape": "rectangle", "size": [0.02, 0.02], "motion": "driven", "velocity": [1, 0]}
    domain = {"shape": "circle", "radius": 1}
    straight, turned = (
        -float(
            solve(
                {"domain": domain, "bodies": [square | {"angle": angle}]}, tolerance
            ).bodies.force[0, 0]
        )
        for angle in (0, 0.6)
    )
    assert annulus_drag(0.011) < straight < annulus_drag(0.0125)
    assert turned == pytest.approx(straight, rel=tolerance / 5)


@pytest.mark.usefixtures("either_basis")
def test_a_plate_thinner_than_the_spacing_lets_nothing_through():
    plate = {"shape": "rectangle", "size": [0.04, 1e-4], "motion": "driven", "velocity": [0, 1]}
    flow = solve({"domain": {"shape": "circle", "radius": 1}, "bodies": [plate]}, 0.1)
    # An ellipse's drag, in the limit of no thickness, where its length is 4 × 0.01.
    assert float(flow.bodies.force[0, 1]) == pytest.approx(
        -4 * math.pi / (math.log(100) - 1.5), rel=0.01
    )
    assert flow.levels.iterations.max() <= 20


@pytest.mark.usefixtures("either_basis")
def test_walls_through_lattice_points():
    square = {"shape": "rectangle", "size": [0.5, 0.5], "motion": "fixed"}
    diamond = square | {"size": [0.375 * math.sqrt(2)] * 2, "angle": math.pi / 4}
    for body in (square, diamond):
        on, off, fine = (
            solve({"domain": SHEARED_BOX, "bodies": [body | {"center": [x, 0.0625]}]}, tolerance)
            for x, tolerance in ((0.0625, 0.1), (0.0633, 0.1), (0.0633, 0.01))
        )
        assert on.levels.iterations.max() <= 15
        assert relative_error(on.bodies.force, fine.bodies.force) < 0.02
        assert relative_error(off.bodies.force, fine.bodies.force) < 0.1 / 3


@pytest.mark.parametrize("tolerance", [0.5, pytest.param(0.1, marks=full_size)])
def test_damping_leaves_no_spikes_beside_rounded_corners(tolerance):
    flow = solve("suspension_mixed", tolerance, {"time": None})
    assert flow.levels.iterations.max() <= 13
    around = np.array([[-0.92676, -0.94238], [0.05762, -0.92676]])  # small cells among large ones
    assert abs(flow.sample(around).velocity).max() < 1


def cells(count):
    grids = {f"bodies.{k}.grid.counts": [count, count] for k in range(4)}
    return grids | {"domain.size": [2 * count, 2 * count], "refinement.steps": 3}


@pytest.mark.parametrize("count", [1, 2, pytest.param(10, marks=full_size)])
def test_iterations_do_not_grow_with_the_bodies(count):
    levels = solve("cells", None, cells(count) | PAPERS_EQUATIONS).levels
    assert levels.iterations.max() <= 15
