"""Any smooth curve as circular arcs that meet with one tangent."""

from collections.abc import Callable

import numpy as np

from stokesgmls._geometry.polygon import Array, Complex, on_arcs

Arc = tuple[complex, complex, float]  # its start, its end and its bulge

ACCURACY = 1e-6  # of the size of the curve's stroke
_EXACT, _MOST_HALVINGS = 1e-9, 12
_SHARES, _STEP = np.linspace(0, 1, 13), 1e-5


def distances(points: Complex | complex, starts: Complex, ends: Complex, bulges: Array) -> Array:
    """From points to arcs, which broadcast against each other."""
    turn = np.exp(2j * np.arctan(bulges))
    chords = ends - starts
    along, offsets = np.sign(chords), points - (starts + ends) / 2 + 0.5j * bulges * chords
    # About an arc's middle this holds for any curvature, and for none.
    curvature = 2 * turn.imag / np.abs(chords)
    excess = curvature * np.abs(offsets) ** 2 - 2 * (offsets * along.conj()).imag
    across = np.abs(excess) / (1 + np.sqrt(np.abs(1 + curvature * excess)))
    is_beside = ((points - starts) * turn / along).real >= 0
    is_beside &= ((ends - points) / (along * turn)).real >= 0
    return np.where(is_beside, across, np.minimum(abs(points - starts), abs(points - ends)))


def arcs_along(
    curve: Callable[[Array], Complex], size: float, low: float = 0.0, high: float = 1.0
) -> list[Arc]:
    """A line or a circular arc stays exactly that. None turns by more than a right angle."""
    points = curve(low + (high - low) * _SHARES)
    start, middle, end = points[[0, len(points) // 2, -1]].tolist()
    if np.abs(points - start).max() <= _EXACT * size:
        return []
    if min(abs(end - start), abs(middle - start), abs(end - middle)) > _EXACT * size:
        bulge = float(np.tan(np.angle((end - middle) / (middle - start)) / 2))
        one = [(start, end, bulge * (abs(bulge * (end - start)) > _EXACT * size))]
        if _follow(one, points, _EXACT * size):
            return one
        steps = _STEP * (high - low) * np.array([1, 2])
        near = curve(np.concatenate([low + steps, high - steps])) - np.repeat([start, end], 2)
        two = _biarc(start, end, 4 * near[0] - near[1], near[3] - 4 * near[2])
        # A circle too long for one arc is halved, and so keeps its one centre.
        is_round = distances(points, *map(np.array, one[0])).max() <= _EXACT * size
        if not is_round and _follow(two, points, ACCURACY * size):
            return two
    if high - low < 0.5**_MOST_HALVINGS:
        return [(start, end, 0.0)]
    half = (low + high) / 2
    return arcs_along(curve, size, low, half) + arcs_along(curve, size, half, high)


def _biarc(start: complex, end: complex, leaving: complex, arriving: complex) -> list[Arc]:
    turn = np.angle(arriving / (end - start)) - np.angle(leaving / (end - start))
    joint = complex(on_arcs(np.array(start), np.array(end), np.tan(turn / 4), 0.5))
    first, second = np.angle([(joint - start) * np.conj(leaving), arriving / (end - joint)])
    return [(start, joint, float(np.tan(first / 2))), (joint, end, float(np.tan(second / 2)))]


def _follow(arcs: list[Arc], points: Complex, within: float) -> bool:
    starts, ends, bulges = map(np.array, zip(*arcs, strict=True))
    if np.abs(bulges).max() > np.tan(np.pi / 8) + 1e-9:
        return False
    return bool(distances(points[:, None], starts, ends, bulges).min(axis=1).max() <= within)
