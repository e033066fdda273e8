"""What three dimensions cost."""

import math

import numpy as np
from benchmarks.solver_speed.harness import report, solve


def growth(_: int) -> None:
    """200 random spheres against 25 in a sheared cell, at volume fraction 0.3 and 1e-2; once"""
    seconds = []
    for count in (25, 200):
        size = [math.cbrt(count * 4 * math.pi / 0.9)] * 3
        found = solve("sheared_spheres", {"bodies.0.random.count": count, "domain.size": size}, 2)
        seconds.append(found["seconds"]["total"] / count)
        levels = [(own["nodes"], own["iterations"]) for own in found["levels"]]
        print(f"  {count} spheres on two ranks: nodes and iterations {levels}; {found['seconds']}")
        report("GB", np.array([found["peak_memory_bytes"]["total"] / 1e9]), "under 12")
    report("growth of the time a sphere", np.array([seconds[1] / seconds[0]]), "at most 1.5")
