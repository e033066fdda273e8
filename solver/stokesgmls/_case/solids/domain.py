"""A box, a sphere or a cylinder in its canonical form, with its named sides and periodic axes."""

from typing import Any

from stokesgmls._case.domain import check_drive
from stokesgmls._case.keys import CONDITIONS, KEYS_OF_CELL
from stokesgmls._case.place import Place
from stokesgmls._case.shapes import resolve_solid
from stokesgmls._case.solids.keys import AXES, SIDES
from stokesgmls._case.solids.refusals import not_offered
from stokesgmls._input.text import listing

Data = dict[str, Any]


def resolve_container(given: Data, place: Place) -> Data:
    resolved, sides = resolve_solid(given, place, is_wall=True), SIDES[given["shape"]]
    velocity = given.get("velocity", [0.0] * 3)
    if isinstance(velocity, dict):
        for side in velocity:
            _number_of(side, given["shape"], place / "velocity" / side)
        velocity = {side: velocity.get(side, [0.0] * 3) for side in sides}
    resolved["velocity"] = velocity
    if boundaries := _boundaries(given, place / "boundaries"):
        resolved["boundaries"] = boundaries
    resolved |= _cell(given, place)
    moving = {k for k, side in enumerate(sides) if any(_velocity_of(side, velocity))}
    _check_sides(resolved, moving, place)
    return resolved


def _velocity_of(side: str, velocity: Any) -> Any:
    return velocity[side] if isinstance(velocity, dict) else velocity


def _number_of(side: str, kind: str, place: Place) -> int:
    if side.casefold() not in SIDES[kind]:
        hint = "; 'edges' gives a name its sides" * ("boundaries" in place.keys)
        raise place.error(
            f"a {kind} has no side '{side}', but only {listing(SIDES[kind], most=6)}{hint}"
        )
    return SIDES[kind].index(side.casefold())


def _boundaries(given: Data, place: Place) -> Data:
    kind, found, names = given["shape"], {}, dict[int, str]()
    for name, own in given.get("boundaries", {}).items():
        at = place / name / "edges" if "edges" in own else place / name
        asked = own.get("edges", ["wall" if kind == "sphere" else name])
        for side in (numbers := [_number_of(word, kind, at) for word in asked]):
            if side in names:
                also = "here" if names[side] == name else f"here and in '{names[side]}'"
                raise at.error(f"the side '{SIDES[kind][side]}' is named twice, {also}")
            names[side] = name
        conditions = {key: own[key] for key in CONDITIONS if own.get(key, False) is not False}
        if len(conditions) > 1:
            first, second, *_ = conditions
            raise (place / name).error(
                f"has both '{first}' and '{second}'; a side has one condition"
            )
        found[name] = {"edges": [SIDES[kind][side] for side in sorted(numbers)], **conditions}
    return found


def _cell(given: Data, place: Place) -> Data:
    axes, drive = given.get("periodic"), {key: given[key] for key in KEYS_OF_CELL if key in given}
    if not axes:
        for key in drive:
            raise (place / key).error("fits only a periodic cell; add periodic: [x, y, z]")
        return {}
    if given["shape"] != "box":
        raise not_offered(place / "periodic", f"a periodic {given['shape']} ", "only a box repeats")
    check_drive(drive, axes, AXES, place)
    return {"periodic": axes, **drive}


def _check_sides(domain: Data, moving: set[int], place: Place) -> None:
    sides, axes, is_by_side = (
        SIDES[domain["shape"]],
        domain.get("periodic", ()),
        isinstance(domain["velocity"], dict),
    )
    periodic = {k for k in range(len(sides)) if AXES[k // 2] in axes}
    for side in sorted(periodic & moving) if is_by_side else ():
        raise (place / "velocity" / sides[side]).error(
            "this side is periodic, and takes no condition"
        )
    if len(axes) == 3 and moving:
        raise (place / "velocity").error(
            "this cell has no wall; give it a mean_velocity or a shear_rate"
        )
    named, walls = domain.get("boundaries", {}), moving - periodic
    numbers = {name: {*map(sides.index, own["edges"])} for name, own in named.items()}
    for name, own in named.items():
        at = place / "boundaries" / name
        for side in sorted(numbers[name] & periodic):
            raise at.error(f"the side '{sides[side]}' is periodic, and takes no condition")
        for side in sorted(numbers[name] & moving) if is_by_side and len(own) > 1 else ():
            raise at.error(f"the side '{sides[side]}' is named twice, here and in domain.velocity")
        for key in own.keys() & {"flow_rate", "pressure"}:
            if "wall" in own["edges"]:
                raise not_offered(at / key, f"a {key} on a curved wall ")
        if len(own) > 1:
            walls = (
                walls - numbers[name]
                if "slip" in own or own.get("velocity") == [0] * 3
                else walls | numbers[name]
            )
    for name, own in named.items():
        if "flow_rate" in own:
            at, first = place / "boundaries" / name / "flow_rate", min(numbers[name])
            if len(numbers[name]) > 1:
                raise not_offered(at, "one flow_rate for several sides ", "give each its own")
            for side in sorted(side for side in walls if side // 2 != first // 2):
                subject = f"a profile beside the side '{sides[side]}', which moves or is open, "
                raise not_offered(at, subject, "give a velocity")
