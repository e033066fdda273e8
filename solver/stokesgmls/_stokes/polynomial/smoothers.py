"""The relaxation on one level: ours, and the paper's."""

import numpy as np

from stokesgmls._cloud.features import near_corners
from stokesgmls._cloud.rules import RULES
from stokesgmls._compiled import Flags, Floats, Ints
from stokesgmls._linalg.operator import Vector
from stokesgmls._stokes.polynomial.band import Band, nodes_around
from stokesgmls._stokes.polynomial.products import seeing, sweep
from stokesgmls._stokes.polynomial.system import PolynomialSystem

# Gauss–Seidel keeps this many spacings inside the band's edge, so that the two overlap.
_OVERLAP = 2.0
# Within this many of a jutting corner, the coarser levels miss the singular flow.
_CORNER = 8.01
_THOROUGH = 0.1  # of the usual size of dropped blocks
_PAPERS_SWEEPS = 3  # the paper leaves k open; its authors' code needs this many for its counts


def _sweep(system: PolynomialSystem, rows: Ints, backward: bool, x: Floats, side: Floats) -> None:
    sweep(system.pattern, system.tables.rows.entries, rows, backward, x, side)
    system.halo.update(x)


def _relax(system: PolynomialSystem, rows: Ints, x: Floats, side: Floats) -> None:
    """One symmetric Gauss–Seidel sweep. As in PETSc's SOR, ranks exchange after both halves."""
    sweep(system.pattern, system.tables.rows.entries, rows, False, x, side)
    _sweep(system, rows, True, x, side)


def _at_cuts(system: PolynomialSystem, rows: Ints) -> Ints:
    """Those of these rows that have a neighbour on another rank."""
    is_ghost = np.zeros((len(system.points), 1))
    is_ghost[system.count :] = 1
    return rows[seeing(system.pattern, is_ghost)[rows, 0] > 0]


class BandSmoother:
    """Where the level is new: a solve next to the boundaries, whose stencils are too one-sided for
    Gauss–Seidel, between the two halves of a symmetric sweep elsewhere.

    Smoothing before the coarse correction as well costs more than the iterations that it saves.
    """

    def __init__(self, system: PolynomialSystem, is_new: Flags) -> None:
        self._system, nodes, rules = system, system.cloud.nodes, RULES[system.order]
        changed = seeing(system.pattern, system.halo.extend(is_new[:, None]))[:, 0] > 0
        distance = nodes["clearance"] / nodes["spacing"]
        in_band = distance < rules.band
        in_band[nodes_around(system, system.arcs)] = True
        in_band[near_corners(nodes, system.problem.walls, _CORNER)[0]] = True
        self.band = Band(system, np.flatnonzero(changed & in_band), rules.dropped)
        self.rows = np.flatnonzero(changed & (distance > rules.band - _OVERLAP))
        self._at_cuts = _at_cuts(system, self.rows) if system.order > 2 else self.rows[:0]

    def make_thorough(self) -> None:
        dropped = _THOROUGH * RULES[self._system.order].dropped
        self.band = Band(self._system, self.band.rows, dropped)

    def before(self, x: Vector, rhs: Vector) -> Vector:
        return rhs

    def after(self, x: Vector, rhs: Vector) -> None:
        system = self._system
        side = system.fluid_side(rhs.nodes, x.shared)
        # Wide stencils smooth badly where they reach another rank's old values. One more pass
        # there saves an iteration or two, and needs no message.
        sweep(system.pattern, system.tables.rows.entries, self._at_cuts, True, x.nodes, side)
        _sweep(system, self.rows, False, x.nodes, side)
        self.band.correct(x.nodes, side)
        _sweep(system, self.rows, True, x.nodes, side)


class PaperSmoother:
    """Gauss–Seidel on the fluid, then a Schwarz step on each free body and the nodes around it.

    The step is a block factorisation with one sweep for the fluid's inverse, and a Schur complement
    made with its diagonal blocks.
    """

    def __init__(self, system: PolynomialSystem) -> None:
        self._system = system
        # Damping, which the paper lacks, makes sweeps unstable at boundaries: more would do harm.
        self._sweeps, self._rows = 1, system.all_rows
        if not system.damping:
            # A symmetric sweep then ends on the boundaries. A plain mean doubles what is left of
            # their pressure rows' residual at each level, so in the cloud's order the counts grow.
            self._rows = np.argsort(~system.cloud.nodes["is_arc"], kind="stable")
            self._sweeps = _PAPERS_SWEEPS
        self._band = self._rows[np.isin(self._rows, nodes_around(system, system.carried))]
        carried = system.carried
        slots = system.pattern.offsets[carried] + system.pattern.length[carried]
        inverses = system.tables.rows.entries[slots].reshape(-1, 3, 3)
        schur = np.empty((len(system.problem.free), 3, 3))
        for k in range(3):
            moved = system.zeros()
            moved.shared[:-1, k] = 1
            side = system.fluid_side(moved.nodes[: system.count], moved.shared)
            moved.nodes[carried] = np.einsum("nab,nb->na", inverses, side[carried])
            system.halo.update(moved.nodes)
            schur[:, :, k] = (system.held_motions(moved.shared) - system.free_loads(moved.nodes))[
                :-1
            ]
        self._schur_inverse = np.linalg.inv(schur)

    def before(self, x: Vector, rhs: Vector) -> Vector:
        self.after(x, rhs)
        return self._system.residual(rhs, x)

    def after(self, x: Vector, rhs: Vector) -> None:
        system = self._system
        side = system.fluid_side(rhs.nodes, x.shared)
        for _ in range(self._sweeps):
            _relax(system, self._rows, x.nodes, side)
        if len(system.problem.free):
            _relax(system, self._band, x.nodes, side)
            unbalanced = rhs.shared + system.free_loads(x.nodes) - system.held_motions(x.shared)
            step = system.zeros()
            step.shared[:-1] = np.einsum("nab,nb->na", self._schur_inverse, unbalanced[:-1])
            _relax(system, self._band, step.nodes, system.fluid_side(0 * side, step.shared))
            x.nodes[:] += step.nodes
            x.shared[:] += step.shared
