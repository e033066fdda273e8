"""Integrals of a solution's stress: stresslets, power and dissipation, in the solver's units.

The dissipation is found as the work that the boundaries and the body force do. A gap that has no
nodes may hold most of it.
"""

from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.cells import cut_rule, is_whole, square_rule
from stokesgmls._compiled import Floats, Ints
from stokesgmls._driving.frame import rigid_velocity
from stokesgmls._geometry.clearance import clearance
from stokesgmls._linalg.operator import Vector
from stokesgmls._parallel.exchange import reduce_all
from stokesgmls._stokes.patches import STEP, patches_of, tractions, with_gradients
from stokesgmls._stokes.system import System

_BLOCK = 2**15  # cells at a time
_ORDERS = ((1e-3, 3), (1e-5, 4), (0.0, 5))  # down to each tolerance, the points across a cell


class Stresses(NamedTuple):
    """Along the boundaries."""

    stresslets: Floats  # the entries xx and xy
    static: Floats  # the hydrostatic pressure's part of those
    surface_power: Floats  # the work on the fluid of a body's surface flow
    # The unknowns' own: their work besides that of whole bodies' rigid motions, and twice what they
    # add to the integral of the rate of shear.
    work: Floats
    shearing: Floats


def surface_stresses(system: System, x: Vector, drift: Floats, level: float) -> Stresses:
    """Collective. The work is that of the unknown velocity plus `drift`, which is uniform. `level`
    is taken off the pressure."""
    problem, flow, rules = system.problem, system.problem.boundary_flow, system.arc_rules()
    is_open = problem.openings.kinds[system.cloud.nodes["piece"][system.arcs]] != 0
    is_whole_body = ~problem.has_ends & (np.arange(len(problem.radii)) > 0)
    works = flow.has_formulas | (is_whole_body & bool(problem.frame.shear))
    works[0] |= bool((problem.frame.motion[:2] - drift).any() or problem.frame.motion[2])
    works[1:] |= problem.has_ends[1:] & (problem.frame.motion[2] != 0 or works[0])
    works = works[system.arc_boundary] | is_open
    arcs = np.flatnonzero(works | is_whole_body[system.arc_boundary])
    owner, point = np.nonzero(rules[arcs][..., 2:].any(axis=2))
    rule, nodes = rules[arcs[owner], point], system.arcs[arcs]
    patches = patches_of(system.centres(nodes), owner, rule[:, :2], nodes)
    arc, normals, lengths = arcs[owner], rule[:, 2:], np.hypot(*rule[:, 2:].T)
    # Beside a corner the points crowd, and a step must not reach past it.
    steps = np.minimum(STEP * patches.centres[owner, 2], 0.03 * lengths) * works[arc]
    values, gradients = with_gradients(system.reconstruction(x), patches, steps)

    points, boundary = patches.points, system.arc_boundary[arc]
    arms, count = points - problem.centers[boundary], len(problem.radii)
    static, pressure = problem.force.pressure(points), values[:, 2] + points @ system.gradient(x)
    whole = pressure + static + problem.openings.level - level
    moments = (arms @ [1, 1j]) * (normals @ [1, 1j])
    pieces = system.cloud.nodes["piece"][system.arcs[arc]]
    given = flow.at(points, normals / lengths[:, None], pieces)
    slip = given - flow.of_solids(boundary, arms)
    velocity = np.where(is_open[arc, None], values[:, :2], given) + drift
    rigid = rigid_velocity(problem.relative[boundary], arms)
    velocity -= (rigid + drift) * is_whole_body[boundary, None]
    own = tractions(values[:, 2], gradients, normals)
    rest = tractions(whole - values[:, 2], 0 * gradients, normals)
    rest += problem.frame.shear * normals[:, ::-1]

    def summed(*parts: Floats) -> Floats:
        return reduce_all(system.comm, [np.bincount(boundary, part, count) for part in parts])

    def stresslets(stress: np.ndarray) -> Floats:
        """A uniform stress has none, but the rule's error in that would count."""
        real, imaginary, length = summed(lengths * stress.real, lengths * stress.imag, lengths)
        parts = moments * (stress - ((real + 1j * imaginary) / length.clip(1e-300))[boundary]) / 2
        return np.where(is_whole_body, summed(parts.real, parts.imag), np.nan).T

    of_static = stresslets(-static + 0j)
    powers = (own + rest) * slip, own * velocity, 2 * velocity * normals[:, ::-1]
    totals = -summed(*(part.sum(axis=1) for part in powers))
    return Stresses(stresslets(1j * values[:, 3] - pressure) + of_static, of_static, *totals)


def work_of_force(system: System, x: Vector, drift: Floats) -> float:
    """Collective. That of the body force which no pressure balances."""
    problem, sites, flow = system.problem, system.cloud.sites, system.reconstruction(x)
    order = next(order for tolerance, order in _ORDERS if problem.tolerance >= tolerance)
    # A method of second order gains nothing from more than its nodes' own values.
    offsets, shares = square_rule(
        problem.lattice, 1 if problem.case.discretization.order == 2 else order
    )
    whole = np.flatnonzero(is_whole(sites, problem.lattice))
    seen = system.data().force if problem.force.is_rough else None
    total, blocks = 0.0, max(system.comm.allgather(len(whole))) // _BLOCK + 1
    for nodes in np.array_split(whole, blocks):
        h, owner = sites["spacing"][nodes], np.repeat(np.arange(len(nodes)), len(shares))
        places = (h[:, None, None] * offsets).reshape(-1, 2)
        patches = patches_of(system.centres(nodes), owner, places, nodes)
        force = problem.force.at(patches.points).reshape(-1, len(shares), 2)
        if seen is not None:  # where the points cannot resolve a term, its mean is known better
            rough = seen.unresolved[nodes] > 0
            force[rough] += (seen.values[nodes[rough]] - shares @ force[rough])[:, None]
        found = flow(patches) if len(shares) > 1 else x.nodes[nodes]
        velocity = found[:, :2].reshape(force.shape) + drift
        total += h**2 @ (force * velocity).sum(axis=2) @ shares

    rule = cut_rule(sites, problem.walls, problem.lattice, order, order)
    for block in range(blocks := max(system.comm.allgather(len(rule.part))) // _BLOCK // 16 + 1):
        rows = np.flatnonzero(rule.part % blocks == block)
        part, points, weights = rule.part[rows] // blocks, rule.points[rows], rule.weights[rows]
        middles = _heaviest(part, weights)
        depth = clearance(problem.walls, points[middles] @ [1, 1j], problem.lattice.spacing)[0]
        spacing = sites["spacing"][rule.cell[rows][middles]]
        centres = np.column_stack([points[middles], spacing, depth.clip(0)])
        velocity = flow(patches_of(centres, part, points - centres[part, :2]))[:, :2] + drift
        total += weights @ (problem.force.at(points) * velocity).sum(axis=1)
    return float(reduce_all(system.comm, total))


def _heaviest(part: Ints, weights: Floats) -> Ints:
    """Each part's point of greatest weight, which lies near its middle."""
    order = np.lexsort((-weights.astype(np.float32), part))
    return np.asarray(order[np.diff(part, prepend=-1) > 0])
