"""One linear system, by our cycle, by the paper's, and by PETSc's field split with GAMG."""

import time

import numpy as np
from benchmarks.solver_speed.harness import Settings, alternate, report, solve
from benchmarks.solver_speed.inside import final_hierarchy

from stokesgmls._linalg.operator import assemble
from stokesgmls._parallel.petsc import PETSc
from stokesgmls._stokes.system import System

_MOST_ITERATIONS = 150
_CYLINDERS: Settings = {f"bodies.{k}.grid.counts": [10, 10] for k in range(4)}
_CYLINDERS |= {
    "domain.size": [20, 20],
    "refinement.steps": 2,
    "linear_solver.initial_guess": "zero",
}
_FIELD_SPLIT = {
    "ksp_type": "fgmres",
    "ksp_gmres_restart": 100,
    "pc_fieldsplit_type": "multiplicative",
    **{f"fieldsplit_{field}_ksp_type": "preonly" for field in "upq"},
    **{f"fieldsplit_{field}_pc_type": "gamg" for field in "up"},
    # The blocks are not symmetric. Chebyshev's smoother does far worse, and GMRES or ILU no better.
    **{f"fieldsplit_{field}_mg_levels_ksp_type": "richardson" for field in "up"},
    **{f"fieldsplit_{field}_mg_levels_pc_type": "sor" for field in "up"},
    "fieldsplit_q_pc_type": "none",
}


def preconditioners(repeats: int) -> None:
    """400 close cylinders on one rank: all set-up, and the last level's solve from zero"""

    def with_cycle(kind: str) -> float:
        run = solve("cells", _CYLINDERS | {"linear_solver.preconditioner": kind})
        level = run["levels"][-1]
        print(f"  {kind}: {level['iterations']} iterations on {level['nodes']:,} nodes", flush=True)
        return float(run["seconds"]["multigrid_setup"] + level["linear_solve_seconds"])

    ours, papers = alternate(repeats, lambda: with_cycle("multigrid"), lambda: with_cycle("paper"))
    report("our seconds", ours)
    report("the paper's cycle over ours", papers / ours, "at least 3")
    report(
        "the field split over ours",
        _field_split(final_hierarchy("cells", _CYLINDERS).finest) / ours,
        "at least 10",
    )


def _field_split(system: System) -> float:
    matrix = assemble(system)
    x, b = matrix.createVecs()
    rhs = system.right_hand_side(system.data())
    b.array[:] = np.concatenate([rhs.nodes, rhs.shared[:-1]]).ravel()

    started, solver = time.perf_counter(), PETSc.KSP().create()
    solver.setOperators(matrix)
    solver.setTolerances(rtol=1e-6, max_it=_MOST_ITERATIONS)
    unknowns = np.arange(b.size, dtype=PETSc.IntType).reshape(-1, 3)
    parts = unknowns[: system.count, :2], unknowns[: system.count, 2], unknowns[system.count :]
    fields = [PETSc.IS().createGeneral(part.ravel()) for part in parts]
    fields[0].setBlockSize(2)
    solver.getPC().setType("fieldsplit")
    solver.getPC().setFieldSplitIS(*zip("upq", fields, strict=True))
    for name, value in _FIELD_SPLIT.items():
        PETSc.Options()[name] = value
    solver.setFromOptions()
    solver.solve(b, x)
    seconds, left = time.perf_counter() - started, solver.getResidualNorm() / b.norm()
    verdict = "" if solver.is_converged else ": not converged, so its time is a lower bound"
    print(f"  field split: residual {left:.1e} after {solver.its} iterations{verdict}")
    return seconds
