"""How fine the Stokes basis's first cloud is."""

import numpy as np

from stokesgmls._cloud.sites import Lattice, fit_lattice
from stokesgmls._geometry.outline import AX, BX, END, START
from stokesgmls._geometry.scene import Scene

ARC_SHARE = 0.65  # of the cells' spacing

# The largest spacing over the distance to a pole. It serves for a tolerance of 1e-3, and on a
# coarser cloud the estimate cannot be trusted.
_COARSEST = 0.42
_TRIALS = 24
_AROUND_A_DISC, _GROWTH = 130, 1.3  # nodes at that factor; their power of the arcs' fineness


def spacing_factor(tolerance: float) -> float:
    return float(_COARSEST * min(tolerance / 1e-3, 1) ** 0.12)


def cheapest_lattice(scene: Scene, spacing: float, factor: float) -> Lattice:
    """Spacings only halve, so the arcs round equal bodies can all be twice as fine as they need be.
    Of the lattices up to twice as fine as `spacing`, this should have the fewest nodes."""
    pieces = scene.walls.pieces[~scene.walls.is_image]
    a, b = (pieces[:, k] + 1j * pieces[:, k + 1] for k in (AX, BX))
    is_round = ((a.conj() * b).imag > 0) & np.isclose(abs(a), abs(b), 1e-6, 0)
    needed = ARC_SHARE * factor * abs(a[is_round])
    turns = np.abs(pieces[is_round, END] - pieces[is_round, START]) / (2 * np.pi)

    def nodes(lattice: Lattice) -> float:
        halvings = np.ceil(np.log2(lattice.spacing / needed) + 1e-9)
        excess = (needed * 2**halvings / lattice.spacing)[halvings > 0] ** _GROWTH
        around = _AROUND_A_DISC * (_COARSEST / factor) ** 2 * turns[halvings > 0] @ excess
        return float(scene.area / lattice.spacing**2 + around)

    trials = spacing * 0.5 ** (np.arange(_TRIALS) / _TRIALS)
    return min((fit_lattice(scene.extent, own) for own in trials), key=nodes)
