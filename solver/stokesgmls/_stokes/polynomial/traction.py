"""The force and the torque on a boundary node's arc, as functionals of its fits."""

import numpy as np

from stokesgmls._compiled import Floats, Record, Records, fast_kernel, fast_leaf_kernel, kernel
from stokesgmls._geometry.pieces import divide, normal_at, point_at, tangent_at
from stokesgmls._stokes.polynomial.fits import term

# Columns of `describe_arcs`; the ends are offsets from the node, in spacings.
NX, NY, START_X, START_Y, END_X, END_Y = range(6)

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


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
def add_traction(
    node: Record, piece: Floats, radius: float, order: int, lane: int, psi: Floats, p: Floats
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
def add_own_load(row: Floats, arc: Floats, h: float) -> None:
    """The load of the node's own pressure, exact so that a constant pressure exerts none."""
    row[2] -= h * (arc[END_Y] - arc[START_Y])
    row[5] += h * (arc[END_X] - arc[START_X])
    row[8] += (
        h * h * (arc[END_X] ** 2 + arc[END_Y] ** 2 - arc[START_X] ** 2 - arc[START_Y] ** 2) / 2
    )
