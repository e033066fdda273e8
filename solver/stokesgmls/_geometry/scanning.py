"""The triangle that holds each point of a regular grid."""

import math

import numpy as np

from stokesgmls._compiled import Floats, Ints, kernel

_SLACK = 1e-9  # so that no point slips between two triangles


@kernel
def scan_triangles(points: Floats, triangles: Ints, rows: int, columns: int) -> tuple[Ints, Floats]:
    """At the points (column, row): the triangle, or −1, and the barycentric weights in it."""
    holder, weights = np.full((rows, columns), -1), np.zeros((rows, columns, 3))
    for t in range(len(triangles)):
        a, b, c = points[triangles[t, 0]], points[triangles[t, 1]], points[triangles[t, 2]]
        bx, by, cx, cy = b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]
        left, right = min(a[0], b[0], c[0]) - _SLACK, max(a[0], b[0], c[0]) + _SLACK
        bottom, top = min(a[1], b[1], c[1]) - _SLACK, max(a[1], b[1], c[1]) + _SLACK
        for row in range(max(math.ceil(bottom), 0), min(math.floor(top) + 1, rows)):
            for column in range(max(math.ceil(left), 0), min(math.floor(right) + 1, columns)):
                x, y, area = column - a[0], row - a[1], bx * cy - by * cx
                of_b, of_c = (x * cy - y * cx) / area, (bx * y - by * x) / area
                if min(of_b, of_c, 1 - of_b - of_c) > -_SLACK:
                    holder[row, column] = t
                    weights[row, column] = 1 - of_b - of_c, of_b, of_c
    return holder, weights
