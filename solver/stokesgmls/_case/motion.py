"""Which of a body's three motions are given, and which follow from its loads."""

from collections.abc import Mapping
from typing import Any

from stokesgmls._case.keys import FREE, KEYS_OF_MOTION
from stokesgmls._case.place import Place

_STILL: dict[str, Any] = {
    "force": [0.0, 0.0],
    "torque": 0.0,
    "velocity": [0.0, 0.0],
    "angular_velocity": 0.0,
}
_LOAD_OF = {"velocity": "force", "angular_velocity": "torque"}
_HINTS = {"force": "motion: free", "torque": "motion: free or pinned"}


def resolve_motion(given: Mapping[str, Any], place: Place) -> dict[str, Any]:
    """A body with only some motions given is `driven`, with FREE in the place of the others."""
    motion = given.get("motion", "driven" if _is_mixed(given) else "free")
    if motion != "driven":
        for key in _STILL.keys() - KEYS_OF_MOTION[motion]:
            if key in given:
                needed = _HINTS.get(key, "motion: driven")
                raise (place / key).error(f"does not fit a {motion} body; it needs {needed}")
    if motion in ("free", "fixed"):
        return {"motion": motion} | {k: given.get(k, _STILL[k]) for k in KEYS_OF_MOTION[motion]}
    values = _STILL | {key: given[key] for key in _STILL if key in given}
    if "velocity" not in given and "force" in given and "angular_velocity" in given:
        values["velocity"] = [FREE, FREE]
    if "angular_velocity" not in given and ("torque" in given or motion == "pinned"):
        values["angular_velocity"] = FREE
    is_free = free_motions({"motion": "driven"} | values)
    for key, frees in (("force", is_free[:2]), ("torque", is_free[2:])):
        loads = values[key] if key == "force" else [values[key]]
        if any(load != 0 and not free for load, free in zip(loads, frees, strict=True)):
            own = "entry of velocity" if key == "force" else "angular_velocity"
            raise (place / key).error(
                f"does not fit a driven body, whose motion is given; it needs {_HINTS[key]},"
                f" or the word {FREE} as its {own}"
            )
        if not any(frees):
            del values[key]
    if all(is_free):
        return {"motion": "free", "force": values["force"], "torque": values["torque"]}
    return {"motion": "driven"} | values


def free_motions(entry: Mapping[str, Any]) -> tuple[bool, bool, bool]:
    """Of a resolved body: along x, along y, and in its angle."""
    rates = *entry.get("velocity", (0, 0)), entry.get("angular_velocity", 0)
    x, y, angle = (entry["motion"] == "free" or rate == FREE for rate in rates)
    return x, y, angle


def fitting_keys(given: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that act on a row of a particle list, whose other cells may hold zeros."""
    freed = [load for key, load in _LOAD_OF.items() if _says_free(given, key)]
    return (*KEYS_OF_MOTION[given.get("motion", "driven" if freed else "free")], *freed)


def _says_free(given: Mapping[str, Any], key: str) -> bool:
    return FREE in (given[key] if isinstance(given.get(key), list) else [given.get(key)])


def _is_mixed(given: Mapping[str, Any]) -> bool:
    pairs = ({"velocity", "torque"}, {"angular_velocity", "force"})
    return given.keys() & _STILL in pairs or any(_says_free(given, key) for key in _LOAD_OF)
