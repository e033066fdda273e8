"""What each kind of picture takes from a run."""

import math

import numpy as np
from matplotlib.figure import Figure

from stokesgmls._face import InvalidInput
from stokesgmls._face.cases import outer_radius
from stokesgmls._face.geometry import Gap, Periods, blocked, clearance, find_gaps, smallest_gap
from stokesweep._pictures.run import Fields, Run, broken_at_edges
from stokesweep._pictures.sampling import (
    Raster,
    image_view,
    nodes_in,
    outline_view,
    pixel_counts,
    whole_window,
)
from stokesweep._pictures.view import PictureData, View, chained, from_shares, joined, to_shares

_PIXELS, _ZOOM_PIXELS = 720, 360
_ZOOMS = 4
_TWIN_WIDTHS = 0.01
_PATH_POINTS = 60_000
_CLIPPED = 0.002  # the share of the fluid whose pressure may pass the colours, as at corners


def kinds_of(run: Run) -> list[str]:
    kinds = ["speed", "pressure", "cloud"] * bool(fields := run.last_fields())
    kinds += ["gaps"] * bool(fields and smallest_gap(fields.wall, fields.bodies))
    is_moving = run.forms and run.trajectory and len(run.trajectory["time"]) > 1
    return [*kinds, "paths"] if is_moving else kinds


def gather(run: Run, kind: str) -> PictureData:
    if kind not in (kinds := kinds_of(run)):
        raise InvalidInput(f"{run.folder}: has no picture '{kind}', only {', '.join(kinds)}")
    window, fields = whole_window(run.wall), run.last_fields()
    if kind == "paths" or fields is None:
        return joined(_paths(run, window))
    whole = outline_view(window, fields.wall, fields.bodies)
    if run.trajectory:
        whole["time"] = np.array(fields.time)
    if kind == "gaps":
        return joined([whole, *(_zoom(fields, gap, near) for gap, near in _narrowest(fields))])
    content = {"speed": _speed, "pressure": _pressure, "cloud": _cloud}[kind]
    return joined([whole | content(fields, window)])


def _speed(fields: Fields, window: np.ndarray) -> View:
    raster = Raster(fields, window, _PIXELS)
    fastest = np.hypot(*raster.nodes["velocity"].T).max()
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


def _pressure(fields: Fields, window: np.ndarray) -> View:
    raster = Raster(fields, window, _PIXELS)
    named = fields.case["domain"].get("boundaries", {}) if fields.case else {}
    if any("pressure" in own for own in named.values()):  # or it has no mean
        low, high = np.quantile(raster.pressure[raster.in_fluid], [_CLIPPED, 1 - _CLIPPED])
        return image_view(raster.pressure, raster.in_fluid, low, high)
    sizes = np.abs(raster.pressure[raster.in_fluid])
    largest = float(np.quantile(sizes, 1 - _CLIPPED)) if sizes.size else 0.0
    largest = largest or 1.0
    return image_view(raster.pressure, raster.in_fluid, -largest, largest)


def _cloud(fields: Fields, window: np.ndarray) -> View:
    nodes = nodes_in(fields, window, pixel_counts(window, _PIXELS // 2))
    return {
        "nodes": to_shares(window, nodes["position"]).astype(np.float32),
        "spacing": nodes["spacing"].astype(np.float32),
    }


def _narrowest(fields: Fields) -> list[tuple[Gap, np.ndarray]]:
    """The narrowest gaps, each with a window that holds no other's middle."""
    least = smallest_gap(fields.wall, fields.bodies)
    assert least is not None
    reach = max(1.5 * least.width, min(map(outer_radius, fields.bodies)))
    low, high = whole_window(fields.wall).reshape(2, 2)
    chosen: list[tuple[Gap, np.ndarray]] = []
    periods = Periods.of(fields.wall)
    for gap in _twins_last(find_gaps(fields.wall, fields.bodies, reach)):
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


def _paths(run: Run, window: np.ndarray) -> list[View]:
    """The bodies at the end, with their paths, and then the bodies at the start."""
    assert run.trajectory is not None
    saved, count = run.trajectory, min(max(_PATH_POINTS // len(run.forms), 20), 2000)
    times = np.linspace(saved["time"][0], saved["time"][-1], count)
    centers = broken_at_edges(run, np.array([run.in_cell(time)["center"] for time in times]))
    end, start = (
        outline_view(
            window, run.wall_at(saved["time"][k]), run.placed(saved["center"][k], saved["angle"][k])
        )
        for k in (-1, 0)
    )
    return [end | {"paths": to_shares(window, centers).astype(np.float32), "times": times}, start]
