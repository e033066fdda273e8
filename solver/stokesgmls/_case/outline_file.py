"""A polygon whose `vertices` name a file."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from stokesgmls._case.keys import MAX_VERTICES
from stokesgmls._case.place import Place
from stokesgmls._case.values import LARGEST
from stokesgmls._errors import InvalidInput
from stokesgmls._geometry import polygon
from stokesgmls._input.points import read_points
from stokesgmls._input.text import file_identity


def with_vertices(given: dict[str, Any], place: Place, remarks: list[str]) -> dict[str, Any]:
    """The keys, with the file's points in place of its name. Adds to `remarks`."""
    if not isinstance(given.get("vertices"), str):
        return given
    place = place / "vertices"
    path = place.file(given["vertices"])
    try:
        vertices, own_remarks = _read_once(path, file_identity(path))
    except InvalidInput as error:
        raise place.error(str(error)) from None
    remarks += own_remarks
    return given | {"vertices": vertices}


@lru_cache(maxsize=64)
def _read_once(path: Path, identity: object) -> tuple[polygon.Vertices, tuple[str, ...]]:
    """A sweep names the same file in each of its runs."""
    points, remarks = read_points(path)
    if not 3 <= len(points) <= MAX_VERTICES:
        cause = f"has {len(points):,} points, but a polygon needs from 3 to {MAX_VERTICES:,}"
        raise InvalidInput(f"{path}: {cause}")
    if max(abs(value) for point in points for value in point) > LARGEST:
        raise InvalidInput(f"{path}: has a coordinate beyond the limit of {LARGEST:g}")
    vertices = tuple((x + 0.0, y + 0.0) for x, y in points)  # without negative zeros
    try:
        polygon.canonical(polygon.Edges(vertices))
    except ValueError as error:
        raise InvalidInput(f"{path}: {error}") from None
    return vertices, remarks
