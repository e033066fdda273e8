"""The check that as much fluid leaves through the boundaries as enters."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stokesgmls._case.formula import Formula
from stokesgmls._case.model import Case, Shape
from stokesgmls._errors import InvalidInput

Array = NDArray[np.float64]
# From places along an outline, the flux into the fluid and the speed, both per unit of place.
Integrand = Callable[[Array], tuple[Array, Array]]

IMBALANCE = 1e-6  # of the gross flux
_INTERVALS = 2**14  # to begin with; an inlet is found if it holds one of their five points
_MOST_INTERVALS = 2**19
# Irregular, so that they miss the zeros of periodic formulas.
_SHARES_OF_RUN = (0.0, 0.0137, 0.1459, 0.2918, 0.382, 0.5279, 0.6738, 0.7639, 0.9098, 1.0)


def check_boundary_flow(case: Case) -> tuple[str, ...]:
    """Checks the formulas at the start and, if they change, at several times. Returns remarks."""
    shapes = [body.shape for body in case.bodies]
    formulas = [component for velocity in case.domain.velocities for component in velocity]
    formulas += [body.normal_flow for body in case.bodies]
    end = case.time.end if case.time and any(formula.uses("t") for formula in formulas) else 0.0
    for t in sorted({share * end for share in _SHARES_OF_RUN}):
        check_net_flux(case, shapes, t)
    return ()


def check_net_flux(case: Case, shapes: Sequence[Shape], t: float) -> None:
    """Raises InvalidInput unless the flux vanishes at time t, with the bodies at `shapes`."""
    # An imbalance may be an inlet that fell between the points, so look closer before refusing.
    for intervals in (_INTERVALS, _MOST_INTERVALS):
        wall, bodies = _wall_flux(case, t, intervals), _body_flux(case, shapes, t, intervals)
        net, gross, doubt = wall + bodies
        if abs(net) <= IMBALANCE * gross + doubt:
            return
    inlets = [body.normal_flow for body in case.bodies if not body.normal_flow.is_zero]
    origin = inlets[0].origin if inlets and not wall[1] else case.domain.origin
    when = f" at t = {t:.6g}" if t else ""
    through = f", of which {bodies[0]:.7g} is the bodies' surface_flow" if inlets else ""
    raise InvalidInput(
        f"{origin}: the net flux into the fluid is {net:.7g}{when}{through}, but an incompressible "
        f"flow needs zero: {(gross + net) / 2:.7g} enters and {max(gross - net, 0) / 2:.7g} leaves"
    )


def _wall_flux(case: Case, t: float, intervals: int) -> Array:
    velocities = case.domain.velocities
    if all(u.is_zero and v.is_zero for u, v in velocities):
        return np.zeros(3)
    outline = _Outline(case.domain.shape)

    def integrand(place: Array) -> tuple[Array, Array]:
        point, tangent, edge = outline.at(place)
        velocity = np.empty_like(point)
        for side, (u, v) in enumerate(velocities):
            on = edge == side if len(velocities) > 1 else slice(None)
            x, y = point[on].real, point[on].imag
            velocity[on] = u(x=x, y=y, t=t) + 1j * v(x=x, y=y, t=t)
        return (velocity * tangent.conj()).imag, np.abs(velocity * tangent)

    return _integrate(integrand, outline, intervals)


def _body_flux(case: Case, shapes: Sequence[Shape], t: float, intervals: int) -> Array:
    """Rigid motion carries no net flux. Like bodies with a like flow are integrated once."""
    inlets: Counter[tuple[Formula, Shape]] = Counter()
    for body, shape in zip(case.bodies, shapes, strict=True):
        flow = body.normal_flow
        if not flow.is_zero:
            is_local = not (flow.uses("x") or flow.uses("y"))
            inlets[flow, replace(shape, center=(0.0, 0.0), angle=0.0) if is_local else shape] += 1
    total = np.zeros(3)
    for (flow, shape), count in inlets.items():
        total += count * _inlet_flux(flow, shape, t, max(intervals // len(inlets), 64))
    return total


def _inlet_flux(flow: Formula, shape: Shape, t: float, intervals: int) -> Array:
    outline = _Outline(shape)

    def integrand(place: Array) -> tuple[Array, Array]:
        point, tangent, _ = outline.at(place)
        theta = np.angle((point - complex(*shape.center)) * np.exp(-1j * shape.angle))
        flux = flow(x=point.real, y=point.imag, t=t, theta=theta) * np.abs(tangent)
        return flux, np.abs(flux)

    return _integrate(integrand, outline, intervals)


class _Outline:
    """An outline in the complex plane. Piece k holds the places from k to k + 1."""

    def __init__(self, shape: Shape) -> None:
        from stokesgmls._geometry import outline  # imports numba, which a wall at rest can spare

        pieces, self.edges = outline.trace_shape(shape)
        self.is_arc = pieces[:, outline.IS_ARC] != 0
        self.c, self.a, self.b = (
            pieces[:, x] + 1j * pieces[:, x + 1] for x in (outline.CX, outline.AX, outline.BX)
        )
        self.start = pieces[:, outline.START]
        self.span = pieces[:, outline.END] - self.start
        self.lengths = np.abs(self.at(np.arange(0.5, len(pieces), dtype=float))[1])
        # The relative round-off of coordinates, which grows far from the origin.
        self.round_off = 1e-12 + 1e-13 * math.hypot(*shape.center) / self.lengths.sum()

    def at(self, place: Array) -> tuple[NDArray[np.complex128], NDArray[np.complex128], Array]:
        """The points, their derivatives by the place, and their edges."""
        k = place.astype(int)
        s, is_arc = self.start[k] + (place - k) * self.span[k], self.is_arc[k]
        cos, sin = np.cos(s), np.sin(s)
        point = self.c[k] + np.where(is_arc, self.a[k] * cos + self.b[k] * sin, self.a[k] * s)
        tangent = np.where(is_arc, self.b[k] * cos - self.a[k] * sin, self.a[k]) * self.span[k]
        return point, tangent, self.edges[k].astype(float)


def _integrate(integrand: Integrand, outline: _Outline, intervals: int) -> Array:
    """The net flux, the gross flux and the doubt in the first, by adaptive Simpson quadrature.

    The rule has points at the ends of each interval, so it cannot overlook a jump between two.
    """
    shares = (outline.lengths / outline.lengths.sum() + 1 / len(outline.lengths)) / 2
    counts = np.ceil(shares * intervals).astype(int)
    piece = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(piece)) - np.repeat(np.cumsum(counts) - counts, counts)

    def boundary(share: Array) -> Array:
        # Warped, and short of the corners: a formula may be undefined at a round coordinate.
        return piece + 1e-10 + (1 - 2e-10) * (share + 0.0618034 * share * (1 - share))

    low, high = boundary(rank / counts[piece]), boundary((rank + 1) / counts[piece])
    fine, coarse = np.array([1, 4, 2, 4, 1]) / 12, np.array([1, 0, 4, 0, 1]) / 6
    total, negligible = np.zeros(3), 0.0
    for depth in range(30):
        width = (high - low)[:, None]
        places = low[:, None] + width * np.linspace(0, 1, 5)
        flux, speed = (values.reshape(-1, 5) * width for values in integrand(places.ravel()))
        gross, error = np.abs(flux) @ fine, np.abs(flux @ (fine - coarse))
        noise = outline.round_off * (speed @ fine)
        negligible = max(negligible, 1e-11 * gross.sum())
        split = error > negligible + noise
        if depth == 29 or split.sum() > intervals:
            split[:] = False
        # What the corners leave out is at most this share of a smooth flux.
        doubt = 4 * error + noise + 1e-9 * gross
        total += [values[~split].sum() for values in (flux @ fine, gross, doubt)]
        if not split.any():
            break
        middle = (low[split] + high[split]) / 2
        low, high = np.concatenate([low[split], middle]), np.concatenate([middle, high[split]])
    return total
