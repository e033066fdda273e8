"""The V-cycle."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from stokesgmls._compiled import Floats
from stokesgmls._linalg.operator import BlockOperator, Vector


class Smoother(Protocol):
    """Both passes leave the ghosts of x current."""

    def before(self, x: Vector, rhs: Vector) -> Vector:
        """Starts from x = 0, and returns the residual."""

    def after(self, x: Vector, rhs: Vector) -> None:
        """Follows the coarse correction."""


class Transfer(Protocol):
    """Of the nodes' rows, to and from the level below. The border is the same on all levels."""

    def restrict(self, residual: Floats) -> Floats: ...

    def add_interpolated(self, coarse: Floats, fine: Floats) -> None: ...


class Level(NamedTuple):
    operator: BlockOperator
    transfer: Transfer
    smoother: Smoother


def v_cycle(levels: Sequence[Level], coarsest: Callable[[Vector], Vector], rhs: Vector) -> Vector:
    """An approximate solution on the last of the levels, with current ghosts."""
    if not levels:
        return coarsest(rhs)
    operator, transfer, smoother = levels[-1]
    x = operator.zeros()
    residual = smoother.before(x, rhs)
    coarse_rhs = Vector(transfer.restrict(residual.nodes), residual.shared)
    correction = v_cycle(levels[:-1], coarsest, coarse_rhs)
    transfer.add_interpolated(correction.nodes, x.nodes)
    x.shared[:] += correction.shared
    operator.halo.update(x.nodes)
    smoother.after(x, rhs)
    return x
