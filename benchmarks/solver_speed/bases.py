"""The Stokes basis against the polynomial one, and our direct solver against MUMPS."""

from functools import partial

import numpy as np
from benchmarks.solver_speed.harness import (
    CASES,
    STEADY,
    STOKES,
    Settings,
    alternate,
    report,
    seconds_of,
    solve,
)
from mpi4py import MPI

import stokesweep
from stokesgmls._adapt.loop import SteadySolve
from stokesgmls._linalg.direct import DirectSolver
from stokesgmls._linalg.operator import assemble
from stokesgmls._parallel.petsc import PETSc
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.system import System
from stokesgmls._timing import Timers

_PACKING = {"random": {"count": 12, "seed": 1, "min_gap": 0.004}, "shape": "circle", "radius": 0.22}
_STRETCH: Settings = {"bodies": [_PACKING], "time": {"end": 0.1, "tolerance": 1e-4}}
_ORDERINGS = {"AMD": 0, "AMF": 2, "PORD": 4, "METIS": 5}  # by MUMPS's ICNTL(7)


def suspension(repeats: int) -> None:
    """12 close discs in the vortex to t = 0.1, on two ranks"""

    def path_end(settings: Settings, tolerance: float) -> tuple[float, np.ndarray]:
        run = solve(
            "suspension_circles", _STRETCH | settings | {"refinement.tolerance": tolerance}, 2
        )
        return run["seconds"]["total"], np.array([body["center"] for body in run["bodies"]])

    true = path_end(STOKES | {"time.tolerance": 1e-6}, 3e-5)[1]
    errors = {}

    def seconds(settings: Settings, tolerance: float) -> float:
        total, centers = path_end(settings, tolerance)
        errors[bool(settings)] = error = np.hypot(*(centers - true).T).max() / _PACKING["radius"]
        basis = "stokes" if settings else "polynomial"
        print(f"  {basis} at {tolerance:g}: {total:.1f} s, error {error:.1e} radii", flush=True)
        return total

    # The polynomials' tolerance falls until their paths are as accurate.
    for tolerance in (3e-2, 1e-2, 5e-3, 2.5e-3):
        sides = partial(seconds, STOKES, 1e-2), partial(seconds, {}, tolerance)
        ours, papers = alternate(repeats, *sides)
        report("the polynomial basis's time over the Stokes basis's", papers / ours, "at least 20")
        if errors[False] <= errors[True]:
            break


def factorisation(repeats: int) -> None:
    """100 discs on one rank: MUMPS's factors and one solve, in its best ordering, over ours"""
    if not PETSc.Sys.hasExternalPackage("mumps"):
        print("  skipped: this PETSc has no MUMPS")
        return
    for basis in (STOKES, {"discretization.order": 2}):
        settings = STEADY | basis | {"refinement": {"steps": 0}}
        problem = Problem(stokesweep.load_case(CASES / "suspension_circles.yaml", settings))
        solution = SteadySolve(MPI.COMM_SELF, problem, Timers()).run().solution
        assert solution is not None
        for precision in (np.float64, np.float32)[: 1 + (basis is STOKES)]:
            _against_mumps(solution.system, precision, repeats)


def _against_mumps(system: System, precision: type, repeats: int) -> None:
    """Our time includes the assembly, and that of MUMPS does not. PETSc builds that in doubles."""
    matrix = assemble(system)

    def mumps(ordering: int) -> float:
        x, b = matrix.createVecs()
        b.set(1)
        lu = PETSc.PC().create()
        lu.setOperators(matrix)
        lu.setType("lu")
        lu.setFactorSolverType("mumps")
        lu.setFactorSetUpSolverType()
        lu.getFactorMatrix().setMumpsIcntl(7, ordering)
        seconds = seconds_of(lambda: lu.apply(b, x))
        lu.destroy()
        return seconds

    best = min(_ORDERINGS, key=lambda name: mumps(_ORDERINGS[name]))
    ours, theirs = alternate(
        repeats,
        lambda: seconds_of(lambda: DirectSolver(system, 0, precision)),
        lambda: mumps(_ORDERINGS[best]),
    )
    name = f"{system.problem.case.discretization.basis}, {system.total:,} nodes, {best}"
    name += f", ours in {precision.__name__}"
    report(f"{name}, which takes {np.median(ours):.2f} s", theirs / ours, "at least 1.5")
