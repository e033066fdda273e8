"""Stencils on an irregular cloud, against Compadre and against batched LAPACK, on one core."""

import importlib.util
from collections.abc import Callable
from functools import partial

import numpy as np
from benchmarks.solver_speed.harness import alternate, report, seconds_of
from benchmarks.solver_speed.inside import final_hierarchy

from stokesgmls._compiled import Floats, Ints
from stokesgmls._stokes.polynomial.supports import Tables, discretise
from stokesgmls._stokes.polynomial.system import PolynomialSystem

_BATCH = 256


def against_peers(repeats: int) -> None:
    """our stencils with their neighbour search, against peers that are given the neighbours"""
    peers = {"LAPACK": _seconds_of_lapack}
    if importlib.util.find_spec("pycompadre"):
        import pycompadre

        _running = pycompadre.KokkosParser(["--kokkos-num-threads=1"])
        peers["Compadre"] = _seconds_of_compadre
    else:
        print("  Compadre is skipped: add compadre to STOKESWEEP_EXTRAS")
    for order in (2, 4):
        _compare(order, peers, repeats)


def _compare(
    order: int, peers: dict[str, Callable[[PolynomialSystem], float]], repeats: int
) -> None:
    settings = {"discretization.order": order, "refinement.steps": 3, "refinement.tolerance": None}
    system = final_hierarchy("square_and_ellipse", settings).finest
    cloud, random = system.cloud, np.random.default_rng(0)
    # Shaken, so that no two nodes share a stencil.
    cloud.points[:, :2] += 1e-6 * cloud.points[:, 2:] * random.normal(size=(cloud.count, 2))
    ours, *theirs = alternate(
        repeats,
        lambda: seconds_of(lambda: discretise(system.problem, cloud, Tables(), order, np.zeros(2))),
        *(partial(peer, system) for peer in peers.values()),
    )
    report(f"order {order}, our µs a node", 1e6 * ours / cloud.count)
    for name, seconds in zip(peers, theirs, strict=True):
        report(f"order {order}, {name}'s time over ours", seconds / ours, "at least 3")


def _seconds_of_compadre(system: PolynomialSystem) -> float:
    """Of making the weights alone, by its quicker factorisation."""
    import pycompadre as compadre

    near, places = system.near, np.ascontiguousarray(system.points[:, :2])
    slots = np.minimum(np.arange(near.length.max()), near.length[:, None] - 1)
    lists = np.column_stack([near.length, near.columns[near.start[:, None] + slots]])
    samples, seconds = compadre.SamplingFunctionals, 0.0
    velocity = compadre.DivergenceFreeVectorTaylorPolynomial, samples["VectorPointSample"]
    pressure = compadre.ScalarTaylorPolynomial, samples["PointSample"]
    laplacian = compadre.LaplacianOfScalarPointEvaluation
    for space, degree, targets in (
        (velocity, system.order, [compadre.CurlCurlOfVectorPointEvaluation]),
        (pressure, system.order + 1, [compadre.GradientOfScalarPointEvaluation, laplacian]),
    ):
        fit = compadre.GMLS(*space, degree, 2, "LU", "STANDARD")
        fit.setWeightingType("power")
        fit.setWeightingParameter(4)
        fit.addTargets(targets)
        helper = compadre.ParticleHelper(fit)
        helper.generateKDTree(places)
        helper.setTargetSites(places)
        helper.setNeighbors(lists.astype(np.int32))
        helper.setWindowSizes(near.radius)
        seconds += seconds_of(partial(fit.generateAlphas, system.count // (8 * _BATCH) + 1))
    found = helper.applyStencil((places**2).sum(axis=1), laplacian)
    assert abs(np.median(found) - 4) < 1e-6, "Compadre was not set up for this cloud"
    return seconds


def _seconds_of_lapack(system: PolynomialSystem) -> float:
    batches = np.array_split(np.argsort(system.near.length), system.count // _BATCH)
    return seconds_of(lambda: [_by_lapack(system, rows, system.order) for rows in batches])


def _by_lapack(system: PolynomialSystem, rows: Ints, order: int) -> tuple[Floats, Floats]:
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
