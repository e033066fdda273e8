"""The relaxation on one level: ours, and the paper's."""

import os

import numpy as np

from stokesgmls._compiled import Floats, Ints
from stokesgmls._multigrid.fronts import eliminate, substitute
from stokesgmls._stokes.products import seeing, slots_of, subtract_product, sweep
from stokesgmls._stokes.system import System, Vector

SWEEPS = int(os.environ.get("SWEEPS", 0))
MODE = os.environ.get("MODE", ",bsb")


class Smoother:
    """Both passes leave the ghosts current. `reach` has the rows that see a change from either."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.rows: Ints = system.all_rows
        self.reach: Ints = system.all_rows

    def before(self, x: Vector, rhs: Vector) -> None:
        raise NotImplementedError

    def after(self, x: Vector, rhs: Vector) -> None:
        raise NotImplementedError

    def _relax(self, rows: Ints, x: Floats, side: Floats, passes=(False, True)) -> None:
        for backward in passes:
            sweep(self.system.pattern, self.system.tables.rows.entries, rows, backward, x, side)
            self.system.halo.update(x)

    def _band_of(self, arcs: Ints) -> Ints:
        """These boundary nodes and their neighbours."""
        system = self.system
        member = np.zeros((len(system.points), 1))
        member[slots_of(system.pattern, arcs)[1]] = 1
        system.halo.combine(member[system.count :], member[: system.count])
        return np.flatnonzero(member[: system.count])


class BandSmoother(Smoother):
    """Gauss–Seidel where the level is new, and an exact solve next to the boundaries there."""

    def __init__(self, system: System, is_new: Floats) -> None:
        super().__init__(system)
        region = is_new
        for _ in range(int(os.environ.get("LAYERS", 1))):
            region = seeing(system.pattern, system.halo.extend(region))
        self.rows = np.flatnonzero(region)
        band = self._band_of(system.arcs)
        self._band = band = band[region[band, 0] > 0]
        nodes = system.cloud.nodes
        depth = nodes["clearance"] / nodes["spacing"]
        inner = np.zeros(system.count, bool)
        inner[band[depth[band] < float(os.environ.get("EXCL", 1.51))]] = True
        self.rows = self.rows[~inner[self.rows]]
        if SWEEPS:
            return
        place = np.full(len(system.points), -1)
        place[band] = np.arange(len(band))
        rows, columns, slots = slots_of(system.pattern, band)
        inside = place[columns] >= 0
        rows, columns = place[rows[inside]], place[columns[inside]]
        blocks = system.tables.rows.entries[slots[inside]]
        if os.environ.get("F64"): blocks = blocks.astype(float)
        # A band that fills the domain would leave the pressure's constant open.
        blocks[rows == columns, 8] *= 1 + float(os.environ.get("REG", 1e-3))
        nothing = np.zeros(len(band), dtype=bool)
        self._fronts, _ = eliminate(system.points[band, :2], rows, columns, blocks, nothing, nothing)

    def before(self, x: Vector, rhs: Vector) -> Vector:
        return rhs

    def after(self, x: Vector, rhs: Vector) -> None:
        self._steps(MODE.split(",")[1], x.nodes, self.system.fluid_side(rhs.nodes, x.rigid))

    def _steps(self, steps, x, side):
        for step in steps:
            if step == "b":
                self._solve_band(x, side)
            else:
                self._relax(self.rows, x, side, {"s": (False, True), "f": (False,), "r": (True,)}[step])

    def _solve_band(self, x: Floats, side: Floats) -> None:
        system, band = self.system, self._band
        if SWEEPS:
            for _ in range(SWEEPS):
                self._relax(band, x, side)
            return
        residual = np.empty_like(side)
        residual[band] = side[band]
        subtract_product(system.pattern, system.tables.rows.entries, band, x, residual)
        correction = residual[band]
        substitute(self._fronts, correction, False)
        substitute(self._fronts, correction, True)
        x[band] += correction
        system.halo.update(x)


class PaperSmoother(Smoother):
    """Gauss–Seidel on the fluid, then a Schwarz step on each free body and the nodes around it.

    The step is a block factorisation with one sweep for the fluid's inverse, and a Schur complement
    made with its diagonal blocks.
    """

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._band = self._band_of(system.carried)
        carried = system.carried
        slots = system.pattern.offsets[carried] + system.pattern.count[carried]
        inverses = system.tables.rows.entries[slots].reshape(-1, 3, 3)
        schur = np.empty((len(system.problem.free), 3, 3))
        for k in range(3):
            moved = system.zeros()
            moved.rigid[:-1, k] = 1
            side = system.fluid_side(moved.nodes[: system.count], moved.rigid)
            moved.nodes[carried] = np.einsum("nab,nb->na", inverses, side[carried])
            system.halo.update(moved.nodes)
            schur[:, :, k] = -system.free_loads(moved.nodes)[:-1]
        self._schur_inverse = np.linalg.inv(schur)

    def before(self, x: Vector, rhs: Vector) -> Vector:
        self.after(x, rhs)
        return self.system.rough_residual(rhs, x)

    def after(self, x: Vector, rhs: Vector) -> None:
        system = self.system
        side = system.fluid_side(rhs.nodes, x.rigid)
        self._relax(self.rows, x.nodes, side)
        if len(system.problem.free):
            self._relax(self._band, x.nodes, side)
            unbalanced = rhs.rigid + system.free_loads(x.nodes)
            step = system.zeros()
            step.rigid[:-1] = np.einsum("nab,nb->na", self._schur_inverse, unbalanced[:-1])
            self._relax(self._band, step.nodes, system.fluid_side(0 * side, step.rigid))
            x.nodes[:] += step.nodes
            x.rigid[:] += step.rigid
