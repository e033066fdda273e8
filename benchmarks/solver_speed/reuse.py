"""What a stage in time saves by starting from the last one, and that it leaks nothing."""

import tempfile

import numpy as np
import psutil
from benchmarks.solver_speed.harness import CASES, alternate, report, seconds_of
from mpi4py import MPI

import stokesweep
from stokesgmls._motion.contacts import Contacts
from stokesgmls._motion.stages import Stages
from stokesgmls._timing import Timers
from stokesgmls._warm_up import warm_up

_NINE_DISCS = {"bodies.0.grid": {"counts": [3, 3], "pitch": 0.5}, "bodies.0.radius": 0.12}
_STAGE = 0.02  # of time; a disc moves by up to a sixth of its radius


def stages(repeats: int) -> None:
    """nine discs in the vortex, with reuse and afresh in the same states"""
    warm_up(basis="polynomial")
    for order, tolerance in ((4, 1e-2), (4, 1e-1), (2, 5e-2)):
        _compare({"discretization.order": order, "refinement.tolerance": tolerance}, repeats)


def _compare(settings: dict[str, float], repeats: int) -> None:
    def stages_with(reuse: bool) -> Stages:
        case = stokesweep.load_case(
            CASES / "suspension_circles.yaml", _NINE_DISCS | settings | {"time.reuse": reuse}
        )
        return Stages(MPI.COMM_SELF, case, Contacts(case), Timers())

    reusing, fresh = stages_with(True), stages_with(False)
    start = Contacts(stokesweep.load_case(CASES / "suspension_circles.yaml", _NINE_DISCS)).start
    results = [reusing.solve(0, start)]

    def advance() -> None:
        results.append(reusing.solve(0, results[-1].state + _STAGE * results[-1].motions))

    for _ in range(4):
        advance()
    reused, afresh = alternate(
        2 * repeats,
        lambda: seconds_of(advance),
        lambda: seconds_of(lambda: fresh.solve(0, results[-1].state)),
    )
    report(f"{settings}, reused over fresh", reused / afresh, "at most 0.5")


def memory(_: int) -> None:
    """resident memory after 20 steps and after 200"""
    sizes = []
    with tempfile.TemporaryDirectory() as folder:
        for end in (0.2, 2):
            case = {
                "domain": {"shape": "circle", "radius": 1},
                "bodies": [{"shape": "circle", "center": [0.1, 0], "radius": 0.4, "torque": 1}],
                "discretization": {"order": 2},
                "refinement": {"tolerance": 0.3},
                "time": {"end": end, "fields_every": 0.01},
            }
            stokesweep.run(stokesweep.load_case(case), folder)
            sizes.append(psutil.Process().memory_info().rss)
    report(f"growth from {sizes[0] / 1e6:.0f} MB", np.array([sizes[1] / sizes[0]]), "1")
