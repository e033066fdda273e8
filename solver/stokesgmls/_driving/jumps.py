"""Where the given velocity jumps: at the ends of a lid, or the edges of a slot."""

import numpy as np

from stokesgmls._compiled import Floats, Ints
from stokesgmls._driving.boundary import BoundaryFlow
from stokesgmls._driving.openings import Openings
from stokesgmls._geometry.pieces import places_along
from stokesgmls._geometry.scene import Scene

AT_SWITCH = 0.25  # of the share: within a side, no arc ends at the jump, so it is less sharp
_BESIDE = 1e-9  # of a piece
_LEAST = 1e-6  # of the speed on the boundary's pieces
_AT_CORNER = 1.8  # one over the power of the distance with which the flow leaves a right angle
_BESIDE_A_FLOW = 0.1
_REACHES = 2.0 ** -np.arange(0.25, 28, 0.25)  # of a side


def velocity_jumps(
    scene: Scene, flow: BoundaryFlow, openings: Openings, share: float
) -> tuple[Floats, Ints]:
    """Discs (x, y, radius) that hold this share of each jump's effect, and their boundaries."""
    walls = scene.walls
    has_formulas = flow.has_formulas[walls.boundary] & ~walls.is_image
    if not has_formulas.any():
        return np.empty((0, 3)), np.empty(0, np.int64)

    def velocity(pieces: Ints, shares: Floats) -> Floats:
        pieces, shares = (part.ravel() for part in np.broadcast_arrays(pieces, shares))
        places = places_along(walls.pieces, np.array(pieces), np.array(shares))
        return flow.at(places[:, :2], places[:, 2:], pieces)

    inner, shares = flow.switches()
    joints = np.flatnonzero(has_formulas | has_formulas[walls.following])
    pieces = np.array([[*joints, *inner], [*walls.following[joints], *inner]], dtype=np.int64)
    shares = np.array([np.r_[np.ones(len(joints)), shares], np.r_[np.zeros(len(joints)), shares]])
    blur = 64 * np.spacing(np.abs(scene.origin).max() / scene.length) / np.median(walls.length)
    shares = (shares + max(_BESIDE, blur) * np.array([[-1], [1]])).clip(_BESIDE, 1 - _BESIDE)
    sides = velocity(pieces, shares).reshape(2, -1, 2)
    # Along an edge that leaves it free, a velocity cannot jump.
    normals = places_along(walls.pieces, pieces.ravel(), shares.ravel())[:, 2:]
    given = openings.given_parts(pieces.ravel(), normals).reshape(2, -1, 2, 2)
    jump = np.linalg.norm(given[0] @ given[1] @ (sides[1] - sides[0])[..., None], axis=(1, 2))
    speed = max(
        np.abs(velocity(np.flatnonzero(has_formulas), np.array([[0.382], [0.854]]))).max(initial=0),
        np.abs(sides).max(initial=0),
    )
    jumps = jump > _LEAST * speed
    pieces, shares, sides, jump = pieces[:, jumps], shares[:, jumps], sides[:, jumps], jump[jumps]
    length = walls.length[pieces].min(axis=0)
    if not len(jump):
        return np.empty((0, 3)), pieces[0]

    # Along the outlines laid end to end, so that a walk from a jump may go round a corner.
    starts, chain = np.cumsum(walls.length) - walls.length, walls.chain[pieces][..., None]
    reach = np.array([-1, 1])[:, None, None] * length[:, None] * _REACHES
    along = (walls.offset[pieces] + shares * walls.length[pieces])[..., None] + reach
    along = starts[scene.outlines.first_piece[chain]] + along % walls.perimeter[chain]
    met = np.searchsorted(starts, along, side="right") - 1
    within = ((along - starts[met]) / walls.length[met]).clip(_BESIDE, 1 - _BESIDE)
    change = velocity(met, within).reshape(*met.shape, 2) - sides[:, :, None]
    has_changed = (np.linalg.norm(change, axis=-1) > 0.9 * jump[:, None]).any(axis=0)
    length = length * np.where(has_changed, _REACHES, 1).min(axis=1)
    # A body's load is most sensitive to the flow at its corners, where the traction is singular. So
    # is a flow that passes through, and that may be far weaker than the jump.
    passes = openings.has_pressure or bool(scene.periods)
    juts = (pieces[0] != pieces[1]) & (walls.turn[pieces[0]] > 0.1)
    juts &= (walls.boundary[pieces[0]] > 0) | passes
    share *= _BESIDE_A_FLOW if passes else 1
    length *= np.where(
        juts, share**_AT_CORNER, np.where(pieces[0] == pieces[1], AT_SWITCH * share, share)
    )
    places = places_along(walls.pieces, np.array(pieces[0]), np.array(shares[0]))
    rows, cells = scene.periods.copies(places, min(scene.periods.size))
    discs = np.column_stack([places[rows, :2] + scene.periods.shifts(cells), length[rows]])
    return discs, walls.boundary[pieces].min(axis=0)
