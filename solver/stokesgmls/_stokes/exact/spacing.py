"""The spacing of the first cloud: a share of the distance to the nearest singular place."""

import numpy as np

from stokesgmls._compiled import Flags, Floats, Records, kernel
from stokesgmls._geometry.boxtree import BoxTree, items_near, point_tree
from stokesgmls._stokes.exact.poles import Corners, Poles
from stokesgmls._stokes.resolution import ARC_SHARE

# A wedge's own flows are in the fits, so the spacing need not vanish at its tip. By its turn, the
# share of its size within which the spacing stays the same; and the same for a gap before it.
_TURNS, _SHARES = (-1.4, -0.5, 0.0, 0.5), (0.15, 0.5, 0.6, 0.2)
_GAPS_AT_TIP, _GAPS_AT_JOINT = 0.5, 4.0
_FINEST = 1e-7  # at a jump; refinement may go on from there
_CORRECTING = 0.84  # the largest factor at which a cloud still corrects a finer one
_COARSE = 0.4  # the factor below which those shrink, since the error there falls more slowly


class Spacing:
    """`jumps` are discs (x, y, radius) within which the given velocity need not be resolved.

    A cloud for the multigrid has had some `coarsenings`, each of which doubles the spacing.
    """

    def __init__(
        self, poles: Poles, corners: Corners, jumps: Floats, factor: float, coarsenings: int = 0
    ) -> None:
        # A support in a hollow corner is so wide that it would reach what lies before the corner.
        is_tip = (corners.turns > 0.01) | (corners.turns < _TURNS[1])
        gaps = corners.gaps * np.where(is_tip, _GAPS_AT_TIP, _GAPS_AT_JOINT)
        least = np.minimum(np.interp(corners.turns, _TURNS, _SHARES) * corners.sizes, gaps)
        least *= min(factor / _COARSE, 1) ** 1.3
        multipoles = poles.places[len(poles.modes) :]
        places = np.concatenate([multipoles, corners.places, jumps[:, :2] @ [1, 1j]])
        self._least = np.concatenate([np.zeros(len(multipoles)), least, jumps[:, 2].clip(_FINEST)])
        self._tree, self._depth = (
            point_tree(np.column_stack([places.real, places.imag])),
            -coarsenings,
        )
        self._factor = min(factor * 2**coarsenings, _CORRECTING)
        self._least *= factor * 2**coarsenings / self._factor

    def too_coarse(self, sites: Records) -> Flags:
        near = _too_near(sites, self._tree, self._least, self._factor, ARC_SHARE * self._factor)
        return np.asarray(near | (sites["depth"] < self._depth))


@kernel
def _too_near(sites: Records, tree: BoxTree, least: Floats, cells: float, arcs: float) -> Flags:
    found, is_near = np.empty(len(least), np.int64), np.zeros(len(sites), np.bool_)
    for i, site in enumerate(sites):
        distance = site["spacing"] / (arcs if site["is_arc"] else cells)
        for k in range(items_near(tree, site["x"], site["y"], distance, found)):
            is_near[i] |= least[found[k]] < distance
    return is_near
