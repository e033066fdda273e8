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
    steepness: float  # the greatest sum of a gradient's weights, times the radius
    dominance: float  # the greatest sum of a Laplacian's weights, over its diagonal


RULES = {
    2: Rules(
        2.49, 21, 5.9, gap=4.51, bend=3.01, lining=1.51, grading=1.7, steepness=51, dominance=4.3
    ),
    4: Rules(
        3.74, 45, 8.9, gap=6.01, bend=4.01, lining=2.01, grading=1.7, steepness=161, dominance=5.1
    ),
    6: Rules(
        5.49, 89, 12.9, gap=9.01, bend=6.01, lining=3.01, grading=2.7, steepness=351, dominance=11
    ),
}

# The multigrid's coarsest level only corrects the others, so it may be this coarse, at order 2.
COARSEST_GAP, COARSEST_BEND = 3.01, 2.01

# A cell whose centre is nearer to a boundary than this has no node.
DORMANT_DISTANCE = 0.4137
