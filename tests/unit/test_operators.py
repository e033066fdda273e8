"""Both bases give the linear algebra the same kind of operator, on any number of ranks."""

import sys

import numpy as np
import pytest
from mpi4py import MPI

from solving import BOX, circle, execute, load
from stokesgmls._adapt.loop import SteadySolve
from stokesgmls._linalg.direct import DirectSolver
from stokesgmls._linalg.operator import Vector, assemble
from stokesgmls._stokes.problem import Problem
from stokesgmls._timing import Timers
from stokesgmls._warm_up import warm_up

BASES = {"polynomial": {"order": 2}, "stokes": {"basis": "stokes"}}
BODIES = [circle(-0.3, 0, 0.3, force=[1, 2]), circle(0.4, 0.2, 0.25, motion="fixed")]


def check(basis):
    comm, random = MPI.COMM_WORLD, np.random.default_rng(0)
    warm_up(comm, basis=basis)
    keys = {"discretization": BASES[basis], "refinement": {"steps": 0}}
    problem = Problem(load({"domain": BOX, "bodies": BODIES} | keys))
    system = SteadySolve(comm, problem, Timers()).run().solution.system

    def drawn():
        shared = np.vstack([random.normal(size=3), np.zeros(3)])
        return Vector(random.normal(size=(system.count, 3)), comm.bcast(shared))

    def flat(vector):
        border = vector.shared[: int(comm.rank == comm.size - 1)]
        return np.concatenate([vector.nodes[: system.count], border]).ravel()

    def dot(one, other):
        return comm.allreduce(flat(one) @ flat(other))

    # The assembled matrix has the product of the operator.
    x, matrix, zero = drawn(), assemble(system), system.zeros()
    x.nodes[system.choose_pin(), 2] = 0
    nothing = zero._replace(nodes=zero.nodes[: system.count])
    product = -flat(system.residual(nothing, x._replace(nodes=system.halo.extend(x.nodes))))
    given, result = matrix.createVecs()
    given.array[:] = flat(x)
    matrix.mult(given, result)
    np.testing.assert_allclose(result.array, product, atol=1e-6 * abs(product).max())

    # The factors invert it, and their transposed solve is the adjoint of that.
    factors, rhs, goal = DirectSolver(system, 0), drawn(), drawn()
    x = factors.solve(rhs)
    np.testing.assert_allclose(flat(system.residual(rhs, x)), 0, atol=1e-5)
    assert dot(factors.solve_transposed(goal), rhs) == pytest.approx(dot(goal, x), rel=1e-7)


@pytest.mark.parametrize("basis", BASES)
def test_on_one_rank(basis):
    check(basis)


@pytest.mark.parametrize("basis", BASES)
def test_on_three_ranks(basis):
    paths = [path for path in sys.path if path]
    code = f"import runpy, sys; sys.path += {paths!r}"
    code += f"; runpy.run_path({__file__!r})['check']({basis!r})"
    execute(["mpiexec", "-n", "3", sys.executable, "-m", "mpi4py", "-c", code])
