"""What is read off the fits besides the nodes' rows. Each reading has three entries: first the
arcs' loads, and for gauges then the arcs' moments ∫ z f ds and the flow at some points."""

from typing import NamedTuple

import numpy as np

from stokesgmls._compiled import Floats, Ints
from stokesgmls._stokes.exact.arcs import constant_loads, constant_moments
from stokesgmls._stokes.exact.fits import FIT, FORCED, WILDNESS
from stokesgmls._stokes.exact.fitter import Fitter
from stokesgmls._stokes.exact.products import add_transposed
from stokesgmls._stokes.exact.tables import Tables
from stokesgmls._stokes.pattern import Pattern
from stokesgmls._stokes.widening import Fitted


class _Kind(NamedTuple):
    """A reading is `constant` times its centre's values, and `sign` times its stencil's product."""

    pattern: Pattern
    to_doubts: Ints
    centres: Ints
    sign: float
    constant: Floats


def forced_parts(tables: Tables, offsets: Ints) -> Floats:
    """Along the targets; the fit and its doubt; and the rows and an arc's load."""
    return np.asarray(tables.facts.entries[offsets, :WILDNESS].reshape(-1, 2, 2, FORCED))


class Readings:
    """`centres` are the nodes nearest to the `points`. `forced` is what the body force adds to the
    readings, and to their doubts."""

    def __init__(
        self,
        fitter: Fitter,
        nodes: Pattern,
        arcs: Ints,
        forced: Floats,
        points: Fitted | None,
        centres: Ints,
    ) -> None:
        self._tables = fitter.tables
        length, offsets = nodes.length[arcs], nodes.offsets[arcs]
        rows = Pattern(nodes.start[arcs], length, nodes.columns, offsets)
        loads = rows._replace(offsets=offsets + length)
        self._kinds = [_Kind(loads, 2 * length, arcs, 1.0, constant_loads(fitter.rules))]
        parts = [forced[:, :, 1]]
        if points is not None:
            moments = np.zeros((len(arcs), 3, 3))
            moments[:, :2, 2] = constant_moments(fitter.rules)
            (start, length, _, columns), (offsets, facts), _ = points
            same = np.broadcast_to(np.eye(3), (len(centres), 3, 3))
            self._kinds += [
                _Kind(rows, 2 * rows.length, arcs, -1.0, moments),
                _Kind(Pattern(start, length, columns, offsets), length, centres, -1.0, same),
            ]
            parts += [forced[:, :, 0], forced_parts(fitter.tables, facts)[:, :, 0]]
        self.forced = np.concatenate(parts).swapaxes(0, 1).copy()
        self.centres = np.concatenate([kind.centres for kind in self._kinds])

    def product(self, values: Floats, part: int = FIT) -> Floats:
        return np.concatenate([self._of(kind, values, part) for kind in self._kinds])

    def of_loads(self, values: Floats) -> Floats:
        return self._of(self._kinds[0], values, FIT)

    def of_points(self, values: Floats) -> Floats:
        """With zeros for the others."""
        found = self._of(self._kinds[-1], values, FIT)
        return np.pad(found, [(len(self.centres) - len(found), 0), (0, 0)])

    def transposed(self, factors: Floats, size: int) -> Floats:
        """The weights of the values of so many nodes and ghosts, in this sum of the readings."""
        weights, ends = np.zeros((size, 3)), np.cumsum([len(kind.centres) for kind in self._kinds])
        for kind, own in zip(self._kinds, np.split(factors, ends[:-1]), strict=True):
            if own.any():
                for entries in self._tables.blocks.parts:
                    add_transposed(kind.pattern, entries, kind.centres, kind.sign * own, weights)
                np.add.at(weights, kind.centres, np.einsum("nab,na->nb", kind.constant, own))
        return weights

    def _of(self, kind: _Kind, values: Floats, part: int) -> Floats:
        pattern = kind.pattern._replace(offsets=kind.pattern.offsets + part * kind.to_doubts)
        found = np.zeros((len(kind.centres), 3))
        found = -kind.sign * self._tables.subtract_product(pattern, kind.centres, values, found)
        if part == FIT:
            found += np.einsum("nab,nb->na", kind.constant, values[kind.centres])
        return found
