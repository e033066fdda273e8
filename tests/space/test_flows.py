"""Steady flows in three dimensions, against closed forms and series."""

import numpy as np
import pytest
from mpi4py import MPI

import stokesweep
from solving import command, execute, load, relative_error, solve, sorted_fields, summary
from spheres import BALL, CUBE, case, cell, concentric, eccentric, known, sphere
from stokesgmls._adapt.loop import problem_of
from stokesgmls._stokes.lamb.resolution import with_spots
from stokesgmls._stokes.lamb.scheme import SpaceScheme
from stokesgmls._timing import Timers

WAY = np.array([0.6, 0.64, 0.48])
TILTED = [0.9, 0.1, -0.3, 0.3]
POINTS = np.random.default_rng(0).uniform(-0.55, 0.55, (200, 3))


def test_the_series_have_their_published_values():
    heights = np.cosh([0.5, 1, 2])
    np.testing.assert_allclose(
        [known.towards(np.arccosh(h)) / (6 * np.pi) for h in heights],
        [9.2518, 3.0361, 1.4129],
        3e-5,
    )
    np.testing.assert_allclose(
        [known.along(h - 1) / (6 * np.pi) for h in heights], [2.1514, 1.5675, 1.1738], 5e-5
    )
    assert known.in_array(0.027) / (6 * np.pi) == pytest.approx(2.008, abs=5e-4)


@pytest.mark.parametrize(("gap", "tolerance"), [(0.5, 1e-3), (0.03, 1e-3), (0.001, 1e-2)])
def test_a_sphere_closes_on_its_container(gap, tolerance):
    offset, drag = eccentric(0.3, gap)
    flow = solve(case(BALL, sphere(0.3, offset * WAY, motion="driven", velocity=WAY)), tolerance)
    assert relative_error(flow.bodies.force, [-drag * WAY]) < tolerance
    assert flow.dissipation == pytest.approx(drag, rel=tolerance)


def test_a_heavy_rotor_in_si_units(folder):
    """With its fields, and those that a stored flow gives."""
    a, b, viscosity, middle = 2e-6, 5e-6, 1e-3, np.array([1e-3, 0, -2e-3])
    body = sphere(a, middle, density=1200, torque=[0, 0, 1e-19])
    whole = case(BALL | {"radius": b, "center": middle}, body, body_force=[0, 0, -9.81])
    whole |= {"fluid": {"viscosity": viscosity, "density": 1000}, "refinement": {"tolerance": 1e-3}}
    run, (drag, friction) = stokesweep.run(load(whole), folder), concentric(a, b)
    volume, spin = 4 * np.pi / 3 * a**3, 1e-19 / (viscosity * friction)
    assert (
        relative_error(run.bodies.velocity, [[0, 0, -9.81 * 200 * volume / (viscosity * drag)]])
        < 1e-3
    )
    assert relative_error(run.bodies.angular_velocity, [[0, 0, spin]]) < 1e-3
    assert relative_error(run.bodies.force, [[0, 0, 9.81 * 1200 * volume]]) < 1e-3
    weight = 9.81 * (1000 * 4 * np.pi / 3 * b**3 + 200 * volume)
    assert relative_error([run.attrs["wall"]["force"]], [[0, 0, -weight]]) < 1e-3
    assert run.fields.volume.sum() == pytest.approx(4 * np.pi / 3 * b**3 - volume)
    on_body = run.fields.isel(node=run.fields.boundary.values == 1)
    arms = on_body.position.values - middle
    turning = np.cross(arms, on_body.traction)[:, 2].sum() / (arms[:, :2] ** 2).sum()
    assert turning == pytest.approx(-1e-19 / (2 * volume * a), rel=1e-2)
    stored, live = stokesweep.open_flow(folder), stokesweep.solve(load(whole))
    for name, values in live.sample(points := middle + b * POINTS).items():
        found = stored.sample(points)[name]
        assert (np.isnan(found) == np.isnan(values)).all()
        assert np.nanmax(np.abs(found - values)) < 1e-4 * np.nanmax(np.abs(values)), name


def test_a_squirmer_swims_along_its_own_axis_and_has_its_stresslet():
    flow = {"tangential": "sin(theta) + sin(2*theta)", "azimuthal": "0.5*sin(theta)"}
    found = solve(
        case(BALL | {"radius": 25}, sphere(1, surface_flow=flow, orientation=TILTED)), 1e-2
    )
    axis = np.array([0.64, 0.48, 0.6])
    assert relative_error(found.bodies.velocity, [2 / 3 * axis]) < 1e-2
    assert relative_error(found.bodies.angular_velocity, [-axis / 2]) < 1e-2
    assert (
        relative_error(found.bodies.stresslet, [8 * np.pi * (np.outer(axis, axis) - np.eye(3) / 3)])
        < 1e-2
    )
    power = 16 * np.pi / 3 * (1 + 4 / 2)
    assert found.bodies.power[0] == pytest.approx(power, rel=1e-2)
    assert found.dissipation == pytest.approx(power, rel=1e-2)


def test_a_spheroid_turns_as_jeffery_says():
    body = {"shape": "ellipsoid", "semi_axes": [1, 0.7, 0.7], "orientation": TILTED}
    found = solve(case(BALL | {"radius": 12, "velocity": ["y", 0, 0]}, body), 1e-2).bodies
    assert relative_error(found.angular_velocity, [known.jeffery(TILTED, 1 / 0.7)]) < 1e-2


def test_a_body_force_drives_its_flow():
    u = ["sin(2*z) + cos(2*y)", "sin(2*x) + cos(2*z)", "sin(2*y) + cos(2*x)"]
    force = [f"4*({own}) + {slope}" for own, slope in zip(u, ("y*z", "x*z", "x*y"), strict=True)]
    exact = {"velocity": u, "pressure": "x*y*z"}
    flow = solve(case(CUBE | {"velocity": u}, body_force=force, exact=exact), 1e-2)
    x, y, z = 2 * POINTS.T
    true = np.transpose([np.sin(z) + np.cos(y), np.sin(x) + np.cos(z), np.sin(y) + np.cos(x)])
    found = flow.sample(POINTS)
    assert relative_error(found.velocity, true) < 1e-2
    assert relative_error(found.vorticity, 2 * true) < 1e-2
    assert flow.levels.velocity_error[-1] < 1e-2 and flow.levels.pressure_error[-1] < 0.1


def test_a_tube_carries_poiseuilles_flow():
    ends = {"in": {"edges": ["left"], "flow_rate": 3}, "right": {"pressure": 5}, "wall": None}
    tube = {"shape": "cylinder", "radius": 0.5, "length": 2, "boundaries": ends}
    flow, drop = solve(case(tube, fluid={"viscosity": 2}), 1e-3), 8 * 2 * 2 * 3 / (np.pi * 0.5**4)
    np.testing.assert_allclose(flow.boundaries.flow_rate, [3, -3, 0], atol=3e-3)
    np.testing.assert_allclose(flow.boundaries.pressure, 5 + drop * np.array([1, 0, 0.5]), 1e-3)
    assert flow.boundaries.force[2, 0] == pytest.approx(drop * np.pi / 4, rel=1e-3)
    assert flow.dissipation == pytest.approx(3 * drop, rel=1e-3)


@pytest.mark.parametrize("inlet", [{"pressure": 4}, {"flow_rate": 0.562308 / 2}])
def test_half_a_square_duct(inlet):
    """The whole duct, of side 2, carries 0.562308 for a unit gradient."""
    sides = {"back": inlet, "front": {"pressure": 2}, "top": {"slip": True}}
    flow = solve(case({"shape": "box", "size": [2, 1, 2], "boundaries": sides}), 3e-3)
    assert -flow.boundaries.flow_rate[1] == pytest.approx(0.562308 / 2, rel=3e-3)
    assert flow.boundaries.pressure[0] == pytest.approx(4, abs=0.02)
    assert flow.dissipation == pytest.approx(0.562308, rel=1e-2)


@pytest.mark.parametrize("drive", [{"mean_velocity": WAY}, {"pressure_gradient": -WAY}])
def test_a_cubic_array_anywhere_in_its_cell(drive):
    radius = 2 * (0.75 * 0.125 / np.pi) ** (1 / 3)
    flow = solve(cell(sphere(radius, (4.9, -0.7, 0.3), motion="fixed"), **drive), 5e-3)
    true = 4.292 * 6 * np.pi * radius * flow.cell.mean_velocity.values
    assert relative_error(flow.bodies.force, [true]) < 5e-3
    assert relative_error([-8 * flow.cell.pressure_gradient], [true]) < 5e-3
    assert flow.dissipation == pytest.approx(true @ flow.cell.mean_velocity.values, rel=5e-3)


def test_a_sheared_array_has_einsteins_viscosity_and_its_next_term():
    """Nunan and Keller's β for a simple cubic array."""
    phi = 4 * np.pi / 3 * 0.4**3 / 8
    flow = solve(cell(sphere(0.4, (0.3, 2.5, 0)), shear_rate=3), 1e-3)
    true = 1 + 2.5 * phi / (1 + 0.862 * phi - 2.286 * phi ** (5 / 3))
    assert flow.cell.effective_viscosity == pytest.approx(true, rel=1e-3)
    assert relative_error(flow.bodies.velocity, [[7.5, 0, 0]]) < 1e-3
    assert flow.dissipation == pytest.approx(8 * 9 * true, rel=1e-3)
    here, there = flow.sample([[0.9, 0.1, 0.2], [2.9, 2.1, -1.8]]).velocity.values
    np.testing.assert_allclose(there - here, [6, 0, 0], atol=1e-9)


def test_a_periodic_channel_with_a_moving_wall():
    walls = {"velocity": {"top": [1, 0, 2]}, "pressure_gradient": [-3, 0, 0]}
    flow, y = solve(cell(periodic="xz", **walls), 1e-3), POINTS[:, 1]
    true = np.outer((1 + y) / 2, [1, 0, 2]) + np.outer(1.5 * (1 - y**2), [1, 0, 0])
    assert relative_error(flow.sample(POINTS).velocity, true) < 1e-3
    np.testing.assert_allclose(flow.cell.mean_velocity, [1.5, 0, 1], atol=1e-3)


def test_the_resistance_matrix_is_symmetric_and_gives_partly_free_motions():
    body = sphere(0.4, (0.2, 0.3, -0.1))
    matrix = stokesweep.resistance(load(case(CUBE, body))).values
    sizes = np.sqrt(np.diag(matrix))
    assert (np.abs(matrix - matrix.T) < 1e-2 * np.outer(sizes, sizes)).all()
    towed = body | {"velocity": [1, "free", 0], "angular_velocity": "free", "force": [0, 30, 0]}
    found = solve(case(CUBE, towed)).bodies
    motions, loads = (
        np.append(found.velocity, found.angular_velocity),
        np.append(found.force, found.torque),
    )
    assert motions[[0, 2]].tolist() == [1, 0] and loads[1] == pytest.approx(-30)
    assert relative_error([-matrix @ motions], [loads]) < 1e-2


@pytest.mark.parametrize("stream", [0, 7])
def test_a_sphere_of_the_fluids_density_follows_a_uniform_stream(stream):
    whole = case(
        BALL | {"velocity": [0, stream, 0]},
        sphere(0.4, (0.1, 0, 0), density=1),
        body_force=[0, 0, -9],
    )
    flow = solve(whole)
    np.testing.assert_allclose(flow.bodies.velocity, [[0, stream, 0]], atol=1e-6 * stream)
    assert flow.levels.sizes["level"] == 1


def test_a_solve_that_falls_short_says_so():
    short = {"refinement": {"tolerance": 1e-6, "steps": 0}, "discretization.spacing": 0.3}
    with pytest.raises(stokesweep.NotConverged, match="was not reached"):
        solve(cell(sphere(0.8, motion="fixed"), mean_velocity=[1, 0, 0]), None, short)


def test_a_local_refinement_keeps_the_cycle_quick():
    """Coarse cells that are left among fine ones have wild rows, unless those are tamed."""
    pair = [sphere(1, (0, y, 0), motion="driven", velocity=[0, -y, 0]) for y in (1.001, -1)]
    problem = problem_of(load(case(BALL | {"radius": 100}, *pair), {"refinement.tolerance": 1e-3}))
    scheme = SpaceScheme(MPI.COMM_WORLD, problem, Timers())
    first = scheme.solve(scheme.finest.right_hand_side(), None, 1e-6)
    parts = scheme.estimate(None, first.x, None).indicators
    scheme._build(with_spots(problem, scheme.finest.cloud, parts > np.quantile(parts, 0.96)))
    second = scheme.solve(scheme.finest.right_hand_side(), None, 1e-6)
    assert second.converged and max(first.iterations, second.iterations) <= 22
    assert scheme.estimate(None, second.x, None).near_bodies < 1e-3


def test_a_still_far_field_does_not_swamp_the_estimate():
    pair = [sphere(1, (0, y, 0), motion="driven", velocity=[0, -y, 0]) for y in (1.01, -1)]
    levels = solve(case(BALL | {"radius": 100}, *pair), 1e-3).levels
    assert len(levels.nodes) <= 2 and levels.nodes[-1] < 10_000


def test_the_multigrid_gives_what_the_factors_do(monkeypatch):
    packing = cell({"shape": "sphere", "radius": 0.6, "random": {"count": 2}}, shear_rate=1)
    direct = solve(packing, None, {"refinement.steps": 0, "linear_solver.preconditioner": "direct"})
    monkeypatch.setattr(SpaceScheme, "factorisable", 100)
    cycled = solve(packing, None, {"refinement.steps": 0})
    assert 4 < cycled.levels.iterations[0] <= 30
    assert relative_error(cycled.bodies.stresslet, direct.bodies.stresslet) < 1e-5


@pytest.mark.parametrize(
    ("count", "ranks"), [(5, 3), pytest.param(25, 8, marks=pytest.mark.full_size)]
)
def test_the_ranks_change_nothing(count, ranks, tmp_path):
    sizes = {
        "domain.size": [(count * 4 * np.pi / 0.9) ** (1 / 3)] * 3,
        "bodies.0.random.count": count,
    }
    folders = [tmp_path / "one", tmp_path / "more"]
    for folder, own in zip(folders, (1, ranks), strict=True):
        execute(
            command(
                "sheared_spheres",
                folder,
                sizes | {"refinement.steps": 0, "domain.row_offset": 0.7},
                own,
            )
        )
    (one, more), fields = map(summary, folders), list(map(sorted_fields, folders))
    assert all(2 < own["levels"][0]["iterations"] <= 30 for own in (one, more))
    for name in ("velocity", "angular_velocity", "stresslet"):
        assert (
            relative_error(*([body[name] for body in own["bodies"]] for own in (one, more))) < 1e-4
        )
    for name in ("velocity", "pressure", "vorticity", "traction", "volume"):
        assert relative_error(fields[0][name], fields[1][name]) < 1e-3
