"""A run's folder, opened for pictures and for export."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from stokesgmls._face import InvalidInput
from stokesgmls._face.cases import Shape, body_counts, forms_of, shape_of
from stokesgmls._face.geometry import Cell, Periods, with_cuts
from stokesgmls._face.runs import SUMMARY, TRAJECTORY, Store, check_run, open_group, read_json
from stokesweep._interpolation import at_times

Arrays = dict[str, np.ndarray]
MOTION = ("center", "angle", "velocity", "angular_velocity")
LOADS = ("force", "torque")
OF_BODIES = (*MOTION, "orientation", *LOADS, "power", "stresslet")
TRACERS = "tracer_position"
DRAWN = ("position", "velocity", "pressure", "spacing")
_ROUND_OFF = 1e-6  # of a run's length, in a time that was typed


def joined_chunks(chunks: Iterable[Arrays]) -> Arrays:
    parts = list(chunks)
    return {name: np.concatenate([part[name] for part in parts]) for name in sorted(parts[0])}


@dataclass(frozen=True)
class Fields:
    """One store of fields, and the boundaries at its time."""

    path: Path
    time: float
    wall: Shape
    bodies: list[Shape]
    case: dict[str, Any] | None = None
    present: list[int] | None = None  # the bodies' numbers, once some have left
    gradient: tuple[float, ...] = (0.0, 0.0)  # of the pressure in a periodic cell

    @property
    def is_sparse(self) -> bool:
        return self.case is not None and self.case["discretization"].get("basis") == "stokes"

    def resolved(self, window: np.ndarray | None = None, finest: float = 0.0) -> Iterator[Arrays]:
        """Chunks of nodes that lie close enough to interpolate between, down to this spacing."""
        if self.is_sparse:
            return iter([self.resampler.nodes(window, finest)])
        return self.chunks(None if window is None else (*DRAWN, "vorticity"))

    @functools.cached_property
    def resampler(self) -> Any:
        from stokesgmls._face.cases import build_case
        from stokesgmls._face.inputs import Document
        from stokesgmls._face.solving import Resampler

        case = build_case(Document(self.path, self.case))
        if self.present is not None:
            case = replace(case, bodies=tuple(case.bodies[k] for k in self.present))
        stored = joined_chunks(self.chunks())
        strain = self.wall.strain - case.domain.shape.strain
        if self.wall.orientation:
            from stokesgmls._face.space import SpaceResampler

            return SpaceResampler(case, self.bodies, self.time, stored, strain, self.gradient)
        return Resampler(case, self.bodies, self.time, stored, strain, self.gradient)

    def chunks(self, names: Sequence[str] | None = None) -> Iterator[Arrays]:
        """Of those names that the store has."""
        with _reading(self.path):
            group = open_group(self.path)
            stored = [name for name in names or group.array_keys() if name in group]
            arrays: dict[str, Any] = {name: group[name] for name in stored}
            count, step = arrays["position"].shape[0], arrays["position"].chunks[0]
            for start in range(0, count, step):
                yield {name: array[start : start + step] for name, array in arrays.items()}


@dataclass(frozen=True)
class Run:
    folder: Path
    wall: Shape
    forms: list[Shape]  # the bodies' outlines, wherever they may lie
    final: list[dict[str, Any]]  # the summary's bodies; empty while the run goes on
    trajectory: Arrays | None  # `time`, and along it MOTION, and any others that are shown
    case: dict[str, Any]

    @property
    def is_solid(self) -> bool:
        return bool(self.wall.orientation)

    @property
    def turn(self) -> str:
        """The name of what tells how a body is turned."""
        return "orientation" if self.is_solid else "angle"

    @property
    def has_paths(self) -> bool:
        return bool(
            (self.forms or self.tracer_count)
            and self.trajectory
            and self.trajectory["time"][1:].size
        )

    def placed(self, centers: Any, angles: Any, present: list[int] | None = None) -> list[Shape]:
        """Without the bodies that have left, whose centres are NaN or who are not `present`."""
        forms = self.forms if present is None else [self.forms[k] for k in present]
        return [
            replace(form, center=tuple(map(float, center)), **{self.turn: _plain(turn)})
            for form, center, turn in zip(forms, centers, angles, strict=True)
            if np.isfinite(center[0])
        ]

    def wall_at(self, time: float) -> Shape:
        if not self.trajectory or "strain" not in self.trajectory:
            return self.wall
        strain = np.interp(time, self.trajectory["time"], self.trajectory["strain"])
        return self.wall.sheared(float(strain))

    def in_cell(self, time: float) -> Arrays:
        """`motion_at`, of the bodies' copies whose centres lie in a periodic cell."""
        motion = self.motion_at(time)
        is_present = np.isfinite(motion["angle"])
        motion["center"][is_present] = Periods.of(self.wall_at(time)).wrapped(
            motion["center"][is_present]
        )
        return motion

    def motion_at(self, time: float) -> Arrays:
        """Between two saved times, the cubic that has their places and velocities."""
        assert self.trajectory is not None
        times = self.trajectory["time"]
        after = min(int(np.searchsorted(times, time)), len(times) - 1)
        before = after if times[after] == time else max(after - 1, 0)
        step = times[after] - times[before]
        s = np.clip((time - times[before]) / step, 0, 1) if step else 0.0
        motion = {}
        if self.is_solid:  # the chord between two quaternions is near enough to draw
            turns = [1 - s, s] @ self.trajectory[self.turn][[before, after]].swapaxes(0, 1)
            motion[self.turn] = turns / np.linalg.norm(turns, axis=1, keepdims=True)
        for place, rate in zip(MOTION[: 2 - self.is_solid], MOTION[2:], strict=False):
            start, end = self.trajectory[place][[before, after]]
            leaving, arriving = self.trajectory[rate][[before, after]]
            bend = (1 - s) * leaving - s * arriving
            motion[place] = start + s * s * (3 - 2 * s) * (end - start) + s * (1 - s) * step * bend
            motion[rate] = (1 - s) * leaving + s * arriving
        return motion

    @property
    def tracer_count(self) -> int:
        return (self.trajectory or {}).get(TRACERS, np.empty((0, 0))).shape[1]

    def tracers_at(self, time: float) -> np.ndarray:
        """In a periodic cell, and NaN once they have left. They go straight between saved times."""
        if not self.trajectory or not self.tracer_count:
            return np.empty((0, len(self.wall.center)))
        saved = np.moveaxis(self.trajectory[TRACERS], 0, -1)
        places = at_times(self.trajectory["time"], saved, None, np.array([time]))[..., 0]
        if self.is_solid:
            return Cell.of(self.wall_at(time)).wrapped(places - self.wall.center) + self.wall.center
        is_present = np.isfinite(places[:, 0])
        places[is_present] = Periods.of(self.wall_at(time)).wrapped(places[is_present])
        return places

    def until(self, time: float | None) -> float:
        """A time of the trajectory; by default its last."""
        assert self.trajectory is not None
        first, last = self.trajectory["time"][[0, -1]]
        if time is not None and not first < time <= last * (1 + _ROUND_OFF):
            span = f"its paths run from t = {first:g} to {last:g}"
            raise InvalidInput(f"{self.folder}: has no paths up to t = {time:g}; {span}")
        return float(last if time is None else min(time, last))

    def fields_at(self, time: float | None) -> Fields | None:
        """The nearest, of a time that lies among those saved; by default the last."""
        if time is None or not (saved := self.saved_fields()):
            return self.last_fields()
        first, last = saved[0].time, saved[-1].time
        if not first - _ROUND_OFF * last <= time <= last * (1 + _ROUND_OFF):
            cause = f"they were saved from t = {first:g} to {last:g}"
            if not self.trajectory:
                cause = "it is steady"
            elif first == last:
                cause = f"they were saved at t = {last:g} alone, and time.fields_every saves more"
            raise InvalidInput(f"{self.folder}: has no fields at t = {time:g}; {cause}")
        return min(saved, key=lambda fields: abs(fields.time - time))

    def saved_fields(self) -> list[Fields]:
        """In order of time. The last solve is among them, once."""
        paths = sorted(self.folder.glob("fields/[0-9]*.zarr")) + list(
            self.folder.glob("fields.zarr")
        )
        by_time = {fields.time: fields for fields in map(self._fields, paths)}
        return [by_time[time] for time in sorted(by_time)]

    def last_fields(self) -> Fields | None:
        paths = (
            list(self.folder.glob("fields.zarr"))
            + sorted(self.folder.glob("fields/[0-9]*.zarr"))[-1:]
        )
        return max(map(self._fields, paths), key=lambda fields: fields.time, default=None)

    def _fields(self, path: Path) -> Fields:
        with _reading(path):
            notes: dict[str, Any] = Store(path).attributes
            time = float(notes.get("time", 0.0))
            if "centers" in notes:
                bodies = self.placed(notes["centers"], notes[f"{self.turn}s"], notes.get("bodies"))
            elif self.trajectory:
                motion = self.motion_at(time)
                bodies = self.placed(motion["center"], motion["angle"])
            else:
                bodies = self.placed(*([body[key] for body in self.final] for key in MOTION[:2]))
        wall, gradient = (
            self.wall.sheared(notes.get("strain", 0.0)),
            notes.get("pressure_gradient", (0,) * len(self.wall.center)),
        )
        return Fields(path, time, wall, bodies, self.case, notes.get("bodies"), gradient)


def _plain(turn: Any) -> Any:
    return tuple(map(float, turn)) if np.ndim(turn) else float(turn)


def broken_at_edges(run: Run, paths: np.ndarray) -> np.ndarray:
    """Centres in the cell, along time and bodies, with NaN where they jump across it."""
    if periods := Periods.of(run.wall):
        jumps = np.abs(np.diff(paths, axis=0, prepend=paths[:1])) > np.divide(periods.size, 2)
        return np.where((jumps & periods.axes).any(axis=2, keepdims=True), np.nan, paths)
    return paths


def open_run(folder: Path) -> Run:
    summary_path, trajectory_path = folder / SUMMARY, folder / TRAJECTORY
    if not folder.is_dir():
        raise InvalidInput(f"{folder}: there is no such folder")
    summary = read_json(summary_path, ("case", "bodies"))
    # Before anything is drawn or written.
    check_run(folder, thorough=True)
    case, final, trajectory = None, [], None
    if trajectory_path.exists():
        with _reading(trajectory_path):
            group: Any = open_group(trajectory_path)
            case = group.attrs.get("case")
            others = (*OF_BODIES[len(MOTION) :], "strain", TRACERS)
            needed = (name for name in MOTION if name != "angle" or "orientation" not in group)
            names = ("time", *needed, *(name for name in others if name in group))
            if group["time"].size:
                trajectory = {name: group[name][:] for name in names}
    if summary is not None:
        case, final = summary["case"], summary["bodies"]
    if case is None:
        hint = "; a campaign's runs are in its runs/" if (folder / "runs").is_dir() else ""
        raise InvalidInput(f"{folder}: is not the folder of a run: it has no summary.json{hint}")
    with _reading(summary_path):
        counts = list(zip(case["bodies"], body_counts(case), strict=True))
        forms = [form for entry, count in counts for form in forms_of(entry, count)]
        entries = [entry for entry, count in counts for _ in range(count)]
        run = Run(folder, shape_of(case["domain"]), forms, final, trajectory, case)
        if (trajectory or final) and not run.is_solid:
            start = [
                trajectory[key][0] if trajectory else [own[key] for own in final]
                for key in MOTION[:2]
            ]
            are_fixed = [entry["motion"] == "fixed" for entry in entries]
            groups = with_cuts(run.wall, [[shape] for shape in run.placed(*start)], are_fixed)
            run = replace(run, forms=[shape for (shape,) in groups])
    if trajectory is None and run.last_fields() is None:
        raise InvalidInput(f"{folder}: holds no fields, since no solve of this run was completed")
    return run


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InvalidInput(f"{path}: is damaged, or is not part of a run ({cause})") from error
