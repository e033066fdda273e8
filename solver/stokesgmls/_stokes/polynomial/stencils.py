"""The rows of the Stokes system at each node, as 3×3 blocks on its neighbours' (u, v, p).

Inside:      h² (curl curl u + ∇p) = h² f     and  h³ (−∇²p + α ∇·u) = −h³ ∇·f.
On a wall:   u is given, and the fit of p is constrained by n·∇p = n·(f − curl curl u).
The powers of the spacing h give every row the units of velocity. α h² is the damping.
"""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import (
    Floats,
    Ints,
    Records,
    Singles,
    fast_kernel,
    fast_leaf_kernel,
    leaf_kernel,
)
from stokesgmls._kernels.lanes import LANES, load, spread, store
from stokesgmls._stokes.polynomial.fits import (
    WEIGHT,
    curl,
    factor,
    gather_batch,
    moments_of,
    scalar_matrix,
    solenoidal_matrix,
    solve,
    term,
    terms_up_to,
    weights_of,
)
from stokesgmls._stokes.polynomial.traction import NX, NY, add_own_load, add_traction

# A boundary node has a second stencil: a block for the force and the torque on its arc, then the
# weights of f in its pressure row.
BOUNDARY_WIDTH = 11

# Damping adds to the pressure's Schur complement. Unless the smoother's diagonal follows, by this
# many times α h³, it overshoots.
_SHIFT = 2.0
_EROSION = 0.2  # the greatest share of the pressure's pivot that damping may cancel
_WEAK_PIVOT, _BROKEN = 1e-9, 1e6
# A batch's factors: the spacing, it over the radius, α h², and the weights of n·∇p's datum.
_H, _RATIO, _DAMPING, _DATUM_X, _DATUM_Y = range(5)


class Scheme(NamedTuple):
    order: int
    damping: float  # α h²
    steepness: float  # the limits of a tame stencil, as in Rules
    dominance: float


class Targets(NamedTuple):
    """Nodes that want stencils: their indices, rows (x, y, spacing, ...) and arcs."""

    indices: Ints
    places: Floats
    arcs: Floats


class Stored(NamedTuple):
    """Where each target's stencils go.

    After its blocks, a stencil has the smoother's inverse of its diagonal block, and then a row
    with its `_wildness`, and with 1 if the node's velocity is given.
    """

    offsets: Ints
    entries: Singles
    remainders: Singles
    boundary_offsets: Ints
    boundary_entries: Floats


@fast_kernel
def fill_stencils(
    fresh: Ints,
    targets: Targets,
    near: Neighbourhoods,
    nodes: Records,
    points: Floats,
    pieces: Floats,
    scheme: Scheme,
    stored: Stored,
) -> None:
    """Computes the stencils of the `fresh` targets, which are all cells or all arcs."""
    order, (indices, places, arcs), (start, count, radius, columns) = scheme.order, targets, near
    offsets, entries, remainders, boundary_offsets, boundary_entries = stored
    for first in range(0, len(fresh), LANES):
        batch = fresh[first : first + LANES]
        on_wall = nodes[indices[batch[0]]]["is_arc"]
        psi, p = _functionals(order, on_wall)
        factors, own = np.zeros((5, LANES)), np.zeros(LANES, np.int64)
        for lane, i in enumerate(batch):
            factors[_H, lane], factors[_RATIO, lane] = places[i, 2], places[i, 2] / radius[i]
            coarseness = _coarseness(points, columns[start[i] : start[i] + count[i]], places[i, 2])
            factors[_DAMPING, lane] = scheme.damping * _share_of_damping(coarseness, on_wall)
            factors[_DATUM_X, lane], factors[_DATUM_Y, lane] = arcs[i, NX], arcs[i, NY]
            while columns[start[i] + own[lane]] != indices[i]:
                own[lane] += 1
            if on_wall:
                node = nodes[indices[i]]
                add_traction(node, pieces[node["piece"]], radius[i], order, lane, psi, p)

        cloud = gather_batch(batch, places, points, near)
        moments = moments_of(cloud, cloud[WEIGHT], 2 * order + 2)
        solenoidal = solenoidal_matrix(moments, order)
        scalar = scalar_matrix(moments, order + 1, False)
        velocity_pivots, pressure_pivots = factor(solenoidal), factor(scalar)
        solve(solenoidal, psi)
        solve(scalar, p)
        if on_wall:
            _constrain(p, factors)
        of_u, of_p = weights_of(curl(psi, order), cloud, order), weights_of(p, cloud, order + 1)

        blocks = _blocks(of_u, of_p, factors, on_wall, own)
        if not on_wall:
            _spare_pivots(blocks, factors, own)
        wildness = _wildness(blocks, of_p, own, scheme)
        for lane, i in enumerate(batch):
            shift = 0.0 if on_wall else _SHIFT * places[i, 2] * factors[_DAMPING, lane]
            _store(blocks, lane, count[i], offsets[i], entries, remainders)
            invert_block(blocks[own[lane], :, lane], shift, entries[offsets[i] + count[i]])
            is_weak = not min(velocity_pivots[lane], pressure_pivots[lane]) > _WEAK_PIVOT
            entries[offsets[i] + count[i] + 1, 0] = wildness[lane] + is_weak * _BROKEN
            entries[offsets[i] + count[i] + 1, 1] = on_wall
            if on_wall:
                rows = boundary_entries[boundary_offsets[i] : boundary_offsets[i] + count[i]]
                _store_boundary(of_u, of_p, factors, lane, own[lane], rows)
                add_own_load(rows[own[lane]], arcs[i], places[i, 2])


@leaf_kernel
def _coarseness(points: Floats, neighbours: Ints, h: float) -> float:
    """The mean size of the cells that cover a support, over that of the node's own."""
    area, moment = 0.0, 0.0
    for j in neighbours:
        size = (points[j, 2] / h) ** 2
        area, moment = area + size, moment + size * size
    return moment / area


@leaf_kernel
def _share_of_damping(coarseness: float, on_wall: bool) -> float:
    """A stencil that rests on coarser cells has their weak Laplacian, which the α of its own
    spacing would drown. Two rows of fine cells along a wall would then have spurious modes.

    The powers are fitted to iteration counts. Cells at a plain change of spacing lose little.
    """
    return max(coarseness, 1.0) ** -1.5 if on_wall else max(coarseness / 2, 1.0) ** -3


@fast_kernel
def _functionals(order: int, on_wall: bool) -> tuple[Floats, Floats]:
    """curl curl u on the terms of ψ; ∇p and ∇²p on those of p. A wall has room for its loads."""
    psi = np.zeros((5 if on_wall else 2, terms_up_to(order + 1), LANES))
    p = np.zeros((6 if on_wall else 3, terms_up_to(order + 1), LANES))
    for f, a, b, value in ((0, 2, 1, -2), (0, 0, 3, -6), (1, 1, 2, 2), (1, 3, 0, 6)):
        store(psi, (f, term(a, b)), value)
    for f, a, b, value in ((0, 1, 0, 1), (1, 0, 1, 1), (2, 2, 0, 2), (2, 0, 2, 2)):
        store(p, (f, term(a, b)), value)
    return psi, p


@fast_leaf_kernel
def _constrain(p: Floats, factors: Floats) -> None:
    """Makes the solved Laplacian that of the fit with n·∇p given, and n that datum's weights."""
    x, y, nx, ny = term(1, 0), term(0, 1), load(factors, (_DATUM_X,)), load(factors, (_DATUM_Y,))
    along = nx * (nx * load(p, (0, x)) + ny * load(p, (1, x)))
    along += ny * (nx * load(p, (0, y)) + ny * load(p, (1, y)))
    weight = (nx * load(p, (2, x)) + ny * load(p, (2, y))) / along
    for k in range(p.shape[1]):
        store(p, (2, k), load(p, (2, k)) - weight * (nx * load(p, (0, k)) + ny * load(p, (1, k))))
    store(factors, (_DATUM_X,), weight * nx)
    store(factors, (_DATUM_Y,), weight * ny)


@fast_kernel
def _blocks(of_u: Floats, of_p: Floats, factors: Floats, on_wall: bool, own: Ints) -> Floats:
    """The equations at the top of this file, along the neighbours and the nine entries."""
    h, ratio, damping = load(factors, (_H,)), load(factors, (_RATIO,)), load(factors, (_DAMPING,))
    inside, cube = (0.0 if on_wall else 1.0) * ratio, ratio * ratio * ratio
    nx, ny = cube * load(factors, (_DATUM_X,)), cube * load(factors, (_DATUM_Y,))
    blocks = np.empty((of_u.shape[1], 9, LANES))
    for k in range(len(blocks)):
        for c in range(2):
            along_x, along_y, slope = load(of_u, (c, k)), load(of_u, (2 + c, k)), load(of_p, (c, k))
            store(blocks, (k, c), inside * ratio * along_x)
            store(blocks, (k, 3 + c), inside * ratio * along_y)
            store(blocks, (k, 2 + 3 * c), inside * h * slope)
            store(blocks, (k, 6 + c), nx * along_x + ny * along_y + damping * ratio * slope)
        store(blocks, (k, 8), -1.0 * h * ratio * ratio * load(of_p, (2, k)))
    # With sums of zero, constants cancel to round-off, whatever the fit's own error.
    sums = np.empty((1, LANES))
    for c in range(9):
        total = spread(-1.0 if on_wall and c in (0, 4) else 0.0)
        for k in range(len(blocks)):
            total += load(blocks, (k, c))
        store(sums, (0,), total)
        for lane in range(LANES):
            blocks[own[lane], c, lane] -= sums[0, lane]
    return blocks


@fast_leaf_kernel
def _spare_pivots(blocks: Floats, factors: Floats, own: Ints) -> None:
    """Weakens the damping of lopsided stencils, such as a small cell's among large ones.

    There a node's own velocity enters its divergence, with the sign that cancels the pressure's
    pivot. A spike at that node would then nearly solve the equations.
    """
    for lane in range(LANES):
        d = blocks[own[lane], :, lane]
        taken = d[6] * (d[4] * d[2] - d[1] * d[5]) + d[7] * (d[0] * d[5] - d[3] * d[2])
        share = abs(taken / ((d[0] * d[4] - d[1] * d[3]) * d[8]))
        if share > _EROSION:
            factors[_DAMPING, lane] *= _EROSION / share
            for k in range(len(blocks)):
                blocks[k, 6, lane] *= _EROSION / share
                blocks[k, 7, lane] *= _EROSION / share


@fast_kernel
def _wildness(blocks: Floats, of_p: Floats, own: Ints, scheme: Scheme) -> Floats:
    """Above 1 if the gradient's weights are large, or the diagonal is weak.

    That happens where the neighbours lie on too few lines to fix the polynomial well.
    """
    wildness, sums = np.zeros(LANES), np.zeros((3, LANES))
    for k in range(len(blocks)):
        for lane in range(LANES):
            wildness[lane] += math.sqrt(of_p[0, k, lane] ** 2 + of_p[1, k, lane] ** 2)
        for c in range(3):
            for lane in range(LANES):
                sums[c, lane] += abs(blocks[k, 4 * c, lane])
    for lane in range(LANES):
        wildness[lane] /= scheme.steepness
        for c in range(3):
            share = blocks[own[lane], 4 * c, lane] / sums[c, lane] * scheme.dominance
            wildness[lane] = max(wildness[lane], 1 / share if share > 0 else _BROKEN)
    return wildness


@leaf_kernel
def _store(
    blocks: Floats, lane: int, count: int, offset: int, entries: Singles, remainders: Singles
) -> None:
    for k in range(count):
        row = np.uint64(offset + k)
        for c in range(9):
            weight = blocks[k, c, lane]
            entries[row, c] = rounded = np.float32(weight)
            if remainders.size:
                remainders[row, c] = weight - rounded


@fast_leaf_kernel
def invert_block(block: Floats, shift: float, inverse: Singles) -> None:
    """The inverse of a diagonal block whose pressure entry is raised by `shift`."""
    a, b, c = block[0], block[1], block[2]
    d, e, f = block[3], block[4], block[5]
    g, h, i = block[6], block[7], block[8] + shift
    scale = 1 / (a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))
    inverse[0], inverse[1], inverse[2] = e * i - f * h, c * h - b * i, b * f - c * e
    inverse[3], inverse[4], inverse[5] = f * g - d * i, a * i - c * g, c * d - a * f
    inverse[6], inverse[7], inverse[8] = d * h - e * g, b * g - a * h, a * e - b * d
    for k in range(9):
        inverse[k] *= scale


@fast_leaf_kernel
def _store_boundary(
    of_u: Floats, of_p: Floats, factors: Floats, lane: int, own: int, rows: Floats
) -> None:
    scale = factors[_H, lane] ** 2 * factors[_RATIO, lane]
    for k in range(len(rows)):
        for part in range(3):
            rows[k, 3 * part] = of_u[4 + 2 * part, k, lane]
            rows[k, 3 * part + 1] = of_u[5 + 2 * part, k, lane]
            rows[k, 3 * part + 2] = of_p[3 + part, k, lane]
        rows[k, 9], rows[k, 10] = -scale * of_p[0, k, lane], -scale * of_p[1, k, lane]
    for c in range(BOUNDARY_WIDTH):
        total = 0.0
        for k in range(len(rows)):
            total += rows[k, c]
        rows[own, c] -= total
    rows[own, 9] += scale * factors[_DATUM_X, lane]
    rows[own, 10] += scale * factors[_DATUM_Y, lane]
