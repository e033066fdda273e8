"""The solver's own objects, for benchmarks of its parts."""

from benchmarks.solver_speed.harness import CASES, Settings
from mpi4py import MPI

import stokesweep
from stokesgmls._adapt.loop import SteadySolve
from stokesgmls._stokes.polynomial.hierarchy import Hierarchy
from stokesgmls._stokes.problem import Problem
from stokesgmls._timing import Timers
from stokesgmls._warm_up import warm_up


def final_hierarchy(case: str, settings: Settings) -> Hierarchy:
    warm_up(MPI.COMM_WORLD, basis="polynomial")
    problem = Problem(stokesweep.load_case(CASES / f"{case}.yaml", settings))
    solve = SteadySolve(MPI.COMM_WORLD, problem, Timers())
    if failure := solve.run().failure:
        raise stokesweep.NotConverged(failure)
    return solve.scheme.hierarchy
