"""The time to body velocities that are right to 1e-3, against a good finite-element script."""

import importlib.util
import itertools
import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from benchmarks.solver_speed.harness import CASES, STEADY, Settings, alternate, report, solve

import stokesweep
from stokesgmls._compiled import Floats

Trial = tuple[float, Floats]  # seconds and velocities

_ACCURACY = 1e-3
_PACKING = {"random": {"count": 30, "seed": 1, "min_gap": 0.004}, "shape": "circle", "radius": 0.16}
_PROBLEMS: dict[str, Settings] = {
    "100 discs": {},
    "30 discs at area fraction 0.6": {"bodies": [_PACKING]},
}
# The order, the largest element, elements to a radius of curvature, and their size in gaps.
_THEIRS = list(itertools.product((4, 5, 6), (0.3, 0.08, 0.06, 0.05), (0.6,), (0.7, 0.35)))
_REFERENCE = (7, 0.04, 2.5, 0.5)
# One solve on a fine cloud, or a coarser cloud and one refinement.
_OURS = [
    {"discretization.spacing": spacing, "discretization.divergence_damping": damping}
    | {"refinement.steps": steps, "refinement.tolerance": None, "refinement.fraction": 0.85}
    | {"linear_solver.tolerance": 1e-4}
    for steps, spacings in ((0, (0.01, 0.008, 0.006)), (1, (0.0195, 0.014, 0.01)))
    for spacing in spacings
    for damping in (1, 2)
]
_FINALISTS = 4  # timed again, so that one slow moment of the machine does not decide


def against_ngsolve(repeats: int) -> None:
    """each side at its cheapest setting that is accurate enough, on two cores"""
    if importlib.util.find_spec("ngsolve") is None:
        print("  skipped: set STOKESWEEP_EXTRAS=peers")
        return
    for name, problem in _PROBLEMS.items():
        _compare(name, STEADY | problem, repeats)


def _compare(name: str, problem: Settings, repeats: int) -> None:
    bodies = stokesweep.load_case(CASES / "suspension_circles.yaml", problem).bodies
    discs = [[*body.shape.center, body.shape.semi_axes[0]] for body in bodies]

    def theirs(*settings: Any) -> list[Trial]:
        script, request = (
            Path(__file__).with_name("ngsolve_discs.py"),
            {"discs": discs, "settings": settings},
        )
        output = subprocess.check_output(
            [sys.executable, "-P", script], input=json.dumps(request).encode()
        )
        return list(json.loads(output.splitlines()[-1]))

    def ours(setting: Settings) -> Trial:
        run = solve("suspension_circles", problem | setting, ranks=2)
        return run["seconds"]["total"], np.array([body["velocity"] for body in run["bodies"]])

    reference = np.array(theirs(_REFERENCE)[0][1])

    def error_of(found: Floats) -> float:
        return float(np.hypot(*(found - reference).T).max() / np.hypot(*reference.T).max())

    def cheapest(who: str, settings: list[Any], run: Callable[..., list[Trial]]) -> Any:
        trials = run(*settings)
        errors = [error_of(found) for _, found in trials]
        accurate = [k for k, error in enumerate(errors) if error <= _ACCURACY]
        if not accurate:
            sys.exit(
                f"{name}: no setting of {who} is accurate enough; the best gives {min(errors):.1e}"
            )
        finalists = sorted(accurate, key=lambda k: trials[k][0])[:_FINALISTS]
        again = dict(zip(finalists, run(*(settings[k] for k in finalists)), strict=True))
        best = min(finalists, key=lambda k: trials[k][0] + again[k][0])
        print(f"  {name}, {who}: error {errors[best]:.1e} with {settings[best]}", flush=True)
        return settings[best]

    their_best = cheapest("NGSolve", _THEIRS, theirs)
    our_best = cheapest("Stokesweep", _OURS, lambda *settings: list(map(ours, settings)))
    our_time, their_time = alternate(
        repeats, lambda: ours(our_best)[0], lambda: theirs(their_best)[0][0]
    )
    report("our seconds", our_time)
    report("NGSolve's seconds", their_time)
    report("ours over NGSolve's", our_time / their_time, "at most 10")
