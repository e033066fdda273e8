"""The linear algebra takes any dimension and block size, and needs nothing of Stokes."""

import numpy as np
import pytest
from mpi4py import MPI
from scipy.spatial import KDTree

from stokesgmls._linalg.direct import DirectSolver
from stokesgmls._linalg.operator import Blocks, Vector
from stokesgmls._linalg.schwarz import SchwarzSmoother
from stokesgmls._parallel.halo import Halo


class Network:
    """Random couplings of near points. A constant in the last unknown changes nothing."""

    comm, count, total, floats = MPI.COMM_SELF, 300, 300, True

    def __init__(self, dimension, width):
        random, count = np.random.default_rng(dimension), self.count
        places, self.width = random.random((count, dimension)), width
        self.points = np.column_stack([places, np.full(count, count ** (-1 / dimension))])
        self.places, self.columns = places, KDTree(places).query(places, 12)[1]
        self.entries = -np.eye(width) + 0.1 * random.normal(size=(count, 12, width, width))
        self.entries[:, 0] -= self.entries.sum(axis=1) - np.diag([5.0] * (width - 1) + [0])
        self.halo, self.source = Halo(self.comm, count, *np.empty((2, 0), "i4")), np.ones(count)

    def zeros(self):
        return Vector(np.zeros((self.count, self.width)), np.zeros((1, self.width)))

    def residual(self, rhs, x):
        rows = rhs.nodes - np.einsum("nkab,nkb->na", self.entries, x.nodes[self.columns])
        rows[:, -1] -= x.shared[-1, 0] * self.source
        return Vector(rows, rhs.shared)

    def node_blocks(self, rows, precision):
        values = self.entries[rows].reshape(-1, self.width**2).astype(precision)
        return Blocks(np.arange(len(rows)).repeat(12), self.columns[rows].ravel(), values)

    def blocks(self, precision):
        return self.node_blocks(np.arange(self.count), precision)

    def choose_pin(self):
        return np.array([0])


def side_of(network):
    rows = np.random.default_rng(0).normal(size=(network.count, network.width))
    return network.zeros()._replace(nodes=rows)


@pytest.mark.parametrize(("precision", "allowed"), [(np.float64, 1e-10), (np.float32, 1e-2)])
@pytest.mark.parametrize(("dimension", "width"), [(2, 1), (2, 3), (3, 4)])
def test_the_factors_solve(dimension, width, precision, allowed):
    rhs = side_of(network := Network(dimension, width))
    x = DirectSolver(network, 0, precision).solve(rhs)
    np.testing.assert_allclose(network.residual(rhs, x).nodes, 0, atol=allowed)


@pytest.mark.parametrize(("dimension", "width"), [(2, 3), (3, 4)])
def test_the_smoother_takes_most_of_a_rough_residual(dimension, width):
    rhs = side_of(network := Network(dimension, width))
    smoother = SchwarzSmoother(network, 0, np.ones(network.count, bool))
    left = smoother.before(network.zeros(), rhs)
    assert np.linalg.norm(left.nodes) < 0.7 * np.linalg.norm(rhs.nodes)
