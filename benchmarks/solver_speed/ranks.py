"""Two ranks, timed; and many ranks, counted and put through a model."""

import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from benchmarks.solver_speed.harness import (
    PAPERS_NETWORK,
    STEADY,
    Settings,
    alternate,
    packing,
    report,
    solve,
)

# Assumed of a cluster's network, not measured: seconds a message, and bytes a second.
_LATENCY, _NETWORK = 5e-6, 3e9
_COUNTED, _PROJECTED = (1, 2, 4, 8, 16, 32), (40, 80, 160, 240, 289)


def two_ranks(repeats: int) -> None:
    """the throughput of one run on two ranks, over that of two one-rank runs side by side"""
    _throughput("vascular", {"refinement.steps": 4}, repeats)
    _throughput("suspension_circles", STEADY | {"refinement.tolerance": 0.3}, repeats)
    _throughput("suspension_circles", packing(400), repeats, "400 discs on the Stokes basis")


def _throughput(case: str, settings: Settings, repeats: int, name: str = "") -> None:
    def seconds(ranks: int) -> float:
        return float(solve(case, settings, ranks)["seconds"]["total"])

    with ThreadPoolExecutor(2) as pool:
        apart, together = alternate(
            repeats, lambda: max(pool.map(seconds, (1, 1))), lambda: seconds(2)
        )
    report(name or case, apart / (2 * together), "at least 0.85")


def model(_: int) -> None:
    """one iteration: counts of the busiest rank, and a model of its time"""
    strong = [_count("vascular", PAPERS_NETWORK, ranks) for ranks in _COUNTED]
    _project("strong scaling, vascular network", strong, is_weak=False)
    spacings = (2 / round(32 * math.sqrt(ranks)) for ranks in _COUNTED)
    weak = [
        _count("taylor_green", {"discretization.spacing": spacing, "refinement.steps": 2}, ranks)
        for ranks, spacing in zip(_COUNTED, spacings, strict=True)
    ]
    _project("weak scaling, 128² nodes a rank", weak, is_weak=True)


def _count(case: str, settings: Settings, ranks: int) -> dict[str, float]:
    script = [sys.executable, "-m", "mpi4py", "-m", "benchmarks.solver_speed.counts"]
    command = ["mpiexec", "-n", str(ranks), *script, case, json.dumps(settings)]
    yielding = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": str(int(ranks > len(os.sched_getaffinity(0))))}
    return dict(json.loads(subprocess.check_output(command, env=os.environ | yielding)))


def _project(title: str, counts: list[dict[str, float]], is_weak: bool) -> None:
    """Time is work over the one-rank rate, plus messages, bytes and log₂ P steps a reduction.

    Past the counted ranks, each count follows the power law of its last three values.
    """
    rate, cores = counts[0]["work"] / counts[0]["seconds"], len(os.sched_getaffinity(0))

    def seconds(ranks: int, count: dict[str, float]) -> float:
        steps = count["messages"] + count["reductions"] * math.log2(ranks)
        return count["work"] / rate + steps * _LATENCY + count["bytes"] / _NETWORK

    print(f"  {title}, {counts[0]['nodes']:,} nodes on one rank")
    print("  ranks  work/mean  work MB  messages  KB  reductions  model ms  timed ms")
    for ranks, count in zip(_COUNTED, counts, strict=True):
        timed = f"{1e3 * count['seconds']:.1f}" if ranks <= cores else "oversubscribed"
        work = f"{count['work'] / count['mean_work']:9.2f} {count['work'] / 1e6:8.1f}"
        traffic = f"{count['messages']:9} {count['bytes'] / 1e3:4.0f} {count['reductions']:10}"
        print(f"  {ranks:5} {work} {traffic} {1e3 * seconds(ranks, count):9.1f}  {timed}")
    laws = {
        name: np.polyfit(np.log(_COUNTED[-3:]), np.log([count[name] for count in counts[-3:]]), 1)
        for name in ("work", "messages", "bytes", "reductions")
    }
    times = [
        seconds(
            ranks, {name: math.exp(np.polyval(law, math.log(ranks))) for name, law in laws.items()}
        )
        for ranks in _PROJECTED
    ]
    gains = (
        f"{ranks}: {times[0] / time:.2f}" for ranks, time in zip(_PROJECTED, times, strict=True)
    )
    print(
        f"  model, not timed: {'efficiency' if is_weak else 'speed-up'} at {', '.join(gains)}",
        flush=True,
    )
