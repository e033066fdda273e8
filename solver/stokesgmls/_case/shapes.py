"""From the keys that describe an outline to a Shape."""

from collections.abc import Mapping, Sequence
from typing import Any

from stokesgmls._case.keys import KEYS_OF_SHAPE
from stokesgmls._case.place import Place
from stokesgmls._geometry import polygon
from stokesgmls._geometry.shape import Shape

SIZE_KEYS = tuple(dict.fromkeys(key for keys in KEYS_OF_SHAPE.values() for key in keys))

_FEWEST_ACROSS = 3.5  # spacings across a domain, below which no stencil fits


def resolve_shape(given: Mapping[str, Any], place: Place) -> dict[str, Any]:
    """The outline's keys, with defaults, after checking that they fit each other."""
    if "shape" not in given:
        raise place.error(f"the key 'shape' is missing; the choices are {', '.join(KEYS_OF_SHAPE)}")
    kind = given["shape"]
    size_key, *optional = own_keys = KEYS_OF_SHAPE[kind]
    for key in SIZE_KEYS:
        if key in given and key not in own_keys:
            cause = f"does not fit the shape {kind}, which takes {' and '.join(own_keys)}"
            raise (place / key).error(cause)
    if size_key not in given:
        raise place.error(f"the key '{size_key}' is missing, which the shape {kind} needs")
    resolved = {"shape": kind, "center": [0.0, 0.0], "angle": given.get("angle", 0.0)}
    resolved[size_key] = given[size_key]
    if kind == "polygon":
        try:
            vertices = polygon.canonical(tuple(map(tuple, given["vertices"])))
        except ValueError as error:
            raise (place / "vertices").error(str(error)) from None
        resolved["vertices"] = [list(vertex) for vertex in vertices]
        resolved["center"] = list(polygon.centred(vertices)[0])
    resolved["center"] = given.get("center", resolved["center"])
    if optional:
        resolved["corner_radius"] = radius = given.get("corner_radius", 0.0)
        largest = polygon.largest_corner_radius(shape_of(resolved).vertices) if radius else 0.0
        if radius > largest * (1 + 1e-10):
            cause = f"{radius:g} is too large for the edges; at most {largest:.6g} fits"
            raise (place / "corner_radius").error(cause)
    return resolved


def shape_of(resolved: Mapping[str, Any]) -> Shape:
    kind, angle = resolved["shape"], resolved["angle"] or 0.0
    x, y = resolved["center"] or (0.0, 0.0)
    if kind in ("circle", "ellipse"):
        a, b = resolved["semi_axes"] if kind == "ellipse" else [resolved["radius"]] * 2
        return Shape(kind, (x, y), angle, semi_axes=(a, b))
    if kind == "rectangle":
        a, b = (side / 2 for side in resolved["size"])
        vertices: polygon.Vertices = ((-a, -b), (a, -b), (a, b), (-a, b))
    else:
        vertices = polygon.centred(tuple(map(tuple, resolved["vertices"])))[1]
    return Shape(kind, (x, y), angle, vertices=vertices, corner_radius=resolved["corner_radius"])


def starting_spacing(extent: Sequence[float], spacing: float | None) -> float:
    """The distance between the first nodes in a box of these sides, given what the case asks."""
    narrowest = min(extent)
    if not spacing:
        return narrowest / (16 if max(extent) <= 4.01 * narrowest else 8)
    while narrowest / spacing < _FEWEST_ACROSS:
        spacing /= 2
    return spacing
