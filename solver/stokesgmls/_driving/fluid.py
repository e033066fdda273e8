"""Formulas over the fluid: whether a spacing resolves them, and surveys of the others."""

from functools import lru_cache

import numpy as np

from stokesgmls._case.enclosure import enclose
from stokesgmls._case.formula import Formula
from stokesgmls._case.ranges import Range
from stokesgmls._case.survey import Boxes, Samples, Source, boxes_between, survey
from stokesgmls._compiled import Floats
from stokesgmls._geometry.scene import Scene

Window = tuple[tuple[float, ...], tuple[float, ...]]  # the corners of a box, in the user's units

SLACK = 2.0  # the radians of a sine that one spacing resolves
UNSEEN = 1e-12  # of a formula's size: what may hide and leave it smooth
_FINEST = 256  # boxes across; what they do not resolve is judged node by node
_SHRUNK = 1 - 1e-9  # so that a switch on a box's side is not within it


def window_of(scene: Scene) -> Window:
    half = scene.length * scene.extent / 2
    return tuple(scene.origin - half), tuple(scene.origin + half)


def boxes_around(centres: Floats, half: Floats) -> Boxes:
    return boxes_between(centres - _SHRUNK * half, centres + _SHRUNK * half)


def tiles(window: Window, parts: int) -> Boxes:
    low, high = np.array(window)[:, None]
    boxes = boxes_around((low + high) / 2, (high - low) / 2).divided(parts)
    return boxes._replace(owner=np.arange(len(boxes.low)))


def over(formula: Formula, boxes: Boxes, t: float | Range, slack: float = SLACK) -> Range:
    x, y = boxes.coordinates()
    return enclose(formula, slack, x=x, y=y, t=t)


@lru_cache(maxsize=1024)
def is_smooth(formula: Formula, window: Window, across: int, t: float) -> bool:
    """Whether `across` boxes each way resolve it."""
    for parts in sorted({min(across, limit) for limit in (16, 64, _FINEST)}):
        found = over(formula, tiles(window, parts), t)
        if np.max(found.hidden) <= UNSEEN * np.median(found.size):
            return True
    return False


def in_fluid(formula: Formula, scene: Scene, t: float) -> Source:
    """A formula may be singular inside a solid."""

    def hidden(boxes: Boxes) -> Floats:
        found = np.broadcast_to(over(formula, boxes, t).hidden, len(boxes.low)).copy()
        wild = boxes.take(found > 0)
        reach = np.linalg.norm(wild.high - wild.low, axis=1) / 2
        found[found > 0] *= scene.is_wet((wild.low + wild.high) / 2, reach)
        return found

    def values(places: Floats) -> Floats:
        found = formula.unchecked(x=places[:, 0], y=places[:, 1], t=t)
        return np.where(scene.is_wet(places), found, np.nan)[:, None]

    return Source(hidden, values)


def survey_fluid(source: Source, scene: Scene, share: float = 2e-3) -> Samples:
    return survey(source, tiles(window_of(scene), 15), share, 2**12)
