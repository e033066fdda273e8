"""The pair distribution: pairs at each distance, over those of points placed at random."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import fft, ndimage
from scipy.spatial import KDTree

from stokesgmls._face import InvalidInput
from stokesgmls._face.cases import Shape, body_counts, forms_of, shape_of
from stokesgmls._face.geometry import Cell, Periods, clearance, index_shapes, polyline
from stokesweep._measures.history import History

_BINS = 50
_PIXELS = 512  # across a square domain
_ANGLES, _RADII = 180, 8  # samples of half a ring


def pair_distribution(history: History) -> xr.Dataset:
    wall, trajectory = shape_of(history.case["domain"]), history.trajectory
    is_solid, periodic = bool(wall.orientation), list(wall.periodic)
    if is_solid and not all(periodic):
        raise InvalidInput("between walls it is not offered in three dimensions")
    sides = 2 * np.array(wall.semi_axes) if is_solid else np.ptp(polyline(wall, 720), axis=0)
    reach = history.measure.get("reach", sides.min() / 2)
    if any(periodic) and reach > (most := sides[periodic].min() / 2) * (1 + 1e-9):
        raise InvalidInput(f"reach is {reach:g}, but pairs repeat beyond half the cell, {most:g}")
    edges = np.linspace(0, reach, history.measure.get("bins", _BINS) + 1)
    times = history.times[history.is_inside]
    if not len(times):
        raise InvalidInput("no time was saved in its window; lower time.save_every")

    def count(places: np.ndarray, strain: float) -> tuple[np.ndarray, float]:
        return _pairs(places, wall.sheared(strain), edges)

    frames = trajectory.isel(time=history.is_inside)
    found, possible = xr.apply_ufunc(
        count,
        frames[history.variable].chunk({history.member: -1, "axis": -1}),
        frames.get("strain", 0.0),
        input_core_dims=[[history.member, "axis"], []],
        output_core_dims=[["r"], []],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float, float],
        dask_gufunc_kwargs={"output_sizes": {"r": len(edges) - 1}, "allow_rechunk": True},
    )
    # Each saved time stands for those that lie nearest to it.
    spans = np.diff([history.start, *(times[1:] + times[:-1]) / 2, history.end])
    weights = xr.DataArray(spans if len(times) > 1 else [1.0], dims="time")
    chances = xr.DataArray(
        4 * np.pi / 3 * np.diff(edges**3) / sides.prod()
        if is_solid
        else _chances(wall, _margin(history), edges),
        dims="r",
    )
    expected = (possible * weights).sum("time") * chances
    ratio = (found * weights).sum("time") / expected.where(expected > 0)
    return xr.Dataset({"": ratio.assign_coords(r=(edges[1:] + edges[:-1]) / 2)})


def _pairs(places: np.ndarray, wall: Shape, edges: np.ndarray) -> tuple[np.ndarray, float]:
    """The ordered pairs in each ring, and how many there are in all."""
    places = places[np.isfinite(places).all(axis=1)]
    if wall.orientation:
        places = (cell := Cell.of(wall)).wrapped(places - wall.center)
        images = cell.images(places, edges[-1])[1]
    else:
        places = (periods := Periods.of(wall)).wrapped(places)
        rows, cells = periods.copies(places, edges[-1])
        images = places[rows] + periods.shifts(cells)
    within = KDTree(places).count_neighbors(KDTree(images), edges[1:])
    # Each particle is counted with itself too.
    return np.diff(within, prepend=len(places)).astype(float), len(places) * (len(places) - 1.0)


def _margin(history: History) -> float:
    """How near to a wall a centre can come, on average."""
    if history.member != "body":
        return 0.0
    entries = zip(history.case["bodies"], body_counts(history.case), strict=True)
    forms = [form for entry, count in entries for form in forms_of(entry, count)]
    shapes = [replace(forms[k], center=(0.0, 0.0)) for k in history.trajectory["body"].to_numpy()]
    nearest = {shape: np.hypot(*polyline(shape, 96).T).min() for shape in set(shapes)}
    return float(np.mean([nearest[shape] for shape in shapes]))


def _chances(wall: Shape, margin: float, edges: np.ndarray) -> np.ndarray:
    """That two random places, no nearer to a wall than `margin`, lie each ring's width apart."""
    periods, rings = Periods.of(wall), np.pi * np.diff(edges**2)
    if all(periods.axes):
        return rings / np.prod(periods.size)
    outline, inset = polyline(wall, 720), margin * ~np.array(periods.axes)
    low, high = outline.min(axis=0) + inset, outline.max(axis=0) - inset
    if not (high > low).all():
        raise InvalidInput("the bodies fill the domain's width, so no random pair compares")
    stretch = np.clip(np.sqrt((high - low) / (high - low)[::-1]), 1 / 8, 8)
    counts = np.ceil(_PIXELS * stretch).astype(int)
    pixel = (high - low) / counts
    x, y = (low[k] + (np.arange(counts[k]) + 0.5) * pixel[k] for k in range(2))
    places = (x[:, None] + 1j * y).ravel()
    distance = clearance(index_shapes(wall, []), places, margin + pixel.max())[0]
    is_open = (distance >= margin).reshape(counts)
    # The share of the region that overlaps with itself when shifted; only periodic axes wrap.
    shape = np.where(periods.axes, counts, 2 * counts).tolist()
    overlap = fft.irfft2(np.abs(fft.rfft2(is_open, shape)) ** 2, shape) / is_open.sum()
    radii = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_RADII) + 0.5) / _RADII
    shifts = radii[..., None] * np.exp(1j * np.pi * (np.arange(_ANGLES) + 0.5) / _ANGLES)
    steps = np.array([shifts.real / pixel[0], shifts.imag / pixel[1]])
    shares = ndimage.map_coordinates(overlap, steps, order=1, mode="grid-wrap")
    shares *= (counts > np.abs(steps).T).all(axis=-1).T & (shares > 1e-9)
    mean_share = np.average(shares.mean(axis=2), axis=1, weights=radii)
    return rings * mean_share / (is_open.sum() * pixel.prod())
