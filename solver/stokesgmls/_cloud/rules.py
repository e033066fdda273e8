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
    # The rest serve the polynomial basis alone.
    steepness: float = 0.0  # the greatest sum of a gradient's weights, times the radius
    dominance: float = 0.0  # the greatest sum of a Laplacian's weights, over its diagonal
    band: float = 0.0  # how far from a boundary the smoother solves, rather than relaxes
    dropped: float = 0.0  # the size of blocks that this solve ignores; it fails at thrice that


# fmt: off
RULES = {
    #        support, neighbours, reach, gap, bend, lining, grading, steepness, dominance, band
    2: Rules(2.49, 21, 5.9, 4.51, 3.01, 1.51, 1.7, 51, 4.3, 4.6, dropped=1.4e-2),
    4: Rules(3.74, 45, 8.9, 6.01, 4.01, 2.01, 1.7, 161, 5.1, 5.1, dropped=4e-3),
    6: Rules(5.49, 89, 12.9, 9.01, 6.01, 3.01, 2.7, 351, 11, 9.01, dropped=1e-3),
}
# fmt: on

# The multigrid's coarsest level only corrects the others, so it may be this coarse, at order 2.
COARSEST_GAP, COARSEST_BEND = 3.01, 2.01

# A cell whose centre is nearer to a boundary than this has no node.
DORMANT_DISTANCE = 0.4137
