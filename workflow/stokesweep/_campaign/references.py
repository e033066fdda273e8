"""What an analysis draws for comparison. Tables are read now, so that the record holds them."""

from typing import Any

from stokesgmls._face.inputs import Formula, Place, read_table, without_summaries, without_units

_MOST_POINTS = 10_000
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "-", "–", "—")


def read_reference(given: str | list[Any] | dict[str, str], place: Place) -> str | dict[str, Any]:
    """A formula as it is; or `points`, each with x, y and perhaps the half-width of a bar."""
    if isinstance(given, str):
        if given.casefold().endswith((".csv", ".tsv", ".txt", ".dat")):
            raise place.error(f"write a table as {{file: {given}, x: COLUMN, y: COLUMN}}")
        Formula(given, ("x",), str(place))
        return given
    found = {"points": given} if isinstance(given, list) else _from_file(given, place)
    if not 0 < (count := len(found["points"])) <= _MOST_POINTS:
        raise place.error(f"must have 1 to {_MOST_POINTS:,} points, but has {count:,}")
    if any(error < 0 for point in found["points"] for error in point[2:]):
        raise place.error("has a negative error; it is the half-width of a bar")
    return found


def _from_file(given: dict[str, str], place: Place) -> dict[str, Any]:
    path, axes = (place / "file").file(given["file"]), (given["x"], given["y"])
    table = read_table(path, required=[given[key] for key in ("x", "y", "error") if key in given])
    table = without_summaries(without_units(table), axes, are_places=False)
    for column in axes:
        texts = enumerate(table.texts(column))
        empty = [row for row, text in texts if text.casefold() in _NO_VALUE]
        table = table.without(empty, f"no value of {table.heading(column)}")
    columns = [table.numbers(column) for column in axes]
    if "error" in given:
        columns.append(table.numbers(given["error"], blank=0.0))
    return {
        "points": [list(point) for point in zip(*columns, strict=True)],
        "remarks": [remark.replace(str(path), path.name) for remark in table.remarks],
    }
