"""That as much fluid leaves through the boundaries as enters, or will once rounding is mended."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from stokesgmls._case.model import Boundary, Case, Domain
from stokesgmls._case.surface import Surface, without_stream
from stokesgmls._case.survey import Array, survey
from stokesgmls._case.terms import ZERO
from stokesgmls._errors import InvalidInput
from stokesgmls._geometry.shape import Shape

IMBALANCE = 1e-6  # of the gross flux; the solver's uniform source takes up that much
_MOST_MENDED = 5e-3  # of the gross flux
_INTERVALS, _MOST_INTERVALS = 2**8, 2**16
# Irregular, so that they miss the zeros of periodic formulas.
SHARES_OF_RUN = (0.0, 0.0137, 0.1459, 0.2918, 0.382, 0.5279, 0.6738, 0.7639, 0.9098, 1.0)


def check_boundary_flow(case: Case) -> tuple[str, ...]:
    """Checks the formulas at the start and, if they change, at several times. Returns remarks."""
    shapes = [body.shape for body in case.bodies]
    changes = any(surface.uses("t") for surface in _openings(case, shapes))
    end = case.time.end if case.time and changes else 0.0
    times = sorted({share * end for share in SHARES_OF_RUN})
    if not (excess := max((excess_inflow(case, shapes, t) for t in times), key=abs)):
        return ()
    return (
        f"{case.domain.origin}: the flux misses its balance by {2 * abs(excess):.2g} of the inflow,"
        " which rounded numbers explain; inflow and outflow are scaled to meet half-way",
    )


def excess_inflow(case: Case, shapes: Sequence[Shape], t: float) -> float:
    """The net flux over the gross, at time t with the bodies at `shapes`; zero if it is negligible.

    Raises InvalidInput for more than the rounding of the case's numbers explains.
    """
    if case.domain.has_pressure:
        return 0.0
    openings = _openings(case, shapes)
    parts = np.zeros((2, 3))
    for surface, count in openings.items():
        parts[int(surface.is_wall)] += count * _flux(surface, t if surface.uses("t") else 0.0)
    (bodies, wall), (net, gross, doubt) = parts, parts.sum(axis=0)
    if abs(net) <= doubt:
        return 0.0
    if abs(net) <= IMBALANCE * gross + doubt:
        # Beside a fast stream, a small share of the flux may be all that drives the flow.
        rest = Surface(case.domain.shape, without_stream(case.domain.velocities, t)[0], True)
        if abs(net) <= _MOST_MENDED * (_flux(rest, t)[1] + bodies[1]) + doubt:
            return 0.0
    if abs(net) <= min(_rounding(case, openings, t, gross), _MOST_MENDED * gross):
        return float(net / gross)
    inlets = [body.normal_flow for body in case.bodies if not body.normal_flow.is_zero]
    origin = inlets[0].origin if inlets and not wall[1] else case.domain.origin
    when = f" at t = {t:.6g}" if t else ""
    through = f", of which {bodies[0]:.7g} is the bodies' surface_flow" if inlets else ""
    rates = [f"{own.name} {given_flow(case.domain, own, t):.7g}" for own in case.domain.boundaries]
    advice = f" ({', '.join(rates)}); an edge with a pressure would take the rest" * bool(rates)
    raise InvalidInput(
        f"{origin}: the net flux into the fluid is {net:.7g}{when}{through}, but an incompressible "
        f"flow needs zero: {(gross + net) / 2:.7g} enters and {max(gross - net, 0) / 2:.7g} leaves"
        f"{advice}"
    )


def net_inflow(case: Case, shapes: Sequence[Shape], t: float) -> float:
    """Through all the boundaries whose velocity is given."""
    openings = _openings(case, shapes).items()
    return float(sum(count * _flux(own, t * own.uses("t"))[0] for own, count in openings))


def given_flow(domain: Domain, boundary: Boundary, t: float, excess: float = 0.0) -> float:
    """Into the domain, through edges whose velocity is given, once the `excess` is mended."""
    sides = enumerate(domain.velocities)
    own = Surface(
        domain.shape, tuple(f if k in boundary.sides else (ZERO, ZERO) for k, f in sides), True
    )
    if own.is_still:
        return 0.0
    net, gross, doubt = _flux(own, t if own.uses("t") else 0.0)
    return float(net - excess * gross) if abs(net) > doubt else 0.0


def _openings(case: Case, shapes: Sequence[Shape]) -> Counter[Surface]:
    """Rigid motion carries no net flux. Like bodies with a like flow are integrated once."""
    wall = Surface.of_wall(case.domain)
    inlets = (
        Surface.of_body(replace(body, tangential_flow=ZERO), shape)
        for body, shape in zip(case.bodies, shapes, strict=True)
        if not body.normal_flow.is_zero
    )
    return Counter([*[wall] * (not wall.is_still), *inlets])


@lru_cache(maxsize=256)
def _flux(surface: Surface, t: float) -> Array:
    """The net flux, the gross flux and the doubt in the first, by adaptive Simpson quadrature.

    The rule has points at the ends of each interval, so it cannot overlook a jump between two. It
    starts from the intervals of a survey, so it cannot overlook a narrow inlet either.
    """
    lengths = surface.lengths
    shares = (lengths / lengths.sum() + 1 / len(lengths)) / 2
    spans = surface.spans(np.ceil(shares * _INTERVALS).astype(int))
    found = survey(surface.source(t, 1.0), spans, 1e-4, _MOST_INTERVALS // 16, order=1)
    low, high = (found.points[:, 0] + side * found.weights / 2 for side in (-1, 1))
    # The relative round-off of coordinates, which grows far from the origin.
    round_off = 1e-12 + 1e-13 * math.hypot(*surface.shape.center) / lengths.sum()
    fine, coarse = np.array([1, 4, 2, 4, 1]) / 12, np.array([1, 0, 4, 0, 1]) / 6
    total, negligible = np.zeros(3), 0.0
    for depth in range(30):
        width = (high - low)[:, None]
        places = (low[:, None] + width * np.linspace(0, 1, 5)).ravel()
        along = (surface.velocity(places, t) * surface.at(places)[1].conj()).reshape(-1, 5) * width
        flux, speed = along.imag if surface.is_wall else -along.imag, np.abs(along)
        gross, error = np.abs(flux) @ fine, np.abs(flux @ (fine - coarse))
        noise = round_off * (speed @ fine)
        negligible = max(negligible, 1e-11 * gross.sum())
        split = error > negligible + noise
        if depth == 29 or split.sum() > _MOST_INTERVALS:
            split[:] = False
        # What the corners leave out is at most this share of a smooth flux.
        doubt = 4 * error + noise + 1e-9 * gross
        total += [values[~split].sum() for values in (flux @ fine, gross, doubt)]
        if not split.any():
            break
        middle = (low[split] + high[split]) / 2
        low, high = np.concatenate([low[split], middle]), np.concatenate([middle, high[split]])
    return total


def _rounding(case: Case, openings: Counter[Surface], t: float, gross: float) -> float:
    """The flux that half a unit in the last digits of the outlines and formulas amounts to."""
    entries = [case.resolved["domain"]]
    entries += [body for body in case.resolved["bodies"] if body["surface_flow"]["normal"] != 0]
    typed = [
        entry.get(key) for entry in entries for key in ("vertices", "size", "radius", "semi_axes")
    ]
    shift = max((half for _, half in _last_digits(_numbers(typed))), default=0.0)
    turn = max(
        (half for _, half in _last_digits(entry["angle"] or 0 for entry in entries)), default=0
    )
    literals = (n for s in openings for f in s.formulas for n in f.program if isinstance(n, float))
    share = max((half / abs(n) for n, half in _last_digits(literals)), default=0.0)
    allowed = min(share, 1e-3) * gross / 2
    for surface, count in openings.items():
        speeds = np.abs(surface.velocity(np.arange(0.1, len(surface.lengths), 0.2), t))
        allowed += count * speeds.reshape(-1, 5).max(axis=1) @ (2 * shift + turn * surface.lengths)
    return float(allowed)


def _numbers(data: Any) -> list[float]:
    if isinstance(data, list):
        return [number for item in data for number in _numbers(item)]
    return [] if data is None else [data]


def _last_digits(numbers: Iterable[float]) -> list[tuple[float, float]]:
    """Those that look rounded, each with half a unit of its last digit.

    Beside 2.7071, a number such as 2.25 is taken as exact.
    """
    typed = []
    for number in numbers:
        mantissa, exponent = f"{abs(number):.11e}".split("e")
        digits = len(mantissa.replace(".", "").rstrip("0"))
        if 3 <= digits <= 9:
            typed.append((digits, number, 0.5 * 10.0 ** (int(exponent) + 1 - digits)))
    most = max((digits for digits, _, _ in typed), default=0)
    return [(number, half) for digits, number, half in typed if digits >= most - 1]
