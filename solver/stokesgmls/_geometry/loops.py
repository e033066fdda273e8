"""Closed outlines from the strokes of a drawing, which may come in any order and either way round.

A stroke that lies along others adds its layers to them, and is no outline of its own.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from stokesgmls._geometry.biarcs import ACCURACY, distances
from stokesgmls._geometry.polygon import Array, Complex, Point, on_arcs, point_text

_SNAP = 1e-5  # of the drawing's size: ends so near are one
_TRUE = 10 * ACCURACY  # an outline so near an ellipse is one


class Edge(NamedTuple):
    start: complex
    end: complex
    bulge: float
    layers: frozenset[str]


Run = list[Edge]


def closed_loops(strokes: Sequence[Run]) -> list[Run]:
    """In the order of their first strokes. Raises ValueError, with the cause."""
    ends = np.array([edge[:2] for stroke in strokes for edge in stroke])
    slack = _SNAP * float(np.hypot(np.ptp(ends.real), np.ptp(ends.imag)))
    lengths = np.array([sum(abs(edge.end - edge.start) for edge in own) for own in strokes])
    is_open = np.array([abs(own[0].start - own[-1].end) > slack for own in strokes])
    arcs, owner = (
        _arrays([e for own in strokes for e in own]),
        np.repeat(np.arange(len(strokes)), list(map(len, strokes))),
    )
    is_outline, marks = np.zeros(len(strokes), dtype=bool), []
    for k in np.lexsort((-lengths, is_open)):
        known: list[Any] = [part[is_outline[owner]] for part in arcs]
        places = (
            on_arcs(*_arrays([edge]), share) for edge in strokes[k] for share in (0.5, 0.1, 0.9)
        )
        if is_outline.any() and all(distances(z, *known).min() < slack for z in places):
            marks.append(strokes[k])
        else:
            is_outline[k] = lengths[k] > slack
    loose = np.flatnonzero(is_outline & is_open).tolist()
    loops = {k: strokes[k] for k in np.flatnonzero(is_outline & ~is_open).tolist()}
    loops |= {loose[k]: loop for k, loop in _joined([strokes[k] for k in loose], slack).items()}
    found = [loops[k] for k in sorted(loops)]
    for mark in marks:
        found = [_marked(loop, mark, slack) for loop in found]
    return found


def _arrays(run: Run) -> tuple[Complex, Complex, Array]:
    starts, ends, bulges, _ = map(np.array, zip(*run, strict=True))
    return starts, ends, bulges


def _joined(strokes: list[Run], slack: float) -> dict[int, Run]:
    """By their first strokes. End 2k is the start of stroke k, and the next is its end."""
    if not strokes:
        return {}
    ends = np.array([(own[0].start, own[-1].end) for own in strokes]).view(float).reshape(-1, 2)
    apart, nearest = KDTree(ends).query(ends, k=[1, 2, 3])
    for end in np.flatnonzero((apart[:, 1] > slack) | (apart[:, 2] <= slack)).tolist():
        layers = ", ".join(sorted(strokes[end // 2][0].layers))
        where = point_text(ends[end]) + f" on the layer {layers}" * bool(layers)
        if apart[end, 1] <= slack:
            raise ValueError(f"an outline branches at {where}")
        cause = f"it ends at {where}, {apart[end, 1]:.3g} from the nearest other end"
        raise ValueError(f"an outline is not closed: {cause}")
    partner = nearest[:, :2].sum(axis=1) - np.arange(len(ends))
    loops: dict[int, Run] = {}
    is_left = np.ones(len(strokes), dtype=bool)
    for first in range(len(strokes)):
        end = 2 * first
        while is_left[end // 2]:
            is_left[end // 2], own = False, strokes[end // 2]
            backwards = [Edge(e.end, e.start, -e.bulge, e.layers) for e in reversed(own)]
            loops.setdefault(first, []).extend(backwards if end % 2 else own)
            end = partner[end ^ 1]
    return loops


def _marked(loop: Run, mark: Run, slack: float) -> Run:
    for place in (mark[0].start, mark[-1].end):
        apart = distances(place, *_arrays(loop))
        start, end, bulge, layers = loop[k := int(apart.argmin())]
        if apart[k] < slack < min(abs(place - start), abs(place - end)):
            # Equal chords of a circle span equal angles, so their ratio gives the share.
            half, ratio = 2 * np.arctan(bulge), abs(place - start) / abs(end - place)
            share = np.angle(1 + ratio * np.exp(1j * half)) / half if bulge else ratio / (1 + ratio)
            cut = complex(on_arcs(*_arrays([loop[k]]), share)[0])
            first, second = np.tan(half / 2 * np.array([share, 1 - share])).tolist()
            halves = Edge(start, cut, first, layers), Edge(cut, end, second, layers)
            loop = [*loop[:k], *halves, *loop[k + 1 :]]
    middles = on_arcs(*_arrays(loop), 0.5)[:, None]
    is_on = distances(middles, *_arrays(mark)).min(axis=1) < slack
    pairs = zip(loop, is_on, strict=True)
    return [e._replace(layers=e.layers | mark[0].layers) if on else e for e, on in pairs]


def as_ellipse(loop: Run) -> tuple[Point, Point, float] | None:
    """Its centre, semi-axes and angle, if that is what it is."""
    points = on_arcs(*_arrays(loop), np.array([[0], [0.3], [0.7]])).ravel()
    mean, size = points.mean(), np.abs(points - points.mean()).max()
    x, y = ((points - mean) / size).view(float).reshape(-1, 2).T
    terms = np.column_stack([x * x, 2 * x * y, y * y, x, y])
    fit = np.linalg.lstsq(terms, np.ones(len(x)))[0]
    bends, axes = np.linalg.eigh(form := fit[[0, 1, 1, 2]].reshape(2, 2))
    if bends[0] <= 0 or np.abs(terms @ fit - 1).max() > 2 * _TRUE * np.sqrt(bends[1]):
        return None
    shift = np.linalg.solve(form, -fit[3:] / 2)
    a, b = (float(f"{own:.12g}") for own in size * np.sqrt((1 + shift @ form @ shift) / bends))
    centre = np.round(mean + size * complex(*shift), 12 - int(np.log10(size))) + 0.0
    place = float(centre.real), float(centre.imag)
    if a - b < _TRUE * a:
        return place, ((a + b) / 2,) * 2, 0.0
    return place, (a, b), round(float(np.angle(complex(*axes[:, 0]) ** 2)) / 2, 12)
