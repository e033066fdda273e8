"""Fluid alone: orders of convergence, iteration counts, and hard domains."""

import numpy as np
import pytest
from scipy.integrate import simpson

import stokesweep
from solving import BOX, PAPERS_EQUATIONS, load, solve

full_size = pytest.mark.full_size


def slope(errors):
    return np.log2(float(errors[-2] / errors[-1]))


@pytest.mark.parametrize("case", ["taylor_green", "manufactured"])
@pytest.mark.parametrize(("order", "steps"), [(2, 3), pytest.param(4, 4, marks=full_size)])
def test_errors_fall_at_the_order(case, order, steps):
    settings = {"discretization.order": order, "refinement.steps": steps}
    levels = solve(case, None, settings | {"linear_solver.tolerance": 1e-12}).levels
    assert slope(levels.velocity_error) == pytest.approx(order, abs=0.25)
    assert slope(levels.pressure_error) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(("order", "steps"), [(4, 3), (6, 2)])
def test_high_orders_on_the_vortex(order, steps):
    settings = {"discretization.order": order, "refinement.steps": steps}
    levels = solve("taylor_green", None, settings | {"linear_solver.tolerance": 1e-11}).levels
    assert slope(levels.velocity_error) == pytest.approx(order, abs=0.25)
    assert slope(levels.pressure_error) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize(
    ("order", "steps"),
    [(2, 4), (4, 3), pytest.param(2, 6, marks=full_size), pytest.param(4, 5, marks=full_size)],
)
def test_iterations_do_not_grow(order, steps):
    settings = {"discretization.order": order, "refinement.steps": steps}
    levels = solve("taylor_green", None, settings).levels
    assert levels.nodes[-1] - levels.boundary_nodes[-1] == (16 * 2**steps) ** 2
    assert levels.iterations.max() <= 10
    assert levels.residual.max() <= 1e-6


def test_the_preconditioners_agree_and_ours_takes_fewer_iterations_than_the_papers():
    settings = PAPERS_EQUATIONS | {"refinement.steps": 1, "discretization.order": 2}
    settings |= {"linear_solver.tolerance": 1e-9}
    ours, papers, direct = (
        solve("four_discs", None, settings | {"linear_solver.preconditioner": kind})
        for kind in ("multigrid", "paper", "direct")
    )
    assert ours.levels.iterations[-1] < papers.levels.iterations[-1]
    assert direct.levels.iterations.max() == 1
    for flow in (ours, papers):
        np.testing.assert_allclose(flow.bodies.velocity, direct.bodies.velocity, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_quadratic_flow_is_exact_in_any_domain(seed):
    random = np.random.default_rng(seed)
    a, b, viscosity, density = random.uniform(0.5, 2, 4).tolist()
    angles = np.linspace(0, 2 * np.pi, 7)[:-1]
    vertices = random.uniform(0.6, 1, (6, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    velocity = [f"{a}*y^2 + x", f"{b}*x^2 - y"]
    case = {
        "fluid": {"viscosity": viscosity, "density": density},
        "domain": {"shape": "polygon", "vertices": vertices, "velocity": velocity},
        "body_force": [f"(y - 2*{a}*{viscosity})/{density}", f"(x - 2*{b}*{viscosity})/{density}"],
        "exact": {"velocity": velocity, "pressure": "x*y"},
        "discretization": {"order": 2 + 2 * (seed % 2), "divergence_damping": seed // 2},
        "refinement": {"steps": 0},
        "linear_solver": {"tolerance": 1e-12},
    }
    levels = solve(case).levels
    assert levels.velocity_error[-1] < 1e-9
    assert levels.pressure_error[-1] < 1e-7


@pytest.mark.usefixtures("either_basis")
def test_a_channel_hundreds_of_widths_long():
    profile = ["1 - y^2", 0]
    walls = {
        "shape": "rectangle",
        "size": [600, 2],
        "velocity": {"left": profile, "right": profile},
    }
    flow = solve({"domain": walls, "exact": {"velocity": profile, "pressure": "-2*x"}})
    assert flow.levels.iterations.max() <= 12
    assert flow.levels.velocity_error[-1] < 1e-4
    assert flow.levels.pressure_error[-1] < 1e-4 * 600


@pytest.mark.usefixtures("either_basis")
def test_the_lid_driven_cavity():
    heights = np.linspace(-1, 0, 41)
    # The polynomials' estimate is far above their error, and the Stokes basis's is not.
    tolerance = 1e-3 if load("cavity").discretization.basis == "stokes" else 1e-2
    speeds = (
        solve("cavity", tolerance).sample(np.column_stack([0 * heights, heights])).velocity[:, 0]
    )
    assert -simpson(speeds, x=heights) == pytest.approx(0.117902311, rel=1e-3)


@pytest.mark.usefixtures("either_basis")
def test_gravity_alone_moves_nothing():
    case = {"domain": BOX, "fluid": {"density": 1000}, "body_force": [0, -9.81]}
    found = solve(case).sample([[0.3, -0.5], [0.1, 0.5]])
    assert not found.velocity.any()
    np.testing.assert_allclose(found.pressure, [4905, -4905])


def test_a_stalled_solve_raises():
    with pytest.raises(stokesweep.NotConverged, match="residual"):
        solve("taylor_green", None, {"linear_solver.max_iterations": 2})


def test_sampling_matches_the_exact_flow_and_is_nan_outside():
    flow = solve("taylor_green", None, {"discretization.order": 4})
    points = np.vstack([np.random.default_rng(0).uniform(-1, 1, (200, 2)), [[1, 0.3], [-1, -1]]])
    (x, y), found = np.pi * points.T, flow.sample(points)
    velocity = np.column_stack([np.cos(x) * np.sin(y), -np.sin(x) * np.cos(y)])
    np.testing.assert_allclose(found.velocity, velocity, atol=3e-4)
    assert np.ptp(found.pressure.values + np.cos(2 * x) + np.cos(2 * y)) < 1e-2
    assert flow.sample([[1.01, 0], [50, 50], [np.nan, 0]]).pressure.isnull().all()
    assert flow.sample([]).sizes["point"] == 0
