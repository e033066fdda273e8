"""One outline and the flow that formulas give on it, in the user's units and the complex plane."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stokesgmls._case.enclosure import enclose
from stokesgmls._case.formula import Formula
from stokesgmls._case.model import Body, Domain
from stokesgmls._case.ranges import Range, between, exactly, linear
from stokesgmls._case.survey import Array, Boxes, Indices, Source, boxes_between
from stokesgmls._case.terms import terms_of, total
from stokesgmls._geometry.shape import Shape

Complex = NDArray[np.complex128]
Pair = tuple[Formula, ...]

MARGIN = 1e-10  # of a piece, left out at its ends: a formula may be undefined at a round coordinate


@dataclass(frozen=True)
class Surface:
    """Piece k holds the places from k to k + 1, counter-clockwise. A span lies within one piece."""

    shape: Shape
    flows: tuple[Pair, ...]  # a wall's (u, v), in all or for each edge; a body's normal, tangential
    is_wall: bool

    @staticmethod
    def of_wall(domain: Domain) -> "Surface":
        return Surface(domain.shape, domain.velocities, True)

    @staticmethod
    def of_body(body: Body, shape: Shape) -> "Surface":
        """Like bodies with a like flow give equal surfaces, unturned at the origin."""
        surface = Surface(shape, ((body.normal_flow, body.tangential_flow),), False)
        if surface.uses("x", "y"):
            return surface
        return replace(surface, shape=replace(shape, center=(0.0, 0.0), angle=0.0))

    @property
    def formulas(self) -> list[Formula]:
        return [formula for pair in self.flows for formula in pair]

    def uses(self, *variables: str) -> bool:
        return any(formula.uses(*variables) for formula in self.formulas)

    @property
    def is_still(self) -> bool:
        return all(formula.is_zero for formula in self.formulas)

    @cached_property
    def _pieces(self) -> tuple[Any, ...]:
        from stokesgmls._geometry import outline  # imports numba, which a wall at rest can spare

        pieces, edges = outline.trace_shape(self.shape)
        vectors = (
            pieces[:, x] + 1j * pieces[:, x + 1] for x in (outline.CX, outline.AX, outline.BX)
        )
        start, end = pieces[:, outline.START], pieces[:, outline.END]
        return pieces[:, outline.IS_ARC] != 0, *vectors, start, end - start, edges

    @cached_property
    def lengths(self) -> Array:
        """Of the pieces; rough for an ellipse."""
        return np.abs(self.at(np.arange(0.5, len(self._pieces[0])))[1])

    def at(self, place: Array) -> tuple[Complex, Complex, Indices]:
        """The points, their derivatives by the place, and their edges."""
        k = place.astype(int)
        is_arc, c, a, b, start, span, edges = (column[k] for column in self._pieces)
        s = start + (place - k) * span
        cos, sin = np.cos(s), np.sin(s)
        point = c + np.where(is_arc, a * cos + b * sin, a * s)
        return point, np.where(is_arc, b * cos - a * sin, a) * span, edges

    def spans(self, counts: Indices) -> Boxes:
        """So many for each piece. They are uneven, so that none ends at a round coordinate."""
        piece = np.repeat(np.arange(len(counts)), counts)
        rank = np.arange(len(piece)) - np.repeat(np.cumsum(counts) - counts, counts)
        shares = ((rank + k) / counts[piece] for k in (0, 1))
        return boxes_between(
            *(piece + MARGIN + (1 - 2 * MARGIN) * (s + 0.0618034 * s * (1 - s)) for s in shares)
        )

    def velocity(self, place: Array, t: float) -> Complex:
        point, tangent, edge = self.at(place)
        where = {"x": point.real, "y": point.imag}
        if not self.is_wall:
            where["theta"] = self._theta(point)
        velocity = np.empty_like(point)
        for on, (first, second) in self._sides(edge):
            own = {name: values[on] for name, values in where.items()}
            velocity[on] = first(**own, t=t) + 1j * second(**own, t=t)
        return velocity if self.is_wall else -1j * velocity * tangent / np.abs(tangent)

    def source(self, t: float, slack: float, usual: Array | float = 0.0) -> Source:
        """Of the velocity, less a usual one."""

        def values(places: Array) -> Array:
            return self.velocity(places[:, 0], t).view(float).reshape(-1, 2) - usual

        return Source(lambda spans: self.bounds(spans, t, slack)[0], values)

    def bounds(self, spans: Boxes, t: float | Range, slack: float) -> Array:
        """Two rows along the spans: what may hide of the speed, and the most that it may be."""
        low, high = spans.low[:, 0], spans.high[:, 0]
        point, tangent, edge = self.at((low + high) / 2)
        is_arc, _, a, b, _, span, _ = (column[low.astype(int)] for column in self._pieces)
        slope, bend = tangent * (high - low) / 2, is_arc * (span * (high - low)) ** 2 / 8
        bounds = np.zeros((2, len(low)))
        for on, pair in self._sides(edge):
            x, y = (
                linear(
                    part(point[on]), part(slope[None, on]), (bend * np.hypot(part(a), part(b)))[on]
                )
                for part in (np.real, np.imag)
            )
            for formula in pair:
                if formula.uses("theta"):
                    bounds += self._round_the_body(formula, slack, low, high, x=x, y=y, t=t)
                else:
                    found = enclose(formula, slack, x=x, y=y, t=t)
                    bounds[0, on] += found.hidden
                    bounds[1, on] += found.size
        return bounds

    def _round_the_body(
        self, formula: Formula, slack: float, low: Array, high: Array, **others: Any
    ) -> Array:
        """Where theta passes from π to −π, the two sides are taken apart."""
        first, last = np.sort([self._theta(self.at(end)[0]) for end in (low, high)], axis=0)
        wraps = last - first > math.pi
        parts = [between(np.where(wraps, -math.pi, first), np.where(wraps, first, last))]
        if wraps.any():
            parts.append(between(np.where(wraps, last, first), np.where(wraps, math.pi, last)))
        found = [enclose(formula, slack, theta=theta, **others) for theta in parts]
        hidden = np.maximum(found[0].hidden, found[-1].hidden)
        if wraps.any():
            middle = {
                k: exactly(v.middle) if isinstance(v, Range) else v for k, v in others.items()
            }
            below, above = (enclose(formula, slack, theta=s * math.pi, **middle) for s in (-1, 1))
            jump = np.abs(above.middle - below.middle)
            hidden = hidden + wraps * jump * (jump > 1e-12 * found[0].size)
        size = np.maximum(found[0].size, found[-1].size)
        return np.array(np.broadcast_arrays(hidden, size, low)[:2])

    def _theta(self, point: Complex) -> Array:
        return np.angle((point - complex(*self.shape.center)) * np.exp(-1j * self.shape.angle))

    def _sides(self, edge: Indices) -> list[tuple[Any, Pair]]:
        if len(self.flows) == 1:
            return [(slice(None), self.flows[0])]
        return [(edge == side, pair) for side, pair in enumerate(self.flows)]


def without_stream(sides: tuple[Pair, ...], t: float) -> tuple[tuple[Pair, ...], Array]:
    """A wall's formulas without the uniform term that all its sides share, and that term."""
    columns, stream = [], np.zeros(2)
    for axis, formulas in enumerate(zip(*sides, strict=True)):
        terms = [terms_of(formula) for formula in formulas]
        uniform = {sum(float(f(t=t)) for f in side if not f.uses("x", "y")) for side in terms}
        if len(uniform) == 1 and (speed := uniform.pop()):
            stream[axis] = speed
            formulas = tuple(total(f for f in side if f.uses("x", "y")) for side in terms)
        columns.append(formulas)
    return tuple(zip(*columns, strict=True)), stream
