"""Steady flows that are driven by something small or narrow."""

import numpy as np

import stokesweep
from drawn.annulus import Annulus, distance
from drawn.backgrounds import GRADIENTS, attraction
from drawn.parts import BUMPS, Units, complex_of, decades, gauss, pair, pick


def _domain(random, units):
    """It holds the disc of radius 0.6."""
    size, centre = units.length, {"center": units.place(0)}
    corners = random.uniform(0.85, 1.1, 6) * np.exp(1j * np.pi * np.arange(6) / 3)
    return pick(
        random,
        centre | {"shape": "rectangle", "size": [2 * size, 1.5 * size]},
        centre | {"shape": "rectangle", "size": [1.5 * size, 3 * size], "angle": 0.4},
        centre | {"shape": "ellipse", "semi_axes": [size, 0.7 * size]},
        {"shape": "polygon", "vertices": [units.place(z) for z in corners]},
    )


def _vortices(random, units):
    """A flow with no pressure, from the stream function sin(ax + φ) sin(by): its formulas, those
    of its body force, and its values."""
    a, b, phase = random.uniform(1, 3, 3).tolist()
    x, y = f"({a!r}*{units.x} + {phase!r})", f"({b!r}*{units.y})"
    shapes = f"{b!r}*sin{x}*cos{y}", f"-{a!r}*cos{x}*sin{y}"

    def velocity(z):
        x, y = a * z.real + phase, b * z.imag
        return b * np.sin(x) * np.cos(y) - 1j * a * np.cos(x) * np.sin(y)

    sizes = units.speed, units.force * (a * a + b * b)
    return *([f"{size!r}*{shape}" for shape in shapes] for size in sizes), velocity


def _sample(flow, units, points):
    return complex_of(flow.sample([units.place(z) for z in points]).velocity) / units.speed


def _scattered(random, radius, count=200):
    return radius * np.sqrt(random.random(count)) * np.exp(2j * np.pi * random.random(count))


def _in_mean(found, true):
    return np.linalg.norm(found - true) / np.linalg.norm(true)


def _sum(*vectors):
    return [" + ".join(map(str, parts)) for parts in zip(*vectors, strict=True)]


def _rigid_motion(random, units):
    """A fast stream or rotation: its formulas, its velocity at the centre, and its rate."""
    size = decades(random, 10, 1e8)
    stream, rate = pick(random, (1, 0), (0.6 - 0.8j, 0), (0, 1), (1j, -0.5))
    (u, v), turn = pair(size * units.speed * complex(stream)), size * units.speed * rate
    turning = (f"{-turn!r}*{units.y}", f"{turn!r}*{units.x}") if rate else (0, 0)
    return _sum((u, v), turning), size * stream, size * rate


def _pushed(random, units, annulus):
    """Keys of a free disc with a load, and that load."""
    load = random.normal(size=3) * pick(random, [1, 1, 0], [1, 1, annulus.radius])
    force, torque = units.viscosity * units.speed * load[:2], load[2] * units.length
    return {"force": force, "torque": units.viscosity * units.speed * torque}, load


def fluid_under_weight(random):
    units = Units(random)
    wall, driving, velocity = _vortices(random, units)
    gradient, size = pick(random, *GRADIENTS)(random, units), decades(random, 10, 1e9) * units.force
    force = _sum([f"{size!r}*({part})" for part in gradient.force], driving)
    case = units.case(_domain(random, units) | {"velocity": wall}, body_force=force)
    points = _scattered(random, 0.6)
    return (
        case,
        lambda flow: _in_mean(_sample(flow, units, points), velocity(points)) / units.tolerance,
    )


def disc_under_weight(random):
    units, annulus = Units(random), Annulus(random.uniform(0.05, 0.5))
    gradient, size = pick(random, attraction, *GRADIENTS)(random, units), decades(random, 10, 1e8)
    keys, load = _pushed(random, units, annulus)
    keys["force"] -= pair(units.viscosity * units.speed * size * gradient.buoyancy(annulus.radius))
    force = [f"{size * units.force!r}*({part})" for part in gradient.force]
    case = annulus.case(units, "free", **keys) | {"body_force": force}
    return case, _judge(annulus, units, "free", load)


def _judge(annulus, units, motion, load, frame=(0, 0, 0)):
    def error(flow):
        found = annulus.found(flow.bodies, units, motion) - frame
        return distance(found, annulus.answer(load, motion)) / units.tolerance

    return error


def fluid_in_a_stream(random):
    units = Units(random)
    wall, force, velocity = _vortices(random, units)
    motion, stream, rate = _rigid_motion(random, units)
    case = units.case(_domain(random, units) | {"velocity": _sum(motion, wall)}, body_force=force)
    points = _scattered(random, 0.6)

    def error(flow):
        found = _sample(flow, units, points) - stream - 1j * rate * points
        return _in_mean(found, velocity(points)) / units.tolerance

    return case, error


def disc_in_a_stream(random):
    units, annulus = Units(random), Annulus(decades(random, 0.01, 0.5))
    motion, stream, rate = _rigid_motion(random, units)
    keys, load = _pushed(random, units, annulus)
    frame = *pair(complex(stream)), rate * annulus.radius
    return annulus.case(units, "free", motion, **keys), _judge(annulus, units, "free", load, frame)


def _on_a_circle(random, angle, narrowest):
    """An inlet and an outlet, or a patch that slides: the formulas of the outward and the
    counter-clockwise speed, and angles with those speeds times their weights."""
    first = random.uniform(-2.4, -0.8)
    is_open, parts = random.random() < 0.6, []
    for at, sign in ((first, 1), (first + random.uniform(1.6, 3), -1))[: 1 + is_open]:
        bump, width = pick(random, *BUMPS), decades(random, narrowest, 0.2)
        s, weights = bump.rule()
        size = float(sign / (width * weights.sum()))
        text = f"{size!r}*{bump.of(f'({angle} - {at!r})/{width!r}')}"
        parts.append((text, at + width * s, size * width * weights))
    texts, angles, weights = zip(*parts, strict=True)
    speeds = (f"({' + '.join(texts)})", "0")[:: 1 if is_open else -1]
    return speeds, np.concatenate(angles), np.concatenate(weights) * (1 if is_open else 1j)


def narrow_on_the_wall(random):
    units, annulus = Units(random), Annulus(random.uniform(0.05, 0.5))
    (out, along), angles, fluxes = _on_a_circle(random, f"atan2({units.y}, {units.x})", 1e-4)
    x, y = (f"{units.speed!r}*{name}" for name in (units.x, units.y))
    motion, z = pick(random, "free", "fixed"), np.exp(1j * angles)
    case = annulus.case(units, motion, (f"{out}*{x} - {along}*{y}", f"{out}*{y} + {along}*{x}"))
    return case, _judge(annulus, units, motion, annulus.load_of_flow(z, fluxes * z))


def narrow_on_a_body(random):
    units, annulus = Units(random), Annulus(random.uniform(0.05, 0.5))
    speeds, angles, fluxes = _on_a_circle(random, "theta", 1e-3)
    motion, turn = pick(random, "free", "fixed"), random.uniform(-3, 3)
    flow = dict(
        zip(("normal", "tangential"), (f"{units.speed!r}*{s}" for s in speeds), strict=True)
    )
    z = annulus.radius * np.exp(1j * (angles + turn))
    case = annulus.case(units, motion, surface_flow=flow, angle=turn)
    return case, _judge(annulus, units, motion, annulus.load_of_flow(z, fluxes * z))


def narrow_force(random):
    """A round or a square patch, perhaps in a stratified fluid."""
    units, annulus = Units(random), Annulus(random.uniform(0.05, 0.3))
    at = random.uniform(0.5, 0.75) * np.exp(2j * np.pi * random.random())
    bump, width = pick(random, *BUMPS), decades(random, 1e-4, 0.04)
    x, y = (f"({n} - {c!r})/{width!r}" for n, c in zip((units.x, units.y), pair(at), strict=True))
    s, weights = bump.rule()
    if random.random() < 0.6:
        text, around = bump.of(f"hypot({x}, {y})"), np.exp(1j * np.pi * np.arange(16) / 16)
        z, weights = np.outer(s, around).ravel(), np.repeat(weights * abs(s), 16) * np.pi / 16
    else:
        text = f"{bump.of(x)}*{bump.of(y)}"
        z, weights = np.add.outer(s, 1j * s).ravel(), np.outer(weights, weights).ravel()
    push, motion = np.exp(2j * np.pi * random.random()), pick(random, "free", "fixed")
    force = [f"{part * units.force / width**2!r}*{text}" for part in pair(push)]
    keys = {}
    if motion == "free" and random.random() < 0.5:
        gradient, size = pick(random, *GRADIENTS[:4])(random, units), decades(random, 10, 1e6)
        force = _sum(force, [f"{size * units.force!r}*({part})" for part in gradient.force])
        buoyancy = units.viscosity * units.speed * size * gradient.buoyancy(annulus.radius)
        keys["force"] = pair(-buoyancy)
    case = annulus.case(units, motion, **keys) | {"body_force": force}
    return case, _judge(
        annulus, units, motion, annulus.load_of_force(at + width * z, push * weights)
    )


def narrow_eddy(random):
    """The stream function exp(−r²/w²), whose force adds up to nothing."""
    units, at, width = Units(random), _scattered(random, 0.3, 1)[0], decades(random, 1e-4, 0.05)
    x, y = (f"(({n} - {c!r})/{width!r})" for n, c in zip((units.x, units.y), pair(at), strict=True))
    swirl = f"{units.force / width**2!r}*(8 - 4*({x}^2 + {y}^2))*exp(-{x}^2 - {y}^2)"
    case = units.case(_domain(random, units), body_force=[f"-{y}*{swirl}", f"{x}*{swirl}"])
    z = _scattered(random, 4)
    true = 1j * z * np.exp(-(abs(z) ** 2))
    return case, lambda flow: _in_mean(_sample(flow, units, at + width * z), true) / units.tolerance


def _flux_error(units, section, flux):
    shares, weights = gauss(np.linspace(0, 1, 9), 4)
    start, end = section

    def error(flow):
        across = 1j * _sample(flow, units, start + shares * (end - start)) / (end - start)
        return abs(across.real @ weights * abs(end - start) ** 2 / flux - 1) / units.tolerance

    return error


def slots(random):
    """Through a box, which may be turned: the flux is the same across the middle."""
    units, turn = Units(random), np.exp(1j * pick(random, 0, 0, random.uniform(-3, 3)))
    height, velocity = f"({units.y}*{float(turn.real)!r} - {units.x}*{float(turn.imag)!r})", {}
    for side in ("left", "right"):
        bump, width = pick(random, *BUMPS), decades(random, 1e-4, 0.15)
        size = units.speed / (width * bump.rule()[1].sum())
        profile = bump.of(f"({height} - {random.uniform(-0.5, 0.5)!r})/{width!r}")
        velocity[side] = [f"{part!r}*{profile}" for part in pair(size * turn)]
    box = {"shape": "rectangle", "size": [4 * units.length, 2 * units.length], "velocity": velocity}
    case = units.case(box | {"center": units.place(0), "angle": np.angle(turn)})
    return case, _flux_error(units, (-1j * turn, 1j * turn), 1)


def rounded_junction(random):
    """A bend whose corners were typed with a few decimals, and with plugs at its ends."""
    units, decimals = Units(random, (0.1, 0.03, 0.01)), pick(random, 3, 4, 5)
    turn, narrowing = np.exp(1j * random.uniform(0.2, 1.2)), random.uniform(0.6, 1)
    inner = 0.5j * (1 + turn) / (1 + turn.real)
    outlet = 2.5 * turn + 0.5j * narrowing * turn * np.array([-1, 1])
    corners = np.round([-2 - 0.5j, -inner, *outlet, inner, -2 + 0.5j], decimals)
    units.length = 10.0 ** round(np.log10(units.length))
    units.centre, units.x, units.y = 0, f"x/{units.length!r}", f"y/{units.length!r}"
    margin, (cos, sin) = 3 * 10.0**-decimals, pair(turn)
    leaves = f"({units.x}*{cos!r} + {units.y}*{sin!r} > {2.5 - margin!r})/{narrowing!r}"
    velocity = f"({units.x} < -1.9999) + {cos!r}*{leaves}", f"{sin!r}*{leaves}"
    vertices = [[float(f"{part:.9g}") for part in units.place(z)] for z in corners]
    velocity = [f"{units.speed!r}*({part})" for part in velocity]
    case = units.case({"shape": "polygon", "vertices": vertices, "velocity": velocity})
    return case, _flux_error(units, (-1 - 0.5j, -1 + 0.5j), 1)


def shapes_beside_a_patch(random):
    """Free bodies of any shape, near a short belt in a wall. The truth is a much finer solve."""
    units = Units(random, (0.1, 0.05))
    bump, width = pick(random, *BUMPS), decades(random, 1e-3, 0.2)
    belt = f"{units.speed!r}*{bump.of(f'({units.x} - {random.uniform(-0.3, 0.3)!r})/{width!r}')}"
    size = units.length * random.uniform(0.1, 0.2, 2)
    shapes = [
        {"shape": "ellipse", "semi_axes": size, "center": units.place(-0.4 + 0.3j)},
        {"shape": "rectangle", "size": 2 * size, "center": units.place(0.35 + 0.1j)},
    ]
    shapes[1]["corner_radius"] = size.min() / 2
    box = {"shape": "rectangle", "size": [2 * units.length] * 2, "center": units.place(0)}
    bodies = [shape | {"angle": random.uniform(0, 3)} for shape in shapes]
    case = units.case(box | {"velocity": {"top": [belt, 0]}}, bodies=bodies)

    def error(flow):
        finer = stokesweep.solve(stokesweep.load_case(case, {"refinement.tolerance": 2e-3}))
        found, true = (
            np.column_stack([f.bodies.velocity, size.max() * f.bodies.angular_velocity])
            for f in (flow, finer)
        )
        return distance(found, true) / units.tolerance

    return case, error


KINDS = [
    fluid_under_weight,
    disc_under_weight,
    fluid_in_a_stream,
    disc_in_a_stream,
    narrow_on_the_wall,
    narrow_on_a_body,
    narrow_force,
    narrow_eddy,
    slots,
    rounded_junction,
    shapes_beside_a_patch,
]
