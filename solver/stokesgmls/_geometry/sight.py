"""Which lines of sight a solid blocks, by the rule that chooses a stencil's neighbours."""

import math

import numpy as np

from stokesgmls._compiled import Flags, Floats, kernel
from stokesgmls._geometry.boxtree import items_near
from stokesgmls._geometry.walls import Walls, is_hidden


@kernel
def blocked(walls: Walls, starts: Floats, ends: Floats) -> Flags:
    """Both ends of a line lie in the fluid or on its boundary."""
    found, work = np.empty(len(walls.pieces), np.int64), np.empty((2 * len(walls.pieces) + 2, 3))
    flags = np.zeros(len(starts), np.bool_)
    for i in range(len(starts)):
        x, y = starts[i, 0], starts[i, 1]
        dx, dy = ends[i, 0] - x, ends[i, 1] - y
        count = items_near(walls.tree, x + dx / 2, y + dy / 2, 0.501 * math.hypot(dx, dy), found)
        flags[i] = count > 0 and is_hidden(walls.pieces, found[:count], x, y, dx, dy, work)
    return flags
