"""The innermost loops, against the machine's memory."""

import numpy as np
from benchmarks.solver_speed.harness import alternate, report, seconds_of
from benchmarks.solver_speed.inside import final_hierarchy

from stokesgmls._compiled import Ints
from stokesgmls._stokes.pattern import Pattern
from stokesgmls._stokes.polynomial.products import residual_on
from stokesgmls._stokes.polynomial.smoothers import BandSmoother


def share_of_memory(repeats: int) -> None:
    """the product and the smoother on a million nodes of the network, against a plain sum"""
    settings = {"refinement.fraction": 0.87, "linear_solver.tolerance": 1e-3}
    system = final_hierarchy("vascular", settings).finest
    pattern, entries, rows = system.pattern, system.tables.rows.entries, system.all_rows
    smoother = BandSmoother(system, np.ones(system.count, bool))
    x, rhs, stream = system.zeros(), system.right_hand_side(system.data()), np.ones(100_000_000)
    product_bytes, out = _bytes_moved(pattern, rows), np.empty_like(rhs.nodes)
    smoother_bytes = (
        2 * _bytes_moved(pattern, smoother.rows)
        + _bytes_moved(pattern, smoother.band.rows)
        + smoother.band.factors.nbytes
        + 3 * 24 * len(smoother.band.rows)
        + 2 * 24 * system.count
    )

    def multiply() -> None:
        residual_on(pattern, entries, rows, x.nodes, rhs.nodes, out)

    machine, product, smoothing = alternate(
        3 * repeats,
        lambda: stream.nbytes / seconds_of(stream.sum),
        lambda: product_bytes / seconds_of(multiply),
        lambda: smoother_bytes / seconds_of(lambda: smoother.after(x, rhs)),
    )
    report(f"GB/s of one core; {system.count:,} nodes", machine / 1e9)
    report("the product's share", product / machine, "at least 0.6")
    report("the smoother's share", smoothing / machine, "at least 0.6")
    assembled_bytes = 76 * pattern.length.sum() + 3 * 24 * system.count
    gain = product / machine * assembled_bytes / product_bytes
    report("the time to stream an assembled block matrix of doubles, over the product's", gain)


def _bytes_moved(pattern: Pattern, rows: Ints) -> int:
    """By one pass over these rows. A stencil that nodes share counts once, as does each vector."""
    lengths = pattern.length[rows]
    distinct = lengths[np.unique(pattern.offsets[rows], return_index=True)[1]]
    return int(36 * (distinct + 2).sum() + 4 * lengths.sum() + (28 + 3 * 24) * len(rows))
