"""Gradients of rough forces: those across layers that are tilted or concentric."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stokesgmls._case.enclosure import SWITCHES_ONLY, enclose
from stokesgmls._case.expression import Program
from stokesgmls._case.formula import Formula
from stokesgmls._case.survey import Samples, boxes_between, find_switches
from stokesgmls._case.terms import ZERO, apply, substitute, total
from stokesgmls._compiled import Floats
from stokesgmls._driving.fluid import in_fluid, survey_fluid, window_of
from stokesgmls._driving.gradients import AXES, NOISE, OUTWEIGHS, Split, Term, force_of
from stokesgmls._driving.potential import (
    EPSILON,
    Profile,
)
from stokesgmls._geometry.clearance import clearance
from stokesgmls._geometry.scene import Scene


class _Layers(NamedTuple):
    """Lines on which a potential may be constant."""

    level: Program
    slopes: tuple[Program, Program]  # of the level
    base: Floats  # the line base + level × direction crosses them all at right angles
    direction: Floats
    ends: tuple[float, float]


def without_layers(split: Split, scene: Scene, t: float, found: list[Samples]) -> Split:
    """Takes out of the rough terms a force that is normal to straight or concentric layers, and
    nearly the same along each. `found` has a survey of each rough term."""
    places = np.concatenate([samples.points[samples.weights > 0] for samples in found])
    weights = np.concatenate([samples.weights[samples.weights > 0] for samples in found])
    terms = [*split.rough, *(split.smooth if split.fitted is None else ())]
    masses = [weights @ np.nan_to_num(np.abs(force_of([term], places, t)).sum(1)) for term in terms]
    for least in (1e-2, 0.0) if max(masses) else ():
        chosen = [
            term for term, mass in zip(terms, masses, strict=True) if mass >= least * max(masses)
        ]
        force = force_of(chosen, places, t)
        if not np.isfinite(force).all() or not force.any():
            continue
        trials = []
        for layers in _candidates(places, force, weights, scene):
            slope, left = _take_off(chosen, layers)
            remainder = np.abs(force_of(left, places, t))
            trials.append(
                (np.nan_to_num(weights @ remainder.sum(1), nan=np.inf), layers, slope, left)
            )
        mass, layers, slope, left = min(trials, key=lambda trial: trial[0])
        whole = weights @ np.abs(force).sum(axis=1)
        if OUTWEIGHS * mass > whole:
            continue
        # Where the terms are nothing, what was taken off them may not be.
        left = [term for term in left if not term.formula.is_zero]
        surveys = [survey_fluid(in_fluid(term.formula, scene, t), scene) for term in left]
        remaining, whole = sum(samples.mass for samples in surveys), whole / len(found)
        profile = Profile(slope, slope.part(layers.level), layers.ends, t)
        if OUTWEIGHS * remaining > whole or not profile.is_sound:
            continue
        is_whole = remaining <= 16 * NOISE * whole and _is_symmetric(chosen, layers, places, t)
        mean = whole / found[0].weights.sum()
        return split._replace(
            potentials=(*split.potentials, profile),
            smooth=tuple(term for term in split.smooth if term not in chosen),
            rough=(*(term for term in split.rough if term not in chosen), *left * (not is_whole)),
            round_off=split.round_off + max(remaining / whole * is_whole, 16 * EPSILON) * mean,
        )
    return split


def _is_symmetric(terms: list[Term], layers: _Layers, places: Floats, t: float) -> bool:
    """Whether the force jumps at the same level all along, which a survey is too coarse to tell."""
    slope, left = _take_off(terms, layers)
    spans = boxes_between(*np.reshape(layers.ends, (2, 1))).divided(16)
    precision = 1e-13 * np.abs(layers.ends).max()
    levels = find_switches(
        lambda s: enclose(slope, SWITCHES_ONLY, x=s.coordinates()[0], t=t).hidden, spans, precision
    )
    places = places[:: 1 + len(places) // 512]
    at = {"x": places[:, 0], "y": places[:, 1]}
    level = slope.part(layers.level)(**at)
    normal = np.column_stack([slope.part(program).unchecked(**at) for program in layers.slopes])
    shifts = (levels[:, None] + [-30 * precision, 30 * precision]).reshape(-1, 1) - level
    beside = (places + shifts[..., None] * normal).reshape(-1, 2)
    worst, peak = (
        np.nan_to_num(np.abs(force_of(f, beside, t))).max(initial=0) for f in (left, terms)
    )
    return bool(worst <= 1e-9 * peak)


def _candidates(places: Floats, force: Floats, weights: Floats, scene: Scene) -> Iterator[_Layers]:
    low, high = np.array(window_of(scene))
    corners = np.array([low, high, [low[0], high[1]], [high[0], low[1]]])
    sizes = np.hypot(*force.T)
    acting = sizes > 1e-6 * sizes.max()
    along = force[acting] / sizes[acting, None]
    main = np.linalg.eigh((along.T * (weights * sizes)[acting]) @ along)[1][:, 1]
    direction = np.eye(2)[np.abs(main).argmax()] if np.abs(main).min() < 1e-14 else main
    level = apply(
        np.add, *(apply(np.multiply, (name,), n) for name, n in zip(AXES, direction, strict=True))
    )
    heights, side = corners @ direction, direction[::-1] * [-1, 1]
    for share in (0.5, 0.137, 0.763):  # a patch may lie on any one of the lines
        base = side * (side @ (low + share * (high - low)))
        slopes = (float(direction[0]),), (float(direction[1]),)
        yield _Layers(level, slopes, base, direction, (heights.min(), heights.max()))

    # The lines of a central force meet at its centre.
    normals, offsets = along[:, ::-1] * [-1, 1], places[acting] - scene.origin
    shift, _, rank, _ = np.linalg.lstsq(normals, (normals * offsets).sum(axis=1), rcond=1e-6)
    if rank == 2:
        shift += np.linalg.lstsq(normals, (normals * (offsets - shift)).sum(axis=1))[0]
        centre = scene.origin + shift
        x, y = (apply(np.subtract, (name,), c) for name, c in zip(AXES, centre, strict=True))
        radius = apply(np.hypot, x, y)
        safe = apply(np.maximum, radius, 1e-100)
        depth = clearance(scene.walls, np.array([complex(*shift) / scene.length]), 1 / 64)[0][0]
        nearest = max(-depth * scene.length, 0.0)
        ends = nearest, float(np.hypot(*(corners - centre).T).max())
        outward = apply(np.divide, x, safe), apply(np.divide, y, safe)
        yield _Layers(radius, outward, centre, np.array([1.0, 0.0]), ends)


def _take_off(terms: list[Term], layers: _Layers) -> tuple[Formula, list[Term]]:
    """The slope of the potential that has the terms' force on one line, and what it leaves."""
    parts = [total(formula for own, formula in terms if own == axis) for axis in range(2)]
    line = {
        name: apply(np.add, base, apply(np.multiply, ("x",), step)) if step else (float(base),)
        for name, base, step in zip(AXES, layers.base, layers.direction, strict=True)
    }
    along = (
        apply(np.multiply, substitute(part.program, line), step) if step else ZERO.program
        for part, step in zip(parts, layers.direction, strict=True)
    )
    slope = terms[0].formula.part(apply(np.add, *along))
    here, left = substitute(slope.program, {"x": layers.level}), []
    for axis, (part, factor) in enumerate(zip(parts, layers.slopes, strict=True)):
        taken = apply(np.subtract, part.program, apply(np.multiply, here, factor))
        left.append(Term(axis, part if factor == ZERO.program else slope.part(taken)))
    return slope, left
