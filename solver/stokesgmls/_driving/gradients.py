"""Finds the gradients in a body force: layers along an axis, and smooth fields.

Each is taken out only where it outweighs what it leaves.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stokesgmls._case.formula import Formula
from stokesgmls._case.terms import substitute, terms_of, total
from stokesgmls._compiled import Floats
from stokesgmls._driving.fluid import Window, is_smooth
from stokesgmls._driving.potential import (
    EPSILON,
    MOST_DEGREE,
    Potential,
    Profile,
    Series,
    chebyshev_grid,
    chebyshev_series,
)

AXES = ("x", "y")
OUTWEIGHS = 10.0
_FAINT = 1e-6
NOISE = 256 * EPSILON  # of a force, left by taking its own gradient off it


class Term(NamedTuple):
    axis: int
    formula: Formula


class Split(NamedTuple):
    """The force is `uniform` + ∇Σ`potentials` + `smooth` + `rough`, less the gradient of `fitted`,
    which is one of the potentials."""

    uniform: Floats
    potentials: tuple[Potential, ...]
    smooth: tuple[Term, ...]
    rough: tuple[Term, ...]  # the starting spacing does not resolve these
    fitted: Series | None
    round_off: float


def force_of(terms: Sequence[Term], places: Floats, t: float, checked: bool = False) -> Floats:
    force = np.zeros_like(places)
    for axis, formula in terms:
        evaluate = formula if checked else formula.unchecked
        force[:, axis] += evaluate(x=places[:, 0], y=places[:, 1], t=t)
    return force


@lru_cache(maxsize=16)
def split_force(
    formulas: tuple[Formula, ...], window: Window, across: int, t: float, periodic: tuple[bool, ...]
) -> Split:
    """All that can be done without knowing where the bodies are. A potential does not repeat
    itself, so none may change along a periodic axis."""
    grid = chebyshev_grid(window, 16)

    def size(chosen: list[Term]) -> float:
        return float(np.nan_to_num(np.abs(force_of(chosen, grid, t)), posinf=0).sum())

    def is_rough(term: Term) -> bool:
        return term.formula.uses(*AXES) and not is_smooth(term.formula, window, across, t)

    terms = [Term(axis, part) for axis, whole in enumerate(formulas) for part in terms_of(whole)]
    terms = _joined(terms, is_rough, size)
    constants = [term for term in terms if not term.formula.uses(*AXES)]
    uniform = force_of(constants, grid[:1], t, checked=True)[0]
    terms = [term for term in terms if term not in constants]
    rough = set(filter(is_rough, terms))

    layers = [term for term in terms if not term.formula.uses(AXES[1 - term.axis])]
    layers = [term for term in layers if not periodic[term.axis]]
    if layers and size(layers) < 3 * size([term for term in terms if term not in layers]):
        layers = [term for term in layers if term in rough]
    potentials: list[Potential] = []
    for term in layers:
        slope = term.formula.part(substitute(term.formula.program, {"y": ("x",)}))
        ends = window[0][term.axis], window[1][term.axis]
        if (profile := Profile(slope, Formula(AXES[term.axis]), ends, t)).is_sound:
            potentials.append(profile)
            terms.remove(term)

    # The largest terms go first, or their round-off would bury a small one that drives the flow.
    fitted, round_off = None, 0.0
    while terms and not fitted and not any(periodic):
        least = _FAINT * max(size([term]) for term in terms)
        large = [term for term in terms if size([term]) >= least]
        series, covered, is_whole, noise = _fit_series(large, window, t)
        if not series:
            break
        potentials.append(series)
        rough, round_off = rough - set(covered), round_off + noise
        if is_whole:
            terms = [term for term in terms if term not in covered]
        else:
            fitted = series
    return Split(
        uniform,
        tuple(potentials),
        tuple(term for term in terms if term not in rough),
        tuple(term for term in terms if term in rough),
        fitted,
        round_off,
    )


def _joined(
    terms: list[Term], is_rough: Callable[[Term], bool], size: Callable[[list[Term]], float]
) -> list[Term]:
    """A narrow patch may be written as the difference of two steps. Apart, they would hide it."""
    waiting = list(filter(is_rough, terms))
    while waiting:
        term = waiting.pop()
        others = [other for other in terms if other.axis == term.axis and other is not term]
        partner = min(others, key=lambda other: size([term, other]), default=None)
        if partner is not None and size([term, partner]) < 0.6 * size([term]):
            both = Term(term.axis, total([partner.formula, term.formula]))
            terms, waiting = (
                [*(other for other in group if other is not term and other is not partner), both]
                for group in (terms, waiting)
            )
    return terms


def _fit_series(
    terms: list[Term], window: Window, t: float
) -> tuple[Series | None, list[Term], bool, float]:
    """The potential of the terms that a series can hold, those terms, whether it leaves nothing of
    them, and the round-off."""
    terms = [term for term in terms if is_smooth(term.formula, window, MOST_DEGREE, t)]
    count, far = 16, np.abs(window).max() / np.ptp(window, axis=0).max()
    while terms:
        grid = chebyshev_grid(window, count)
        force = force_of(terms, grid, t)
        if not np.isfinite(force).all() or not (peak := np.abs(force).max()):
            break
        coefficients = chebyshev_series(force.T.reshape(2, count, count))
        tail = max(np.abs(coefficients[:, -4:]).max(), np.abs(coefficients[..., -4:]).max())
        is_final = tail < 8 * EPSILON * (1 + far) * peak
        if count == MOST_DEGREE and not (is_final := tail < 1e-10 * peak):
            break
        if is_final or tail < 1e-4 * peak:
            matters = np.abs(coefficients) > EPSILON * peak / 4
            _, columns, rows = (1 + index.max() for index in np.nonzero(matters))
            series = Series((coefficients * matters)[:, :columns, :rows], window)
            left = np.abs(force - series.gradient(grid))
            if OUTWEIGHS * left.sum() > np.abs(force).sum():
                break
            if is_final:
                noise = (NOISE * count / 16 + 16 * EPSILON * far) * peak
                is_whole = left.max() <= noise and tail <= noise
                return series, terms, is_whole, left.max() if is_whole else 16 * EPSILON * peak
        count *= 2
    return None, [], False, 0.0
