"""What each kind of picture takes from a run."""

import math

import numpy as np
from matplotlib.figure import Figure

from stokesgmls._face import InvalidInput
from stokesgmls._face.cases import outer_radius
from stokesgmls._face.geometry import Gap, Periods, blocked, clearance, find_gaps, smallest_gap
from stokesweep._pictures.choice import OF_FIELDS, ON_REQUEST, WHOLE, Choice
from stokesweep._pictures.run import Fields, Run, broken_at_edges
from stokesweep._pictures.sampling import (
    Raster,
    image_view,
    nodes_in,
    outline_view,
    pixel_counts,
    whole_window,
)
from stokesweep._pictures.slices import gather_in_space, kinds_in_space
from stokesweep._pictures.view import PictureData, View, chained, from_shares, joined, to_shares

_PIXELS, _ZOOM_PIXELS = 720, 360
_ZOOMS = 4
_TWIN_WIDTHS = 0.01
_PATH_POINTS = 60_000
_CLIPPED = 0.002  # the share of the fluid whose pressure may pass the colours, as at corners


def kinds_of(run: Run, choice: Choice = WHOLE) -> list[str]:
    if run.is_solid:
        return kinds_in_space(run, choice)
    fields = run.fields_at(choice.time)
    kinds = [*OF_FIELDS] * bool(fields)
    kinds += ["gaps"] * bool(fields and _gaps_in(fields, choice))
    is_start = run.trajectory and choice.time == run.trajectory["time"][0]
    kinds += ["paths"] * (run.has_paths and not is_start)
    return kinds + [*ON_REQUEST] * bool(fields)


def window_of(run: Run, choice: Choice) -> np.ndarray:
    whole = whole_window(run.wall)
    if choice.window is None:
        return whole
    window = np.array(choice.window, dtype=float)[[0, 2, 1, 3]]
    if (window[:2] >= whole[2:]).any() or (window[2:] <= whole[:2]).any():
        extent = "x runs from {0:g} to {2:g}, and y from {1:g} to {3:g}".format(*whole)
        raise InvalidInput(f"{run.folder}: the window lies outside the domain, where {extent}")
    return window


def gather(run: Run, kind: str, choice: Choice = WHOLE) -> PictureData:
    if run.is_solid:
        return gather_in_space(run, kind, choice)
    if choice.slice:
        raise InvalidInput(f"{run.folder}: is two-dimensional, and so has no slices")
    window = window_of(run, choice)
    if kind == "paths" and run.has_paths:
        return joined(_paths(run, window, run.until(choice.time)))
    kinds, fields = kinds_of(run, choice), run.fields_at(choice.time)
    if kind not in kinds or fields is None:
        raise InvalidInput(f"{run.folder}: has no picture '{kind}', only {', '.join(kinds)}")
    whole = outline_view(window, fields.wall, fields.bodies)
    if run.trajectory:
        whole["time"] = np.array(fields.time)
    if kind == "gaps":
        zooms = _narrowest(fields, choice)
        return joined([whole, *(_zoom(fields, gap, near) for gap, near in zooms)])
    if kind == "cloud":
        return joined([whole | _cloud(fields, window)])
    raster = Raster(fields, window, _PIXELS)
    if not raster.in_fluid.any():
        raise InvalidInput(f"{run.folder}: the window holds no fluid")
    if kind == "speed":
        return joined([whole | _speed(fields, raster, choice)])
    if kind == "pressure":
        return joined([whole | _pressure(fields, raster, choice)])
    values = raster.vorticity if kind == "vorticity" else raster.velocity[..., "xy".index(kind[-1])]
    if values is None:
        cause = "an earlier release wrote it; solve the case again in another folder"
        raise InvalidInput(f"{fields.path}: has no vorticity, since {cause}")
    return joined([whole | _about_zero(values, raster.in_fluid, _CLIPPED * (kind == "vorticity"))])


def _speed(fields: Fields, raster: Raster, choice: Choice) -> View:
    fastest = np.hypot(*raster.nodes["velocity"].T).max()
    if choice.window:  # whose nodes include some beyond it
        fastest = raster.speed[raster.in_fluid].max()
    view = image_view(raster.speed, raster.in_fluid, 0.0, fastest)
    return view | {"streamlines": chained(_streamlines(raster, len(fields.bodies)))}


def _streamlines(raster: Raster, bodies: int) -> list[np.ndarray]:
    rows, columns = raster.speed.shape
    pixel = float(raster.window[2] - raster.window[0]) / columns
    along = raster.velocity / (raster.window[2:] - raster.window[:2])
    rate = np.hypot(along[..., 0], along[..., 1])
    # Where the flow has died away, its direction is that of the solver's error.
    is_still = ~raster.in_fluid | ~(rate > 1e-5 * np.nanmax(rate))
    if is_still.all():
        return []
    u, v = (np.ma.array(along[..., k] / np.nanmax(rate), mask=is_still) for k in range(2))
    density = (2.2 if bodies > 20 else 1.5) * np.array([columns, rows]) / _PIXELS
    x, y = ((np.arange(count) + 0.5) / count for count in (columns, rows))
    traced = Figure().subplots().streamplot(x, y, u, v, density=tuple(density), minlength=0.06)
    # A plate thinner than a pixel masks none, so a line may have stepped over it.
    lines = []
    for line in map(np.asarray, traced.lines.get_segments()):
        points = from_shares(raster.window, line)
        is_dry = clearance(raster.walls, points @ [1, 1j], pixel)[0] <= 0
        is_cut = blocked(raster.walls, points[:-1], points[1:]) | is_dry[:-1] | is_dry[1:]
        lines += [part for part in np.split(line, np.flatnonzero(is_cut) + 1) if len(part) > 1]
    return lines


def _pressure(fields: Fields, raster: Raster, choice: Choice) -> View:
    named = fields.case["domain"].get("boundaries", {}) if fields.case else {}
    if choice.window or any("pressure" in own for own in named.values()):  # or it has no mean
        low, high = np.quantile(raster.pressure[raster.in_fluid], [_CLIPPED, 1 - _CLIPPED])
        return image_view(raster.pressure, raster.in_fluid, low, high)
    return _about_zero(raster.pressure, raster.in_fluid, _CLIPPED)


def _about_zero(values: np.ndarray, in_fluid: np.ndarray, clipped: float) -> View:
    largest = float(np.quantile(np.abs(values[in_fluid]), 1 - clipped)) or 1.0
    return image_view(values, in_fluid, -largest, largest)


def _cloud(fields: Fields, window: np.ndarray) -> View:
    nodes = nodes_in(fields, window, pixel_counts(window, _PIXELS // 2))
    if not len(nodes["spacing"]):
        raise InvalidInput(f"{fields.path}: has no node in the window")
    return {
        "nodes": to_shares(window, nodes["position"]).astype(np.float32),
        "spacing": nodes["spacing"].astype(np.float32),
    }


def _gaps_in(fields: Fields, choice: Choice) -> list[Gap]:
    if not (least := smallest_gap(fields.wall, fields.bodies)):
        return []
    reach = max(1.5 * least.width, min(map(outer_radius, fields.bodies)))
    gaps = find_gaps(fields.wall, fields.bodies, reach)
    if not choice.window:
        return gaps
    x0, x1, y0, y1 = choice.window
    places = Periods.of(fields.wall).wrapped(np.reshape([gap.point for gap in gaps], (-1, 2)))
    return [gap for gap, (x, y) in zip(gaps, places, strict=True) if x0 < x < x1 and y0 < y < y1]


def _narrowest(fields: Fields, choice: Choice = WHOLE) -> list[tuple[Gap, np.ndarray]]:
    """The narrowest gaps, each with a window that holds no other's middle."""
    low, high = whole_window(fields.wall).reshape(2, 2)
    chosen: list[tuple[Gap, np.ndarray]] = []
    periods = Periods.of(fields.wall)
    for gap in _twins_last(_gaps_in(fields, choice)):
        pair = [fields.bodies[boundary - 1] for boundary in (gap.first, gap.second) if boundary]
        body = min(pair, key=outer_radius)
        radius = outer_radius(body)
        # The pressure of lubrication spreads over the geometric mean of gap and radius.
        width = max(gap.width, 1e-6 * radius)
        middle, half = np.array(gap.point), min(2.5 * math.sqrt(width * radius), 30 * width)
        if gap.width > radius:  # a lone body is of more interest than the space beside it
            middle, half = np.array(body.center), 2.5 * radius
        half = min(half, 0.55 * (high - low).max())
        room = np.minimum(0.7 * half, (high - low) / 2)  # little of the zoom lies beyond the wall
        middle = np.clip(periods.wrapped(middle[None])[0], low + room, high - room)
        if not any((np.abs(to_shares(taken, middle) - 0.5) < 0.5).all() for _, taken in chosen):
            chosen.append((gap, np.concatenate([middle - half, middle + half])))
        if len(chosen) == _ZOOMS:
            break
    return sorted(chosen, key=lambda zoom: zoom[0])


def _twins_last(gaps: list[Gap]) -> list[Gap]:
    """In a symmetric flow, gaps of one width are mirror images, of which one tells all."""
    distinct: list[Gap] = []
    twins: list[Gap] = []
    for gap in gaps:
        is_twin = distinct and math.isclose(gap.width, distinct[-1].width, rel_tol=_TWIN_WIDTHS)
        (twins if is_twin else distinct).append(gap)
    return distinct + twins


def _zoom(fields: Fields, gap: Gap, window: np.ndarray) -> View:
    raster = Raster(fields, window, _ZOOM_PIXELS)
    nodes = raster.nodes
    if fields.is_sparse:
        nodes = nodes_in(fields, window, pixel_counts(window, _ZOOM_PIXELS))
    shares = to_shares(window, nodes["position"])
    inside = ((shares >= 0) & (shares <= 1)).all(axis=1)
    seen = raster.pressure[raster.in_fluid] if raster.in_fluid.any() else raster.nodes["pressure"]
    low, high = np.quantile(seen, [_CLIPPED, 1 - _CLIPPED])
    return (
        outline_view(window, fields.wall, fields.bodies)
        | image_view(raster.pressure, raster.in_fluid, low, high)
        | {"nodes": shares[inside].astype(np.float32), "gap": np.array(gap.width)}
        | {"spacing": nodes["spacing"][inside].astype(np.float32)}
    )


def _paths(run: Run, window: np.ndarray, until: float) -> list[View]:
    """The bodies at the end, with all the paths, and then the bodies at the start."""
    assert run.trajectory is not None
    count = min(max(_PATH_POINTS // (len(run.forms) + run.tracer_count), 20), 2000)
    times = np.linspace(run.trajectory["time"][0], until, count)
    views = []
    for time in times[[-1, 0]]:
        motion = run.motion_at(time)
        bodies = run.placed(motion["center"], motion["angle"])
        views.append(outline_view(window, run.wall_at(time), bodies))
    paths = {"paths": [run.in_cell(time)["center"] for time in times]}
    if run.tracer_count:
        paths["tracers"] = [run.tracers_at(time) for time in times]
    for name, places in paths.items():
        broken = broken_at_edges(run, np.array(places))
        views[0][name] = to_shares(window, broken).astype(np.float32)
    views[0]["times"] = times
    return views
