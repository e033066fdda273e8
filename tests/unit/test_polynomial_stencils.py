"""The polynomial basis's kernels against its plain statement, on the nodes of a real cloud."""

import functools

import numpy as np
import pytest
from mpi4py import MPI

from solving import BOX, PAPERS_EQUATIONS, load
from stokesgmls._cloud.arcs import describe_arcs
from stokesgmls._stokes.polynomial import statement
from stokesgmls._stokes.polynomial.scheme import PolynomialScheme
from stokesgmls._stokes.problem import Problem
from stokesgmls._timing import Timers

ELLIPSE = {"shape": "ellipse", "center": [0.1, 0.2], "semi_axes": [0.5, 0.3], "angle": 0.4}


@functools.cache
def system_of(order):
    keys = PAPERS_EQUATIONS | {"discretization.order": order}
    problem = Problem(load({"domain": BOX, "bodies": [ELLIPSE]}, keys))
    return PolynomialScheme(MPI.COMM_SELF, problem, Timers(), 1e-12, None).finest


def neighbourhood(system, i):
    """The offsets and the weights."""
    start, length, radius, columns = system.near
    x, y, spacing = system.points[columns[start[i] : start[i] + length[i]]].T
    z = x + 1j * y - complex(*system.points[i, :2])
    return z, (1 - abs(z) / radius[i]) ** 4 * spacing**2


def assert_alike(found, true, spacing):
    """With the pressure in the units of the velocity, so that no entry hides behind another."""
    found, true = (np.reshape(own, (-1, 3, 3)) / [1, 1, spacing] for own in (found, true))
    np.testing.assert_allclose(found, true, atol=1e-6 * abs(true).max())


@pytest.mark.parametrize("order", [2, 4, 6])
def test_the_rows_of_cells_and_of_boundary_nodes(order):
    system, random = system_of(order), np.random.default_rng(order)
    normals = dict(zip(system.arcs, system.normals, strict=True))
    for i in (*random.choice(system.count, 20), *random.choice(system.arcs, 20)):
        h, normal = system.points[i, 2], normals.get(i)
        units = np.array([h**2, h**2, h**3] if normal is None else [1, 1, h**3])
        true = units[:, None] * statement.rows(*neighbourhood(system, i), order, normal)
        assert_alike(system.node_blocks(np.array([i]), np.float64).values, true, h)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_the_loads_on_arcs(order):
    system = system_of(order)
    walls = system.problem.walls
    rules = describe_arcs(system.cloud.nodes[system.carried], walls, walls.turn > 0.1)[1]
    rows, _, blocks = system.load_blocks()
    for k in np.random.default_rng(order).choice(len(rules), 20):
        i, rule = system.carried[k], rules[k].view(complex).T
        true = statement.load(*neighbourhood(system, i), order, *rule)
        h = system.points[i, 2]
        lever = np.array([1, 1, h])[:, None]
        assert_alike(blocks[rows == k].reshape(-1, 3, 3) / lever, true / lever, h)


def test_the_statement_is_exact_for_a_polynomial_flow():
    """The stream function x²y², with the pressure x³ − xy."""
    random = np.random.default_rng(0)
    z = np.append(0, random.normal(size=(40, 2)) @ [0.3, 0.3j])
    x, y = z.real + 0.5, z.imag - 0.2
    values = np.column_stack([2 * x**2 * y, -2 * x * y**2, x**3 - x * y])
    found = np.einsum("kab,kb->a", statement.rows(z, random.random(41), 4), values)
    x, y = x[0], y[0]
    np.testing.assert_allclose(found, [-4 * y + 3 * x**2 - y, 4 * x - x, -6 * x], atol=1e-9)
