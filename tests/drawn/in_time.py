"""Runs that are driven by something brief or periodic.

A position may err by `time.tolerance` radii and, where the solver finds the motion, by
`refinement.tolerance` of the distance moved. Motions and loads may err by the latter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import stokesweep
from drawn.annulus import Annulus, distance
from drawn.parts import BUMPS, Units, complex_of, decades, gauss, pair, pick

_LOOSE = (0.1, 0.1, 0.03, 0.01)


class Signal(NamedTuple):
    """Of the time T in units of the run's length."""

    text: str
    value: Callable
    breaks: np.ndarray  # between which it is smooth

    def integral(self, times):
        edges = np.unique([*times, *self.breaks.clip(0, 1), *np.linspace(0, 1, 201)])
        points, weights = gauss(edges)
        sums = np.cumsum([0, *(weights * self.value(points)).reshape(-1, 16).sum(axis=1)])
        return sums[np.searchsorted(edges, times)]

    @property
    def travel(self):
        return self._replace(value=lambda t: abs(self.value(t))).integral([1])[0]

    @property
    def peak(self):
        return abs(self.value(gauss(np.unique([0, 1, *self.breaks.clip(0, 1)]))[0])).max()


def _pulse(random):
    bump, at, width = pick(random, *BUMPS), random.uniform(0.1, 0.9), decades(random, 1e-5, 0.1)
    steady = pick(random, 0, 0, width)
    text = f"{steady!r} + {bump.of(f'(T - {at!r})/{width!r}')}"
    breaks = at + width * np.linspace(-3, 3, 25)
    return Signal(text, lambda t: steady + bump.value((t - at) / width), breaks)


def _periodic(random):
    n = float(pick(random, 1, 2, 3, 4, 5, random.uniform(1, 6)))
    # A saved time on a jump would leave its side to round-off, so those waves are shifted.
    text, value, shift = pick(
        random,
        ("sin(2*pi*P)", lambda p: np.sin(2 * np.pi * p), 0),
        ("1 - cos(2*pi*P)", lambda p: 1 - np.cos(2 * np.pi * p), 0),
        ("max(0, sin(2*pi*P))", lambda p: np.maximum(0, np.sin(2 * np.pi * p)), 0),
        ("abs(sin(pi*P))", lambda p: abs(np.sin(np.pi * p)), 0),
        ("sign(sin(2*pi*P))", lambda p: np.sign(np.sin(2 * np.pi * p)), 0.0137),
        ("P % 1 < 0.05", lambda p: 1.0 * (p % 1 < 0.05), 0.0137),
        ("P - floor(P)", lambda p: p % 1, 0.0137),
        ("sin(2*pi*P)*exp(-P)", lambda p: np.sin(2 * np.pi * p) * np.exp(-p), 0),
    )
    text = text.replace("P", f"({n!r}*T + {shift})")
    return Signal(text, lambda t: value(n * t + shift), (np.arange(0, 7, 0.05) - shift) / n)


def _ramp(random):
    at = pick(random, 0.0, 0.25, 0.5)
    return pick(
        random,
        Signal(f"T > {at}", lambda t: 1.0 * (t > at), np.array([at])),
        Signal(f"T >= {at}", lambda t: 1.0 * (t >= at), np.array([at])),
        Signal(f"step(T - {at})", lambda t: np.heaviside(t - at, 0.5), np.array([at])),
        Signal("1 - exp(-T/0.003)", lambda t: 1 - np.exp(-t / 0.003), 0.003 * np.arange(30)),
        Signal("sqrt(T)", np.sqrt, 2.0 ** np.arange(-40, 0)),
    )


class _Run:
    def __init__(self, random):
        self.units, self.annulus = Units(random, _LOOSE), Annulus(random.uniform(0.2, 0.5))
        self.signal = pick(random, _pulse, _pulse, _periodic, _periodic, _ramp)(random)
        # A power of two, so that shares of the run are exact.
        self.end = 2.0 ** round(np.log2(self.units.length / self.units.speed))
        self.duration = self.end * self.units.speed / self.units.length
        self.tolerance = pick(random, 1e-5, 1e-5, 1e-4, 1e-6)
        every = pick(random, None, self.end / 8, self.end / 50, self.end / 200)
        self.time = {"time": {"end": self.end, "save_every": every, "tolerance": self.tolerance}}

    def formula(self, size):
        return f"{float(size)!r}*({self.signal.text.replace('T', f'(t/{self.end!r})')})"

    def size_for(self, radii):
        """The speed that moves the disc so far in all."""
        return radii * self.annulus.radius / (self.signal.travel * self.duration)

    def moved(self, path):
        """Rows of displacements in radii, and the angle."""
        shift = (path.center[:, 0] - path.center[0, 0]) / (self.annulus.radius * self.units.length)
        return np.column_stack([shift, path.angle[:, 0]])

    def path_error(self, path, motion, is_found):
        """`motion` is the disc's for a signal of one, as `Annulus.answer` has it."""
        pace = np.asarray(motion) * self.duration / self.annulus.radius
        true = np.outer(self.signal.integral(path.time.values / self.end), pace)
        allowed = is_found * self.units.tolerance * self.signal.travel * np.linalg.norm(pace)
        return np.abs(self.moved(path) - true).max() / (self.tolerance + allowed)

    def saved_error(self, path, motion, answer):
        true = np.outer(self.signal.value(path.time.values / self.end), answer)
        error = np.linalg.norm(self.annulus.found(path, self.units, motion) - true, axis=1).max()
        return error / (self.units.tolerance * self.signal.peak * np.linalg.norm(answer))


def driven_disc(random):
    """It turns by a lot, or else moves so little that its drag is that at the centre."""
    run = _Run(random)
    units, annulus = run.units, run.annulus
    motion = pick(random, [0, 0, run.size_for(5)], [*pair(run.size_for(0.003) * (0.6 + 0.8j)), 0])
    u, v, turning = np.multiply(motion, units.speed) / [1, 1, annulus.radius * units.length]
    velocity = [run.formula(u), run.formula(v)]
    case = annulus.case(units, "driven", velocity=velocity, angular_velocity=run.formula(turning))
    load = annulus.answer(-annulus.resistance * motion / [1, 1, annulus.radius], "driven")

    def error(path):
        loads = run.saved_error(path, "driven", load)
        return max(
            run.path_error(path, motion, False), loads, 1e6 * run.saved_error(path, "free", motion)
        )

    return case | run.time, error


def pushed_disc(random):
    run = _Run(random)
    units, annulus = run.units, run.annulus
    motion = pick(
        random, [0, 0, run.size_for(3)], [run.size_for(decades(random, 1e-4, 0.01)), 0, 0]
    )
    load = annulus.resistance * motion / [1, 1, annulus.radius]
    force, _, torque = units.viscosity * units.speed * load * [1, 1, units.length]
    case = annulus.case(units, "free", force=[run.formula(force), 0], torque=run.formula(torque))

    def error(path):
        loads = 1e6 * run.saved_error(path, "fixed", -annulus.answer(load, "fixed"))
        return max(run.path_error(path, motion, True), run.saved_error(path, "free", motion), loads)

    return case | run.time, error


def turning_wall(random):
    run, motion = _Run(random), pick(random, "fixed", "fixed", "free")
    units, annulus = run.units, run.annulus
    rate = run.size_for(3) / annulus.radius
    speed = run.formula(rate * units.speed)
    case = annulus.case(units, motion, (f"-{units.y}*{speed}", f"{units.x}*{speed}"))
    answer = annulus.answer(annulus.resistance * [0, 0, rate], motion)

    def error(path):
        moved = run.path_error(path, answer * (motion == "free"), False)
        return max(moved, run.saved_error(path, motion, answer))

    return case | run.time, error


def brief_and_narrow(random):
    """A patch of force that comes and goes beside a fixed disc."""
    run = _Run(random)
    units, annulus, width = run.units, run.annulus, decades(random, 2e-3, 0.03)
    patch = f"max(0, 1 - ({units.x}^2 + ({units.y} - 0.75)^2)/{width**2!r})^2"
    force = [f"{run.formula(3 * units.force / (np.pi * width**2))}*{patch}", 0]
    r, weights = gauss([0, 1])
    z = 0.75j + width * np.outer(r, np.exp(2j * np.pi * np.arange(16) / 16)).ravel()
    load = annulus.load_of_force(z, np.repeat(6 * weights * r * (1 - r**2) ** 2, 16) / 16)
    case = annulus.case(units, "fixed") | {"body_force": force} | run.time
    return case, lambda path: run.saved_error(path, "fixed", annulus.answer(load, "fixed"))


def travelling_belt(random):
    """A wave or a patch that runs along the wall, round a fixed disc."""
    run, bump = _Run(random), pick(random, *BUMPS)
    units, annulus, width = run.units, run.annulus, random.uniform(0.1, 0.3)
    angle, clock = f"atan2({units.y}, {units.x})", f"t/{run.end!r}"
    if random.random() < 0.5:
        turns = 2 * np.pi * random.integers(1, 4)
        text, angles = f"cos({angle} - {float(turns)!r}*{clock})", np.arange(16) * np.pi / 8
        weights = np.cos(angles) * np.pi / 8
    else:
        turns, (s, weights) = 1.5, bump.rule()
        text, angles = bump.of(f"({angle} - 1.5*{clock})/{width!r}"), width * s
        weights = width * weights
    speed = f"{units.speed!r}*{text}"
    case = annulus.case(units, "fixed", (f"-{units.y}*{speed}", f"{units.x}*{speed}"))

    def error(path):
        places = np.exp(1j * np.add.outer(turns * path.time.values / run.end, angles))
        true = [annulus.answer(annulus.load_of_flow(z, 1j * z * weights), "fixed") for z in places]
        return distance(annulus.found(path, units, "fixed"), np.array(true)) / units.tolerance

    return case | run.time, error


def zone(random):
    """A driven disc that is deflected while its centre crosses a narrow band."""
    run, bump = _Run(random), pick(random, *BUMPS)
    units, at, width = run.units, random.uniform(0.05, 0.15), decades(random, 1e-4, 0.01)
    speed, height = 0.2 * units.length / run.end, 0.05 / (width * bump.rule()[1].sum())
    velocity = [speed, f"{float(speed * height)!r}*{bump.of(f'({units.x} - {at!r})/{width!r}')}"]
    case = run.annulus.case(units, "driven", velocity=velocity)
    case["refinement"] = {"steps": 0}
    breaks = (at + width * np.linspace(-3, 3, 25)) / 0.2
    climb = Signal("", lambda t: 0.2 * height * bump.value((0.2 * t - at) / width), breaks)

    def error(path):
        times = path.time.values / run.end
        true = np.column_stack([0.2 * times, climb.integral(times), 0 * times]) / run.annulus.radius
        return np.abs(run.moved(path) - true).max() / run.tolerance

    return case | run.time, error


def carried_round(random):
    """A free disc in a wall that turns as a solid, for up to two turns."""
    run, turns = _Run(random), random.uniform(0.5, 2)
    units, start = run.units, random.uniform(0.1, 0.4)
    speed = float(2 * np.pi * turns * units.length / run.end)
    case = run.annulus.case(units, "free", (f"{-speed!r}*{units.y}", f"{speed!r}*{units.x}"))
    case["bodies"][0]["center"] = units.place(start)

    def error(path):
        found = (complex_of(path.center[:, 0]) - units.centre) / units.length
        true = start * np.exp(2j * np.pi * turns * path.time.values / run.end)
        return abs(found - true).max() / (run.annulus.radius * run.tolerance)

    return case | run.time, error


def neighbours(random):
    """A free ellipse is pushed about beside a fixed disc. The truth is a finer steady solve of the
    state at some of the saved times."""
    run = _Run(random)
    units, size = run.units, run.units.length
    push = 30 * run.size_for(0.3) * units.viscosity * units.speed
    bodies = [
        {"shape": "ellipse", "semi_axes": [0.3 * size, 0.2 * size], "center": units.place(-0.4)},
        {
            "shape": "circle",
            "radius": 0.2 * size,
            "center": units.place(0.5 + 0.2j),
            "motion": "fixed",
        },
    ]
    box = {"shape": "rectangle", "size": [2.4 * size, 2 * size], "center": units.place(0)}
    case = units.case(box, bodies=[bodies[0] | {"force": [run.formula(push), 0]}, bodies[1]])
    case["refinement"]["tolerance"] = 0.1

    def error(path):
        values = run.signal.value(path.time.values / run.end)
        errors = []
        for row in np.argsort(-abs(values) * random.random(len(values)))[:2]:
            saved = path.isel(time=row)
            place = {"center": saved.center[0].values, "angle": float(saved.angle[0])}
            steady = case | {"bodies": [bodies[0] | place | {"force": [push, 0]}, bodies[1]]}
            true = stokesweep.solve(
                stokesweep.load_case(steady, {"refinement.tolerance": 0.01})
            ).bodies
            for name, body in (("velocity", 0), ("force", 1)):
                unit = true[name][body].values
                miss = np.linalg.norm(saved[name][body].values - values[row] * unit)
                errors.append(miss / (0.1 * run.signal.peak * np.linalg.norm(unit)))
        return max(errors)

    return case | run.time, error


KINDS = [
    neighbours,
    driven_disc,
    pushed_disc,
    turning_wall,
    brief_and_narrow,
    travelling_belt,
    zone,
    carried_round,
]
