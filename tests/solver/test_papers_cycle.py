"""`preconditioner: paper` against the counts of Ye, Hu and Pan."""

import numpy as np
import pytest

from solving import PAPERS_EQUATIONS, command, execute, solve, summary

PAPERS_CYCLE = {"linear_solver.preconditioner": "paper"}
PAPERS_COUNTS = {2: range(15, 19), 4: range(14, 17)}


def vortex(order, cells, steps):
    sizes = {"discretization.spacing": 2 / cells, "refinement.steps": steps}
    return PAPERS_CYCLE | PAPERS_EQUATIONS | sizes | {"discretization.order": order}


@pytest.mark.parametrize(("order", "authors"), [(2, 17), (4, 15)])
def test_66000_nodes_take_up_to_a_quarter_fewer_iterations_than_in_the_authors_code(order, authors):
    finest = solve("taylor_green", None, vortex(order, 8, 5)).levels.isel(level=-1)
    assert finest.nodes == 66_560
    assert 0.75 * authors <= finest.iterations <= authors
    # A tolerance of 1e-6 on our scaled rows would leave 1e-3 at order 4.
    assert finest.pressure_error < {2: 5e-4, 4: 2e-5}[order]


@pytest.mark.full_size
@pytest.mark.parametrize("order", [2, 4])
def test_the_papers_smallest_run_takes_its_iterations(folder, order):
    execute(command("taylor_green", folder, vortex(order, 10, 6), 25))
    assert summary(folder)["levels"][-1]["iterations"] in PAPERS_COUNTS[order]


@pytest.mark.parametrize(
    ("case", "settings", "most"),
    [
        ("cells", {"refinement.steps": 2}, 12),
        ("vascular", {"refinement.steps": 1, "discretization.spacing": 0.08}, 25),
        ("square_and_ellipse", {}, 30),  # with damping, where three sweeps would not converge
    ],
)
def test_bodies_on_three_ranks_move_and_drag_as_with_our_cycle(folder, case, settings, most):
    execute(command(case, folder, settings | PAPERS_CYCLE, 3))
    found, ours = summary(folder), solve(case, None, settings).bodies
    assert max(level["iterations"] for level in found["levels"]) <= most
    assert max(level["residual"] for level in found["levels"]) <= 1e-6
    name = "force" if case == "vascular" else "velocity"
    values = [body[name] for body in found["bodies"]]
    np.testing.assert_allclose(values, ours[name], atol=1e-3 * float(abs(ours[name]).max()))
