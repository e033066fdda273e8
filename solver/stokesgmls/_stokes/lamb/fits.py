"""Weighted least squares on Lamb's flows, for a batch of targets at a time.

A target's fit is the sum of its flows that comes nearest to its neighbours' u, v, w and p, less
those of a flow that the body force drives. A poorer fit comes from the leading rows of the same
factor, and the difference between the two is the doubt.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stokesgmls._cloud.octree.supports import Supports, remoteness
from stokesgmls._compiled import Flags, Floats, Ints, fast_kernel
from stokesgmls._stokes.lamb.flows import (
    POTENTIAL,
    PRESSURE,
    SWIRL,
    Basis,
    Layout,
    flows_at,
    layout_of,
)
from stokesgmls._stokes.lamb.forcing import driven_at, fit_force
from stokesgmls._stokes.lamb.poles import Poles

STEP = 3e-7  # of a difference quotient, in a support's radii
_PROBES = STEP * np.eye(3, 4, 1)
_BATCH = 24
_MARGIN = 1.05  # of the weights' radius over the support's
_POWER = 1.0
_OWN_WEIGHT = 0.02  # or a node would be fitted to itself
_POLE_REACH = np.array([25.0, 9.0, 6.0])  # radii, for the nearest and for the next


class Recipe(NamedTuple):
    basis: Basis
    neighbours: int
    poles: int  # the most in a fit
    ridge: float
    least_ridge: float  # on the lower degrees, where a bias would add up from node to node


# A Stokeslet, a source and its dipole; and with those, a rotlet and a stresslet.
_PLAIN = (PRESSURE, 1), (POTENTIAL, 0), (POTENTIAL, 1)
_WHOLE = (*_PLAIN, (SWIRL, 1), (PRESSURE, 2))
SOLVING = Recipe(Basis(4, _WHOLE, _PLAIN), 64, 3, 1e-12, 3e-15)
CORRECTING = Recipe(Basis(2, _PLAIN, ()), 30, 2, 1e-5, 1e-5)  # for the multigrid's coarser clouds


def recipe_for(has_surface_flow: bool, has_thin_gaps: bool) -> Recipe:
    """A squirmer's second mode has the source's quadrupole, and sliding in a thin gap has a line
    of rotlets and stresslets. Other flows gain nothing by those."""
    decaying = (*_WHOLE, *[(POTENTIAL, 2)] * has_surface_flow)
    return SOLVING._replace(basis=Basis(4, decaying, _WHOLE if has_thin_gaps else _PLAIN))


@dataclass(frozen=True)
class Fitter:
    """Arrays are along a rank's nodes and their ghosts."""

    recipe: Recipe
    poles: Poles
    points: Floats
    weights: Floats  # of the velocity, and of the pressure
    force: Floats | None

    def batches(
        self, targets: Floats, near: Supports, own_weights: Floats | None = None
    ) -> Iterator[tuple[Ints, "Fits"]]:
        """`own_weights` multiply those of the nearest neighbour."""
        known = targets[:, :3], np.outer(near.radii, _POLE_REACH[: self.recipe.poles])
        counts, trailing, poles = self.poles.near(*known)
        for count, more in np.unique(np.column_stack([counts, trailing]), axis=0).tolist():
            alike = np.flatnonzero((counts == count) & (trailing == more))
            layout = layout_of(self.recipe.basis, count, more)
            for first in range(0, len(alike), _BATCH):
                rows = alike[first : first + _BATCH]
                own = 1.0 if own_weights is None else own_weights[rows]
                chosen = poles[rows, : count + more]
                yield rows, Fits(self, layout, targets[rows], near.of(rows), chosen, own)


def own_weights(is_patch: Flags) -> Floats:
    """For fits about the nodes themselves. A patch's velocity keeps its whole weight."""
    return np.column_stack(
        [np.where(is_patch, 1, _OWN_WEIGHT), np.full(len(is_patch), _OWN_WEIGHT)]
    )


class Fits:
    """The flows of each are in coordinates over its radius, in which a pressure is times that."""

    def __init__(
        self,
        fitter: Fitter,
        layout: Layout,
        targets: Floats,
        near: Supports,
        poles: Floats,
        own: Floats | float,
    ) -> None:
        centres, neighbours = targets[:, :3], fitter.points[near.columns]
        self._layout, self._centres, self.columns = layout, centres, near.columns
        self._radii, count = _MARGIN * near.radii[:, None, None], len(centres)
        self._poles = (poles - centres[:, None]) / self._radii
        points = self._local(neighbours[..., :3])
        closeness = (
            1 - remoteness(np.linalg.norm(points, axis=1), neighbours[..., 3], targets)
        ) ** _POWER
        closeness *= np.arange(points.shape[2]) < near.lengths[:, None]
        weights = fitter.weights[near.columns].swapaxes(1, 2) * closeness[:, None]
        weights[:, 1] /= self._radii[:, 0]
        weights[:, :, 0] *= own
        self._units = np.concatenate([np.ones((count, 3, 1)), self._radii], axis=1)
        self._weights = weights[:, [0, 0, 0, 1]]
        self._table = self._flows(points, weights).reshape(count, len(layout.slots), -1)
        normal = self._table @ self._table.swapaxes(1, 2)
        self._factors = _factorised(normal, _ridges(layout, fitter.recipe))
        self._driven = None
        if fitter.force is not None:
            force = fitter.force[near.columns] * self._radii**2
            self._driven = fit_force(points, weights[:, 0], force)
            self._driven_near = (driven_at(self._driven, points) / self._units[:, None]).reshape(
                count, 2, -1
            )

    def stencils(
        self,
        points: Floats,
        of_values: Floats,
        of_gradients: Floats | None,
        of_source: Floats,
        with_doubts: bool,
    ) -> tuple[Floats, Floats]:
        """For some lines, each a sum over the points of multiples of the fit's (u, v, w, p) and of
        its ∂uᵢ/∂xⱼ, and a multiple of its source. Those are along (targets, lines, i, j, points).

        Returns the neighbours' weights, along (targets, fit and doubt, lines, components,
        neighbours), and what the body force adds. A constant gives what it should, to round-off.
        """
        count, lines = of_values.shape[:2]
        points, multiples = self._local(points), of_values / self._units[:, None]
        if of_gradients is not None:
            points = (points[:, :, None] + _PROBES[..., None]).reshape(count, 3, -1)
            multiples, first = np.zeros((count, lines, 4, 4, of_values.shape[3])), multiples
            multiples[:, :, :3, 1:] = of_gradients / (STEP * self._radii[..., None, None])
            multiples[:, :, :, 0] = first - multiples.sum(axis=3)
        multiples = multiples.reshape(count, lines, -1)
        table = self._flows(points).reshape(count, len(self._layout.slots), -1)
        wanted = multiples @ table.swapaxes(1, 2)
        wanted[:, :, 0] += of_source / self._radii[:, 0]
        solved = _solve_nested(self._factors, wanted, self._layout.kept, 1 + with_doubts)
        weights = (solved @ self._table).reshape(count, -1, lines, *self._weights.shape[1:])
        weights *= (self._weights * self._units)[:, None, None]
        weights[..., 0] -= weights.sum(axis=-1)
        weights[:, 0, :, :, 0] += of_values.sum(axis=-1)
        forced = np.zeros(weights.shape[:3])
        if self._driven is not None:
            flat = weights.reshape(*forced.shape, -1)
            here = driven_at(self._driven, points).reshape(count, 2, -1) @ multiples.swapaxes(1, 2)
            forced += (here - self._driven_near @ flat[:, 0].swapaxes(1, 2))[:, : 1 + with_doubts]
            forced[:, 1:] -= np.einsum("nk,nplk->npl", self._driven_near[:, 0], flat[:, 1:])
        return weights, forced

    def flow(self, values: Floats, owners: Ints, points: Floats) -> Floats:
        """For each point, from the fit of its owner: (u, v, w, p), by their value and their three
        derivatives. `values` are the nodes'."""
        count, data = len(self.columns), values[self.columns].swapaxes(1, 2)
        if self._driven is not None:
            data = data - self._driven_near[:, 0].reshape(data.shape)
        levels = data[..., :1]
        data = ((data - levels) * self._weights * self._units).reshape(count, 1, -1)
        multiples = _solve_nested(self._factors, data @ self._table.swapaxes(1, 2), 0, 1)
        # Each fit takes its points together, padded to the most that any has.
        order, totals = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=count)
        places = np.empty_like(order)
        places[order] = np.arange(len(order)) - np.repeat(np.cumsum(totals) - totals, totals)
        padded = np.repeat(self._centres[:, None], totals.max(), axis=1)
        padded[owners, places] = points
        found = np.empty((count, 4, 4, totals.max()))
        for first in range(0, totals.max(), _BATCH):
            part = self._local(padded[:, first : first + _BATCH])
            probes = (part[:, :, None] + _PROBES[..., None]).reshape(count, 3, -1)
            table = self._flows(probes).reshape(count, multiples.shape[2], -1)
            own = (multiples @ table).reshape(count, 4, -1)
            if self._driven is not None:
                own += driven_at(self._driven, probes)[:, 0]
            found[..., first : first + _BATCH] = (own / self._units).reshape(count, 4, 4, -1)
        found[:, :, 1:] = (found[:, :, 1:] - found[:, :, :1]) / (STEP * self._radii[..., None])
        found[:, :, 0] += levels
        return found[owners, :, :, places]

    def _local(self, points: Floats) -> Floats:
        return np.ascontiguousarray(
            ((points - self._centres[:, None]) / self._radii).swapaxes(1, 2)
        )

    def _flows(self, points: Floats, weights: Floats | None = None) -> Floats:
        count, _, size = points.shape
        out = np.empty((count, len(self._layout.slots), 4, size))
        weights = np.ones((count, 2, size)) if weights is None else np.ascontiguousarray(weights)
        flows_at(self._layout, points, self._poles, weights, out)
        return out


def _ridges(layout: Layout, recipe: Recipe) -> Floats:
    is_lower = (layout.slots == 0) & (np.arange(len(layout.slots)) < layout.kept)
    return np.where(is_lower, recipe.least_ridge, recipe.ridge)


@fast_kernel
def _factorised(normal: Floats, ridges: Floats) -> Floats:
    """Cholesky's factors, in place. LAPACK's take half as long again at this size."""
    size = normal.shape[1]
    for i in range(len(normal)):
        for q in range(size):
            pivot = normal[i, q]
            least = ridges[q] * pivot[q] + 1e-280
            rest = pivot[q] + least
            for k in range(q):
                rest -= pivot[k] * pivot[k]
            pivot[q] = np.sqrt(max(rest, least))
            inverse = 1 / pivot[q]
            for p in range(q + 1, size, 4):
                a, b = normal[i, p], normal[i, min(p + 1, size - 1)]
                c, d = normal[i, min(p + 2, size - 1)], normal[i, min(p + 3, size - 1)]
                u, v, w, x = a[q], b[q], c[q], d[q]
                for k in range(q):
                    u -= a[k] * pivot[k]
                    v -= b[k] * pivot[k]
                    w -= c[k] * pivot[k]
                    x -= d[k] * pivot[k]
                a[q], b[q], c[q], d[q] = u * inverse, v * inverse, w * inverse, x * inverse
    return normal


@fast_kernel
def _solve_nested(factors: Floats, wanted: Floats, kept: int, parts: int) -> Floats:
    """With Cholesky's factors. A second part is what the flows after the first `kept` add."""
    count, lines, size = wanted.shape
    out = np.zeros((count, parts * lines, size))
    for i in range(count):
        for line in range(lines):
            known, x = wanted[i, line], out[i, line]
            if not known.any():
                continue
            for p in range(size):
                row, total = factors[i, p], known[p]
                for k in range(p):
                    total -= row[k] * x[k]
                x[p] = total / row[p]
            for p in range(kept, size if parts > 1 else 0):
                out[i, lines + line, p] = x[p]
            for part in range(parts):
                x = out[i, part * lines + line]
                for p in range(size - 1, -1, -1):
                    row = factors[i, p]
                    x[p] = own = x[p] / row[p]
                    for k in range(p):
                        x[k] -= own * row[k]
    return out
