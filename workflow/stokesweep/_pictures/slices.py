"""What each kind of picture takes from a run in three dimensions: a plane, or the bodies."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import distance_transform_edt

from stokesgmls._face import InvalidInput
from stokesgmls._face.cases import Shape, outer_radius
from stokesgmls._face.geometry import Cell, section, surface_mesh
from stokesweep._pictures.choice import IN_SPACE_ON_REQUEST, OF_FIELDS, Choice
from stokesweep._pictures.interpolation import pixel_centres
from stokesweep._pictures.run import DRAWN, Fields, Run, joined_chunks
from stokesweep._pictures.sampling import image_view, pixel_counts
from stokesweep._pictures.view import PictureData, View, chained, joined, to_shares

_PIXELS = 300
_CLIPPED = 0.002
_FACETS = 60_000  # of all the bodies together
_PATH_POINTS = 30_000


def kinds_in_space(run: Run, choice: Choice) -> list[str]:
    has_fields = bool(run.fields_at(choice.time))
    is_start = run.trajectory and choice.time == run.trajectory["time"][0]
    kinds = [*OF_FIELDS] * has_fields + ["bodies"] * bool(run.forms and has_fields)
    return (
        kinds + ["paths"] * (run.has_paths and not is_start) + [*IN_SPACE_ON_REQUEST] * has_fields
    )


def gather_in_space(run: Run, kind: str, choice: Choice) -> PictureData:
    if kind == "paths" and run.has_paths:
        return joined([_paths(run, run.until(choice.time))])
    kinds, fields = kinds_in_space(run, choice), run.fields_at(choice.time)
    if kind not in kinds or fields is None:
        raise InvalidInput(f"{run.folder}: has no picture '{kind}', only {', '.join(kinds)}")
    when = {"time": np.array(fields.time)} if run.trajectory else {}
    if kind == "bodies":
        return joined([_bodies(fields.wall, fields.bodies) | when])
    plane = _Plane(run, fields, choice)
    return joined(
        [plane.outlines() | when | (plane.nodes() if kind == "cloud" else plane.field(kind))]
    )


def in_cell(
    wall: Shape, bodies: list[Shape], margin: float | None = None
) -> tuple[np.ndarray, list[Shape]]:
    """Their numbers and copies: with centres in a periodic cell, or within a margin of it."""
    cell = Cell.of(wall)
    centres = cell.wrapped(np.reshape([own.center for own in bodies], (-1, 3)) - wall.center)
    rows, centres = cell.images(centres, margin) if margin else (np.arange(len(bodies)), centres)
    pairs = zip(rows, (centres + wall.center).tolist(), strict=True)
    return rows, [replace(bodies[k], center=tuple(at)) for k, at in pairs]


class _Plane:
    """By default it is that of constant z through a lone body, or through the domain's middle."""

    def __init__(self, run: Run, fields: Fields, choice: Choice) -> None:
        self._folder, self._fields, wall = run.folder, fields, fields.wall
        middle = (
            in_cell(wall, fields.bodies)[1][0].center if len(fields.bodies) == 1 else wall.center
        )
        name, level = choice.slice or ("z", None)
        self._axis = axis = "xyz".index(name)
        self._level = middle[axis] if level is None else level
        self._others = [k for k in range(3) if k != axis]
        self._wall = section(wall, axis, self._level)
        if len(self._wall) < 3:
            low, high = (wall.center[axis] + way * wall.semi_axes[axis] for way in (-1, 1))
            raise InvalidInput(
                f"{run.folder}: the slice {name}={self._level:g} misses the domain, in which {name}"
                f" lies between {low:g} and {high:g}"
            )
        self._window = np.concatenate([self._wall.min(axis=0), self._wall.max(axis=0)])
        if choice.window:
            self._window = np.array(choice.window, dtype=float)[[0, 2, 1, 3]]

    def outlines(self) -> View:
        fields, axis, level = self._fields, self._axis, self._level
        margin = max(map(outer_radius, fields.bodies), default=0)
        near = (
            own
            for own in in_cell(fields.wall, fields.bodies, margin)[1]
            if abs(own.center[axis] - level) < outer_radius(own)
        )
        lines = [self._wall, *(section(own, axis, level) for own in near)]
        return {
            "window": self._window,
            "outlines": chained([to_shares(self._window, line) for line in lines if len(line) > 2]),
            "slice": np.array([axis, level]),
        }

    def nodes(self) -> View:
        nodes = joined_chunks(self._fields.chunks(DRAWN))
        is_near = np.abs(nodes["position"][:, self._axis] - self._level) <= 0.501 * nodes["spacing"]
        shares = to_shares(self._window, nodes["position"][is_near][:, self._others])
        return {
            "nodes": shares.astype(np.float32),
            "spacing": nodes["spacing"][is_near].astype(np.float32),
        }

    def field(self, kind: str) -> View:
        centres = pixel_centres(self._window, pixel_counts(self._window, _PIXELS))
        places = np.insert(centres.reshape(-1, 2), self._axis, self._level, axis=1)
        values = self._fields.resampler.sampler.at(places)[0].reshape(*centres.shape[:2], -1)
        if not (in_fluid := np.isfinite(values[..., 0])).any():
            raise InvalidInput(f"{self._folder}: the window holds no fluid")
        # Drawing blends pixels, so those in a solid repeat the nearest in the fluid.
        values = values[tuple(distance_transform_edt(~in_fluid, return_indices=True)[1])]
        if kind == "speed":
            speed = np.linalg.norm(values[..., :3], axis=-1)
            lines = self._streamlines(values[..., self._others], in_fluid, speed.max())
            return image_view(speed, in_fluid, 0.0, speed.max()) | {"streamlines": chained(lines)}
        shown = values[
            ..., {"pressure": 3, "vorticity": 4 + self._axis}.get(kind, "xyz".find(kind[-1]))
        ]
        low, high = np.quantile(shown[in_fluid], [_CLIPPED, 1 - _CLIPPED])
        if kind != "pressure" or min(-low, high) > (high - low) / 5:
            low, high = np.array([-1, 1]) * (max(-low, high) or 1.0)
        return image_view(shown, in_fluid, low, high)

    def _streamlines(
        self, velocity: np.ndarray, in_fluid: np.ndarray, speed: float
    ) -> list[np.ndarray]:
        """Of the velocity's part in the plane."""
        is_still = ~in_fluid | ~(np.linalg.norm(velocity, axis=-1) > 1e-3 * speed)
        if is_still.all():
            return []
        along = velocity / (self._window[2:] - self._window[:2]) / speed
        u, v = (np.ma.array(along[..., k], mask=is_still) for k in range(2))
        x, y = ((np.arange(count) + 0.5) / count for count in u.shape[::-1])
        density = tuple(1.5 * np.array(u.shape[::-1]) / _PIXELS)
        traced = Figure().subplots().streamplot(x, y, u, v, density=density, minlength=0.06)
        return list(map(np.asarray, traced.lines.get_segments()))


def _bodies(wall: Shape, bodies: list[Shape]) -> View:
    """Like bodies share one mesh: each has the matrix that takes a unit sphere to it."""
    from scipy.spatial.transform import Rotation

    shapes, half = in_cell(wall, bodies)[1], np.array(wall.semi_axes)
    maps = [
        Rotation.from_quat(own.orientation, scalar_first=True).as_matrix() * own.semi_axes
        for own in shapes
    ]
    divisions = int(np.clip(np.sqrt(_FACETS / 12 / max(len(shapes), 1)), 2, 16))
    points, triangles = surface_mesh(
        Shape("sphere", (0, 0, 0), semi_axes=(1, 1, 1), orientation=(1,)), divisions
    )
    return {
        "bounds": np.array([wall.center - half, wall.center + half]),
        "edges": np.concatenate(
            [part for line in _edges(wall) for part in (line, np.full((1, 3), np.nan))]
        ),
        "centres": np.reshape([own.center for own in shapes], (-1, 3)),
        "maps": np.reshape(maps, (-1, 3, 3)),
        "facets": points[triangles].astype(np.float32),
    }


def _edges(wall: Shape) -> list[np.ndarray]:
    turns, signs = np.linspace(0, 2 * np.pi, 97), [(a, b) for a in (-1, 1) for b in (-1, 1)]
    ring = np.column_stack([0 * turns, np.cos(turns), np.sin(turns)])
    if wall.kind == "box":
        lines = [np.roll([[-1, a, b], [1, a, b]], k, axis=1) for k in range(3) for a, b in signs]
    elif wall.kind == "sphere":
        lines = [np.roll(ring, k, axis=1) for k in range(3)]
    else:
        lines = [ring + np.array([end, 0, 0]) for end in (-1, 1)]
        lines += [point + np.array([[-1, 0, 0], [1, 0, 0]]) for point in ring[:-1:24]]
    return [wall.center + line * wall.semi_axes for line in lines]


def _paths(run: Run, until: float) -> View:
    """The bodies at the end, and the paths of their centres and of the tracers."""
    assert run.trajectory is not None
    count = min(max(_PATH_POINTS // (len(run.forms) + run.tracer_count), 20), 1000)
    times, wall = np.linspace(run.trajectory["time"][0], until, count), run.wall
    places = [
        np.vstack([run.motion_at(time)["center"], run.tracers_at(time)]) - wall.center
        for time in times
    ]
    paths = np.array(
        [Cell.of(run.wall_at(time)).wrapped(own) for time, own in zip(times, places, strict=True)]
    )
    jumps = (np.abs(np.diff(paths, axis=0, prepend=paths[:1])) > wall.semi_axes) & wall.periodic
    paths[jumps.any(axis=2)] = np.nan
    motion = run.motion_at(until)
    bodies = _bodies(run.wall_at(until), run.placed(motion["center"], motion[run.turn]))
    return bodies | {
        "paths": (paths + wall.center).astype(np.float32),
        "times": times,
        "time": np.array(until),
    }
