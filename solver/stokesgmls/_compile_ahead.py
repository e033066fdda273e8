"""A second core compiles the linear algebra, while the warm-up is still at clouds and stencils.

This only fills the cache: whatever it misses, the warm-up compiles by itself.
"""

import contextlib
import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stokesgmls._limits import usable_cores


@contextlib.contextmanager
def compiling_ahead(basis: str) -> Iterator[None]:
    if len(usable_cores()) < 2:
        yield
        return
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    # It inherits a launcher's variables, and must not pass for a rank.
    variables = {"PYTHONPATH": os.pathsep.join(paths), "MPI4PY_RC_INITIALIZE": "0"}
    streams: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    command = [sys.executable, "-P", "-m", __name__, basis]
    with subprocess.Popen(command, env=os.environ | variables, **streams) as helper:
        try:
            yield
        finally:
            helper.kill()


def signatures(basis: str) -> list[tuple[Any, tuple[Any, ...]]]:
    """Kernels and the types of their arguments, in the order in which a solve needs them."""
    from numba import types

    from stokesgmls._linalg import dissection, fronts, separators, substitution
    from stokesgmls._stokes.pattern import Pattern
    from stokesgmls._stokes.polynomial import incomplete, products

    count, flag, flags = types.int64, types.boolean, types.boolean[::1]
    longs, ints, singles = types.int64[::1], types.int32[::1], types.float32[::1]
    table, blocks, groups = types.float64[:, ::1], types.float32[:, ::1], types.UniTuple(longs, 2)
    pattern = types.NamedTuple([longs, ints, ints, longs], Pattern)
    triangle = types.NamedTuple([longs, ints, types.uint16[:, ::1]], incomplete._Triangle)
    factors, dropping = (triangle, blocks, triangle), (singles, types.float32, count)
    room = [types.int8[::1], ints, ints, types.int64[:, ::1]]
    graph = types.NamedTuple([longs, ints, *room], separators.Graph)
    kernels: list[tuple[Any, tuple[Any, ...]]] = [
        (separators.graph_of, (longs, longs, flags)),
        (dissection._cut_recursively, (longs, table, table, graph)),
        (dissection._place_bodies, (longs, longs, longs, longs, flags)),
        (fronts._grouped, (longs, count)),
        (fronts._analyse, (longs, longs, groups, groups, longs, longs)),
    ]
    for entries in (blocks, table)[basis == "polynomial" :]:
        tree = types.NamedTuple([*[longs] * 4, entries.dtype[::1]], fronts.Fronts)
        kernels += [
            (
                fronts._factorise,
                (
                    tree,
                    longs,
                    longs,
                    count,
                    groups,
                    longs,
                    longs,
                    entries,
                    count,
                    entries.dtype[::1],
                ),
            ),
            (substitution.substitute, (tree, table, flag, flag)),
        ]
    if basis != "polynomial":
        return kernels
    return [
        *kernels,
        (incomplete._factorise, (pattern, blocks, longs, ints, *dropping, *factors)),
        (products.sweep, (pattern, blocks, longs, flag, table, table)),
        (incomplete._substitute, (*factors, longs, singles, table, longs, table)),
    ]


if __name__ == "__main__":
    gc.disable()
    for kernel, arguments in signatures(sys.argv[1]):
        kernel.compile(arguments)
