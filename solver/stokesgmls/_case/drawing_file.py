"""Outlines whose `vertices` name a drawing: a DXF or an SVG file."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stokesgmls._case.keys import KEYS_OF_DRAWING, MAX_VERTICES
from stokesgmls._case.place import Place
from stokesgmls._case.values import LARGEST
from stokesgmls._errors import InvalidInput
from stokesgmls._geometry import polygon
from stokesgmls._input.strokes import METRES, MOST_CURVES, Drawing
from stokesgmls._input.text import file_identity, suggestion

Data = dict[str, Any]
LAYERS = "layers of edges"  # among an outline's keys: the set that each edge has

_MOST_BYTES = 64 * 2**20


class _Outlines(NamedTuple):
    """Each loop's keys, as a polygon and as simply as may be; the largest; and a remark."""

    polygons: list[Data]
    simplest: list[Data]
    largest: int
    remark: str


def is_drawing(given: Data) -> bool:
    name = given.get("vertices")
    return isinstance(name, str) and Path(name).suffix.casefold() in (".dxf", ".svg")


def plain_name(layer: str) -> str:
    """So that `inlet_1` names the layer "Inlet 1"."""
    return re.sub(r"\W+", "_", layer.strip().casefold())


def drawn_domain(given: Data, place: Place, remarks: list[str]) -> tuple[Data, list[Data]]:
    """The wall, which is the largest outline, and the others as fixed bodies."""
    found, rest = _outlines(given, place, remarks)
    wall = (found.polygons if "boundaries" in given else found.simplest)[found.largest]
    posts = [
        own | {"motion": "fixed"} for k, own in enumerate(found.simplest) if k != found.largest
    ]
    _refuse_placing(given, place, len(found.polygons))
    return _placed(rest, wall), posts


def drawn_bodies(given: Data, place: Place, remarks: list[str], domain: Data) -> list[Data]:
    """One for each outline, but that of the wall. `domain` has the keys of its own drawing."""
    found, rest = _outlines(given, place, remarks)
    outlines = found.simplest
    if is_same_drawing(given, place, domain):
        of_domain = _outlines(domain, place, [])[0]
        outlines = [own for own in outlines if own != of_domain.simplest[of_domain.largest]]
        if not outlines:
            raise (place / "vertices").error("has no outline but the wall")
    _refuse_placing(given, place, len(outlines))
    return [_placed(rest, own) for own in outlines]


def is_same_drawing(given: Data, place: Place, domain: Data) -> bool:
    files = (place.file(own["vertices"]) for own in (given, domain))
    return is_drawing(given) and is_drawing(domain) and Path.samefile(*files)


def _placed(rest: Data, outline: Data) -> Data:
    return (
        outline | rest | {"angle": outline.get("angle", 0.0) + rest["angle"]}
        if "angle" in rest
        else outline | rest
    )


def _refuse_placing(given: Data, place: Place, count: int) -> None:
    for key in ("center", "angle", "grid", "random"):
        if key in given and count > 1:
            cause = f"fits a drawing of one outline, and this has {count:,}; choose with 'layers'"
            raise (place / key).error(cause)


def _outlines(given: Data, place: Place, remarks: list[str]) -> tuple[_Outlines, Data]:
    """With the keys that are left."""
    if given.get("shape", "polygon") != "polygon" or "bulges" in given:
        key = "bulges" if "bulges" in given else "shape"
        raise (place / key).error("does not fit a drawing, which gives the whole of a polygon")
    path = (place / "vertices").file(given["vertices"])
    chosen = tuple(given.get("layers", ())), given.get("unit"), given.get("scale", 1.0)
    try:
        found = _read_once(path, file_identity(path), *chosen)
    except InvalidInput as error:
        raise (place / "vertices").error(str(error)) from None
    remarks.append(found.remark)
    used = ("shape", "vertices", *KEYS_OF_DRAWING)
    return found, {key: value for key, value in given.items() if key not in used}


def _read(path: Path) -> Drawing:
    if path.stat().st_size > _MOST_BYTES:
        raise InvalidInput(f"{path}: is larger than the limit of {_MOST_BYTES >> 20} MiB")
    if path.suffix.casefold() == ".svg":
        from stokesgmls._input.svg import read_svg

        return read_svg(path)
    from stokesgmls._input.dxf import read_dxf

    return read_dxf(path)


@lru_cache(maxsize=16)
def _read_once(
    path: Path, identity: object, layers: tuple[str, ...], unit: str | None, scale: float
) -> _Outlines:
    from stokesgmls._geometry.biarcs import arcs_along
    from stokesgmls._geometry.loops import Edge, closed_loops

    strokes, stated = _read(path)
    if unit and not stated:
        raise InvalidInput(f"{path}: states no unit to convert to {unit}; give 'scale' for 'unit'")
    factor = scale * (METRES[stated] / METRES[unit] if unit and stated else 1.0)
    known = sorted({plain_name(layer) for stroke in strokes for layer in stroke.layers})
    for layer in layers:
        if plain_name(layer) not in known:
            raise InvalidInput(f"{path}: has no layer '{layer}'; {suggestion(layer, known)}")
    if sum(len(stroke.curves) for stroke in strokes) > MOST_CURVES:
        raise InvalidInput(f"{path}: has more curves than the limit of {MOST_CURVES:,}")
    runs = []
    for curves, names in strokes:
        own = frozenset(map(plain_name, names))
        if layers and own.isdisjoint(map(plain_name, layers)):
            continue
        points = np.array([curve(np.linspace(0, 1, 4)) for curve in curves])
        if not np.abs(factor * points).max() < LARGEST:
            raise InvalidInput(f"{path}: has a coordinate beyond the limit of {LARGEST:g}")
        size = float(np.abs(points - points.mean()).max())
        arcs = (arc for curve in curves for arc in arcs_along(curve, size))
        runs.append([Edge(factor * a, factor * b, bulge, own) for a, b, bulge in arcs])
    if not any(runs):
        raise InvalidInput(f"{path}: has no lines or curves")
    try:
        loops = closed_loops([run for run in runs if run])
        polygons, simplest, sizes = zip(*map(_keys_of, loops), strict=True)
    except ValueError as error:
        hint = "; 'layers' leaves out the lines that are no outline" * (len(known) > 1)
        raise InvalidInput(f"{path}: {error}{hint}") from None
    corners = np.concatenate([own["vertices"] for own in polygons])
    low, high = ("({:.6g}, {:.6g})".format(*own + 0.0) for own in (corners.min(0), corners.max(0)))
    units = f"is drawn in {stated}" if stated else "states no unit"
    taken = "as they are" if factor == 1 else f"times {factor:.9g}"
    count = f"{len(loops):,} outline{'s' * (len(loops) > 1)}"
    remark = f"{path}: {units}, and its lengths are taken {taken}: {count}, from {low} to {high}"
    return _Outlines(list(polygons), list(simplest), int(np.argmax(sizes)), remark)


def _keys_of(loop: list[Any]) -> tuple[Data, Data, float]:
    """As a polygon, and as simply as may be; and its area."""
    from stokesgmls._geometry.loops import as_ellipse

    if len(loop) > MAX_VERTICES:
        raise ValueError(
            f"an outline has {len(loop):,} edges, beyond the limit of {MAX_VERTICES:,}"
        )
    if len(loop) == 2:  # a lens, or a shallow cap
        start, end, bulge = map(np.array, loop[0][:3])
        middle = complex(polygon.on_arcs(start, end, bulge, 0.5))
        half = loop[0]._replace(bulge=float(np.tan(np.arctan(loop[0].bulge) / 2)))
        loop = [half._replace(end=middle), half._replace(start=middle), loop[1]]
    vertices = tuple((edge.start.real + 0.0, edge.start.imag + 0.0) for edge in loop)
    bulges = tuple(edge.bulge for edge in loop)
    polygon.canonical(polygon.Edges(vertices, bulges))
    keys: Data = {"shape": "polygon", "vertices": vertices} | (
        {"bulges": bulges} if any(bulges) else {}
    )
    simplest = keys
    if any(bulges) and (found := as_ellipse(loop)):
        center, (a, b), angle = found
        simplest = {"shape": "ellipse", "center": list(center), "semi_axes": [a, b], "angle": angle}
        if a == b:
            simplest = {"shape": "circle", "center": list(center), "radius": a}
    layers = {LAYERS: tuple(edge.layers for edge in loop)}
    return keys | layers, simplest, abs(polygon.moments(vertices, bulges)[0])
