"""What three dimensions cost."""

import importlib.util
import math
from typing import Any

import numpy as np
from benchmarks.solver_speed.harness import Settings, report, solve, trials_of

from stokesgmls._compiled import Floats

_ACCURACY = 1e-3
# The order, the largest element, elements to a radius of curvature, and their size in gaps.
_THEIRS = [(3, 3, 2.5, 1), (4, 3, 1.5, 1), (4, 3, 1.7, 1), (4, 3, 1.85, 1), (4, 3, 2, 1)]
_OURS = 1e-2, 3e-3, _ACCURACY


def _side(count: int, fraction: float) -> float:
    return math.cbrt(count * 4 * math.pi / 3 / fraction)


def _solved(count: int, settings: Settings, ranks: int) -> dict[str, Any]:
    found = solve("sheared_spheres", settings | {"bodies.0.random.count": count}, ranks)
    levels = [(own["nodes"], own["iterations"]) for own in found["levels"]]
    seconds = {name: round(own, 1) for name, own in found["seconds"].items()}
    gigabytes = found["peak_memory_bytes"]["total"] / 1e9
    print(f"  {count} spheres on {ranks} ranks: nodes and iterations {levels}; {gigabytes:.1f} GB")
    print(f"    seconds: {seconds}", flush=True)
    return found


def growth(_: int) -> None:
    """200 random spheres against 25 in a sheared cell, at volume fraction 0.3 and 1e-2; once"""
    few, many = (_solved(n, {"domain.size": [_side(n, 0.3)] * 3}, 2) for n in (25, 200))
    ratio = many["seconds"]["total"] / few["seconds"]["total"] * 25 / 200
    report("growth of the time a sphere", np.array([ratio]), "at most 1.5")
    report("GB", np.array([many["peak_memory_bytes"]["total"] / 1e9]), "under 12")
    crowded = _solved(200, {"domain.size": [_side(200, 0.3)] * 3}, 8)
    iterations = [level["iterations"] for own in (many, crowded) for level in own["levels"]]
    report("iterations on 2 and 8 ranks", np.array(iterations), "at most 30")


def against_ngsolve(_: int) -> None:
    """30 random spheres in a sheared box at volume fraction 0.25, at several settings; once"""
    if importlib.util.find_spec("ngsolve") is None:
        print("  skipped: set STOKESWEEP_EXTRAS=peers")
        return
    side = _side(30, 0.25)
    box = {"domain": {"shape": "box", "size": [side] * 3, "velocity": ["y", 0, 0]}}
    runs = [_solved(30, box | {"refinement.tolerance": own}, 2) for own in _OURS]
    motions = [[own["velocity"] + own["angular_velocity"] for own in run["bodies"]] for run in runs]
    ours = [(run["seconds"]["total"], own) for run, own in zip(runs, motions, strict=True)]
    problem = {"side": side, "centres": [own["center"] for own in runs[0]["bodies"]]}
    theirs = trials_of("ngsolve_spheres.py", problem | {"settings": _THEIRS})

    def cheapest(name: str, settings: Any, trials: Any) -> Floats:
        """For velocities, and for angular velocities too. Our last run is the reference, since a
        finer mesh does not fit in memory."""
        seconds = np.array([own for own, _ in trials])
        errors = np.array([_errors(np.array(own), np.array(motions[-1])) for _, own in trials])
        for setting, time, (of_velocity, of_spin) in zip(settings, seconds, errors, strict=True):
            print(f"  {name} at {setting}: {time:.0f} s; errors {of_velocity:.1e}, {of_spin:.1e}")
        is_accurate = np.maximum.accumulate(errors, axis=1) <= _ACCURACY
        return np.asarray(np.where(is_accurate, seconds[:, None], np.inf).min(axis=0))

    our_best, their_best = cheapest("we", _OURS, ours), cheapest("NGSolve", _THEIRS, theirs)
    for k, what in enumerate(("velocities", "all motions")):
        if np.isinf(their_best[k]):
            print(f"  {what}: none of NGSolve's settings is accurate enough")
            continue
        for how, time in (("given the tolerance", ours[-1][0]), ("at our cheapest", our_best[k])):
            report(f"{what}, ours {how} over NGSolve's", time / their_best[k, None], "at most 0.5")


def _errors(found: Floats, reference: Floats) -> Floats:
    """The largest of the velocities and of the angular velocities, over the largest of each."""
    sizes = np.linalg.norm(np.reshape([found - reference, reference], (2, -1, 2, 3)), axis=3)
    return np.asarray(sizes[0].max(axis=0) / sizes[1].max(axis=0))
