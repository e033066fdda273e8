"""Steady flows with open edges, and in periodic cells. Only the Stokes basis has these."""

import numpy as np

from drawn.parts import Units, complex_of, decades, pair, pick
from solving import SQUARE_ARRAYS

_TOLERANCES = (1e-2, 1e-3, 1e-3, 1e-4, 1e-5)


def _worst(*pairs):
    """Of (found, true), each against its largest true entry."""
    return max(np.abs(np.asarray(found) - true).max() / np.abs(true).max() for found, true in pairs)


def _in_mean(flow, units, points, true):
    found = complex_of(flow.sample([units.place(z) for z in points]).velocity) / units.speed
    return np.linalg.norm(found - true) / np.linalg.norm(true)


def _named(flow, name):
    return flow.boundaries.sel(boundary=name)


def channel(random):
    """At any angle and under any weight, with a wall, a belt or a line of symmetry for a floor."""
    units, length = Units(random, _TOLERANCES), decades(random, 0.3, 30)
    way = np.exp(1j * pick(random, 0.0, random.uniform(-np.pi, np.pi)))
    floor, belt = pick(random, ("wall", 0.0), ("slip", 0.0), ("belt", random.uniform(-3, 3)))
    profile = np.polynomial.Polynomial([1, 0, -1] if floor == "slip" else [belt, 1 - belt, -1])
    flux, stress = profile.integ()(1), units.viscosity * units.speed / units.length
    level, (a, b) = (
        pick(random, 0.0, 1e5 * stress),
        pick(random, (0, 0), random.normal(size=2).tolist()),
    )
    weight = f"{level!r} + {1e3 * stress!r}*({a!r}*{units.x} + {b!r}*{units.y})"
    inlet, outlet = pick(
        random,
        ({"flow_rate": flux * units.speed * units.length}, {"pressure": weight}),
        ({"pressure": f"{weight} + {2 * length * stress!r}"}, {"pressure": weight}),
        ({"pressure": weight}, {"flow_rate": -flux * units.speed * units.length}),
    )
    below = {
        "slip": {"slip": True},
        "belt": {"velocity": pair(units.speed * belt * way)},
        "wall": {},
    }
    corners, edges = way * np.array([0, length, length + 1j, 1j]), [0, 1, 3]
    if random.random() < 0.5:
        corners, edges = corners[::-1], [2, 1, 3]
    conditions = zip(
        ("floor", "outlet", "inlet"), edges, (below[floor], outlet, inlet), strict=True
    )
    domain = {"shape": "polygon", "vertices": [units.place(z) for z in corners]}
    domain["boundaries"] = {name: {"edges": [edge], **own} for name, edge, own in conditions}
    points = length * random.random(100) + 1j * random.random(100)

    def error(flow):
        rates = [
            _named(flow, name).flow_rate / units.speed / units.length
            for name in ("inlet", "outlet")
        ]
        drop = (_named(flow, "inlet").pressure - _named(flow, "outlet").pressure) / stress
        drop += 1e3 * length * (a * way.real + b * way.imag)
        true = way * profile(points.imag)
        found = max(
            _worst((rates, [flux, -flux]), (drop, 2 * length)),
            _in_mean(flow, units, way * points, true),
        )
        return found / units.tolerance

    return units.case(domain, body_force=[1e3 * units.force * a, 1e3 * units.force * b]), error


def disc_in_a_slipping_circle(random):
    """Happel's cell."""
    units, radius = Units(random, _TOLERANCES), random.uniform(0.05, 0.9)
    way = np.exp(1j * random.uniform(0, 7))
    drag = 4 * np.pi / (-np.log(radius) - (1 - radius**4) / (2 + 2 * radius**4))
    centre = {"shape": "circle", "center": units.place(0)}
    domain = centre | {"radius": units.length, "boundaries": {"surface": {"slip": True}}}
    disc = centre | {
        "radius": radius * units.length,
        "motion": "driven",
        "velocity": pair(units.speed * way),
    }
    true = -drag * way * units.viscosity * units.speed

    def error(flow):
        forces = complex_of(flow.bodies.force)[0], -complex_of(flow.boundaries.force)[0]
        return _worst((forces, [true, true])) / units.tolerance

    return units.case(domain, bodies=[disc]), error


def fan(random):
    """A source's flow between two lines of symmetry, from one arc to another."""
    units, inner, angle = (
        Units(random, _TOLERANCES),
        random.uniform(0.1, 0.7),
        random.uniform(0.4, 5),
    )
    way, bulge = np.exp(1j * random.uniform(0, 7)), float(np.tan(angle / 4))
    corners = way * np.array([inner, 1, np.exp(1j * angle), inner * np.exp(1j * angle)])
    flux = units.speed * units.length
    domain = {
        "shape": "polygon",
        "vertices": [units.place(z) for z in corners],
        "bulges": [0, bulge, 0, -bulge],
    }
    domain["boundaries"] = {
        "port": {"edges": [3], "flow_rate": angle * flux},
        "rim": {"edges": [1], "pressure": 0},
        "sides": {"edges": [0, 2], "slip": True},
    }
    points = way * random.uniform(inner, 1, 100) * np.exp(1j * angle * random.random(100))

    def error(flow):
        rate = _worst((_named(flow, "rim").flow_rate / flux, -angle))
        return max(rate, _in_mean(flow, units, points, 1 / points.conj())) / units.tolerance

    return units.case(domain), error


def _cell(random, units, counts, **keys):
    corner = complex(*random.uniform(-2, 2, 2))
    size = [count * units.length for count in counts]
    return {
        "shape": "rectangle",
        "size": size,
        "center": units.place(corner),
        "periodic": ["x", "y"],
        **keys,
    }


def _discs(random, units, fraction, places, **keys):
    shift, radius = complex(*random.uniform(-3, 3, 2)), np.sqrt(fraction / np.pi) * units.length
    return [
        {"shape": "circle", "center": units.place(z + shift), "radius": radius, **keys}
        for z in places
    ]


def _grid(counts):
    return [complex(i, j) for i in range(counts[0]) for j in range(counts[1])]


def square_array(random):
    """Of any number of cells, anywhere, and driven in any of four ways."""
    units, fraction = Units(random, _TOLERANCES), pick(random, *SQUARE_ARRAYS)
    counts, way = random.integers(1, 4, 2).tolist(), np.exp(1j * random.uniform(0, 7))
    force = SQUARE_ARRAYS[fraction][0] * way * units.viscosity * units.speed
    gradient, keys, body = -force / units.length**2, {}, {"motion": "fixed"}
    mean, drive = units.speed * way, pick(random, "velocity", "gradient", "weight", "settling")
    cell = (
        {"mean_velocity": pair(mean)}
        if drive == "velocity"
        else {"pressure_gradient": pair(gradient)}
    )
    if drive == "weight":
        cell, keys = {"pressure_gradient": [0, 0]}, {"body_force": pair(-gradient / units.density)}
        force, gradient = force * (1 - fraction), 0
    elif drive == "settling":
        cell, body = {}, {"force": pair(-force)}
    bodies = _discs(random, units, fraction, _grid(counts), **body)

    def error(flow):
        slip = complex_of(flow.cell.mean_velocity) - complex_of(flow.bodies.velocity)
        pairs = [(slip, mean), (complex_of(flow.bodies.force), force)]
        pairs += [(complex_of(flow.cell.pressure_gradient), gradient)] * bool(gradient)
        return _worst(*pairs) / units.tolerance

    return units.case(_cell(random, units, counts, **cell), bodies=bodies, **keys), error


def sheared_array(random):
    """With its rows in line, or each a quarter ahead of the one below."""
    units, fraction, is_offset = (
        Units(random, _TOLERANCES),
        pick(random, *SQUARE_ARRAYS),
        pick(random, 0, 1),
    )
    counts = [int(random.integers(1, 3)), 4 if is_offset else int(random.integers(1, 4))]
    rate, places = pick(random, 1, -1) * units.speed / units.length, _grid(counts)
    bodies = _discs(random, units, fraction, [z + is_offset * z.imag / 4 for z in places])
    domain = _cell(random, units, counts, shear_rate=rate)

    def error(flow):
        slips = complex_of(flow.bodies.velocity) - rate * flow.bodies.center.values[:, 1]
        true = units.viscosity * SQUARE_ARRAYS[fraction][1 + is_offset]
        return (
            max(_worst((flow.cell.effective_viscosity, true)), abs(slips).max() / units.speed)
            / units.tolerance
        )

    return units.case(domain, bodies=bodies), error


def waves(random):
    """A body force that repeats itself, with a gradient in it, in a cell with no solid."""
    units, counts = Units(random, _TOLERANCES), [1.0, random.uniform(0.4, 2.5)]
    a, b = (2 * np.pi * random.integers(1, 3, 2) / counts).tolist()
    phase, mean = f"({a!r}*{units.x} + {b!r}*{units.y})", complex(*random.normal(size=2))
    across, along = (1j * (a + 1j * b), 10 * (a + 1j * b))
    pushes = zip(
        pair(units.force * across * np.hypot(a, b)), pair(units.force * along), strict=True
    )
    force = [f"{one!r}*sin{phase} + {other!r}*cos{phase}" for one, other in pushes]
    points = 5 * (random.random(100) + 1j * random.random(100))
    true = mean + across / np.hypot(a, b) * np.sin(a * points.real + b * points.imag)
    domain = _cell(random, units, counts, mean_velocity=pair(units.speed * mean))
    return units.case(
        domain, body_force=force
    ), lambda flow: _in_mean(flow, units, points, true) / units.tolerance


def endless_channel(random):
    """Along either axis, with a belt and suction through both walls, or a line of symmetry."""
    units, axis, length = Units(random, _TOLERANCES), pick(random, 0, 1), decades(random, 0.2, 8)
    belt, suction = pick(random, (0, 0), random.normal(size=2).tolist(), (None, 0))
    profile = np.polynomial.Polynomial([1, 0, -1] if belt is None else [belt, 1 - belt, -1])

    def vector(along, across):
        return [float(along), float(across)][:: 1 - 2 * axis]

    floor, ceiling = ("left", "right") if axis else ("bottom", "top")
    walls = {
        floor: {"slip": True}
        if belt is None
        else {"velocity": vector(units.speed * belt, units.speed * suction)}
    }
    walls[ceiling] = {"velocity": vector(0, units.speed * suction)}
    mean = vector(units.speed * profile.integ()(1), 0)
    gradient = vector(-2 * units.viscosity * units.speed / units.length**2, 0)
    domain = {
        "shape": "rectangle",
        "size": vector(length * units.length, units.length),
        "periodic": ["xy"[axis]],
    }
    domain |= {"center": units.place(complex(*vector(0.3, 0.5))), "boundaries": walls}
    domain |= pick(random, {"mean_velocity": mean}, {"pressure_gradient": gradient})
    heights = random.random(100)
    points = np.array([complex(*vector(9 * random.random(), y)) for y in heights])
    true = np.array([complex(*vector(profile(y), suction)) for y in heights])

    def error(flow):
        pairs = [(flow.cell.mean_velocity, np.add(mean, vector(0, units.speed * suction)))]
        pairs += [(flow.cell.pressure_gradient, gradient)]
        return max(_worst(*pairs), _in_mean(flow, units, points, true)) / units.tolerance

    return units.case(domain), error


KINDS = [
    channel,
    disc_in_a_slipping_circle,
    fan,
    square_array,
    sheared_array,
    waves,
    endless_channel,
]
