"""envs/run python -m benchmarks.solver_speed [NAME...], on a machine that is otherwise idle."""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.solver_speed import (
    bandwidth,
    bases,
    cells,
    growth,
    incomplete,
    linear,
    peer,
    ranks,
    release,
    reuse,
    spheres,
    stencils,
)

BENCHMARKS = {
    "uniform": growth.uniform,
    "adaptive_memory": growth.adaptive_memory,
    "discs": growth.discs,
    "scale": growth.close_discs,
    "periodic": cells.against_a_box,
    "sheared": cells.growth_in_shear,
    "spheres": spheres.growth,
    "ngsolve": peer.against_ngsolve,
    "ngsolve_spheres": spheres.against_ngsolve,
    "suspension": bases.suspension,
    "factorisation": bases.factorisation,
    "incomplete": incomplete.against_petsc,
    "linear": linear.preconditioners,
    "bandwidth": bandwidth.share_of_memory,
    "stencils": stencils.against_peers,
    "two_ranks": ranks.two_ranks,
    "model": ranks.model,
    "reuse": reuse.stages,
    "steps_memory": reuse.memory,
    "release": release.against_release,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
parser.add_argument("--repeats", type=int, default=3)
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(BENCHMARKS):
    parser.error(f"no benchmark is called {unknown.pop()}")
for name in arguments.names or BENCHMARKS:
    print(f"{name}: {BENCHMARKS[name].__doc__}", flush=True)
    BENCHMARKS[name](arguments.repeats)
