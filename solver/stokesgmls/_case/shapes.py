"""From the keys that describe an outline to a Shape."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from stokesgmls._case.keys import CONDITIONS, KEYS_OF_DRAWING, KEYS_OF_SHAPE
from stokesgmls._case.place import Place
from stokesgmls._case.solids.keys import KEYS_OF_BODY, KEYS_OF_WALL
from stokesgmls._geometry import polygon
from stokesgmls._geometry.shape import Shape

SIZE_KEYS = tuple(dict.fromkeys(key for keys in KEYS_OF_SHAPE.values() for key in keys))

_UPRIGHT = (1.0, 0.0, 0.0, 0.0)
_FEWEST_ACROSS = 3.5  # spacings across a domain, below which no stencil fits


def resolve_shape(
    given: Mapping[str, Any], place: Place, checks_rounding: bool = True
) -> dict[str, Any]:
    """The outline's keys, with defaults, after checking that they fit each other."""
    if "shape" not in given:
        raise place.error(f"the key 'shape' is missing; the choices are {', '.join(KEYS_OF_SHAPE)}")
    kind = given["shape"]
    size_key, *optional = own_keys = KEYS_OF_SHAPE[kind]
    for key in SIZE_KEYS:
        if key in given and key not in own_keys:
            cause = f"does not fit the shape {kind}, which takes {' and '.join(own_keys[:2])}"
            raise (place / key).error(cause)
    for key in KEYS_OF_DRAWING:
        if key in given:
            raise (place / key).error("fits only 'vertices' that name a DXF or an SVG file")
    if size_key not in given:
        raise place.error(f"the key '{size_key}' is missing, which the shape {kind} needs")
    resolved = {"shape": kind, "center": [0.0, 0.0], "angle": given.get("angle", 0.0)}
    resolved[size_key] = given[size_key]
    if kind == "polygon":
        vertices, bulges, _ = canonical_edges(given, place)
        resolved["vertices"] = [list(vertex) for vertex in vertices]
        resolved["center"] = list(polygon.centred(vertices, bulges)[0])
        resolved |= {"bulges": list(bulges)} if bulges else {}
    resolved["center"] = given.get("center", resolved["center"])
    if optional:
        resolved["corner_radius"] = given.get("corner_radius", 0.0)
    if checks_rounding:
        check_rounding(resolved, place)
    return resolved


def resolve_solid(given: Mapping[str, Any], place: Place, is_wall: bool = False) -> dict[str, Any]:
    """The same for a solid."""
    kinds = KEYS_OF_WALL if is_wall else KEYS_OF_BODY
    if "shape" not in given:
        raise place.error(f"the key 'shape' is missing; the choices are {', '.join(kinds)}")
    kind, own_keys = given["shape"], kinds[given["shape"]]
    for key in sum(kinds.values(), ()):
        if key in given and key not in own_keys:
            cause = f"does not fit the shape {kind}, which takes {' and '.join(own_keys)}"
            raise (place / key).error(cause)
        if key in own_keys and key not in given:
            raise place.error(f"the key '{key}' is missing, which the shape {kind} needs")
    resolved = {"shape": kind, "center": given.get("center", [0.0] * 3)}
    resolved |= {} if is_wall else {"orientation": given.get("orientation", list(_UPRIGHT))}
    return resolved | {key: given[key] for key in own_keys}


def _solid_of(resolved: Mapping[str, Any]) -> Shape:
    radius, size = resolved.get("radius", 0.0), resolved.get("size", ())
    half = resolved.get("semi_axes") or [side / 2 for side in size]
    half = half or [resolved.get("length", 2 * radius) / 2, radius, radius]
    return Shape(
        resolved["shape"],
        tuple(resolved["center"] or [0.0] * 3),
        semi_axes=tuple(half),
        periodic=tuple(axis in resolved.get("periodic", ()) for axis in "xyz"),
        strain=resolved.get("row_offset", 0.0) / (2 * half[1]),
        orientation=tuple(resolved.get("orientation") or _UPRIGHT),
    )


def canonical_edges(
    given: Mapping[str, Any], place: Place, names: tuple[str | None, ...] = ()
) -> polygon.Edges:
    vertices, bulges = tuple(map(tuple, given["vertices"])), tuple(given.get("bulges", ()))
    if "bulges" in given and len(bulges) != len(vertices):
        cause = f"needs one value for each of the {len(vertices)} edges, but has {len(bulges)}"
        raise (place / "bulges").error(cause)
    try:
        return polygon.canonical(polygon.Edges(vertices, bulges, names))
    except ValueError as error:
        raise (place / "vertices").error(str(error)) from None


def check_rounding(resolved: Mapping[str, Any], place: Place) -> None:
    if not (radius := resolved.get("corner_radius")):
        return
    if (shape := shape_of(resolved)).bulges:
        raise (place / "corner_radius").error("cannot round an outline that has arcs")
    if radius > (largest := polygon.largest_corner_radius(shape.vertices, shape.sharp)) * (
        1 + 1e-10
    ):
        cause = f"{radius:g} is too large for the edges; at most {largest:.6g} fits"
        raise (place / "corner_radius").error(cause)


def shape_of(resolved: Mapping[str, Any]) -> Shape:
    if "angle" not in resolved:
        return _solid_of(resolved)
    kind, angle = resolved["shape"], resolved["angle"] or 0.0
    x, y = resolved["center"] or (0.0, 0.0)
    if kind in ("circle", "ellipse"):
        a, b = resolved["semi_axes"] if kind == "ellipse" else [resolved["radius"]] * 2
        return Shape(kind, (x, y), angle, semi_axes=(a, b))
    bulges = tuple(resolved.get("bulges", ()))
    if kind == "rectangle":
        a, b = (side / 2 for side in resolved["size"])
        vertices: polygon.Vertices = ((-a, -b), (a, -b), (a, b), (-a, b))
    else:
        vertices = polygon.centred(tuple(map(tuple, resolved["vertices"])), bulges)[1]
    shape = Shape(kind, (x, y), angle, (0.0, 0.0), vertices, resolved["corner_radius"], bulges)
    if axes := resolved.get("periodic"):
        strain = resolved.get("row_offset", 0.0) / resolved["size"][1]
        shape = replace(shape, periodic=("x" in axes, "y" in axes), strain=strain)
    return _with_sides(shape, resolved["boundaries"]) if "boundaries" in resolved else shape


def _with_sides(shape: Shape, boundaries: Mapping[str, Mapping[str, Any]]) -> Shape:
    """A side is the edges that have one formula. A corner stays sharp where a condition ends, and
    within an opening."""
    count, sharp = len(shape.vertices), set()
    owners: list[object] = [None] * count
    for name, own in boundaries.items():
        edges = set(own["edges"])
        for edge in edges:
            owners[edge] = (name, edge) if "flow_rate" in own else name
        following = {(edge + 1) % count for edge in edges}
        if own.keys() & {"flow_rate", "pressure"}:
            sharp |= edges | following
        elif own.keys() & CONDITIONS:
            sharp |= edges ^ following
    numbers = {owner: k for k, owner in enumerate(dict.fromkeys(owners))}
    sides = () if shape.kind == "rectangle" else tuple(numbers[owner] for owner in owners)
    return replace(shape, sides=sides, sharp=tuple(sorted(sharp)))


def starting_spacing(extent: Sequence[float], spacing: float | None) -> float:
    """The distance between the first nodes in a box of these sides, given what the case asks."""
    narrowest = min(extent)
    if not spacing:
        return narrowest / (16 if max(extent) <= 4.01 * narrowest else 8)
    while narrowest / spacing < _FEWEST_ACROSS:
        spacing /= 2
    return spacing
