"""What is read from the fit of a patch: its four rows, and its part in each gauge of its group.

With n into the fluid, the traction τ, the spacing h and the fit's source s, a patch's rows are

    velocity:  u as given,                              and  p − fit + α s = 0, as a cell has it;
    slip:      u·n = 0,  u = fit + β h τ along it,      and the same;
    pressure:  u·n = fit + γ h s,  u = 0 along it,      and p as given.
"""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Records
from stokesgmls._geometry.solids.rotations import crossing
from stokesgmls._stokes.lamb.problem import SpaceProblem

FORCE, LOAD, STRESSLET = slice(0, 3), slice(0, 6), slice(6, 11)
SHEARING, FLOW, PRESSURE, WORK, GAUGES = 8, 11, 12, 13, 14
ORDER, MIDDLE = 3, 4  # of Gauss's rule, and its point that is the node
SHEAR_WEIGHT, OUTFLOW_WEIGHT = 1.0, 1.0  # β and γ

# The entries xx, yy, xy, xz and yz of a matrix's symmetric part with no trace.
_ENTRIES = np.array(
    [np.outer(*np.eye(3)[[a, b]]) for a, b in ((0, 0), (1, 1), (0, 1), (0, 2), (1, 2))]
)
_ENTRIES = (_ENTRIES + _ENTRIES.swapaxes(1, 2)) / 2
_ENTRIES[:2] -= np.eye(3) / 3


class Lines(NamedTuple):
    """As `Fits.stencils` takes them."""

    points: Floats
    of_values: Floats
    of_gradients: Floats | None
    of_source: Floats


def as_matrices(stresslets: Floats) -> Floats:
    xx, yy, xy, xz, yz = stresslets.T
    return np.transpose([[xx, xy, xz], [xy, yy, yz], [xz, yz, -xx - yy]], (2, 0, 1))


def own_blocks(kinds: Records, normals: Floats, scale: Floats) -> Floats:
    """The multiples of a patch's own values in the rows, or parts of rows, that are given."""
    across, blocks = normals[:, :, None] * normals[:, None], np.zeros((len(kinds), 4, 4))
    blocks[:, :3, :3] = np.eye(3)
    blocks[kinds == "slip", :3, :3] = across[kinds == "slip"]
    blocks[kinds == "pressure", :3, :3] -= across[kinds == "pressure"]
    blocks[:, 3, 3] = scale * (kinds == "pressure")
    return blocks


def cell_lines(points: Floats, scale: Floats, source_weights: Floats) -> Lines:
    """`scale` is that of the pressure's row."""
    of_values = np.tile(-np.eye(4)[..., None], (len(points), 1, 1, 1))
    of_values[:, 3, 3, 0] *= scale
    return Lines(
        points[:, None, :3], of_values, None, np.outer(scale * source_weights, [0, 0, 0, 1])
    )


def patch_lines(
    problem: SpaceProblem,
    patches: Records,
    rule: tuple[Floats, Floats],
    driven: tuple[Floats, Floats],
    scale: Floats,
    source_weights: Floats,
) -> Lines:
    """The rows, and then the gauges. `driven` are the velocity and the pressure that do work."""
    (points, areas), groups = rule, problem.faces.groups[patches["face"]]
    count, size = points.shape[:2]
    kinds, h, sizes = problem.kind_of(groups), patches["spacing"], np.linalg.norm(areas, axis=2)
    of_values, of_source = np.zeros((count, 4 + GAUGES, size, 4)), np.zeros((count, 4 + GAUGES))
    of_traction = np.zeros((count, 4 + GAUGES, size, 3))  # times the point's area
    normals = areas[:, MIDDLE] / sizes[:, MIDDLE, None].clip(1e-300)
    fitted = np.diag([1.0, 1, 1, 0]) + np.multiply.outer(scale, np.diag([0, 0, 0, 1]))
    fitted -= own_blocks(kinds, normals, scale)
    of_values[:, :4, MIDDLE], of_source[:, 3] = -fitted, fitted[:, 3, 3] * source_weights
    of_source[:, :3] = -OUTFLOW_WEIGHT * (h * (kinds == "pressure"))[:, None] * normals
    slipping = SHEAR_WEIGHT * h * (kinds == "slip") / sizes[:, MIDDLE].clip(1e-300)
    of_traction[:, :3, MIDDLE] = -slipping[:, None, None] * fitted[:, :3, :3]

    values, traction = of_values[:, 4:], of_traction[:, 4:]
    is_body = (groups >= problem.sides) & (kinds != "section")
    arms = points - problem.faces.centers[patches["face"], None]
    traction[:, FORCE] = np.eye(3)[:, None]
    traction[:, 3:6] = crossing(arms).swapaxes(1, 2)
    traction[is_body, STRESSLET] = arms[is_body, None] @ _ENTRIES
    values[is_body, STRESSLET, :, :3] = -2 * areas[is_body, None] @ _ENTRIES
    values[~is_body, FLOW, :, :3], values[~is_body, PRESSURE, :, 3] = (
        areas[~is_body],
        sizes[~is_body],
    )
    traction[:, WORK], values[:, WORK, :, :3] = -driven[0], driven[1][..., None] * areas
    of_traction[kinds == "section"] = 0

    of_values[..., 3] -= (of_traction * areas[:, None]).sum(axis=3)
    halves = of_traction.swapaxes(2, 3)[:, :, :, None] * areas.swapaxes(1, 2)[:, None, None]
    return Lines(points, of_values.swapaxes(2, 3), halves + halves.swapaxes(2, 3), of_source)
