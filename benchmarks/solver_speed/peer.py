"""The Stokes basis's time to accurate body velocities, against a good finite-element script."""

import importlib.util
import itertools
import sys
from typing import Any

import numpy as np
from benchmarks.solver_speed.harness import (
    CASES,
    STEADY,
    STOKES,
    Settings,
    alternate,
    report,
    solve,
    trials_of,
)

import stokesweep
from stokesgmls._compiled import Floats
from stokesgmls._geometry.shape import Shape

Trial = tuple[float, Floats]  # seconds and velocities

_PACKING = {"random": {"count": 30, "seed": 1, "min_gap": 0.004}, "shape": "circle", "radius": 0.16}
_PROBLEMS: dict[str, tuple[str, Settings]] = {
    "100 discs": ("suspension_circles", {}),
    "30 discs at area fraction 0.6": ("suspension_circles", {"bodies": [_PACKING]}),
    "80 discs and 20 rounded squares": ("suspension_mixed", {}),
}
# By accuracy: the order, the largest element, elements to a radius of curvature, and their size in
# gaps.
_THEIRS = {
    1e-3: list(itertools.product((4, 5, 6), (0.3, 0.08, 0.06, 0.05), (0.6,), (0.7, 0.35))),
    1e-5: list(itertools.product((6, 7, 8), (0.08, 0.05), (0.6, 1.5), (0.35,))),
}
_REFERENCE = (8, 0.035, 2.5, 0.3)
_FINALISTS = 3  # timed again, so that one slow moment of the machine does not decide


def against_ngsolve(repeats: int) -> None:
    """NGSolve at its cheapest setting that is accurate enough, and we given only the tolerance"""
    if importlib.util.find_spec("ngsolve") is None:
        print("  skipped: set STOKESWEEP_EXTRAS=peers")
        return
    for name, (case, problem) in _PROBLEMS.items():
        _compare(name, case, STEADY | STOKES | problem, repeats)


def _outline(shape: Shape) -> list[float]:
    if shape.kind == "circle":
        return [*shape.center, shape.semi_axes[0], 0.0]
    return [*shape.center, shape.corner_radius, np.max(shape.vertices) - shape.corner_radius]


def _compare(name: str, case: str, problem: Settings, repeats: int) -> None:
    loaded = stokesweep.load_case(CASES / f"{case}.yaml", problem)
    bodies = [_outline(body.shape) for body in loaded.bodies]

    def theirs(*settings: Any) -> list[Trial]:
        return trials_of("ngsolve_bodies.py", {"bodies": bodies, "settings": settings})

    reference = np.array(theirs(_REFERENCE)[0][1])

    def error_of(found: Floats) -> float:
        return float(np.hypot(*(found - reference).T).max() / np.hypot(*reference.T).max())

    def cheapest(accuracy: float) -> Any:
        settings = _THEIRS[accuracy]
        trials = theirs(*settings)
        errors = [error_of(found) for _, found in trials]
        if not (accurate := [k for k, error in enumerate(errors) if error <= accuracy]):
            sys.exit(f"{name}: no setting is accurate enough; the best gives {min(errors):.1e}")
        finalists = sorted(accurate, key=lambda k: trials[k][0])[:_FINALISTS]
        again = dict(zip(finalists, theirs(*(settings[k] for k in finalists)), strict=True))
        best = min(finalists, key=lambda k: trials[k][0] + again[k][0])
        print(f"  {name} to {accuracy:g}: NGSolve errs by {errors[best]:.1e} at {settings[best]}")
        return settings[best]

    def compare_at(accuracy: float) -> None:
        best, runs = cheapest(accuracy), []

        def ours() -> float:
            runs.append(solve(case, problem | {"refinement.tolerance": accuracy}, 2))
            return float(runs[-1]["seconds"]["total"])

        our_time, their_time = alternate(repeats, ours, lambda: theirs(best)[0][0])
        error = error_of(np.array([body["velocity"] for body in runs[-1]["bodies"]]))
        nodes = [level["nodes"] for level in runs[-1]["levels"]]
        report(f"our seconds, with an error of {error:.1e} on {nodes} nodes", our_time)
        report("NGSolve's seconds", their_time)
        report("ours over NGSolve's", our_time / their_time, "at most 1")

    for accuracy in _THEIRS:
        compare_at(accuracy)
