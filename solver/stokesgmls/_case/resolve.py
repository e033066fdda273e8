"""A case in its canonical form: checked, with defaults filled in and the files it names inlined.

The result is plain data and is itself a valid case. Equal problems give equal data, so it serves
as a run's identity. Nothing here packs bodies or compares their places.
"""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any, NamedTuple

from stokesgmls._case import keys, model
from stokesgmls._case.domain import resolve_domain
from stokesgmls._case.drawing_file import drawn_bodies, drawn_domain, is_drawing, is_same_drawing
from stokesgmls._case.interactions import resolve_interaction
from stokesgmls._case.keys import Vocabulary
from stokesgmls._case.motion import fitting_keys, resolve_motion
from stokesgmls._case.outline_file import with_vertices
from stokesgmls._case.overrides import apply_overrides
from stokesgmls._case.particle_list import read_particles
from stokesgmls._case.place import Place
from stokesgmls._case.random_groups import count_of, resolve_random
from stokesgmls._case.shapes import (
    SIZE_KEYS,
    resolve_shape,
    resolve_solid,
    shape_of,
    starting_spacing,
)
from stokesgmls._case.solids.domain import resolve_container
from stokesgmls._case.solids.keys import vocabulary_of
from stokesgmls._case.solids.refusals import refuse_in_plane, refuse_in_space
from stokesgmls._case.tracers import resolve_tracers
from stokesgmls._geometry.shape import area, extent, outer_radius
from stokesgmls._input.document import Document

UNIFORM_STEPS = 6  # the most uniform refinements, when only a tolerance is given
_MOTION_KEYS = sum(keys.KEYS_OF_MOTION.values(), ())
_POLYNOMIALS_OWN = ("order", "divergence_damping")
_STOKES_OWN = ("boundaries", "periodic")

Data = dict[str, Any]


class Resolution(NamedTuple):
    case: Data
    places: list[Place]  # at which each entry of `bodies` was written
    remarks: tuple[str, ...]  # on the files that the case names
    on_polynomials: Data | None  # the case for a run begun on those, if it leaves the basis open


def resolve(document: Document, overrides: Mapping[str, object] | None = None) -> Data:
    return resolve_with_places(apply_overrides(document, overrides or {})).case


def resolve_with_places(document: Document) -> Resolution:
    top, data = Place(document), document.data
    if data is None:
        raise top.error("is empty; a case needs at least a domain")
    if isinstance(data, Mapping):
        data = {key: value for key, value in data.items() if key != "$schema"}
    words = vocabulary_of(data)
    is_solid = words is not keys.PLANE
    if isinstance(data, Mapping):
        (refuse_in_space if is_solid else refuse_in_plane)(data, top)
    given = words.case.read(data, top)
    remarks: list[str] = []
    domain, bodies = _domain_and_bodies(given, top, remarks, words)
    refinement = _refinement(given.get("refinement", {}))
    guess = {"initial_guess": "zero"} if refinement["mode"] == "uniform" else {}
    is_study = not bodies and (refinement["mode"] == "uniform" or refinement["tolerance"] is None)
    basis = "stokes" if is_solid else _basis_of(given, top)
    resolved = {
        "fluid": _defaults(model.Fluid) | given.get("fluid", {}),
        "domain": (resolve_container if is_solid else resolve_domain)(domain, top / "domain"),
        "body_force": given.get("body_force", [0.0] * len(words.axes)),
        "exact": _defaults(model.Exact) | given.get("exact", {}),
        "bodies": [body for body, _ in bodies],
        "discretization": _discretization(given, basis or "stokes", is_study, top),
        "refinement": refinement,
        "linear_solver": _defaults(model.LinearSolver) | guess | given.get("linear_solver", {}),
        "time": _time(given["time"], top / "time") if "time" in given else None,
    }
    _check_sizes(resolved["domain"], [(resolved["domain"], top / "domain"), *bodies])
    if (total := sum(body_counts(resolved))) > keys.MAX_BODIES:
        raise (top / "bodies").error(
            f"{total:,} bodies are beyond the limit of {keys.MAX_BODIES:,}"
        )
    _check_nodes(resolved, top)
    resolved |= _companions(given, total, top, remarks)
    if "stop_when" in given.get("time", ()):
        stops = enumerate(given["time"]["stop_when"])
        at = top / "time" / "stop_when"
        resolved["time"]["stop_when"] = [_stop(stop, total, at / k) for k, stop in stops]
    other = {} if basis else {"discretization": _discretization(given, "polynomial", is_study, top)}
    places = [place for _, place in bodies]
    return Resolution(
        resolved, places, tuple(dict.fromkeys(remarks)), resolved | other if other else None
    )


def body_counts(resolved: Mapping[str, Any]) -> list[int]:
    """How many bodies each entry of `bodies` stands for."""
    entries = resolved["bodies"]
    counts = [math.prod(entry["grid"]["counts"]) if "grid" in entry else 1 for entry in entries]
    packed = [index for index, entry in enumerate(entries) if "random" in entry]
    if packed:
        areas = [area(shape_of(entry)) for entry in entries]
        taken = (counts[k] * areas[k] for k, entry in enumerate(entries) if "random" not in entry)
        room = max(area(shape_of(resolved["domain"])) - math.fsum(taken), 0.0)
        for index in packed:
            counts[index] = count_of(entries[index], room)
    return counts


def _defaults(section: type) -> Data:
    return {f.name: None if f.default is MISSING else f.default for f in fields(section)}


def _basis_of(case: Data, top: Place) -> str | None:
    """That which the case names, or implies by a key that only one basis has."""
    given = case.get("discretization", {})
    is_papers = case.get("linear_solver", {}).get("preconditioner") == "paper"
    implied = "polynomial" if is_papers or given.keys() & _POLYNOMIALS_OWN else None
    basis = str(given["basis"]) if "basis" in given else implied
    for key in filter(case["domain"].get, _STOKES_OWN):
        if basis == "polynomial":
            by = "" if "basis" in given else ", which its order, damping or preconditioner implies"
            cause = f"needs basis: stokes, and this case has basis: polynomial{by}"
            raise (top / "domain" / key).error(cause)
        basis = "stokes"
    return basis


def _discretization(case: Data, basis: str, is_study: bool, top: Place) -> Data:
    given = case.get("discretization", {})
    if basis == "polynomial":
        # Damping lowers the error but bends its slope, which a study of convergence measures.
        damping = {"divergence_damping": 0.0} if is_study else {}
        resolved = _defaults(model.Discretization) | damping | given
        # The order implies the basis, and without that key a case keeps its hash of release 0.1.
        return {key: value for key, value in resolved.items() if key != "basis"}
    cause = "belongs to basis: polynomial, and this case has basis: stokes"
    if case.get("linear_solver", {}).get("preconditioner") == "paper":
        raise (top / "linear_solver" / "preconditioner").error(f"'paper' {cause}")
    for key in _POLYNOMIALS_OWN:
        if key in given:
            raise (top / "discretization" / key).error(cause)
    chosen = {"basis": basis, **dict.fromkeys(_POLYNOMIALS_OWN)}
    return _defaults(model.Discretization) | chosen | given


def _refinement(given: Data) -> Data:
    resolved = _defaults(model.Refinement) | given
    is_uniform = resolved["mode"] == "uniform"
    if "tolerance" not in given and (is_uniform or "steps" in given):
        resolved["tolerance"] = None
    if is_uniform and "steps" not in given:
        resolved["steps"] = UNIFORM_STEPS if "tolerance" in given else 0
    return resolved


def _time(given: Data, place: Place) -> Data:
    for key in ("save_every", "fields_every"):
        if key in given and given["end"] / given[key] > keys.MAX_SAVED_TIMES:
            cause = f"gives more saved times than the limit of {keys.MAX_SAVED_TIMES:,}"
            raise (place / key).error(cause)
    if "max_step" in given and given["end"] / given["max_step"] > keys.MAX_SAVED_TIMES:
        raise (place / "max_step").error(
            f"gives more steps than the limit of {keys.MAX_SAVED_TIMES:,}"
        )
    return _defaults(model.Time) | given


def _companions(given: Data, bodies: int, top: Place, remarks: list[str]) -> Data:
    """The interactions and the tracers. A case with none keeps the hash that it had before them."""
    laws = enumerate(given.get("interactions", ()))
    found = {
        "interactions": [
            resolve_interaction(law, bodies, top / "interactions" / k) for k, law in laws
        ],
        "tracers": resolve_tracers(given.get("tracers", ()), top / "tracers", remarks),
    }
    if found["tracers"] and "time" not in given:
        raise (top / "tracers").error("need a run in time, and the case has no key 'time'")
    return {key: entries for key, entries in found.items() if entries}


def _stop(given: Data | str | float, bodies: int, place: Place) -> Data:
    stop: Data = {"holds_for": keys.ANY} | (
        given if isinstance(given, dict) else {"condition": given}
    )
    if not isinstance(stop["condition"], str):
        raise place.error("is always true or always false; write a condition such as y < -0.8")
    if (last := max(stop.get("bodies", [-1]))) >= bodies:
        raise (place / "bodies").error(f"there is no body {last}; the case has {bodies:,}")
    return stop


def _domain_and_bodies(
    given: Data, top: Place, remarks: list[str], words: Vocabulary
) -> tuple[Data, list[tuple[Data, Place]]]:
    """The other outlines of the domain's drawing are fixed bodies, unless an entry names it too."""
    domain, place, listed = given["domain"], top / "domain", given.get("bodies", [])
    posts: list[Data] = []
    if is_drawing(domain):
        wall, posts = drawn_domain(domain, place, remarks)
    else:
        wall = with_vertices(domain, place, remarks)
    bodies = []
    for index, body in enumerate(listed):
        at = top / "bodies" / index
        if is_same_drawing(body, at, domain):
            posts = []
        for own in drawn_bodies(body, at, remarks, domain) if is_drawing(body) else [body]:
            bodies += _entries(own, at, remarks, words)
    if posts:
        remarks.append(
            f"{place / 'vertices'}: the outlines besides the wall are fixed bodies: {len(posts):,}"
        )
    return wall, bodies + [(_body(post, place, words), place / "vertices") for post in posts]


def _entries(
    given: Data, place: Place, remarks: list[str], words: Vocabulary
) -> list[tuple[Data, Place]]:
    groups = [key for key in ("file", "grid", "random") if key in given]
    if len(groups) > 1:
        raise place.error(f"has both '{groups[0]}' and '{groups[1]}'; make them two entries")
    given = with_vertices(given, place, remarks)
    if "file" in given:
        return _listed_bodies(given, place, remarks, words)
    for key in keys.KEYS_OF_FILE:
        if key in given:
            hint = "; elsewhere, write an angle as radians(30)" * (key == "angle_unit")
            raise (place / key).error(f"fits only an entry with a 'file'{hint}")
    body = _body(given, place, words)
    if "grid" in given:
        body["grid"] = given["grid"]
    if "random" in given:
        body |= resolve_random(given, body, place, remarks)
    return [(body, place)]


def _body(given: Data, place: Place, words: Vocabulary) -> Data:
    body = (resolve_shape if words is keys.PLANE else resolve_solid)(given, place)
    body |= resolve_motion(given, place, len(words.axes))
    body["surface_flow"] = dict.fromkeys(words.flows.values(), 0.0) | given.get("surface_flow", {})
    return body | ({"density": given["density"]} if given.get("density") else {})


def _listed_bodies(
    given: Data, place: Place, remarks: list[str], words: Vocabulary
) -> list[tuple[Data, Place]]:
    """The keys beside `file` serve the rows that lack them and that they fit."""
    shared = {key: value for key, value in given.items() if key not in keys.KEYS_OF_FILE}
    if "angle" in shared and given.get("angle_unit") == "degrees":
        shared["angle"] = math.radians(shared["angle"])
    path = (place / "file").file(given["file"])
    particles = read_particles(path, given, place, words)
    remarks += particles.remarks
    unused, bodies = set(shared), []
    for row, row_place in particles.rows:
        merged = shared | with_vertices(row, row_place, remarks)
        by_size = [kind for kind, own in words.shapes.items() if own[0] in row]
        by_size += [kind for kind, own in words.shapes.items() if own[0] in shared]
        merged.setdefault("shape", (by_size or [*words.shapes])[0])
        fitting = words.shapes[merged["shape"]] + fitting_keys(merged)
        for key in (*SIZE_KEYS, *_MOTION_KEYS):
            # Spreadsheets often hold zeros in the cells that do not apply.
            if key not in fitting and row.get(key, 0) in (0, [0] * len(words.axes)):
                merged.pop(key, None)
        unused -= merged.keys() - row.keys()
        unused -= {"shape", "motion"} & {key for key in row if row[key] == shared.get(key)}
        if "surface_flow" in shared and "surface_flow" in row:
            merged["surface_flow"] = shared["surface_flow"] | row["surface_flow"]
            if shared["surface_flow"].keys() - row["surface_flow"].keys():
                unused.discard("surface_flow")
        bodies.append((_body(merged, row_place, words), row_place))
    for key in sorted(unused):
        cause = (
            f"has no effect: each row of {path.name} has its own, or a shape or motion without it"
        )
        raise (place / key).error(cause)
    return bodies


def _check_sizes(domain: Data, entries: list[tuple[Data, Place]]) -> None:
    """Refuses a shape too thin for its outline to be told from round-off."""
    wall = shape_of(domain)
    scales = {
        "the domain's size": (outer_radius(wall), keys.THINNEST),
        "the domain's distance from the origin": (math.hypot(*wall.center), keys.THINNEST_AFAR),
    }
    for entry, place in entries:
        shape = shape_of(entry)
        thickness = area(shape) / (math.pi * outer_radius(shape))
        thickness = min(shape.semi_axes) if shape.orientation else thickness
        for name, (scale, share) in scales.items():
            if thickness < share * scale:
                cause = f"is too small or thin to be resolved: the limit is {share:g} of {name}"
                raise place.error(f"the {shape.kind} {cause}; are all lengths in the same unit?")


def _check_nodes(resolved: Data, top: Place) -> None:
    spacing, refinement = resolved["discretization"]["spacing"], resolved["refinement"]
    sides = extent(shape_of(resolved["domain"]))
    nodes = math.prod(side / starting_spacing(sides, spacing) for side in sides)
    if nodes > (limit := keys.MAX_STARTING_NODES):
        cause = f"gives about {nodes:.1e} starting nodes, beyond the limit of {limit:,}"
        if spacing and spacing == starting_spacing(sides, spacing):
            raise (top / "discretization" / "spacing").error(f"{spacing:g} {cause}")
        raise (top / "domain").error(f"is so long and thin that it {cause}")
    if refinement["mode"] == "uniform" and refinement["tolerance"] is None:
        steps, limit = refinement["steps"], keys.MAX_UNIFORM_NODES
        growth, times = (4.0, "four") if len(sides) == 2 else (8.0, "eight")
        if (last := nodes * growth**steps) > limit:
            most = max(k for k in range(steps) if nodes * growth**k <= limit)
            raise (top / "refinement" / "steps").error(
                f"{steps} uniform steps give about {last:.1e} nodes, beyond the limit of "
                f"{limit:,}; each step makes {times} times as many, so at most {most} fit"
            )
