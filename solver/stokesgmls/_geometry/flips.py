"""Forces edges into a triangulation, by flipping those that cross them (Sloan's method).

Half-edge 3 t + k runs from corner k of triangle t to its next corner, counter-clockwise.
"""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel, leaf_kernel

_MOST_CROSSED = 64  # edges; a forced edge that crosses more is given up
_MOST_TRIES = _MOST_CROSSED**2


class _HalfEdges(NamedTuple):
    points: Floats
    origin: Ints
    twin: Ints
    leaving: Ints  # one half-edge from each point


def with_edges(points: Floats, triangles: Ints, neighbours: Ints, edges: Ints) -> Ints:
    """`neighbours` are Qhull's. No end of an edge may lie on the hull.

    Of two edges that cross each other, one is lost.
    """
    origin = triangles.astype(np.int64).ravel()
    leaving = np.full(len(points), -1)
    leaving[origin] = np.arange(len(origin))
    _force_edges(_HalfEdges(points, origin, _twins(origin, neighbours), leaving), edges)
    return origin.reshape(-1, 3)


@leaf_kernel
def _next(edge: int) -> int:
    return edge - 2 if edge % 3 == 2 else edge + 1


@leaf_kernel
def _previous(edge: int) -> int:
    return edge + 2 if edge % 3 == 0 else edge - 1


@kernel
def _twins(origin: Ints, neighbours: Ints) -> Ints:
    twin = np.full(len(origin), -1)
    for edge in range(len(origin)):
        across = neighbours[edge // 3, _previous(edge) % 3]
        if across >= 0:
            for other in range(3 * across, 3 * across + 3):
                if origin[other] == origin[_next(edge)]:
                    twin[edge] = other
    return twin


@leaf_kernel
def _is_left(points: Floats, a: int, b: int, c: int) -> bool:
    """Whether c lies to the left of the line from a to b."""
    x, y = points[a, 0], points[a, 1]
    return (points[b, 0] - x) * (points[c, 1] - y) > (points[b, 1] - y) * (points[c, 0] - x)


@leaf_kernel
def _edge_between(mesh: _HalfEdges, a: int, b: int) -> int:
    """−1 if there is none."""
    edge = mesh.leaving[a]
    while edge >= 0 and mesh.origin[_next(edge)] != b:
        edge = mesh.twin[_previous(edge)]
        if edge == mesh.leaving[a]:
            return -1
    return edge


@leaf_kernel
def _find_crossed(mesh: _HalfEdges, a: int, b: int, crossed: Ints) -> int:
    """Writes the ends of the edges that the segment from a to b crosses, and counts them."""
    points, origin, twin, leaving = mesh
    edge = leaving[a]
    while _is_left(points, a, b, origin[_next(edge)]) or not _is_left(
        points, a, b, origin[_previous(edge)]
    ):
        edge = twin[_previous(edge)]
        if edge == leaving[a] or edge < 0:
            return 0
    edge = _next(edge)
    for count in range(len(crossed)):
        crossed[count, 0], crossed[count, 1] = origin[edge], origin[_next(edge)]
        edge = twin[edge]
        if edge < 0:
            break
        apex = origin[_previous(edge)]
        if apex == b:
            return count + 1
        edge = _next(edge) if _is_left(points, a, b, apex) else _previous(edge)
    return 0


@leaf_kernel
def _flip(mesh: _HalfEdges, edge: int) -> None:
    _, origin, twin, leaving = mesh
    other = twin[edge]
    before, other_before = _previous(edge), _previous(other)
    origin[edge], origin[other] = origin[other_before], origin[before]
    twin[edge], twin[other] = twin[other_before], twin[before]
    twin[before], twin[other_before] = other_before, before
    for half in (edge, other):
        if twin[half] >= 0:
            twin[twin[half]] = half
        for kept in (_next(half), _previous(half)):
            leaving[origin[kept]] = kept


@kernel
def _force_edges(mesh: _HalfEdges, edges: Ints) -> None:
    points, origin, twin, _ = mesh
    queue = np.empty((_MOST_CROSSED, 2), np.int64)
    for k in range(len(edges)):
        a, b = edges[k, 0], edges[k, 1]
        end = 0 if _edge_between(mesh, a, b) >= 0 else _find_crossed(mesh, a, b, queue)
        for head in range(_MOST_TRIES):
            if head == end:
                break
            u, v = queue[head % _MOST_CROSSED, 0], queue[head % _MOST_CROSSED, 1]
            edge = _edge_between(mesh, u, v)
            if edge < 0:
                break
            c, d = origin[_previous(edge)], origin[_previous(twin[edge])]
            # Only the diagonal of a convex quadrilateral can flip; another waits for its turn.
            if _is_left(points, d, c, u) and _is_left(points, c, d, v):
                _flip(mesh, edge)
                u, v = c, d
            is_apart = u != a and u != b and v != a and v != b
            if is_apart and _is_left(points, a, b, u) != _is_left(points, a, b, v):
                queue[end % _MOST_CROSSED, 0], queue[end % _MOST_CROSSED, 1] = u, v
                end += 1
