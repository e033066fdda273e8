"""The rows of the Stokes system at each node, as 3×3 blocks on its neighbours' (u, v, p).

Inside:      h² (curl curl u + ∇p) = h² f     and  h³ (−∇²p + α ∇·u) = −h³ ∇·f.
On a wall:   u is given, and the fit of p is constrained by n·∇p = n·(f − curl curl u).
The powers of the spacing h give every row the units of velocity. α h² is the damping.
"""

import math

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import (
    Floats,
    Ints,
    Records,
    Singles,
    fast_kernel,
    fast_leaf_kernel,
    kernel,
    leaf_kernel,
)
from stokesgmls._geometry.pieces import divide, normal_at, point_at, tangent_at
from stokesgmls._gmls.fits import (
    LANES,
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

# A boundary node has a second stencil: a block for the force and the torque on its arc, then the
# weights of f in its pressure row.
BOUNDARY_WIDTH = 11
# Columns of `describe_arcs`; the ends are offsets from the node, in spacings.
NX, NY, START_X, START_Y, END_X, END_Y = range(6)

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
# Damping adds to the pressure's Schur complement. Unless the smoother's diagonal follows, by this
# many times α h³, it overshoots.
_SHIFT = 2.0
_WEAK_PIVOT = 1e-9
_BROKEN = 1e6


@kernel
def describe_arcs(nodes: Records, pieces: Floats) -> Floats:
    """Each node's normal and the ends of its arc; zeros for a cell."""
    traits = np.zeros((len(nodes), 6))
    for i, node in enumerate(nodes):
        if node["is_arc"]:
            piece = pieces[node["piece"]]
            traits[i, NX], traits[i, NY] = normal_at(
                piece, divide(piece, node["a"], node["b"], 0.5)
            )
            for column, t in ((START_X, node["a"]), (END_X, node["b"])):
                x, y = point_at(piece, t)
                traits[i, column] = (x - node["x"]) / node["spacing"]
                traits[i, column + 1] = (y - node["y"]) / node["spacing"]
    return traits


@fast_kernel
def _add_traction(
    node: Records, piece: Floats, radius: float, order: int, lane: int, psi: Floats, p: Floats
) -> None:
    """Integrates σ·n over the node's arc, as functionals 2 to 4 of ψ and 3 to 5 of p − p_i."""
    half, middle = (node["b"] - node["a"]) / 2, (node["b"] + node["a"]) / 2
    xs, ys = np.zeros(order + 4), np.zeros(order + 4)  # the powers from −2, which are never used
    for g in range(len(_GAUSS_POINTS)):
        t = middle + half * _GAUSS_POINTS[g]
        (x, y), (dx, dy) = point_at(piece, t), tangent_at(piece, t)
        x, y = x - node["x"], y - node["y"]
        nx, ny = dy * half * _GAUSS_WEIGHTS[g], -dx * half * _GAUSS_WEIGHTS[g]
        xs[2], ys[2] = 1.0, 1.0
        for k in range(3, order + 4):
            xs[k], ys[k] = xs[k - 1] * x / radius, ys[k - 1] * y / radius
        for total in range(1, order + 2):
            for b in range(total + 1):
                a = total - b
                stretch = 2 * a * b * xs[a + 1] * ys[b + 1] / radius
                shear = (b * (b - 1) * xs[a + 2] * ys[b] - a * (a - 1) * xs[a] * ys[b + 2]) / radius
                fx, fy = stretch * nx + shear * ny, shear * nx - stretch * ny
                value, at = xs[a + 2] * ys[b + 2], term(a, b)
                psi[2, at, lane] += fx
                psi[3, at, lane] += fy
                psi[4, at, lane] += x * fy - y * fx
                p[3, at, lane] -= value * nx
                p[4, at, lane] -= value * ny
                p[5, at, lane] -= value * (x * ny - y * nx)


@fast_leaf_kernel
def _constrain(p: Floats, lane: int, nx: float, ny: float) -> float:
    """Makes the solved Laplacian that of the fit with n·∇p given; returns that datum's weight."""
    x, y = term(1, 0), term(0, 1)
    along = nx * (nx * p[0, x, lane] + ny * p[1, x, lane])
    along += ny * (nx * p[0, y, lane] + ny * p[1, y, lane])
    weight = (nx * p[2, x, lane] + ny * p[2, y, lane]) / along
    for k in range(p.shape[1]):
        p[2, k, lane] -= weight * (nx * p[0, k, lane] + ny * p[1, k, lane])
    return weight


@fast_leaf_kernel
def _balance(rows: Floats, own: int) -> None:
    """Makes each column sum to zero: constants then cancel to round-off, whatever the fit's."""
    for c in range(rows.shape[1]):
        total = 0.0
        for k in range(len(rows)):
            total += rows[k, c]
        rows[own, c] -= total


@fast_leaf_kernel
def _invert(block: Floats, shift: float, inverse: Floats) -> None:
    """The inverse of a diagonal block whose pressure entry is raised by `shift`."""
    a, b, c, d, e, f, g, h = (
        block[0],
        block[1],
        block[2],
        block[3],
        block[4],
        block[5],
        block[6],
        block[7],
    )
    i = block[8] + shift
    scale = 1 / (a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))
    inverse[0], inverse[1], inverse[2] = e * i - f * h, c * h - b * i, b * f - c * e
    inverse[3], inverse[4], inverse[5] = f * g - d * i, a * i - c * g, c * d - a * f
    inverse[6], inverse[7], inverse[8] = d * h - e * g, b * g - a * h, a * e - b * d
    for k in range(9):
        inverse[k] *= scale


@fast_kernel
def fill_stencils(
    fresh: Ints,
    indices: Ints,
    nodes: Records,
    targets: Floats,
    traits: Floats,
    points: Floats,
    near: Neighbourhoods,
    pieces: Floats,
    order: int,
    damping: Floats,
    limits: tuple[float, float],
    offsets: Ints,
    entries: Singles,
    remainders: Singles,
    boundary_offsets: Ints,
    boundary_entries: Floats,
) -> None:
    """Computes the stencils of the `fresh` targets, which are all cells or all arcs.

    Target i is node `indices[i]`.
    After its blocks, a stencil has the smoother's inverse of its diagonal block, and then a row
    that starts with its `_wildness`.
    """
    size = terms_up_to(order + 1)
    for first in range(0, len(fresh), LANES):
        batch = fresh[first : first + LANES]
        on_wall = nodes[indices[batch[0]]]["is_arc"]
        cloud = gather_batch(batch, targets, points, near)
        moments = moments_of(cloud, cloud[WEIGHT], 2 * order + 2)
        solenoidal, scalar = (
            solenoidal_matrix(moments, order),
            scalar_matrix(moments, order + 1, False),
        )
        psi = np.zeros((5 if on_wall else 2, size, LANES))
        p = np.zeros((6 if on_wall else 3, size, LANES))
        for lane, i in enumerate(batch):
            psi[0, term(2, 1), lane], psi[0, term(0, 3), lane] = -2.0, -6.0
            psi[1, term(1, 2), lane], psi[1, term(3, 0), lane] = 2.0, 6.0
            p[0, term(1, 0), lane], p[1, term(0, 1), lane] = 1.0, 1.0
            p[2, term(2, 0), lane], p[2, term(0, 2), lane] = 2.0, 2.0
            if on_wall:
                node = nodes[indices[i]]
                _add_traction(node, pieces[node["piece"]], near.radius[i], order, lane, psi, p)
        velocity_pivots, pressure_pivots = factor(solenoidal), factor(scalar)
        solve(solenoidal, psi)
        solve(scalar, p)
        datum = np.zeros(LANES)
        for lane, i in enumerate(batch):
            if on_wall:
                datum[lane] = _constrain(p, lane, traits[i, NX], traits[i, NY])
        of_u, of_p = weights_of(curl(psi, order), cloud, order), weights_of(p, cloud, order + 1)

        stencil = np.zeros((cloud.shape[1] + 2, 9))
        for lane, i in enumerate(batch):
            count, h = near.count[i], targets[i, 2]
            ratio, own = h / near.radius[i], 0
            while near.columns[near.start[i] + own] != indices[i]:
                own += 1
            rows = stencil[:count]
            strength = damping[1] if on_wall else damping[0]
            nx, ny = ratio**3 * datum[lane] * traits[i, NX], ratio**3 * datum[lane] * traits[i, NY]
            inside = 0.0 if on_wall else ratio
            for k in range(count):
                for c in range(2):
                    rows[k, c] = inside * ratio * of_u[c, k, lane]
                    rows[k, 3 + c] = inside * ratio * of_u[2 + c, k, lane]
                    rows[k, 2 + 3 * c] = inside * h * of_p[c, k, lane]
                    rows[k, 6 + c] = nx * of_u[c, k, lane] + ny * of_u[2 + c, k, lane]
                    rows[k, 6 + c] += strength * ratio * of_p[c, k, lane]
                rows[k, 8] = -h * ratio * ratio * of_p[2, k, lane]
            _balance(rows, own)
            if on_wall:
                rows[own, 0], rows[own, 4] = 1.0, 1.0
                extra = boundary_entries[boundary_offsets[i] : boundary_offsets[i] + count]
                for k in range(count):
                    for load in range(3):
                        extra[k, 3 * load] = of_u[4 + 2 * load, k, lane]
                        extra[k, 3 * load + 1] = of_u[5 + 2 * load, k, lane]
                        extra[k, 3 * load + 2] = of_p[3 + load, k, lane]
                    for c in range(2):
                        extra[k, 9 + c] = -h * h * ratio * of_p[c, k, lane]
                _balance(extra, own)
                _add_own_terms(extra[own], traits[i], h, h * h * ratio * datum[lane])
            _invert(rows[own], 0.0 if on_wall else _SHIFT * h * strength, stencil[count])
            is_whole = min(velocity_pivots[lane], pressure_pivots[lane]) > _WEAK_PIVOT
            stencil[count + 1, 0] = (
                _wildness(rows, own, of_p, lane, limits) + (not is_whole) * _BROKEN
            )
            _store(stencil[: count + 2], entries[offsets[i] :], remainders[offsets[i] :])


@fast_leaf_kernel
def _wildness(
    rows: Floats, own: int, of_p: Floats, lane: int, limits: tuple[float, float]
) -> float:
    """Above 1 if the gradient's weights are large, or the diagonal is weak.

    That happens where the neighbours lie on too few lines to fix the polynomial well.
    """
    gradient, u, v, p = 0.0, 0.0, 0.0, 0.0
    for k in range(len(rows)):
        gradient += math.sqrt(of_p[0, k, lane] ** 2 + of_p[1, k, lane] ** 2)
        u, v, p = u + abs(rows[k, 0]), v + abs(rows[k, 4]), p + abs(rows[k, 8])
    dominance = min(rows[own, 0] / u, rows[own, 4] / v, rows[own, 8] / p)
    return max(gradient / limits[0], 1 / (dominance * limits[1])) if dominance > 0 else _BROKEN


@leaf_kernel
def _store(stencil: Floats, entries: Singles, remainders: Singles) -> None:
    for k in range(len(stencil)):
        for c in range(9):
            entries[k, c] = rounded = np.float32(stencil[k, c])
            remainders[k, c] = stencil[k, c] - rounded


@fast_leaf_kernel
def _add_own_terms(row: Floats, arc: Floats, h: float, datum: float) -> None:
    """The load of the node's own pressure, exact so that a constant pressure exerts none."""
    row[2] -= h * (arc[END_Y] - arc[START_Y])
    row[5] += h * (arc[END_X] - arc[START_X])
    row[8] += (
        h * h * (arc[END_X] ** 2 + arc[END_Y] ** 2 - arc[START_X] ** 2 - arc[START_Y] ** 2) / 2
    )
    row[9] += datum * arc[NX]
    row[10] += datum * arc[NY]
