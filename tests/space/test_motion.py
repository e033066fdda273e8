"""Bodies and tracers in time, in three dimensions."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import stokesweep
from solving import command, execute, load, relative_error, running
from spheres import BALL, case, cell, concentric, known, sphere
from stokesgmls._case.pairs import pair_loads
from stokesgmls._geometry.poses import state_of, variables_of

TILTED = [0.9, 0.1, -0.3, 0.3]


def turned(orientations):
    return Rotation.from_quat(np.array(orientations), scalar_first=True)


def test_a_compass_turns_into_its_field_and_carries_a_tracer(folder):
    """The run ends at a condition. A torque axis × B gives tan(θ/2) = exp(−t) at this strength."""
    strength = concentric(0.5)[1]
    body = sphere(0.5, motion="pinned", torque=[f"{strength}*axis_y", f"-{strength}*axis_x", 0])
    time = {"end": 5, "tolerance": 1e-3, "save_every": 0.1, "stop_when": "axis_z > 0.4"}
    run = stokesweep.run(load(case(BALL, body, time=time, tracers=[[0.7, 0, 0]])), folder)
    path = run.trajectory
    assert run.attrs["ended_by"] == "axis_z > 0.4"
    assert run.attrs["time"] == pytest.approx(np.arctanh(0.4), rel=1e-2)
    axes = turned(path.orientation[:, 0]).apply([1, 0, 0])
    np.testing.assert_allclose(axes[:, 2], np.tanh(path.time), atol=2e-3)
    np.testing.assert_allclose(np.linalg.norm(path.orientation, axis=2), 1, 1e-12)
    np.testing.assert_allclose(path.angular_velocity[:, 0, 1], -1 / np.cosh(path.time), 1e-2)
    angles = np.arcsin(axes[:, 2]) * (0.7**-3 - 1) / (0.5**-3 - 1)
    true = 0.7 * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    np.testing.assert_allclose(path.tracer_position[:, 0], true, atol=1e-3)


def test_a_given_spin_turns_the_quaternion_and_a_killed_run_resumes(folder):
    body = sphere(
        0.4, motion="driven", angular_velocity=["cos(t)", "sin(t)", 1], orientation=TILTED
    )
    whole = case(BALL, body, time={"end": 2, "max_step": 0.4})
    with running(whole, folder, until=0.1):
        pass
    assert not (folder / "summary.json").exists()
    assert "resuming" in execute(command(whole, folder, ranks=2))
    path = stokesweep.open_run(folder).trajectory
    true = Rotation.from_rotvec([0, 0, 2]) * Rotation.from_rotvec([2, 0, 0]) * turned(TILTED)
    assert (turned(path.orientation[-1, 0]) * true.inv()).magnitude() < 1e-4
    assert (
        relative_error(path.torque[:, 0], -concentric(0.4)[1] * path.angular_velocity[:, 0]) < 1e-2
    )


def test_a_sphere_leaves_a_tube(folder):
    tube = {"shape": "cylinder", "radius": 1, "length": 2}
    tube["boundaries"] = {"left": {"pressure": 1}, "right": {"pressure": 0}}
    body = sphere(0.5, (0.3, 0, 0), motion="driven", velocity=[1, 0, 0])
    run = stokesweep.run(
        load(case(tube, body, time={"end": 0.2}, refinement={"tolerance": 0.05})), folder
    )
    assert run.bodies.exit_boundary[0] == "right"
    assert run.bodies.exit_time[0] == pytest.approx(0.15, rel=1e-3)
    assert np.isnan(run.trajectory.orientation[-1]).all()


def test_springs_and_a_scripts_forces_act(folder):
    pair = [sphere(0.4, (x, 0, 0)) for x in (0.9, -0.1)]
    whole = cell(*pair, size=(2.2, 2, 2)) | {"interactions": [{"between": [0, 1], "force": "-3*r"}]}
    run = stokesweep.run(load(whole), folder, forces=lambda t, state: state[:, [3, 4, 0]])
    np.testing.assert_allclose(run.bodies.force, [[2, 0, -0.9], [-4, 0, 0.1]], atol=1e-4)
    np.testing.assert_allclose(
        run.attrs["pressure_gradient"], np.divide([2, 0, 0.8], 8.8), atol=1e-12
    )


def test_dipoles_have_the_loads_of_their_energy():
    bodies = (
        sphere(0.1, (0.3, 0.1, -0.2), orientation=TILTED),
        sphere(0.1, (-0.2, 0, 0.3), orientation=[0.5] * 4),
    )
    loaded = load(case(BALL, *bodies, interactions=[{"between": "all", "range": 2, "dipoles": 3}]))
    state = state_of([body.shape for body in loaded.bodies], 3)

    def energy(body, motion):
        moved = state.copy()
        moved[body, :3] += motion[:3]
        moved[body, 3:] = (Rotation.from_rotvec(motion[3:]) * turned(state[body, 3:])).as_quat(
            scalar_first=True
        )
        (one, other), apart = (
            np.transpose([*variables_of(moved).values()][3:]),
            moved[1, :3] - moved[0, :3],
        )
        return (
            3
            * (one @ other - 3 * (one @ apart) * (other @ apart) / (apart @ apart))
            / (apart @ apart) ** 1.5
        )

    true = [
        [(energy(k, -step) - energy(k, step)) / 2e-6 for step in 1e-6 * np.eye(6)] for k in (0, 1)
    ]
    np.testing.assert_allclose(pair_loads(loaded, state, 0.0, 0.0)[0], true, atol=1e-6)


@pytest.mark.full_size
def test_jefferys_orbit_out_of_the_plane(folder):
    body = {"shape": "ellipsoid", "semi_axes": [1, 0.5, 0.5], "orientation": TILTED}
    time = {"end": 2.5 * np.pi, "tolerance": 1e-3, "save_every": 0.5}
    whole = case(BALL | {"radius": 20, "velocity": ["y", 0, 0]}, body, time=time)
    path = stokesweep.run(load(whole), folder).trajectory

    def rate(t, axis):
        return (
            [axis[1], 0, 0] * np.array([0.8, 0, 0])
            - [0, 0.2 * axis[0], 0]
            - 0.6 * axis[0] * axis[1] * axis
        )

    axes = turned(path.orientation[:, 0]).apply([1, 0, 0])
    true = solve_ivp(rate, (0, time["end"]), axes[0], t_eval=path.time, rtol=1e-9).y.T
    np.testing.assert_allclose(np.cross(known.jeffery(TILTED, 2), axes[0]), rate(0, axes[0]))
    np.testing.assert_allclose(axes, true, atol=1e-2)


@pytest.mark.full_size
def test_twenty_spheres_sheared_forward_and_back_return_though_killed(folder):
    whole = cell(
        {"shape": "sphere", "radius": 1, "random": {"count": 20, "min_gap": 0.3}}, size=[8.5] * 3
    )
    whole["domain"]["shear_rate"] = "1 if t < 0.5 else -1"
    whole["time"] = {"end": 1, "tolerance": 1e-3, "first_step": 0.25}
    with running(whole, folder, ranks=2, until=0.2):
        pass
    assert "resuming" in execute(command(whole, folder, ranks=2))
    path = stokesweep.open_run(folder).trajectory
    lengths = np.linalg.norm(np.diff(path.center, axis=0), axis=2).sum(axis=0)
    misses = np.linalg.norm(path.center[-1] - path.center[0], axis=1)
    assert (misses < 0.01 * lengths).all() and (path.min_gap_bodies > 0).all()
