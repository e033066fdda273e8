"""Forces between pairs of bodies, as a case gives them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stokesgmls._case.formula import Formula
from stokesgmls._case.keys import ALL, Vocabulary
from stokesgmls._case.model import Interaction
from stokesgmls._case.place import Place
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.shape import Shape
from stokesgmls._geometry.solids.cell import Cell

_LAWS = ("force", "energy", "dipoles")
_DIPOLES = "({})*(cos(angle1 - angle2) - 3*cos(angle1 - theta)*cos(angle2 - theta))/r^3"


def resolve_interaction(given: Mapping[str, Any], bodies: int, place: Place) -> dict[str, Any]:
    if len(given.keys() & _LAWS) != 1:
        raise place.error("needs one of 'force', 'energy' and 'dipoles', and only one")
    if given["between"] == ALL:
        if "range" not in given:
            raise place.error(f"the key 'range' is missing, which between: {ALL} needs")
        return dict(given)
    seen = set()
    for pair in given["between"]:
        if max(pair) >= bodies:
            known = f"the bodies are 0 to {bodies - 1}" if bodies else "the case has no bodies"
            raise (place / "between").error(f"there is no body {max(pair)}; {known}")
        if pair[0] == pair[1] or frozenset(pair) in seen:
            what = f"body {pair[0]}" if pair[0] == pair[1] else f"the pair {pair}"
            raise (place / "between").error(f"has {what} twice")
        seen.add(frozenset(pair))
    return dict(given)


def build_interaction(
    resolved: Mapping[str, Any],
    wall: Shape,
    shapes: Sequence[Shape],
    place: Place,
    words: Vocabulary,
) -> Interaction:
    (law,) = resolved.keys() & _LAWS
    is_dipolar = law == "dipoles" and bool(wall.orientation)
    source = (
        _DIPOLES.format(resolved[law]) if law == "dipoles" and not is_dipolar else resolved[law]
    )
    formula, pairs = Formula(source, words.in_pair, str(place / law)), None
    if resolved["between"] != ALL:
        ends, centres = np.array(resolved["between"]), np.array([own.center for own in shapes])
        # A bond joins the images that are nearest at the start, however they move apart.
        apart = centres[ends[:, 1]] - centres[ends[:, 0]]
        if wall.orientation:
            cell = Cell.of(wall)
            cells = cell.cells_of(cell.wrapped(apart) - apart)
        else:
            cells = -Periods.of(wall).cells_of(apart + wall.center).astype(np.int64)
        pairs = tuple(map(tuple, np.column_stack([ends, cells]).tolist()))
    return Interaction(formula, law != "force", pairs, resolved.get("range", np.inf), is_dipolar)
