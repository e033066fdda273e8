"""What the solvers ask of a matrix.

It has a block of unknowns for each node of a distributed cloud, and a border of blocks that every
rank holds. A constant added to the last unknown of every node may change nothing, and then one
combination of the rows cannot be met. One more unknown, λ, takes that up.

A ghost may be a periodic image of a node, even of one of the rank's own.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from stokesgmls._compiled import Floats, Ints, Records
from stokesgmls._parallel.exchange import Comm
from stokesgmls._parallel.halo import Halo
from stokesgmls._parallel.petsc import PETSc


class Vector(NamedTuple):
    """A solution's `nodes` has rows for the ghosts; a right-hand side's has none.

    `shared` is the same on every rank: the border's rows, and then one that starts with λ.
    """

    nodes: Floats
    shared: Floats


class Blocks(NamedTuple):
    """Those that one rank computes, each flat. The border is numbered after the ghosts."""

    rows: Ints
    columns: Ints
    values: Records


class BlockOperator(Protocol):
    comm: Comm
    count: int  # of this rank's nodes
    total: int
    halo: Halo
    points: Floats  # of the nodes and their ghosts: the coordinates, and then the spacing
    places: Floats  # of the nodes, for ordering them; in a periodic cell, within that
    floats: bool  # whether there is such a constant
    source: Floats  # the column of λ, in the last row of each node

    def zeros(self) -> Vector: ...

    def residual(self, rhs: Vector, x: Vector) -> Vector:
        """The ghosts of x must be current."""

    def node_blocks(self, rows: Ints, precision: type) -> Blocks:
        """Those among the nodes, in these rows, which are numbered by their order."""

    def blocks(self, precision: type = np.float64) -> Blocks: ...

    def choose_pin(self) -> Ints:
        """The node at which to fix the constant, on the rank that owns it; otherwise none."""


def pinned_blocks(operator: BlockOperator, pins: Ints, precision: type = np.float64) -> Blocks:
    """Those of a regular matrix, which has the same product wherever the pins hold zero."""
    blocks = operator.blocks(precision)
    for pin in pins:
        blocks.values[(blocks.rows == pin) & (blocks.columns == pin), -1] *= 2
    return blocks


def assemble(operator: BlockOperator) -> Any:
    """Collective. The pinned matrix in PETSc, without λ. The last rank owns the border."""
    comm, width, border = operator.comm, *operator.zeros().shared.shape[::-1]
    rows, columns, values = pinned_blocks(operator, operator.choose_pin())
    starts = np.cumsum([0, *comm.allgather(operator.count)])
    ghosts = starts[operator.halo.ranks] + operator.halo.indices
    own = starts[comm.rank] + np.arange(operator.count)
    numbers = np.concatenate([own, ghosts, starts[-1] + np.arange(border - 1)])
    within = np.indices((width, width)).reshape(2, -1)
    size = width * (operator.count + (border - 1) * (comm.rank == comm.size - 1))
    matrix = PETSc.Mat().create(comm)
    matrix.setSizes(((size, PETSc.DECIDE),) * 2, width)
    matrix.setType("aij")
    places = (
        width * numbers[end, None] + k for end, k in zip((rows, columns), within, strict=True)
    )
    matrix.setPreallocationCOO(*(part[values != 0].astype(PETSc.IntType) for part in places))
    matrix.setValuesCOO(values[values != 0])
    return matrix
