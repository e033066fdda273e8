"""The fits of a known solution, evaluated about their centres. `fits.py` finds weights, which
serve any solution at one point; this finds the flows' multiples, which serve any point."""

import numpy as np

from stokesgmls._compiled import Floats, Ints, fast_kernel, fast_leaf_kernel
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
    store,
)
from stokesgmls._stokes.exact import forcing
from stokesgmls._stokes.exact.fits import (
    TWICE,
    Nodes,
    Targets,
    clear,
    fill_table,
    fit_force,
    gather,
    unweight,
)
from stokesgmls._stokes.exact.flows import Layout, P, U, V, flows_at
from stokesgmls._stokes.exact.forcing import FLOW_TERMS, TERMS
from stokesgmls._stokes.exact.poles import Poles


@fast_kernel
def reconstruct(
    which: Ints,
    targets: Targets,
    nodes: Nodes,
    poles: Poles,
    layout: Layout,
    driven: Floats,
    ridge: float,
    data: Floats,
    spans: Ints,
    points: Floats,
    out: Floats,
    wildness: Floats,
) -> None:
    """`spans` has each target's first and last-but-one row among the offsets `points`, and `out`
    gains (u, v, p, vorticity) there. `wildness` is as in `Stored.facts`, if it has any room."""
    size, slots, widest = layout.size, (targets.poles[which[0]] >= 0).sum(), 0
    for i in which:
        widest = max(widest, targets.near.length[i] + 1)
    widest += 1 - widest % 2
    is_forced, rows = len(nodes.force) > 0, size + 3
    batch, chosen = np.empty(WIDTH, np.int64), np.empty((slots, WIDTH), np.int64)
    cloud = aligned(widest * 6).reshape(widest, 6, WIDTH)
    offsets = aligned(slots * 3).reshape(slots, 3, WIDTH)
    place, usual = aligned(2).reshape(2, WIDTH), aligned(4).reshape(4, WIDTH)
    values = aligned((size + 2) * 4).reshape(size + 2, 4, WIDTH)
    table = aligned(rows * 3 * widest).reshape(rows, 3 * widest, WIDTH)
    normal = aligned(rows * size).reshape(rows, size, WIDTH)
    first_factor = aligned(rows * size).reshape(rows, size, WIDTH)
    solutions = aligned(6 * size).reshape(6, size, WIDTH)
    weights = aligned(2 * 3 * widest).reshape(2, 3 * widest, WIDTH)
    scratch = aligned(FLOW_TERMS).reshape(FLOW_TERMS, WIDTH)
    forced_flows = aligned(2 * FLOW_TERMS * 4).reshape(2, FLOW_TERMS, 4, WIDTH)
    of_force = aligned((TERMS + 3) * widest).reshape(TERMS + 3, widest, WIDTH)
    normal_of_force = aligned((TERMS + 3) * TERMS).reshape(TERMS + 3, TERMS, WIDTH)
    ends = np.empty(rows // 3, np.int64)

    for first in range(0, len(which), WIDTH):
        most = 0
        for lane in range(WIDTH):
            i = batch[lane] = which[min(first + lane, len(which) - 1)]
            most = max(most, spans[i, 1] - spans[i, 0])
        length, has_wedge = gather(batch, targets, nodes, poles, cloud, chosen, offsets)
        ends[:] = 3 * length
        for tile in range(size // 3):
            ends[tile] = length * (2 + (has_wedge or layout.with_pressure[tile]))
        fill_table(cloud, length, layout, offsets, chosen, poles, values, table)
        _gather_data(batch, targets, data, length, usual, table[size])
        if is_forced:
            fit_force(cloud, length, of_force, normal_of_force, solutions, scratch)
            forcing.drive(solutions, driven, forced_flows)
        for k in range(length):
            if is_forced:
                forcing.driven_at(cloud[k], forced_flows, scratch, values[size:])
            for c, at in enumerate((2 * k, 2 * k + 1, 2 * length + k)):
                rest = load(table, (size, at)) - load(values, (size, c))
                store(table, (size, at), rest * load(cloud, (k, 2 + c // 2)))

        clear(normal)
        add_products(table, rows, size, ends, normal)
        if len(wildness):
            place[:] = 0
            flows_at(place, layout, offsets, chosen, poles, values)
            for row in range(size):
                store(normal, (size + 1, row), load(values, (row, U)))
                store(normal, (size + 2, row), load(values, (row, V)))
        factorise(normal, rows, size, max(ridge, ROUND_OFF_RIDGE))
        if ridge == TWICE:
            _copy(normal, first_factor)
            clear(normal[size : size + 1])  # that of the data has too much round-off
            factorise_again(table, 3 * length, ends, normal)
        solve_nested(normal, size, size, 3 if len(wildness) else 1, solutions)
        if len(wildness):
            combine(table, size, 3 * length, solutions[1:], 2, weights)
            unweight(cloud, length, 1, weights)
            _note_wildness(batch, targets, length, weights, wildness)
        if ridge == TWICE:  # from the orthogonal rows back to the flows
            _copy(solutions[:1], first_factor[size:])
            solve_nested(first_factor, size, size, 1, solutions)

        for point in range(most):
            for lane, i in enumerate(batch):
                nearest = min(spans[i, 0] + point, spans[i, 1] - 1)
                for c in range(2):
                    place[c, lane] = points[nearest, c] / targets.near.radius[i]
            flows_at(place, layout, offsets, chosen, poles, values)
            if is_forced:
                forcing.driven_at(place, forced_flows, scratch, values[size:])
            for c in range(4):
                total = load(usual, (c,)) + load(values, (size, c))
                for row in range(size):
                    total += load(solutions, (0, row)) * load(values, (row, c))
                store(scratch, (c,), total)
            for lane, i in enumerate(batch):
                for c in range(4 * (spans[i, 0] + point < spans[i, 1])):
                    unit = targets.near.radius[i] if c >= P else 1.0
                    out[spans[i, 0] + point, c] = scratch[c, lane] / unit


@fast_leaf_kernel
def _gather_data(
    batch: Ints, targets: Targets, data: Floats, length: int, usual: Floats, row: Floats
) -> None:
    """The neighbours' values less the `usual` ones, which the ridge then leaves alone."""
    start, lengths, radius, columns = targets.near
    for lane, i in enumerate(batch):
        middle = columns[start[i] + lengths[i] // 2]
        for k in range(length):
            j = columns[start[i] + k] if k < lengths[i] else middle
            row[2 * k, lane] = data[j, U] - data[middle, U]
            row[2 * k + 1, lane] = data[j, V] - data[middle, V]
            row[2 * length + k, lane] = (data[j, P] - data[middle, P]) * radius[i]
        usual[U, lane], usual[V, lane] = data[middle, U], data[middle, V]
        usual[P, lane] = data[middle, P] * radius[i]


@fast_leaf_kernel
def _copy(source: Floats, target: Floats) -> None:
    for a in range(source.shape[0]):
        for b in range(source.shape[1]):
            store(target, (a, b), load(source, (a, b)))


@fast_leaf_kernel
def _note_wildness(
    batch: Ints, targets: Targets, length: int, weights: Floats, wildness: Floats
) -> None:
    for lane, i in enumerate(batch):
        per_spacing, wildness[i] = targets.near.radius[i] / targets.points[i, 2], 0.0
        for f in range(2):
            total = 0.0
            for k in range(targets.near.length[i]):
                total += abs(weights[f, 2 * k, lane]) + abs(weights[f, 2 * k + 1, lane])
                total += abs(weights[f, 2 * length + k, lane]) * per_spacing
            wildness[i] = max(wildness[i], total) if total < np.inf else np.inf
