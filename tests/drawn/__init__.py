"""Ordinary cases drawn from a seed, each with its right answer.

`python -m drawn FIRST LAST`, in tests/, prints how each ends. With `boundaries` after that, the
cases have open edges or periodic cells.
"""

import tempfile
import time
from typing import NamedTuple

import numpy as np

import stokesweep
from drawn import in_time, steady
from solving import load

# A kind returns a case, and a function from its result to its error in tolerances.
KINDS = [*steady.KINDS, *in_time.KINDS]


class Verdict(NamedTuple):
    kind: str
    error: float | None  # in tolerances; None unless the run ended `done`
    remark: str


def draw(seed, kinds=KINDS):
    return kinds[seed % len(kinds)](np.random.default_rng(seed))


def verdict(seed, kinds=KINDS):
    (case, error_of), kind = draw(seed, kinds), kinds[seed % len(kinds)].__name__
    loaded = load(case)
    try:
        if "time" not in case:
            flow = stokesweep.solve(loaded)
            return Verdict(kind, error_of(flow), f"{int(flow.levels.nodes[-1]):,} nodes")
        with tempfile.TemporaryDirectory() as folder:
            run = stokesweep.run(loaded, folder)
            path = run.trajectory.to_dataset().load()
            return Verdict(kind, error_of(path), f"{run.attrs['solves']} solves")
    except stokesweep.NotConverged as error:
        return Verdict(kind, None, str(error))


def report(judge, seeds):
    for seed in seeds:
        started = time.process_time()
        kind, error, remark = judge(seed)
        ending = "exit 3" if error is None else f"{error:6.3f}" + " WRONG" * (not error <= 1)
        seconds = time.process_time() - started
        print(f"{seed:4} {kind:24} {ending} {seconds:6.1f} s  {remark}", flush=True)
