"""Errors that both of a node's fits share, so that their difference does not show them."""

import numpy as np

from stokesgmls._cloud.neighbours import Neighbourhoods
from stokesgmls._compiled import Flags, Floats, fast_kernel, kernel
from stokesgmls._geometry.boxtree import BoxTree, items_near, point_tree
from stokesgmls._stokes.exact.poles import LEAST_TURN, Corners
from stokesgmls._stokes.exact.system import ExactSystem

_MOMENT, _LOST = 0.03, 0.01  # of a rough force's scatter within a cell
_SEAM = 0.01  # of what its seams add


def hidden_force(system: ExactSystem, unresolved: Floats) -> Floats:
    """What the fits cannot know of a rough force, in their rows. A cell's mean leaves out its
    moment, and where the spacing changes the fits lose part of the mean itself. Such errors need
    not cancel, so here they all push one way."""
    nodes, h = system.cloud.nodes, system.cloud.nodes["spacing"]
    shares = _MOMENT * h / (nodes["clearance"] + h)
    shares += _LOST * _sees_other_spacings(system.near, system.points)
    hidden = shares * np.sqrt(unresolved) * ~nodes["is_arc"]
    return np.asarray(hidden[:, None] + _SEAM * h[:, None] ** 2 * system.seams)


def scramblings(system: ExactSystem, corners: Corners) -> list[Floats]:
    """Factors for the nodes' doubts, which keep them from cancelling where the curvature jumps.

    No fitted flow is singular as the true one is there, so the errors lack the doubts' pattern.
    """
    joints = corners.places[np.abs(corners.turns) <= LEAST_TURN]
    if not len(joints):
        return []
    tree = point_tree(np.column_stack([joints.real, joints.imag]))
    x, y, h = system.points[: system.count].T
    # As good as random, and the same on any number of ranks.
    phases = 1e3 * np.sin((x + np.sqrt(2) * y) / h)
    is_near = _reaches(system.points, system.near.radius, tree)
    return [is_near * np.cos(phases), is_near * np.sin(phases)]


@kernel
def _reaches(points: Floats, radius: Floats, tree: BoxTree) -> Flags:
    found, reaches = np.empty(len(tree.items), np.int64), np.empty(len(radius), np.bool_)
    for i in range(len(radius)):
        reaches[i] = items_near(tree, points[i, 0], points[i, 1], radius[i], found) > 0
    return reaches


@fast_kernel
def _sees_other_spacings(near: Neighbourhoods, points: Floats) -> Flags:
    sees = np.zeros(len(near.start), np.bool_)
    for i in range(len(sees)):
        for j in near.columns[near.start[i] : near.start[i] + near.length[i]]:
            sees[i] |= points[j, 2] != points[i, 2]
    return sees
