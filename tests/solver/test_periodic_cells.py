"""Periodic cells: their tables, what must not change them, and bodies that cross their edges."""

import time

import numpy as np
import pytest
import xarray as xr

import stokesweep
from solving import (
    SQUARE_ARRAYS,
    circle,
    command,
    execute,
    load,
    relative_error,
    running,
    solve,
    summary,
)
from stokesgmls._geometry.gaps import smallest_gap
from stokesgmls._stokes.exact.scheme import ExactScheme

MIXTURE = [
    circle(0.43, -0.4, 0.17, force=[1, -2]),
    circle(0.1, 0.46, 0.1, surface_flow={"normal": "0.3*cos(theta)", "tangential": "sin(theta)"}),
    {
        "shape": "ellipse",
        "center": [-0.3, 0.1],
        "semi_axes": [0.3, 0.1],
        "angle": 0.5,
        "torque": 0.1,
    },
    {"shape": "rectangle", "center": [0.2, 0], "size": [0.2, 0.15], "motion": "fixed"},
]


def cell(*bodies, size=(1, 1), periodic="xy", **keys):
    return {
        "domain": {"shape": "rectangle", "size": size, "periodic": periodic, **keys},
        "bodies": list(bodies),
    }


def moved(body, x, y):
    return body | {"center": [body["center"][0] + x, body["center"][1] + y]}


def assert_alike(found, true, tolerance, bodies=slice(None)):
    for name in ("velocity", "angular_velocity", "force", "torque"):
        assert relative_error(found.bodies[name][bodies], true.bodies[name]) < tolerance, name
    for name in true.cell:
        np.testing.assert_allclose(
            found.cell[name], true.cell[name], atol=tolerance * abs(true.cell[name]).max()
        )


@pytest.mark.parametrize("fraction", SQUARE_ARRAYS)
def test_the_table_of_square_arrays(fraction):
    drag, in_line, offset = SQUARE_ARRAYS[fraction]
    disc = circle(0.37, -0.2, np.sqrt(fraction / np.pi))
    fixed = solve(cell(disc | {"motion": "fixed"}, mean_velocity=[1, 0]), 1e-5)
    np.testing.assert_allclose(fixed.bodies.force, [[drag, 0]], atol=1e-5 * drag)
    np.testing.assert_allclose(fixed.cell.pressure_gradient, [-drag, 0], atol=1e-5 * drag)
    for true, shift in ((in_line, 0), (offset, 0.25)):
        found = solve(cell(disc, shear_rate=1, row_offset=shift), 1e-5).cell.effective_viscosity
        assert float(found) == pytest.approx(true, rel=1e-5)


@pytest.mark.parametrize("drive", [{"mean_velocity": [1, 0.3]}, {"pressure_gradient": [-20, 5]}])
def test_shifting_everything_and_doubling_the_cell_change_nothing(drive):
    true = solve(cell(*MIXTURE, **drive), 1e-4)
    shifted = solve(cell(*(moved(body, 3.31, -0.62) for body in MIXTURE), **drive), 1e-4)
    assert_alike(shifted, true, 1e-4)
    points = np.array([[-0.1, -0.3], [0.49, 0.3], [-0.1, 0.5]])
    here, there = true.sample(points), shifted.sample(points + np.array([7.31, -0.62]))
    assert relative_error(there.velocity, here.velocity) < 1e-4
    np.testing.assert_allclose(np.diff(there.pressure), np.diff(here.pressure), rtol=1e-3)
    doubled = solve(
        cell(*MIXTURE, *(moved(body, 0, 1) for body in MIXTURE), size=(1, 2), **drive), 1e-4
    )
    assert_alike(doubled, true, 1e-4, slice(4, 8))


def test_offset_rows_are_a_larger_cell():
    bodies = [MIXTURE[0], moved(MIXTURE[1], 0.3, 0), circle(-0.1, 0, 0.2, motion="fixed")]
    true = solve(
        cell(*bodies, *(moved(own, 0.5, 1) for own in bodies), size=(1, 2), mean_velocity=[1, 2]),
        1e-4,
    )
    found = solve(cell(*bodies, row_offset=0.5, mean_velocity=[1, 2]), 1e-4)
    assert_alike(true, found, 1e-4, slice(3))


def test_a_body_in_near_contact_with_its_own_image():
    """Lubrication between the discs of a square array (Keller)."""
    gap = 1e-3
    flow = solve(
        cell(circle(0.2, 0.1, (1 - gap) / 2, motion="fixed"), pressure_gradient=[-1, 0]), 1e-4
    )
    assert float(flow.cell.mean_velocity[0]) == pytest.approx(
        2**1.5 / (9 * np.pi) * gap**2.5, rel=2 * gap
    )
    np.testing.assert_allclose(flow.bodies.force, [[1, 0]], atol=1e-4)


def test_a_plate_that_joins_its_own_images_makes_a_channel():
    plate = {"shape": "rectangle", "size": [1, 0.2], "center": [0.3, 0.45], "motion": "fixed"}
    flow = solve(cell(plate, pressure_gradient=[-12, 0]), 1e-4)
    np.testing.assert_allclose(flow.cell.mean_velocity, [0.8**3, 0], atol=1e-4)


def test_half_posts_on_both_slip_walls_are_a_square_array():
    drag, radius = SQUARE_ARRAYS[0.3][0], np.sqrt(0.3 / np.pi)
    posts = [circle(0.45, y, radius, motion="fixed") for y in (-0.5, 0.5)]
    mirrors = {"top": {"slip": True}, "bottom": {"slip": True}}
    flow = solve(cell(*posts, periodic="x", boundaries=mirrors, mean_velocity=[1, 0]), 1e-5)
    np.testing.assert_allclose(flow.bodies.force[:, 0], drag / 2, rtol=1e-5)


def test_a_row_of_posts_between_two_pressures():
    """Far from the row the flow is uniform, so two lengths differ by nothing."""
    ends = {"left": {"pressure": 1}, "right": {"pressure": 0}}
    row = circle(0, 0.4, 0.2, motion="fixed")
    short, long = (
        solve(cell(row, size=(n, 1), periodic="y", boundaries=ends), 1e-4) for n in (5, 8)
    )
    np.testing.assert_allclose(short.bodies.force, [[1, 0]], atol=1e-4)
    np.testing.assert_allclose(short.boundaries.flow_rate, long.boundaries.flow_rate, rtol=1e-4)
    np.testing.assert_allclose(
        long.cell.mean_velocity, [long.boundaries.flow_rate[0], 0], atol=1e-5
    )


def test_a_random_packing_keeps_its_gaps_across_the_edges():
    group = {
        "random": {"area_fraction": 0.68, "seed": 3, "min_gap": 0.004},
        "shape": "circle",
        "radius": 0.08,
    }
    case = load(cell(group))
    centres = np.array([body.shape.center for body in case.bodies])
    apart = np.linalg.norm((centres[:, None] - centres + 0.5) % 1 - 0.5, axis=2) + np.eye(
        len(centres)
    )
    assert apart.min() - 0.16 == pytest.approx(
        smallest_gap(case.domain.shape, [b.shape for b in case.bodies]).width
    )
    assert apart.min() >= 0.164 and 0.45 < abs(centres).max() <= 0.5


@pytest.mark.parametrize("ranks", [2, 5])
def test_any_number_of_ranks_gives_one_answer(folder, ranks):
    case = cell(*MIXTURE[:3], shear_rate=2, row_offset=0.3) | {"refinement": {"tolerance": 1e-4}}
    execute(command(case, folder, ranks=ranks))
    found, true = summary(folder), solve(case)
    assert (
        relative_error([body["velocity"] for body in found["bodies"]], true.bodies.velocity) < 1e-6
    )
    assert found["effective_viscosity"] == pytest.approx(
        float(true.cell.effective_viscosity), rel=1e-6
    )


@pytest.mark.parametrize(
    "drive", [{"shear_rate": 1}, {"pressure_gradient": [-1, 0]}, {"mean_velocity": [0, 1]}]
)
def test_the_multigrid_solves_a_cell(monkeypatch, drive):
    motion = "free" if "shear_rate" in drive else "fixed"
    case = cell(
        {"random": {"count": 12}, "shape": "circle", "radius": 0.09, "motion": motion}, **drive
    )
    true = solve(case, 1e-4)
    monkeypatch.setattr(ExactScheme, "factorisable", 1500)
    found = solve(case, 1e-4)
    assert 4 < found.levels.iterations.max() <= 20
    assert (
        relative_error(
            found.bodies.velocity + found.bodies.force, true.bodies.velocity + true.bodies.force
        )
        < 1e-4
    )


def test_a_sheared_array_repeats_itself_after_a_strain_of_one(folder):
    _, in_line, offset = SQUARE_ARRAYS[0.5]
    case = cell(circle(0.1, 2.3, np.sqrt(0.5 / np.pi)), shear_rate=2)
    case |= {"refinement": {"tolerance": 1e-4}, "time": {"end": 0.625, "save_every": 0.125}}
    path = stokesweep.run(load(case), folder).trajectory
    np.testing.assert_allclose(
        path.effective_viscosity[[0, 1, 3, 4, 5]],
        [in_line, offset, offset, in_line, offset],
        rtol=1e-4,
    )
    np.testing.assert_allclose(path.center[:, 0, 0], 0.1 + 2.3 * path.strain, atol=1e-4)
    np.testing.assert_allclose(path.strain, 2 * path.time)


def test_shear_that_is_reversed_brings_the_bodies_back(folder):
    bodies = [circle(-0.2, 0.42, 0.15), circle(0.2, -0.47, 0.15), circle(0.4, 0.1, 0.2)]
    case = cell(*bodies, shear_rate="where(t < 0.8, 1, -1)")
    case |= {
        "refinement": {"tolerance": 1e-3},
        "time": {"end": 1.6, "save_every": 0.4, "tolerance": 1e-4},
    }
    path = stokesweep.run(load(case), folder).trajectory
    np.testing.assert_allclose(path.strain, [0, 0.4, 0.8, 0.4, 0], atol=1e-10)
    assert abs(path.center[2] - path.center[0]).max() > 0.3
    np.testing.assert_allclose(path.center[-1], path.center[0], atol=1e-3)


@pytest.mark.parametrize("place", [0, 0.5], ids=["inside", "across"])
def test_the_stress_of_a_repulsion_is_the_work_that_shear_does_against_it(folder, place):
    """By the reciprocal theorem."""
    bodies = circle(place - 0.15, place + 0.1, 0.175), circle(place + 0.15, place - 0.1, 0.175)
    case = cell(*bodies, shear_rate=1) | {"refinement": {"tolerance": 1e-4}}
    plain, apart = solve(case), np.array([0.3, -0.2])
    push = 30 * (1 - (np.hypot(*apart) - 0.35) / 0.02) * apart / np.hypot(*apart)
    case["time"] = {"end": 1e-4, "repulsion": {"force": 30, "range": 0.02}}
    found = stokesweep.run(load(case), folder).trajectory.shear_stress[0]
    work = -push @ np.diff(plain.bodies.velocity, axis=0)[0]
    assert work > 0.01
    assert float(found) == pytest.approx(float(plain.cell.shear_stress) + work, rel=1e-4)


def test_a_sheared_run_resumes_after_its_bodies_have_crossed_the_edges(folder):
    bodies = [
        circle(0.42, 0.3, 0.14),
        circle(-0.3, 0.49, 0.12, force=[0, 3]),
        circle(-0.45, -0.2, 0.16),
    ]
    case = cell(*bodies, shear_rate=1) | {"refinement": {"tolerance": 1e-3}}
    case["time"] = {"end": 1.2, "save_every": 0.1, "max_step": 0.1, "tolerance": 1e-4}
    for ranks, strain in ((2, 0.45), (1, 0.75)):
        with running(case, folder, ranks=ranks, until=strain) as solver:
            time.sleep(0.05)
            assert solver.poll() is None
    assert (abs(xr.open_zarr(folder / "trajectory.zarr").center[-1]) > 0.5).any("body").all()
    found, true = (
        stokesweep.run(load(case), own).trajectory for own in (folder, folder.with_name("unbroken"))
    )
    np.testing.assert_allclose(found.center, true.center, atol=1e-4)
    np.testing.assert_allclose(found.effective_viscosity, true.effective_viscosity, rtol=2e-3)
