"""Which of a body's motions are given, and which follow from its loads."""

from collections.abc import Mapping
from typing import Any

from stokesgmls._case.keys import FREE, KEYS_OF_MOTION
from stokesgmls._case.place import Place

STILL: dict[int, dict[str, Any]] = {
    2: {"force": [0.0, 0.0], "torque": 0.0, "velocity": [0.0, 0.0], "angular_velocity": 0.0},
    3: {key: [0.0] * 3 for key in ("force", "torque", "velocity", "angular_velocity")},
}
_LOAD_OF = {"velocity": "force", "angular_velocity": "torque"}
_HINTS = {"force": "motion: free", "torque": "motion: free or pinned"}


def resolve_motion(given: Mapping[str, Any], place: Place, dimension: int = 2) -> dict[str, Any]:
    """A body with only some motions given is `driven`, with FREE in the place of the others."""
    motion = given.get("motion", "driven" if _is_mixed(given) else "free")
    still = STILL[dimension]
    if motion != "driven":
        for key in still.keys() - KEYS_OF_MOTION[motion]:
            if key in given:
                needed = _HINTS.get(key, "motion: driven")
                raise (place / key).error(f"does not fit a {motion} body; it needs {needed}")
    if motion in ("free", "fixed"):
        return {"motion": motion} | {k: given.get(k, still[k]) for k in KEYS_OF_MOTION[motion]}
    values = still | {key: given[key] for key in still if key in given}
    if "velocity" not in given and "force" in given and "angular_velocity" in given:
        values["velocity"] = [FREE] * dimension
    if "angular_velocity" not in given and ("torque" in given or motion == "pinned"):
        values["angular_velocity"] = FREE if dimension == 2 else [FREE] * 3
    is_free = free_motions({"motion": "driven"} | values, dimension)
    for key, frees in (("force", is_free[:dimension]), ("torque", is_free[dimension:])):
        loads = _entries(values[key])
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


def free_motions(entry: Mapping[str, Any], dimension: int = 2) -> tuple[bool, ...]:
    """Of a resolved body: along each axis, and then about each."""
    rates = (_entries(entry.get(key, STILL[dimension][key])) for key in _LOAD_OF)
    return tuple(entry["motion"] == "free" or rate == FREE for own in rates for rate in own)


def fitting_keys(given: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that act on a row of a particle list, whose other cells may hold zeros."""
    freed = [load for key, load in _LOAD_OF.items() if _says_free(given, key)]
    return (*KEYS_OF_MOTION[given.get("motion", "driven" if freed else "free")], *freed)


def _says_free(given: Mapping[str, Any], key: str) -> bool:
    return FREE in _entries(given.get(key))


def _entries(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_mixed(given: Mapping[str, Any]) -> bool:
    pairs = ({"velocity", "torque"}, {"angular_velocity", "force"})
    return given.keys() & STILL[2] in pairs or any(_says_free(given, key) for key in _LOAD_OF)
