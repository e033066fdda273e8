"""What a periodic cell costs."""

import math
from functools import partial

from benchmarks.solver_speed.harness import Settings, alternate, report, seconds_of

import stokesweep

_FRACTION, _TOLERANCE = 0.4, {"refinement": {"tolerance": 1e-3}}
_SHEARED = {"periodic": ["x", "y"], "shear_rate": 1}


def _case(count: int, domain: Settings) -> Settings:
    box = {"shape": "rectangle", "size": [math.sqrt(count * math.pi / _FRACTION)] * 2}
    discs = {"random": {"count": count, "seed": 1}, "shape": "circle", "radius": 1}
    return {"domain": box | domain, "bodies": [discs], **_TOLERANCE}


def _timer(case: Settings) -> partial[float]:
    """After one solve that is not timed."""
    action = partial(stokesweep.solve, stokesweep.load_case(case))
    print(f"  nodes of each level: {action().levels.nodes.values}", flush=True)
    return partial(seconds_of, action)


def against_a_box(repeats: int) -> None:
    """100 random discs at area fraction 0.4 and 1e-3: a cell over a box with the same discs"""
    stream = {"periodic": ["x", "y"], "mean_velocity": [1, 0]}
    for motion, walls, cell in (("free", ["y", 0], _SHEARED), ("fixed", [1, 0], stream)):
        box = _case(100, {"velocity": walls})
        places = (body.shape.center for body in stokesweep.load_case(box).bodies)
        discs = [{"shape": "circle", "radius": 1, "center": at, "motion": motion} for at in places]
        timers = (_timer(case | {"bodies": discs}) for case in (box, _case(100, cell)))
        closed, periodic = alternate(repeats, *timers)
        report(f"{motion} discs, seconds in the cell", periodic)
        report("over those in the box", periodic / closed, "at most 1.3")


def growth_in_shear(repeats: int) -> None:
    """1,000 random discs against 100 in a sheared cell, at area fraction 0.4 and 1e-3"""
    few, many = alternate(repeats, *(_timer(_case(count, _SHEARED)) for count in (100, 1000)))
    report("seconds for 1,000", many)
    report("growth of the time a disc", many / few / 10, "at most 1.5")
