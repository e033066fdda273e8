"""A domain in its canonical form, with its named boundaries and its periodic axes."""

from typing import Any

from stokesgmls._case.drawing_file import LAYERS, plain_name
from stokesgmls._case.keys import AXES, CONDITIONS, KEYS_OF_CELL, SIDES
from stokesgmls._case.place import Place
from stokesgmls._case.shapes import canonical_edges, check_rounding, resolve_shape
from stokesgmls._input.text import suggestion

Data = dict[str, Any]

_ENDS = {"x": ("left", "right"), "y": ("bottom", "top")}


def resolve_domain(given: Data, place: Place) -> Data:
    """The keys of boundaries and of cells are there only if they are used, so that every other
    case keeps its hash."""
    velocity = given.get("velocity", [0.0, 0.0])
    if isinstance(velocity, dict):
        if given["shape"] != "rectangle":
            cause = "only a rectangle takes a velocity for each side; give one list of two formulas"
            raise (place / "velocity").error(cause)
        velocity = {side: velocity.get(side, [0.0, 0.0]) for side in SIDES}
    resolved = resolve_shape(given, place, checks_rounding=False) | {"velocity": velocity}
    if boundaries := given.get("boundaries"):
        names = _names_of_edges(given, place / "boundaries")
        if given["shape"] == "polygon":
            vertices, bulges, names = canonical_edges(given, place, names)
            resolved["vertices"] = [list(vertex) for vertex in vertices]
            resolved |= {"bulges": list(bulges)} if bulges else {}
        resolved["boundaries"] = {
            name: _boundary(own, name, names, resolved, place / "boundaries" / name)
            for name, own in boundaries.items()
        }
    resolved |= _cell(given, resolved, place)
    check_rounding(resolved, place)
    return resolved


def _names_of_edges(given: Data, place: Place) -> tuple[str | None, ...]:
    """In the order in which the edges were typed."""
    count = {"rectangle": 4, "polygon": len(given.get("vertices", ()))}.get(given["shape"], 1)
    names: list[str | None] = [None] * count
    for name, own in given["boundaries"].items():
        at = place / name / "edges" if "edges" in own else place / name
        asked = own.get("edges", [0] if count == 1 else [name])
        for edge in (k for word in asked for k in _edges_meant(word, given, count, at)):
            if (other := names[edge]) is not None and (other != name or LAYERS not in given):
                which = (
                    f"the {SIDES[edge]} side" if given["shape"] == "rectangle" else f"edge {edge}"
                )
                if LAYERS in given:
                    which = "the edge from ({:g}, {:g})".format(*given["vertices"][edge])
                also = "here" if other == name else f"here and in '{other}'"
                raise at.error(f"{which} is named twice, {also}; an edge has one condition")
            names[edge] = name
    return tuple(names)


def _edges_meant(word: str | int, given: Data, count: int, place: Place) -> list[int]:
    if LAYERS in given:
        if found := [k for k, own in enumerate(given[LAYERS]) if plain_name(str(word)) in own]:
            return found
        known = sorted(frozenset().union(*given[LAYERS]))
        hint = suggestion(str(word), known) if known else "its edges have no layers or ids"
        raise place.error(f"the drawing's wall has no edge on a layer '{word}'; {hint}")
    if isinstance(word, int):
        if word >= count:
            edges = f"{count} edges, counted from 0" if count > 1 else "the one edge 0"
            raise place.error(f"there is no edge {word}: the {given['shape']} has {edges}")
        return [word]
    if given["shape"] != "rectangle":
        raise place.error("needs 'edges', a list of numbers: edge i runs from vertex i to the next")
    if word.casefold() not in SIDES:
        hint = suggestion(word, SIDES)
        raise place.error(
            f"a rectangle has no side '{word}' ({hint}); 'edges' gives a name its sides"
        )
    return [SIDES.index(word.casefold())]


def _boundary(
    given: Data, name: str, names: tuple[str | None, ...], domain: Data, place: Place
) -> Data:
    conditions = {key: given[key] for key in CONDITIONS if given.get(key, False) is not False}
    if len(conditions) > 1:
        first, second, *_ = conditions
        raise place.error(f"has both '{first}' and '{second}'; an edge has one condition")
    if not (edges := [k for k, own in enumerate(names) if own == name]):
        raise place.error("has no length: its edges run between equal vertices")
    if "flow_rate" in conditions and len(edges) == len(names):
        raise (place / "flow_rate").error("needs edges with two ends, and not the whole outline")
    if conditions and isinstance(domain["velocity"], dict):
        for side in (SIDES[k] for k in edges if any(domain["velocity"][SIDES[k]])):
            raise place.error(f"the {side} side is named twice, here and in domain.velocity")
    return {"edges": edges, **conditions}


def _cell(given: Data, domain: Data, place: Place) -> Data:
    axes, drive = given.get("periodic"), {key: given[key] for key in KEYS_OF_CELL if key in given}
    if not axes:
        for key in drive:
            raise (place / key).error("fits only a periodic cell; add periodic: [x, y]")
        return {}
    if domain["shape"] != "rectangle":
        cause = (
            "needs shape: rectangle; fixed bodies that cut through its walls can shape a channel"
        )
        raise (place / "periodic").error(cause)
    for key in ("angle", "corner_radius"):
        if domain[key]:
            raise (place / key).error("does not fit a periodic cell")
    check_drive(drive, axes, AXES, place)
    periodic, velocity = [side for axis in axes for side in _ENDS[axis]], domain["velocity"]
    for side in periodic:
        cause = f"the {side} side is periodic, and takes no condition"
        if isinstance(velocity, dict) and any(velocity[side]):
            raise (place / "velocity" / side).error(cause)
        for name, own in domain.get("boundaries", {}).items():
            if SIDES.index(side) in own["edges"]:
                raise (place / "boundaries" / name).error(cause)
    if len(axes) == 2 and isinstance(velocity, list) and any(velocity):
        cause = "this cell has no wall; give it a mean_velocity or a shear_rate"
        raise (place / "velocity").error(cause)
    return {"periodic": axes, **drive}


def check_drive(drive: Data, axes: list[str], every_axis: tuple[str, ...], place: Place) -> None:
    """That what drives a cell fits the `axes` along which it is periodic."""
    if "pressure_gradient" in drive and "mean_velocity" in drive:
        raise place.error("has both 'pressure_gradient' and 'mean_velocity'; one gives the other")
    for key in ("shear_rate", "row_offset"):
        if key in drive and len(axes) < len(every_axis):
            hint = "; between walls, give those a velocity" * (key == "shear_rate")
            raise (place / key).error(f"needs periodic: [{', '.join(every_axis)}]{hint}")
    for k, axis in enumerate(every_axis):
        for key in ("pressure_gradient", "mean_velocity"):
            if axis not in axes and drive.get(key, [0] * len(every_axis))[k] != 0:
                raise (place / key / k).error(
                    f"must be 0, since the cell is not periodic in {axis}"
                )
