"""The polynomial fits of a known solution, evaluated about their centres."""

import numpy as np

from stokesgmls._cloud.cloud import Cloud
from stokesgmls._cloud.neighbours import CROWDED, Neighbourhoods, find_neighbours
from stokesgmls._cloud.rules import RULES
from stokesgmls._compiled import Floats, Ints, fast_kernel
from stokesgmls._geometry.walls import Walls
from stokesgmls._kernels.lanes import LANES, load, spread, store
from stokesgmls._parallel.halo import Halo
from stokesgmls._stokes.patches import Patches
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
)


def flow_about(cloud: Cloud, walls: Walls, order: int, values: Floats, patches: Patches) -> Floats:
    """Collective. Rows (u, v, p, vorticity), from the owned nodes' values."""
    rules, centres = RULES[order], patches.centres
    support = rules.support, rules.neighbours, rules.reach, CROWDED
    near = find_neighbours(centres, cloud.points, cloud.tree, cloud.ranking, walls, *support)
    values = Halo(cloud.comm, cloud.count, cloud.ghost_rank, cloud.ghost_index).extend(values)
    return evaluate(centres, cloud.points, near, values, order, patches.start, patches.offsets)


@fast_kernel
def stream_function(cloud: Floats, moments: Floats, weighted: Floats, order: int) -> Floats:
    """ψ of the fit to the neighbours' u and v, which are given times their weights."""
    matrix = solenoidal_matrix(moments, order)
    factor(matrix)
    u, v = moments_of(cloud, weighted[0], order), moments_of(cloud, weighted[1], order)
    psi = np.zeros((1, terms_up_to(order + 1), LANES))
    for b in range(order + 1):
        for a in range(order + 1 - b):
            by_u, by_v, own = (0, term(a, b + 1)), (0, term(a + 1, b)), (term(a, b),)
            store(psi, by_u, load(psi, by_u) + (b + 1) * load(u, own))
            store(psi, by_v, load(psi, by_v) - (a + 1) * load(v, own))
    solve(matrix, psi)
    return psi


@fast_kernel
def evaluate(
    centres: Floats,
    points: Floats,
    near: Neighbourhoods,
    values: Floats,
    order: int,
    start: Ints,
    offsets: Floats,
) -> Floats:
    found, everything = np.empty((len(offsets), 4)), np.arange(len(centres))
    place, totals = np.empty((2, LANES)), np.empty((4, LANES))
    for first in range(0, len(centres), LANES):
        batch, most = everything[first : first + LANES], 0
        cloud = gather_batch(batch, centres, points, near)
        weighted, usual = np.zeros((3, cloud.shape[1], LANES)), np.zeros((4, LANES))
        for lane, i in enumerate(batch):
            columns = near.columns[near.start[i] : near.start[i] + near.length[i]]
            most = max(most, start[i + 1] - start[i])
            for c in range(3):
                usual[c, lane] = values[columns[len(columns) // 2], c]
                for k, j in enumerate(columns):
                    weighted[c, k, lane] = cloud[WEIGHT, k, lane] * (values[j, c] - usual[c, lane])
        moments = moments_of(cloud, cloud[WEIGHT], 2 * order)
        velocity = curl(stream_function(cloud, moments, weighted, order), order)
        matrix = scalar_matrix(moments, order, True)
        pressure = moments_of(cloud, weighted[2], order).reshape(1, terms_up_to(order), LANES)
        factor(matrix)
        solve(matrix, pressure)
        for point in range(most):
            for lane, i in enumerate(batch):
                for c in range(2):
                    place[c, lane] = offsets[min(start[i] + point, start[i + 1] - 1), c]
                    place[c, lane] /= near.radius[i]
            u = v = p = vorticity = spread(0.0)
            leading = spread(1.0)
            for b in range(order + 1):
                monomial = leading
                for a in range(order + 1 - b):
                    u += monomial * load(velocity, (0, term(a, b)))
                    v += monomial * load(velocity, (1, term(a, b)))
                    p += monomial * load(pressure, (0, term(a, b)))
                    if a + b < order:
                        turning = (a + 1) * load(velocity, (1, term(a + 1, b)))
                        turning -= (b + 1) * load(velocity, (0, term(a, b + 1)))
                        vorticity += monomial * turning
                    monomial *= load(place, (0,))
                leading *= load(place, (1,))
            for c, total in enumerate((u, v, p, vorticity)):
                store(totals, (c,), total + load(usual, (c,)))
            for lane, i in enumerate(batch):
                totals[3, lane] /= near.radius[i]
                for c in range(4 * (start[i] + point < start[i + 1])):
                    found[start[i] + point, c] = totals[c, lane]
    return found
