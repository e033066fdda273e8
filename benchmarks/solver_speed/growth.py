"""How time and memory grow with the problem."""

import numpy as np
from benchmarks.solver_speed.harness import STEADY, alternate, idle_memory, packing, report, solve


def uniform(repeats: int) -> None:
    """the vortex at order 2, on 1024² nodes against 256²"""
    idle, memory = idle_memory(), []

    def time_per_node(steps: int) -> float:
        run = solve("taylor_green", {"discretization.order": 2, "refinement.steps": steps})
        nodes = run["levels"][-1]["nodes"]
        if steps == 6:
            memory.append(np.subtract(run["peak_memory_bytes"]["max"], [0, idle]) / nodes / 1000)
        return float(1e6 * run["seconds"]["total"] / nodes)

    small, large = alternate(repeats, lambda: time_per_node(4), lambda: time_per_node(6))
    report("µs a node at 1024²", large)
    report("time a node, 1024² over 256²", large / small, "at most 1.3")
    report("peak KB a node", np.array(memory)[:, 0], "at most 1.5")
    report("the same without an idle process's memory", np.array(memory)[:, 1])


def adaptive_memory(_: int) -> None:
    """the vascular network at order 2, with six refinements"""
    run = solve("vascular", {"refinement.steps": 6})
    used = (run["peak_memory_bytes"]["max"] - idle_memory()) / run["levels"][-1]["nodes"]
    report("peak KB a node, without an idle process's", np.array([used / 1000]), "at most 4")


def discs(repeats: int) -> None:
    """1,024 discs against 100, at one pitch and tolerance, on two ranks"""
    idle, memory = idle_memory(), {10: 0.0, 32: 0.0}

    def time_per_disc(count: int) -> float:
        settings = {"bodies.0.grid.counts": [count] * 2, "domain.size": [0.2 * count] * 2}
        settings_of_accuracy = {"discretization.spacing": 0.05, "refinement.tolerance": 0.3}
        run = solve("suspension_circles", STEADY | settings | settings_of_accuracy, ranks=2)
        memory[count] = (run["peak_memory_bytes"]["total"] - 2 * idle) / count**2
        print(f"  {count**2} discs: {run['levels'][-1]['nodes']:,} nodes", flush=True)
        return float(run["seconds"]["total"] / count**2)

    few, many = alternate(repeats, lambda: time_per_disc(10), lambda: time_per_disc(32))
    report("growth of the time a disc", many / few, "at most 1.3")
    report("growth of the memory a disc", np.array([memory[32] / memory[10]]), "at most 1.3")


def close_discs(repeats: int) -> None:
    """the Stokes basis on 1,000 random discs against 100, at area fraction 0.5 and 1e-3"""
    runs = {}

    def time_per_disc(count: int) -> float:
        runs[count] = solve("suspension_circles", packing(count), ranks=2)
        return float(runs[count]["seconds"]["total"] / count)

    few, many = alternate(repeats, lambda: time_per_disc(100), lambda: time_per_disc(1000))
    for count, run in runs.items():
        levels = [(level["nodes"], level["iterations"]) for level in run["levels"]]
        seconds, memory = run["seconds"]["total"], run["peak_memory_bytes"]["total"] / 1e9
        print(f"  {count:,} discs: {seconds:.1f} s, {memory:.2f} GB; nodes and iterations {levels}")
    report("growth of the time a disc", many / few, "at most 1.5")
