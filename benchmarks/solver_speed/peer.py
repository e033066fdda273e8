"""The time to body velocities that are right to 1e-3, against a good finite-element script."""

import importlib.util
import itertools
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from benchmarks.solver_speed.harness import CASES, STEADY, Settings, alternate, report, solve

import stokesweep
from stokesgmls._compiled import Floats

_ACCURACY = 1e-3
_PACKING = {"random": {"count": 30, "seed": 1, "min_gap": 0.004}, "shape": "circle", "radius": 0.16}
_PROBLEMS: dict[str, Settings] = {
    "100 discs": {},
    "30 discs at area fraction 0.6": {"bodies": [_PACKING]},
}
# The order, the largest element, and elements to a radius of curvature.
_THEIRS = list(itertools.product((3, 4, 5, 6), (0.3, 0.1, 0.04), (0.6, 1.2, 2.5)))
_REFERENCE = (8, 0.04, 4)
# One solve on a fine cloud, or a coarser cloud and one refinement.
_OURS = [
    {"discretization.spacing": spacing, "refinement.steps": steps, "refinement.tolerance": None}
    | {"refinement.fraction": 0.85, "linear_solver.tolerance": 1e-4}
    for steps in (0, 1)
    for spacing in (0.0195, 0.014, 0.01, 0.007)
]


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

    def theirs(*settings: Any) -> list[tuple[float, Floats]]:
        script, request = (
            Path(__file__).with_name("ngsolve_discs.py"),
            {"discs": discs, "settings": settings},
        )
        output = subprocess.check_output(
            [sys.executable, "-P", script], input=json.dumps(request).encode()
        )
        return list(json.loads(output.splitlines()[-1]))

    def ours(setting: Settings) -> tuple[float, Floats]:
        run = solve("suspension_circles", problem | setting, ranks=2)
        return run["seconds"]["total"], np.array([body["velocity"] for body in run["bodies"]])

    reference = np.array(theirs(_REFERENCE)[0][1])

    def error_of(found: Floats) -> float:
        return float(np.hypot(*(found - reference).T).max() / np.hypot(*reference.T).max())

    def cheapest(who: str, settings: list[Any], trials: list[tuple[float, Floats]]) -> Any:
        errors = [error_of(found) for _, found in trials]
        best = min(range(len(trials)), key=lambda k: (errors[k] > _ACCURACY, trials[k][0]))
        if errors[best] > _ACCURACY:
            sys.exit(
                f"{name}: no setting of {who} is accurate enough; the best gives {min(errors):.1e}"
            )
        print(f"  {name}, {who}: error {errors[best]:.1e} with {settings[best]}", flush=True)
        return settings[best]

    their_best = cheapest("NGSolve", _THEIRS, theirs(*_THEIRS))
    our_best = cheapest("Stokesweep", _OURS, [ours(setting) for setting in _OURS])
    our_time, their_time = alternate(
        repeats, lambda: ours(our_best)[0], lambda: theirs(their_best)[0][0]
    )
    report("our seconds", our_time)
    report("NGSolve's seconds", their_time)
    report("ours over NGSolve's", our_time / their_time, "at most 10")
