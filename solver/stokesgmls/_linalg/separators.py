"""The least separator near a given one: a minimum cut, found as a maximum flow through the nodes.

It weaves from body to body, which no straight cut can. In a periodic cell of 100 discs that halves
the factors' work. METIS leaves a third of it, but takes longer than the difference is worth.
"""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Flags, Ints, kernel, leaf_kernel

LOWER, SEPARATOR, UPPER = -1, 0, 1
_LEAST = 0.25  # of the nodes, which stay on each side
_OUTSIDE, _UNREACHED = -100, 50  # as layers
_NONE, _SOURCE = -1, -2  # as the node from which the flow comes


class Graph(NamedTuple):
    """Node i is linked to `links[first[i]:first[i + 1]]`. The rest is room for the search."""

    first: Ints
    links: Ints
    layer: Ints  # the number of links from the separator, negative below it
    before: Ints
    seen: Ints
    stack: Ints


@kernel
def graph_of(rows: Ints, columns: Ints, is_node: Flags) -> Graph:
    count = len(is_node)
    ends = np.zeros(count + 2, np.int64)
    for e in range(len(rows)):
        ends[rows[e] + 2] += 1
        ends[columns[e] + 2] += 1
    ends = np.cumsum(ends)
    links = np.empty(2 * len(rows), np.int32)
    for e in range(len(rows)):
        for i, j in ((rows[e], columns[e]), (columns[e], rows[e])):
            links[ends[i + 1]] = j
            ends[i + 1] += 1
    first, listed, used = np.zeros(count + 1, np.int64), np.full(count, -1, np.int32), 0
    for i in range(count):
        listed[i] = i
        for j in links[ends[i] : ends[i + 1]]:
            links[used] = j
            used += listed[j] != i and is_node[j]
            listed[j] = i
        first[i + 1] = used
    layer, unset = np.full(count, _OUTSIDE, np.int8), np.zeros(count, np.int32)
    return Graph(first, links, layer, unset, unset.copy(), np.empty((count + 1, 3), np.int64))


@kernel
def shrink(graph: Graph, nodes: Ints, sides: Ints, hops: int) -> None:
    """Changes the `sides` of these nodes. The separator moves by at most so many links."""
    layer, band, used = graph.layer, np.empty(len(nodes), np.int64), 0
    for k, i in enumerate(nodes):
        layer[i], band[used] = _UNREACHED * sides[k], i
        used += sides[k] == SEPARATOR
    given, depths = used, [0, 0]
    for side in (LOWER, UPPER):
        start, end, left = 0, given, (sides == side).sum()
        for depth in range(1, hops + 1):
            first, used = used, _next_layer(graph, band, start, end, used, side * depth)
            start, end, left = first, used, left - (used - first)
            if left < _LEAST * len(nodes) or used == first:
                layer[band[first:used]], used = _UNREACHED * side, first
                break
            depths[max(side, 0)] = depth
    band = band[:used]
    graph.before[band], graph.seen[band], phase = _NONE, 0, 1
    while _augment(graph, band, -depths[0], depths[1], phase) or phase < 2:
        phase += 1

    # What the last search reached lies below the cut. It entered the cut's nodes, but left none.
    for i in band:
        layer[i] = UPPER if graph.seen[i] != phase else SEPARATOR
    for i in band:
        if graph.seen[i] == phase and graph.before[i] != _SOURCE:
            layer[i if graph.before[i] == _NONE else graph.before[i]] = LOWER
    for k, i in enumerate(nodes):
        sides[k], layer[i] = np.sign(layer[i]), _OUTSIDE


@leaf_kernel
def _next_layer(graph: Graph, band: Ints, start: int, end: int, used: int, depth: int) -> int:
    first, links, layer = graph[:3]
    wanted = _UNREACHED * np.sign(depth)
    for i in band[start:end]:
        for j in links[first[i] : first[i + 1]]:
            if layer[j] == wanted:
                layer[j], band[used] = depth, j
                used += 1
    return used


@leaf_kernel
def _augment(graph: Graph, band: Ints, lowest: int, highest: int, phase: int) -> int:
    """Adds paths from the lowest layer to the highest, entering no node twice, and counts them.

    One that enters a node of another path takes that over, and goes on from the node before. The
    first phase only climbs, which finds most paths at little cost.
    """
    first, links, layer, before, seen, stack = graph
    found = 0
    for entered in band:
        if layer[entered] != lowest:
            continue
        top, stack[0, 0], stack[0, 2] = 0, _SOURCE, entered
        while top >= 0:
            j = stack[top, 2]
            if seen[j] != phase:
                seen[j], i = phase, j if before[j] == _NONE else before[j]
                if i != _SOURCE and layer[i] == highest:
                    for k in range(top + 1):
                        before[stack[k, 2]] = _NONE if stack[k, 0] == stack[k, 2] else stack[k, 0]
                    found += 1
                    break
                if i != _SOURCE and (phase > 1 or i == j):
                    top += 1
                    stack[top, 0], stack[top, 1] = i, first[i]
            while top > 0:
                i, e = stack[top, 0], stack[top, 1]
                least = layer[i] + 1 if phase == 1 else lowest
                while e < first[i + 1] and (
                    seen[links[e]] == phase or not least <= layer[links[e]] <= highest
                ):
                    e += 1
                stack[top, 1], stack[top, 2] = e, links[e] if e < first[i + 1] else i
                if seen[stack[top, 2]] != phase:
                    break
                top -= 1
            top -= top == 0
    return found
