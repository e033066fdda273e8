"""The developed profile of an edge with a given flow rate, as formulas of the wall's velocity.

It is that of a long channel of the edge's width: a parabola, half of one beside a line of symmetry,
and with the shear that a moving wall adds. Openings of one name have one pressure gradient.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stokesgmls._case.expression import Program
from stokesgmls._case.formula import Formula
from stokesgmls._case.surface import Pair
from stokesgmls._case.terms import substitute
from stokesgmls._geometry.shape import Shape

# By whether the fluid slips at the start and at the end: the profile of unit mean; the flow for a
# unit gradient and width; and the flow that the walls at the two ends drag along, with its mean.
_PROFILES = {
    (False, False): ("6*s*(1 - s)", 1 / 12, "a*(1 - s) + b*s", "(a + b)/2"),
    (True, False): ("1.5*(1 - s*s)", 1 / 3, "b", "b"),
    (False, True): ("1.5*s*(2 - s)", 1 / 3, "a", "a"),
    (True, True): ("1", 1e100, "0", "0"),
}
_SQUARE = 0.7  # radians: a line of symmetry turns at least so far from the opening


class _Edge(NamedTuple):
    start: complex
    chord: complex
    half_turn: float

    @property
    def length(self) -> float:
        return abs(self.chord) / float(np.sinc(self.half_turn / np.pi))

    def heading(self, share: float) -> complex:
        return complex(np.sign(self.chord) * np.exp(1j * self.half_turn * (2 * share - 1)))


def developed_flow(
    shape: Shape, own: Sequence[int], rate: Formula, walls: Mapping[int, Pair | None]
) -> dict[int, Pair]:
    """For each of its `own` edges. `walls` has each other edge's velocity, or None if it slips."""
    corners = complex(*shape.center) + np.array(shape.vertices) @ [1, 1j] * np.exp(1j * shape.angle)
    halves = 2 * np.arctan(shape.bulges or np.zeros(len(corners)))
    parts = (corners, np.roll(corners, -1) - corners, halves)
    edges = [_Edge(*row) for row in zip(*(part.tolist() for part in parts), strict=True)]
    openings = []
    for first in (k for k in own if (k - 1) % len(edges) not in own):
        run = [first]
        while (following := (run[-1] + 1) % len(edges)) in own:
            run.append(following)
        a, b = (_beside(edges, k, share, walls) for k, share in ((run[0], 0), (run[-1], 1)))
        width = sum(edges[k].length for k in run)
        openings.append(
            (run, width, _PROFILES[a is None, b is None], {"a": a or (0.0,), "b": b or (0.0,)})
        )

    rest, conductance = rate.program, sum(w**3 * profile[1] for _, w, profile, _ in openings)
    for _, width, (*_, dragged), ends in openings:
        rest = _program(f"q - {width!r}*({dragged})", q=rest, **ends)
    found: dict[int, Pair] = {}
    for run, width, (profile, ease, drag, _), ends in openings:
        before, mean = 0.0, width**2 * ease / conductance
        for k in run:
            along, normal = _on_edge(edges[k])
            s = _program(f"({before!r} + d)/{width!r}", d=along)
            speed = _program(f"{drag} + {mean!r}*q*({profile})", q=rest, s=s, **ends)
            u, v = (
                Formula(0.0) if n == (0.0,) else rate.part(_program("n*w", n=n, w=speed))
                for n in normal
            )
            found[k], before = (u, v), before + edges[k].length
    return found


def _program(text: str, **parts: Program) -> Program:
    return substitute(Formula(text, ("x", "y", *parts)).program, parts)


def _beside(
    edges: list[_Edge], k: int, share: int, walls: Mapping[int, Pair | None]
) -> Program | None:
    """The inward speed of the wall at one end of an edge; None where the fluid slips there."""
    other, heading = (k + 2 * share - 1) % len(edges), edges[k].heading(share)
    if (velocity := walls[other]) is None:
        turn = np.angle(edges[other].heading(1 - share) / heading) * (2 * share - 1)
        return None if turn > _SQUARE else (0.0,)
    corner = edges[k].start + share * edges[k].chord
    u, v = (substitute(f.program, {"x": (corner.real,), "y": (corner.imag,)}) for f in velocity)
    return _program(f"{heading.real!r}*v - {heading.imag!r}*u", u=u, v=v)


def _on_edge(edge: _Edge) -> tuple[Program, list[Program]]:
    """Of x and y: the length from its start, and both parts of the inward normal."""
    heading = edge.heading(0.5)
    curvature = 2 * edge.half_turn / edge.length
    origin = edge.start
    if curvature:
        origin += 1j * edge.heading(0) / curvature
    x, y = f"(x - {origin.real!r})", f"(y - {origin.imag!r})"
    along, across = (
        f"({a!r}*{x} + {b!r}*{y})"
        for a, b in ((heading.real, heading.imag), (-heading.imag, heading.real))
    )
    if not curvature:
        return _program(along), [(0.0 - heading.imag,), (heading.real + 0.0,)]
    angle = f"atan2({curvature!r}*{along}, {-curvature!r}*{across})"
    normal = [_program(f"{-curvature!r}*{offset}") for offset in (x, y)]
    return _program(f"{edge.length / 2!r} + {angle}/{curvature!r}"), normal
