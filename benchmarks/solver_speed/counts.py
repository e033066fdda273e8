"""Counts what each rank does in one iteration. Run it under mpiexec; it prints JSON."""

import json
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from benchmarks.solver_speed.harness import seconds_of
from benchmarks.solver_speed.inside import final_hierarchy
from mpi4py import MPI

from stokesgmls._linalg import direct
from stokesgmls._parallel.halo import Halo
from stokesgmls._stokes import system
from stokesgmls._stokes.polynomial import band, interpolation, smoothers
from stokesgmls._stokes.polynomial import system as polynomial
from stokesgmls._stokes.polynomial.incomplete import IncompleteFactors

comm, counted = MPI.COMM_WORLD, Counter[str]()


def count(owner: Any, name: str, amounts: Callable[..., dict[str, Any]]) -> None:
    original = getattr(owner, name)

    def counting(*arguments: Any) -> Any:
        counted.update({what: int(amount) for what, amount in amounts(*arguments).items()})
        return original(*arguments)

    setattr(owner, name, counting)


def exchange(halo: Halo, values: Any, *_: Any) -> dict[str, Any]:
    foreign = halo.ranks[halo.ranks != comm.rank]
    return {"messages": len(np.unique(foreign)), "bytes": 8 * values.shape[1] * len(foreign)}


def stencil_bytes(pattern: Any, _: Any, rows: Any, *__: Any) -> dict[str, Any]:
    return {"work": 40 * pattern.length[rows].sum()}


def merges(solver: Any, _: Any) -> dict[str, Any]:
    """The coarsest solve sends a vector up and down each edge of its tree."""
    edges = [merge.theirs for merge in solver._merges] + [solver._kept] * (comm.rank > 0)
    fronts = [solver._fronts, *(merge.front for merge in solver._merges)]
    work = sum(front.factors.nbytes for front in fronts)
    return {"messages": 2 * len(edges), "bytes": 48 * sum(map(len, edges)), "work": work}


def main(case: str, settings: str) -> None:
    hierarchy = final_hierarchy(case, json.loads(settings))
    finest, rhs = hierarchy.finest, hierarchy.finest.right_hand_side(hierarchy.finest.data())

    def iteration() -> None:
        finest.residual(rhs, hierarchy.cycle(rhs))
        comm.Barrier()

    seconds = np.median([seconds_of(iteration) for _ in range(7)])
    count(Halo, "fetch", exchange)
    count(Halo, "combine", exchange)
    for module, name in ((smoothers, "sweep"), (band, "residual_on"), (polynomial, "residual_on")):
        count(module, name, stencil_bytes)
    count(IncompleteFactors, "add_solution", lambda factors, *_: {"work": factors.nbytes})
    count(interpolation, "_apply", lambda near, *_: {"work": 24 * near.length.sum()})
    count(direct.DirectSolver, "solve", merges)
    for module in (system, direct):
        count(module, "reduce_all", lambda *_: {"reductions": 1})
    iteration()
    counted["reductions"] += 3  # GMRES's inner products and norm, and the poll for signals
    ranks = comm.gather(counted)
    if ranks:
        names = ("work", "messages", "bytes", "reductions")
        largest = {name: max(rank[name] for rank in ranks) for name in names}
        mean_work = np.mean([rank["work"] for rank in ranks])
        print(
            json.dumps(
                largest | {"mean_work": mean_work, "nodes": finest.total, "seconds": seconds}
            )
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
