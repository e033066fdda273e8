"""Weights, motions that are partly given, interactions, tracers and conditions that end a run."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import stokesweep
from solving import BOX, SHEARED_BOX, circle, command, execute, load, relative_error, running, solve

VESSEL = {"shape": "circle", "radius": 1}
DRAG, TURNING = 134.908760, 4 * np.pi / 3  # of a disc of half the vessel's radius, at its middle
ELLIPSE = {"shape": "ellipse", "semi_axes": [0.3, 0.1], "angle": 1, "center": [0.4, -0.35]}
CELL = BOX | {"periodic": "xy"}


def run(case, folder, overrides=None, **options):
    return stokesweep.run(load(case, overrides), folder, **options)


def motions(bodies):
    return np.column_stack([bodies.velocity, bodies.angular_velocity])


def loads(bodies):
    return np.column_stack([bodies.force, bodies.torque])


@pytest.mark.parametrize("density", [1050, 400, 1000.000001])
def test_a_disc_settles_by_its_excess_density(density, either_basis):
    case = {"domain": VESSEL, "bodies": [circle(0, 0, 0.5, density=density)]}
    found = solve(
        case | {"fluid": {"density": 1000, "viscosity": 3}, "body_force": [0, -9.8]}
    ).bodies
    speed = (1000 - density) * 9.8 * np.pi / 4 / (3 * DRAG)
    assert relative_error(found.velocity, [[0, speed]]) < 1e-2
    assert found.force[0, 1] == pytest.approx(density * 9.8 * np.pi / 4, rel=1e-4)


@pytest.mark.parametrize("force", [[0, -9.8], ["3*x", "3*y"], [0, "-1 - (y < -0.3)"]])
def test_a_body_as_dense_as_the_fluid_rests(force):
    triangle = {"shape": "polygon", "vertices": [[-0.7, 0], [-0.2, -0.5], [-0.3, 0.2]]}
    bodies = [shape | {"density": 7} for shape in (ELLIPSE, triangle | {"corner_radius": 0.05})]
    found = solve({"domain": BOX, "bodies": bodies, "fluid": {"density": 7}, "body_force": force})
    assert not motions(found.bodies).any()


def test_a_force_that_varies_acts_on_the_whole_mass():
    x, y, radius, cut = 0.1, -0.2, 0.3, 0.4
    body = circle(x, y, radius, density=2)
    force = [f"-y + (x > {x + cut * radius})*(y > {y})", "x"]
    found = solve({"domain": BOX, "bodies": [body], "body_force": force}, 1e-4).bodies
    area, height = np.pi * radius**2, np.sqrt(1 - cut**2)
    patch = radius**2 * (np.arccos(cut) - cut * height) / 2
    moment = radius**3 * ((1 - cut) - (1 - cut**3) / 3) / 2
    true = -2 * np.array([-y * area + patch, x * area, area * radius**2 / 2 - moment])
    assert np.abs(loads(found)[0] - true).max() < 1e-4 * np.abs(true).max()


@pytest.mark.parametrize("is_free", [(0, 0, 1), (1, 1, 0), (1, 0, 0), (0, 1, 1)])
def test_partly_given_motions_agree_with_a_free_body(is_free, either_basis):
    tolerance = 1e-4 if either_basis == "stokes" else 1e-2
    applied, other = np.array([3.0, -2.0, 0.5]), circle(0.3, 0.1, 0.2, force=[0, -4])
    case = {
        "domain": SHEARED_BOX,
        "bodies": [ELLIPSE | {"force": applied[:2], "torque": 0.5}, other],
    }
    true = solve(case, tolerance / 3).bodies
    rates = ["free" if free else rate for free, rate in zip(is_free, motions(true)[0], strict=True)]
    kept = applied * is_free
    mixed = {
        "velocity": rates[:2],
        "angular_velocity": rates[2],
        "force": kept[:2],
        "torque": kept[2],
    }
    found = solve(case | {"bodies": [ELLIPSE | mixed, other]}, tolerance).bodies
    assert relative_error(motions(found), motions(true)) < tolerance
    assert relative_error(loads(found), loads(true)) < tolerance


@pytest.mark.parametrize("preconditioner", ["multigrid", "paper", "direct"])
def test_a_pinned_rotor_in_a_journal_bearing(preconditioner):
    rotor = circle(0, -0.25, 0.5, motion="pinned", torque=5.00597997)
    overrides = {"linear_solver.preconditioner": preconditioner, "discretization.order": 4}
    found = solve({"domain": VESSEL, "bodies": [rotor]}, 3e-3, overrides).bodies
    assert not found.velocity.any() and found.angular_velocity[0] == pytest.approx(1, rel=3e-3)
    assert relative_error(found.force, [[6.91683212, 0]]) < 3e-3


def test_a_magnetic_rotor_follows_adlers_equation(folder):
    rotor = circle(0, 0, 0.5, motion="pinned", torque="5*sin(2*(t - angle))")
    case = {"domain": VESSEL, "bodies": [rotor], "refinement": {"tolerance": 1e-4}}
    path = run(case | {"time": {"end": 4, "save_every": 0.25}}, folder).trajectory

    def rate(t, angle):
        return 5 * np.sin(2 * (t - angle)) / TURNING

    true = solve_ivp(rate, (0, 4), [0], t_eval=path.time, rtol=1e-10, atol=1e-12).y[0]
    assert np.abs(path.angle[:, 0] - true).max() < 1e-4
    assert np.abs(path.power[:, 0] - TURNING * rate(path.time, true) ** 2).max() < 2e-3
    assert not path.center.any()


def test_a_driven_body_steers_by_its_angle(folder):
    steering = {"motion": "driven", "velocity": ["0.3*cos(angle)", "0.3*sin(angle)"]}
    body = circle(0, -0.3, 0.1, angular_velocity="1 + (angle > 1)", **steering)
    path = run({"domain": BOX, "bodies": [body], "time": {"end": 1.5}}, folder).trajectory
    true = -0.3j + 0.3j * (1 - np.exp(1j)) + 0.15j * (np.exp(1j) - np.exp(2j))
    assert path.angle[-1, 0] == pytest.approx(2, abs=1e-4)
    assert abs(complex(*path.center[-1, 0].values) - true) < 1e-5


def dipoles(state, strength):
    """Forces and torques, from the field of each point dipole at the other."""
    moments, found = np.column_stack([np.cos(state[:, 2]), np.sin(state[:, 2])]), 0 * state
    for i, j in ((0, 1), (1, 0)):
        r = np.linalg.norm(apart := state[j, :2] - state[i, :2])
        (a, b), n = moments[[i, j]], apart / r
        along = a @ b - 5 * (a @ n) * (b @ n)
        found[j, :2] = 3 * strength / r**4 * ((a @ n) * b + (b @ n) * a + along * n)
        field = strength * (3 * (a @ n) * n - a) / r**3
        found[j, 2] = b[0] * field[1] - b[1] * field[0]
    return found


def test_the_laws_of_pairs():
    state = np.array([[-0.3, 0.1, 0.4], [0.3, -0.7, 2.0]])  # one apart
    bodies = [circle(x, y, 0.1 * (k + 1), angle=a) for k, (x, y, a) in enumerate(state)]
    apart = np.array([[-0.6, 0.8, 0], [0.6, -0.8, 0]])
    for law, true in (
        ({"between": [1, 0], "force": "-5*(r - 0.5)"}, -2.5 * apart),
        ({"between": [[0, 1]], "energy": "2.5*(r - 0.5)^2"}, -2.5 * apart),
        ({"between": "all", "range": 1.1, "force": "radius1 + radius2"}, 0.3 * apart),
        ({"between": "all", "range": 0.9, "force": 1}, 0 * apart),
        ({"between": [0, 1], "dipoles": 2}, dipoles(state, 2)),
    ):
        found = solve({"domain": BOX, "bodies": bodies, "interactions": [law]}).bodies
        assert np.abs(loads(found) + true).max() < 1e-4


def test_pairs_interact_across_a_cells_edges_and_carry_stress():
    def flow(shift, law):
        bodies = [
            circle(shift - 0.2, shift - 0.15, 0.1),
            circle(shift + 0.2 - 2, shift + 0.15, 0.1),
        ]
        case = {"domain": CELL | {"shear_rate": 1}, "bodies": bodies, "interactions": [law]}
        return solve(case, 1e-5)

    true = flow(0, {"between": [0, 1], "force": 4})
    assert relative_error(true.bodies.force, [[3.2, 2.4], [-3.2, -2.4]]) < 1e-6
    stress = 1 + (true.bodies.stresslet[:, 0, 1].sum() - 0.3 * 3.2) / 4
    assert true.cell.shear_stress == pytest.approx(stress.item(), rel=1e-5)
    found = flow(0.9, {"between": "all", "range": 0.6, "force": 4})
    assert found.cell.shear_stress == pytest.approx(true.cell.shear_stress.item(), rel=1e-5)


DUMBBELL = {
    "domain": BOX,
    "bodies": [circle(-0.4, 0, 0.1), circle(0.4, 0, 0.1)],
    "time": {"end": 2, "save_every": 0.5},
}


def spring(t, state):
    apart = state[1, :2] - state[0, :2]
    pull = 5 * (1 - 0.5 / np.linalg.norm(apart)) * apart
    return [pull, -pull]


def test_a_scripts_function_does_what_a_spring_does(tmp_path):
    law = {"interactions": [{"between": [0, 1], "force": "-5*(r - 0.5)"}]}
    true = run(DUMBBELL | law, tmp_path / "law").trajectory
    run(DUMBBELL, tmp_path / "own", {"time.end": 1}, forces=spring)
    found = run(DUMBBELL, tmp_path / "own", forces=spring).trajectory
    assert true.center[-1, 1, 0] < 0.3 and np.abs(found.center - true.center).max() < 1e-4
    assert np.abs(found.force - true.force).max() < 1e-3
    for other, cause in (
        (None, "was given a function as forces"),
        (lambda t, state: np.multiply(spring(t, state), 1 + (t > 1.5)), "had other values"),
    ):
        with pytest.raises(stokesweep.InvalidInput, match=cause):
            run(DUMBBELL, tmp_path / "own", forces=other)
    with pytest.raises(stokesweep.InvalidInput, match="was given no function"):
        run(DUMBBELL | law, tmp_path / "law", forces=spring)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda t, state: [1, 2], r"array of shape \(2,\)"),
        (lambda state: state, "TypeError"),
        (lambda t, state: np.nan * state, "not finite for body 0"),
    ],
)
def test_a_faulty_function_is_named(function, cause, folder):
    with pytest.raises(stokesweep.InvalidInput, match=cause):
        run(DUMBBELL, folder, forces=function)


def test_a_stiff_spring_says_why_it_is_slow(folder, capfd):
    laws = [{"between": [0, 1], "force": f"-{k}*(r - 0.79)"} for k in (1, 3000)]
    stop = {"time.end": 100, "time.stop_when": "t > 0.15"}
    remarks = run(DUMBBELL | {"interactions": laws}, folder, stop).attrs["remarks"]
    assert "interactions.1.force: so stiff" in remarks[0] and remarks[0] in capfd.readouterr().err


def test_tracers_circle_in_couette_flow_from_one_solve(folder):
    rotor = circle(0, 0, 0.5, motion="fixed", surface_flow={"tangential": 0.5})
    case = {"domain": VESSEL, "bodies": [rotor], "refinement": {"tolerance": 1e-5}}
    case |= {"tracers": [{"from": [0.5, 0], "to": [1, 0], "count": 6}, [0, 0.501]]}
    found = run(case | {"time": {"end": 6, "save_every": 0.5}}, folder)
    start = np.append(np.linspace(0.5, 1, 6), 0.501j)
    true = start * np.exp(1j * np.outer(found.trajectory.time, (np.abs(start) ** -2 - 1) / 3))
    assert np.abs(found.trajectory.tracer_position.values @ [1, 1j] - true).max() < 1e-4
    assert found.attrs["solves"] == 1


def test_tracers_leave_a_channel_and_cross_a_sheared_cell(tmp_path):
    edges = {"left": {"flow_rate": 4 / 3}, "right": {"pressure": 0}}
    case = {"tracers": [[-1, 0], [-1, 0.8], [0, 1]], "time": {"end": 3, "save_every": 0.3}}
    path = run(case | {"domain": BOX | {"boundaries": edges}}, tmp_path / "channel").trajectory
    true = np.add([-1, -1, 0], np.outer(path.time, [1, 0.36, 0]))
    true[true > 1] = np.nan
    np.testing.assert_allclose(path.tracer_position[..., 0], true, atol=2e-3)
    domain = CELL | {"shear_rate": "2*t", "mean_velocity": [0, 1]}
    path = run(case | {"domain": domain}, tmp_path / "cell").trajectory
    true = [[x + 9 * y + 18, y + 3] for x, y in case["tracers"]]
    np.testing.assert_allclose(path.tracer_position[-1], true, atol=1e-4)


def test_tracers_return_with_a_reversed_body_and_through_a_kill(folder, either_basis):
    body = circle(-0.3, 0, 0.2, velocity=["cos(pi*t)", "free"], torque=0)
    case = {"domain": BOX, "bodies": [body], "time": {"end": 1, "tolerance": 1e-4}}
    case["tracers"] = [[-0.09, 0.02], [0.2, 0.2], [-0.3, 0.2]]
    ranks = 2 if either_basis == "stokes" else 1
    with running(case, folder, ranks=ranks, until=0.2):
        pass
    execute(command(case, folder))
    path = stokesweep.open_run(folder).trajectory
    places = path.tracer_position.values
    assert np.abs(places - places[0]).max() > 0.25 and np.abs(places[-1] - places[0]).max() < 3e-3
    assert np.linalg.norm(places - path.center.values, axis=2).min() > 0.2 - 1e-9


FALLING = [
    circle(x, 0, 0.1, motion="driven", velocity=[0, f"-{k}*t"]) for x, k in ((-0.4, 2), (0.4, 0.5))
]


@pytest.mark.parametrize(
    ("stop", "when"),
    [
        ("y < -0.16", 0.4),
        ({"condition": "y < -0.16", "holds_for": "all"}, 0.8),
        (["t > 5", {"condition": "speed > 0.3", "bodies": 1}], 0.6),
        ("gap < 0.41", 0.7),
        ("x < 0", 0),
    ],
)
def test_a_condition_ends_a_run_as_done(stop, when, folder):
    case = {
        "domain": BOX,
        "bodies": FALLING,
        "time": {"end": 9, "save_every": 0.25, "stop_when": stop},
    }
    for end in (9, 9, 20):
        found = run(case, folder, {"time.end": end})
        assert found.attrs["status"] == "done" and found.attrs["ended_by"] in str(stop)
        assert found.attrs["case"]["time"]["end"] == end
        assert found.attrs["time"] == found.trajectory.time[-1] == pytest.approx(when, abs=1e-6)


def test_springs_and_conditions_follow_their_bodies_once_one_has_left(folder):
    edges = {"left": {"flow_rate": 4 / 3}, "right": {"pressure": 0}}
    bodies = [circle(0.8, 0, 0.1), circle(-0.7, 0.3, 0.1), circle(-0.7, -0.3, 0.1)]
    laws = [{"between": [1, 2], "force": 2}, {"between": [0, 1], "force": 0.1}]
    case = {"domain": BOX | {"boundaries": edges}, "bodies": bodies, "interactions": laws}
    case["time"] = {
        "end": 3,
        "tolerance": 1e-3,
        "stop_when": {"condition": "x > -0.4", "bodies": [2]},
    }
    found = run(case, folder, forces=lambda t, state: np.outer([0, 0, 1], [1, 0]))
    assert found.bodies.exit_time[0] < found.attrs["time"]
    assert found.bodies.center[2, 0] == pytest.approx(-0.4, abs=1e-3)
    assert found.bodies.force[1:].sum("body").values == pytest.approx([-1, 0], abs=1e-4)
    assert np.hypot(*found.bodies.force[1].values) == pytest.approx(2, abs=1e-4)
