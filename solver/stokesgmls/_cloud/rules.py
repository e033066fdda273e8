"""How dense the cloud and how wide the stencils must be at each order.

Lengths are in local spacings. They avoid round numbers, so that no node of a lattice lies
exactly on a limit, where round-off would break a symmetry.
"""

from typing import NamedTuple


class Rules(NamedTuple):
    support: float  # the least radius of a stencil
    neighbours: int  # the least number of nodes in a stencil
    reach: float  # the greatest radius of a stencil
    gap: float  # the least width of a gap
    bend: float  # the least radius of curvature
    lining: float  # how far from an arc the cells are as fine as it is
    grading: float  # how far from a split site no site stays coarser than it was


RULES = {
    2: Rules(support=2.49, neighbours=21, reach=5.9, gap=4.51, bend=3.01, lining=1.51, grading=1.7),
    4: Rules(support=3.74, neighbours=45, reach=8.9, gap=6.01, bend=4.01, lining=2.01, grading=1.7),
    6: Rules(support=5.49, neighbours=89, reach=12.9, gap=9.01, bend=6.01, lining=3.01, grading=2.7),
}

# A cell whose centre is nearer to a boundary than this has no node.
DORMANT_DISTANCE = 0.4137
