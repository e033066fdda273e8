"""The innermost loops, against the machine's memory and against LAPACK."""

import numpy as np
from benchmarks.solver_speed.harness import alternate, report, seconds_of
from benchmarks.solver_speed.inside import final_hierarchy

from stokesgmls._compiled import Floats, Ints
from stokesgmls._stokes.products import subtract_product, sweep
from stokesgmls._stokes.supports import Tables, discretise
from stokesgmls._stokes.system import System

_BATCH = 256


def bandwidth(repeats: int) -> None:
    """the product and the sweep on the vascular network's finest cloud, against a plain sum"""
    system = final_hierarchy("vascular", {"linear_solver.tolerance": 1e-3}).finest
    pattern, entries, rows = system.pattern, system.tables.rows.entries, system.all_rows
    x, side, stream = system.zeros().nodes + 1, system.zeros().nodes, np.ones(100_000_000)
    # A stencil that nodes share counts once, and so does each vector.
    distinct = pattern.length[np.unique(pattern.offsets, return_index=True)[1]].sum()
    moved = 36 * distinct + 4 * pattern.length.sum() + (28 + 3 * 24) * system.count
    machine, product, smoother = alternate(
        3 * repeats,
        lambda: stream.nbytes / seconds_of(stream.sum),
        lambda: moved / seconds_of(lambda: subtract_product(pattern, entries, rows, x, side)),
        lambda: moved / seconds_of(lambda: sweep(pattern, entries, rows, False, x, side)),
    )
    report(f"GB/s of one core; {system.count:,} nodes", machine / 1e9)
    report("the product's share", product / machine, "at least 0.6")
    report("the sweep's share", smoother / machine, "at least 0.6")


def stencils(repeats: int) -> None:
    """our stencils with their neighbour search, against batched LAPACK given the neighbours"""
    for order in (2, 4):
        _compare_stencils(order, repeats)


def _compare_stencils(order: int, repeats: int) -> None:
    settings = {"discretization.order": order, "refinement.steps": 3, "refinement.tolerance": None}
    system = final_hierarchy("square_and_ellipse", settings).finest
    cloud, random = system.cloud, np.random.default_rng(0)
    # Shaken, so that no two nodes share a stencil.
    cloud.points[:, :2] += 1e-6 * cloud.points[:, 2:] * random.normal(size=(cloud.count, 2))
    batches = np.array_split(np.argsort(system.near.length), cloud.count // _BATCH)
    ours, theirs = alternate(
        repeats,
        lambda: seconds_of(lambda: discretise(system.problem, cloud, Tables(), order, np.zeros(2))),
        lambda: seconds_of(lambda: [_by_lapack(system, rows, order) for rows in batches]),
    )
    report(f"order {order}, our µs a node", 1e6 * ours / cloud.count)
    report(f"order {order}, LAPACK's time over ours", theirs / ours, "at least 3")


def _by_lapack(system: System, rows: Ints, order: int) -> tuple[Floats, Floats]:
    """The weights of curl curl u, and of ∇p and ∇²p, by the normal equations."""
    near, points = system.near, system.points
    slots = np.arange(near.length[rows].max())
    columns = near.columns[near.start[rows, None] + np.minimum(slots, near.length[rows, None] - 1)]
    x, y = ((points[columns, k] - points[rows, k, None]) / near.radius[rows, None] for k in (0, 1))
    weight = ((1 - np.hypot(x, y)) ** 2) ** 2 * (slots < near.length[rows, None])
    a, b = np.array([(total - k, k) for total in range(1, order + 2) for k in range(total + 1)]).T
    xs, ys = (np.cumprod([np.ones_like(z), *[z] * (order + 1)], axis=0) for z in (x, y))
    scalar = (xs[a] * ys[b]).transpose(1, 0, 2)
    curls = b[:, None, None] * xs[a] * ys[b - 1], -a[:, None, None] * xs[a - 1] * ys[b]
    solenoidal = np.concatenate(curls, axis=2).transpose(1, 0, 2)

    def weights(basis: Floats, weight: Floats, functionals: int) -> Floats:
        weighted = basis * weight[:, None]
        wanted = np.broadcast_to(np.eye(len(a), functionals), (len(rows), len(a), functionals))
        solved = np.linalg.solve(weighted @ basis.transpose(0, 2, 1), wanted)
        return np.asarray(solved.transpose(0, 2, 1) @ weighted)

    return weights(solenoidal, np.tile(weight, 2), 2), weights(scalar, weight, 3)
