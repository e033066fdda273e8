"""What a case has of the other dimension, refused by name."""

from collections.abc import Iterator, Mapping
from typing import Any

from stokesgmls._case.keys import KEYS_OF_DRAWING, KEYS_OF_SHAPE
from stokesgmls._case.place import Place
from stokesgmls._case.solids.keys import KEYS_OF_BODY

_OF_OUTLINES = dict.fromkeys(("vertices", "corner_radius", "bulges", *KEYS_OF_DRAWING), "")
_OF_BODY = _OF_OUTLINES | {
    "angle": "give an orientation, as a unit quaternion [w, x, y, z]",
    "angle_unit": "",
    "size": "bodies are spheres and ellipsoids",
}
_OF_DOMAIN = _OF_OUTLINES | dict.fromkeys(
    ("angle", "orientation"), "the domain lies along the axes"
)
_OF_POLYNOMIALS = "that belongs to the polynomial basis"


def refuse_in_space(case: Mapping[str, Any], top: Place) -> None:
    def refuse(section: Any, place: Place, advice: Mapping[str, str]) -> None:
        for key in advice if isinstance(section, Mapping) else ():
            if section.get(key) is not None:
                raise not_offered(place / key, "", advice[key])

    refuse(case["domain"], top / "domain", _OF_DOMAIN)
    for body, place in _bodies(case, top):
        if (kind := _word(body.get("shape"))) in KEYS_OF_SHAPE:
            raise not_offered(place / "shape", f"the {kind} ", _OF_BODY["size"])
        refuse(body, place, _OF_BODY)
        refuse(body.get("random"), place / "random", {"area_fraction": "give a volume_fraction"})
    own = dict.fromkeys(("order", "divergence_damping"), _OF_POLYNOMIALS)
    refuse(case.get("discretization"), top / "discretization", own)
    for section, key, value, advice in (
        ("discretization", "basis", "polynomial", "leave it out"),
        ("linear_solver", "preconditioner", "paper", _OF_POLYNOMIALS),
    ):
        if isinstance(case.get(section), Mapping) and _word(case[section].get(key)) == value:
            raise not_offered(top / section / key, f"'{value}' ", advice)
    if isinstance(case.get("tracers"), str):
        raise not_offered(top / "tracers", "a file of tracers ", "list them in the case")


def refuse_in_plane(case: Mapping[str, Any], top: Place) -> None:
    for body, place in _bodies(case, top):
        if (kind := _word(body.get("shape"))) in KEYS_OF_BODY:
            raise (place / "shape").error(
                f"the {kind} needs three dimensions, and so a domain that is a box, a sphere or"
                " a cylinder; in two, the choices are circle, ellipse, rectangle and polygon"
            )


def not_offered(place: Place, subject: str, advice: str = "") -> Exception:
    return place.error(f"{subject}is not offered in three dimensions{'; ' * bool(advice)}{advice}")


def _word(value: Any) -> str:
    return value.strip().casefold() if isinstance(value, str) else ""


def _bodies(case: Mapping[str, Any], top: Place) -> Iterator[tuple[Mapping[str, Any], Place]]:
    bodies = case.get("bodies")
    for k, body in enumerate(bodies if isinstance(bodies, (list, tuple)) else ()):
        if isinstance(body, Mapping):
            yield body, top / "bodies" / k
