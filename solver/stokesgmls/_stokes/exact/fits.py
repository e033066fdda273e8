"""The weights of each target's fitted values and loads, as `statement.py` defines them.

A poorer fit comes with each, from the leading rows of the same factors. The difference between the
two is the doubt, on which the error estimate rests.
"""

import math
from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import Floats, Ints, Singles, fast_kernel, fast_leaf_kernel
from stokesgmls._kernels.least_squares import (
    ROUND_OFF_RIDGE,
    WIDTH,
    add_products,
    aligned,
    combine,
    factorise,
    factorise_again,
    load,
    solve_nested,
    spread,
    store,
)
from stokesgmls._stokes.exact import forcing
from stokesgmls._stokes.exact.flows import SOURCE, VORTICITY, Layout, P, U, V, flows_at
from stokesgmls._stokes.exact.forcing import FLOW_TERMS, LOWER_TERMS, TERMS
from stokesgmls._stokes.exact.poles import Poles

FIT, DOUBT = range(2)
FORCED, WILDNESS = 3, 12  # the entries of one part of `Stored.facts`, and the last of all
TWICE = 0.0  # in the place of a ridge: the fit is factorised twice


class Nodes(NamedTuple):
    """Along a rank's nodes and their ghosts."""

    points: Floats  # rows (x, y, spacing)
    weights: Floats  # of the velocity, and of the pressure times the support's radius
    force: Floats  # empty if there is none


class Targets(NamedTuple):
    points: Floats
    near: Neighbourhoods
    poles: Ints  # rows padded with −1
    own_weights: Floats  # factors for those of a neighbour at the target's very place
    pressure_rows: Floats  # the multiples of the fit's pressure and of its source
    arc: Ints  # among the arcs, or −1
    rules: Floats  # for each arc, rows (x, y, nx ds, ny ds) about its node, padded with zeros
    conditions: Floats  # as `Conditions.fitted`


class Stored(NamedTuple):
    """A stencil is a block for each neighbour: of the node's own values less the fit's, and then
    of an arc's load. Their doubts follow, if they are wanted. All act on differences.

    A given velocity needs no fit. With `conditions`, its two lines hold −∫ z f ds over the arc.
    """

    offsets: Ints  # in `entries` and in `facts`
    entries: Singles
    remainders: Singles  # what those round off; no columns if that is not kept
    facts: Floats  # what the force adds to those four; and a cell's largest sum of weights for u, v
    with_doubts: bool


@fast_kernel
def fill_stencils(
    which: Ints,
    targets: Targets,
    nodes: Nodes,
    poles: Poles,
    layout: Layout,
    driven: Floats,
    ridge: float,
    out: Stored,
) -> None:
    """The targets `which` have the same number of poles, and all or none of them are arcs."""
    size, slots, widest = layout.size, (targets.poles[which[0]] >= 0).sum(), 0
    for i in which:
        widest = max(widest, targets.near.length[i] + 1)
    is_arc, is_forced = targets.arc[which[0]] >= 0, len(nodes.force) > 0
    count, rows = 3 + is_arc * (1 + 2 * (len(targets.conditions) > 0)), size + (6 if is_arc else 3)
    batch, chosen = np.empty(WIDTH, np.int64), np.empty((slots, WIDTH), np.int64)
    cloud = aligned(widest * 6).reshape(widest, 6, WIDTH)
    offsets = aligned(slots * 3).reshape(slots, 3, WIDTH)
    place = aligned(11).reshape(11, WIDTH)
    values = aligned((size + 2) * 4).reshape(size + 2, 4, WIDTH)
    widest += 1 - widest % 2  # or the rows of a table would fall into few sets of the cache
    table = aligned(size * 3 * widest).reshape(size, 3 * widest, WIDTH)
    normal = aligned(rows * size).reshape(rows, size, WIDTH)
    wanted = aligned(count * (size + 2)).reshape(count, size + 2, WIDTH)
    solutions = aligned(12 * size).reshape(12, size, WIDTH)
    weights = aligned(2 * count * 3 * widest).reshape(2 * count, 3 * widest, WIDTH)
    scratch = aligned(FLOW_TERMS).reshape(FLOW_TERMS, WIDTH)
    forced_flows = aligned(2 * FLOW_TERMS * 4).reshape(2, FLOW_TERMS, 4, WIDTH)
    of_force = aligned((TERMS + 3) * widest).reshape(TERMS + 3, widest, WIDTH)
    normal_of_force = aligned((TERMS + 3) * TERMS).reshape(TERMS + 3, TERMS, WIDTH)
    forced = aligned(12).reshape(12, WIDTH)
    ends = np.empty(size // 3, np.int64)

    for first in range(0, len(which), WIDTH):
        for lane in range(WIDTH):
            batch[lane] = which[min(first + lane, len(which) - 1)]
        length, has_wedge = gather(batch, targets, nodes, poles, cloud, chosen, offsets)
        for tile in range(len(ends)):
            ends[tile] = length * (2 + (has_wedge or layout.with_pressure[tile]))
        fill_table(cloud, length, layout, offsets, chosen, poles, values, table)
        if is_forced:
            fit_force(cloud, length, of_force, normal_of_force, solutions, scratch)
            forcing.drive(solutions, driven, forced_flows)

        clear(wanted)
        for point in range(-1, targets.rules.shape[1] * is_arc):
            if not _place_point(batch, targets, point, place):
                break
            flows_at(place, layout, offsets, chosen, poles, values)
            if is_forced:
                forcing.driven_at(place, forced_flows, scratch, values[size:])
            _add_functionals(place, point < 0, is_arc, layout.rows[SOURCE], values, wanted)
        clear(normal)
        for f in range(count):
            for row in range(size):
                store(normal, (size + f, row), load(wanted, (f, row)))
        add_products(table, size, size, ends, normal)
        factorise(normal, rows, size, max(ridge, ROUND_OFF_RIDGE))
        if ridge == TWICE:
            factorise_again(table, 3 * length, ends, normal)
        solve_nested(normal, size, layout.kept, count, solutions)
        combine(table, size, 3 * length, solutions, 2 * count, weights)

        unweight(cloud, length, count, weights)
        if is_forced:
            _forced_part(
                cloud, length, count, forced_flows, weights, wanted, scratch, values[size:], forced
            )
        _scatter(batch, targets, length, count, weights, forced, out)


@fast_leaf_kernel
def fill_table(
    cloud: Floats,
    length: int,
    layout: Layout,
    offsets: Floats,
    chosen: Ints,
    poles: Poles,
    values: Floats,
    table: Floats,
) -> None:
    """A row for each flow: the neighbours' weighted u and v in turn, and then their p."""
    clear(values)
    for k in range(length):
        flows_at(cloud[k], layout, offsets, chosen, poles, values)
        for_velocity, for_pressure = load(cloud, (k, 2)), load(cloud, (k, 3))
        for row in range(layout.size):
            store(table, (row, 2 * k), for_velocity * load(values, (row, U)))
            store(table, (row, 2 * k + 1), for_velocity * load(values, (row, V)))
            store(table, (row, 2 * length + k), for_pressure * load(values, (row, P)))


@fast_leaf_kernel
def clear(array: Floats) -> None:
    for a in range(array.shape[0]):
        for b in range(array.shape[1]):
            store(array, (a, b), 0.0)


@fast_leaf_kernel
def gather(
    batch: Ints,
    targets: Targets,
    nodes: Nodes,
    poles: Poles,
    cloud: Floats,
    chosen: Ints,
    offsets: Floats,
) -> tuple[int, bool]:
    """Gives `cloud` the neighbours' x, y, two weights and force, padded with weightless ones.

    Returns their number, and whether any pole is a wedge.
    """
    start, lengths, radius, columns = targets.near
    longest, has_wedge = 0, False
    clear(cloud)
    for lane, i in enumerate(batch):
        x, y, inverse = targets.points[i, 0], targets.points[i, 1], 1 / radius[i]
        longest = max(longest, lengths[i])
        for k in range(lengths[i]):
            j = np.uint64(columns[start[i] + k])
            dx, dy = (nodes.points[j, 0] - x) * inverse, (nodes.points[j, 1] - y) * inverse
            cloud[k, 0, lane], cloud[k, 1, lane] = dx, dy
            closeness = 1 - math.sqrt(dx * dx + dy * dy)
            weight = closeness * math.sqrt(closeness * math.sqrt(closeness))
            cloud[k, 2, lane] = weight * nodes.weights[j, 0]
            cloud[k, 3, lane] = weight * nodes.weights[j, 1] * inverse
            if dx == 0 and dy == 0:
                cloud[k, 2, lane] *= targets.own_weights[i, 0]
                cloud[k, 3, lane] *= targets.own_weights[i, 1]
            if len(nodes.force):
                cloud[k, 4, lane] = nodes.force[j, 0] * radius[i] ** 2
                cloud[k, 5, lane] = nodes.force[j, 1] * radius[i] ** 2
        for slot in range(len(chosen)):
            pole = chosen[slot, lane] = targets.poles[i, slot]
            offsets[slot, 0, lane] = (poles.places[pole].real - x) * inverse
            offsets[slot, 1, lane] = (poles.places[pole].imag - y) * inverse
            has_wedge |= pole < len(poles.modes)
    return longest, has_wedge


@fast_kernel
def fit_force(
    cloud: Floats, length: int, table: Floats, normal: Floats, solutions: Floats, scratch: Floats
) -> None:
    """The polynomials of its two parts, and of their doubts, as the first four `solutions`.

    The doubt is what the last degree adds, scaled down to the size of what the fit still misses.
    """
    clear(normal)
    for k in range(length):
        forcing.monomials_at(cloud[k], forcing.DEGREE, scratch)
        weight = load(cloud, (k, 2))
        for term in range(TERMS):
            store(table, (term, k), weight * load(scratch, (term,)))
        for axis in range(2):
            store(table, (TERMS + axis, k), weight * load(cloud, (k, 4 + axis)))
    add_products(table, TERMS + 3, TERMS, np.full(TERMS // 3 + 1, length), normal)
    factorise(normal, TERMS + 3, TERMS, ROUND_OFF_RIDGE)
    solve_nested(normal, TERMS, LOWER_TERMS, 2, solutions)
    misfit = last = spread(1e-300)
    for axis in range(2):
        for k in range(length):
            rest = load(table, (TERMS + axis, k))
            for term in range(TERMS):
                rest -= load(table, (term, k)) * load(solutions, (axis, term))
            misfit += rest * rest
        for term in range(LOWER_TERMS, TERMS):
            last += load(normal, (TERMS + axis, term)) * load(normal, (TERMS + axis, term))
    store(scratch, (0,), misfit / last)
    for lane in range(WIDTH):
        scratch[0, lane] = math.sqrt(min(scratch[0, lane], 1.0))
    for f in range(2, 4):
        for term in range(TERMS):
            store(solutions, (f, term), load(scratch, (0,)) * load(solutions, (f, term)))


@fast_leaf_kernel
def _place_point(batch: Ints, targets: Targets, point: int, place: Floats) -> bool:
    """Gives `place` its x, y, n ds and radius, the multiples in the pressure's row, and any
    conditions.

    Point −1 is the target itself. False once no arc has so many.
    """
    is_used = point < 0
    for lane, i in enumerate(batch):
        radius = place[4, lane] = targets.near.radius[i]
        for c in range(4):
            place[c, lane] = targets.rules[targets.arc[i], point, c] / radius if point >= 0 else 0.0
        is_used |= place[2, lane] != 0 or place[3, lane] != 0
        place[5, lane], place[6, lane] = targets.pressure_rows[i, 0], targets.pressure_rows[i, 1]
        for c in range(4 * (len(targets.conditions) > 0 and targets.arc[i] >= 0)):
            place[7 + c, lane] = targets.conditions[targets.arc[i], c]
    return is_used


@fast_leaf_kernel
def _add_functionals(
    place: Floats, is_centre: bool, is_arc: bool, source: int, values: Floats, wanted: Floats
) -> None:
    """What is wanted of each flow: the pressure's row, and then u and v, or an arc's load and
    its two lines of velocity."""
    x, y, nx, ny = load(place, (0,)), load(place, (1,)), load(place, (2,)), load(place, (3,))
    radius, dx, dy = load(place, (4,)), load(place, (7,)), load(place, (8,))
    of_moments = radius * (1 - dx * dx - dy * dy)
    for row in range(len(values)):
        u, v, p = load(values, (row, U)), load(values, (row, V)), load(values, (row, P))
        vorticity = load(values, (row, VORTICITY))
        if is_centre:
            own = load(place, (5,)) * p + (row == source) * 1.0 * load(place, (6,))
            store(wanted, (0, row), own / radius)
            store(wanted, (1, row), (not is_arc) * 1.0 * u)
            store(wanted, (2, row), (not is_arc) * 1.0 * v)
            if len(wanted) > 4:
                own = load(place, (9,)) * vorticity + (row == source) * 1.0 * load(place, (10,))
                own = dx * u + dy * v + own / radius
                store(wanted, (4, row), dx * own)
                store(wanted, (5, row), dy * own)
            continue
        fx, fy = 0 - p * nx - vorticity * ny, vorticity * nx - p * ny
        torque = radius * (x * fy - y * fx - 2 * (v * nx - u * ny))
        for f, part in enumerate((fx, fy, torque)):
            store(wanted, (1 + f, row), load(wanted, (1 + f, row)) + part)
        if len(wanted) > 4:
            store(wanted, (4, row), load(wanted, (4, row)) + of_moments * (x * fx - y * fy))
            store(wanted, (5, row), load(wanted, (5, row)) + of_moments * (x * fy + y * fx))


@fast_leaf_kernel
def unweight(cloud: Floats, length: int, count: int, weights: Floats) -> None:
    for f in range(2 * count):
        for k in range(length):
            for at, plane in ((2 * k, 2), (2 * k + 1, 2), (2 * length + k, 3)):
                store(weights, (f, at), load(weights, (f, at)) * load(cloud, (k, plane)))


@fast_leaf_kernel
def _forced_part(
    cloud: Floats,
    length: int,
    count: int,
    flows: Floats,
    weights: Floats,
    wanted: Floats,
    scratch: Floats,
    values: Floats,
    forced: Floats,
) -> None:
    """The driven flow is taken off the data, and added to what is fitted."""
    for f in range(2 * count):
        store(forced, (f,), load(wanted, (f % count, wanted.shape[1] - 2 + f // count)))
    for k in range(length):
        forcing.driven_at(cloud[k], flows, scratch, values)
        for c, at in enumerate((2 * k, 2 * k + 1, 2 * length + k)):
            value, doubt = load(values, (0, c)), load(values, (1, c))
            for f in range(count):
                weight, its_doubt = load(weights, (f, at)), load(weights, (count + f, at))
                store(forced, (f,), load(forced, (f,)) - weight * value)
                rest = load(forced, (count + f,)) - weight * doubt - its_doubt * value
                store(forced, (count + f,), rest)


@fast_leaf_kernel
def _scatter(
    batch: Ints,
    targets: Targets,
    length: int,
    count: int,
    weights: Floats,
    forced: Floats,
    out: Stored,
) -> None:
    is_arc, is_split = int(count > 3), out.remainders.shape[1] > 0
    for lane, i in enumerate(batch):
        radius, neighbours, wildness = targets.near.radius[i], targets.near.length[i], 0.0
        per_spacing, facts = radius / targets.points[i, 2], out.facts[out.offsets[1, i]]
        for n in range(count * (1 + out.with_doubts)):
            part, line, is_load = n // count, (n % count + 2) % 3, is_arc * (0 < n % count < 4)
            facts[FORCED * (2 * part + is_load) + line] = forced[n, lane]
            first = out.offsets[0, i] + neighbours * (part * (1 + is_arc) + is_load)
            sign, total = 2.0 * is_load - 1, 0.0
            for k in range(neighbours):
                u, v = weights[n, 2 * k, lane], weights[n, 2 * k + 1, lane]
                p = weights[n, 2 * length + k, lane]
                total += abs(u) + abs(v) + abs(p) * per_spacing
                for c, weight in enumerate((sign * u, sign * v, sign * p * radius)):
                    at = np.uint64(first + k), np.uint64(3 * line + c)
                    out.entries[at] = weight
                    if is_split:
                        out.remainders[at] = weight - out.entries[at]
            if n < count and not is_arc and line != P:
                wildness = max(wildness, total) if total < np.inf else np.inf
        facts[WILDNESS] = wildness
