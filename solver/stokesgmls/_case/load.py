"""From a file to a Case that has passed every check."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

from stokesgmls._case import model
from stokesgmls._case.flux import check_boundary_flow
from stokesgmls._case.formula import Formula
from stokesgmls._case.inlets import developed_flow
from stokesgmls._case.interactions import build_interaction
from stokesgmls._case.keys import ALL, CONDITIONS, FREE, IN_FLUID, PLANE, SIDES, Vocabulary
from stokesgmls._case.motion import STILL, free_motions
from stokesgmls._case.overrides import apply_overrides, parse_override
from stokesgmls._case.place import Place
from stokesgmls._case.placement import check_cuts, place_bodies
from stokesgmls._case.probe import check_formulas
from stokesgmls._case.resistance import check_resistance, held_back
from stokesgmls._case.resolve import body_counts, resolve, resolve_with_places
from stokesgmls._case.shapes import shape_of
from stokesgmls._case.solids import keys as solids
from stokesgmls._case.surface import Pair
from stokesgmls._case.tracers import check_tracers
from stokesgmls._input.yaml_file import Document, read_yaml

__all__ = ["build_case", "load_case", "parse_override", "resolve"]

_ZERO = Formula(0.0)


def load_case(path: Path | str, overrides: Mapping[str, object] | None = None) -> model.Case:
    return build_case(read_yaml(path), overrides)


def build_case(document: Document, overrides: Mapping[str, object] | None = None) -> model.Case:
    top = Place(apply_overrides(document, overrides or {}))
    resolved, places, remarks, on_polynomials = resolve_with_places(top.document)
    bodies: list[model.Body] = []
    words = solids.vocabulary_of(resolved)
    for entry, place, shapes in zip(
        resolved["bodies"], places, place_bodies(resolved, places, top), strict=True
    ):
        body = _body(entry, place, words)
        bodies += [replace(body, shape=shape) for shape in shapes]
    domain = _domain(resolved["domain"], top / "domain", words)
    shapes = [body.shape for body in bodies]
    laws = enumerate(resolved.get("interactions", ()))
    stops = enumerate((resolved["time"] or {}).get("stop_when", ()))
    case = model.Case(
        fluid=model.Fluid(**resolved["fluid"]),
        domain=domain,
        body_force=_vector(resolved["body_force"], top / "body_force", words.in_fluid),
        exact=_exact(resolved["exact"], top / "exact", words.in_fluid),
        bodies=tuple(bodies),
        discretization=model.Discretization(**resolved["discretization"]),
        refinement=model.Refinement(**resolved["refinement"]),
        linear_solver=model.LinearSolver(**resolved["linear_solver"]),
        time=_time(resolved["time"]) if resolved["time"] else None,
        interactions=tuple(
            build_interaction(law, domain.shape, shapes, top / "interactions" / k, words)
            for k, law in laws
        ),
        tracers=tuple(map(tuple, resolved.get("tracers", ()))),
        stops=tuple(
            _stop(stop, bodies, top / "time" / "stop_when" / k, words) for k, stop in stops
        ),
        resolved=resolved,
        on_polynomials=on_polynomials,
    )
    if case.dimension == 3:
        from stokesgmls._case.solids.checks import check_in_space  # which imports numba

        check_in_space(case, top)
        return replace(case, remarks=remarks + held_back(case, top / "domain"))
    counts = zip(places, body_counts(resolved), strict=True)
    check_cuts(case, [place for place, count in counts for _ in range(count)])
    check_formulas(case)
    check_tracers(case, top / "tracers")
    remarks += check_resistance(case, top / "domain") + check_boundary_flow(case)
    return replace(case, remarks=remarks)


def _formula(source: str | float, place: Place, variables: Sequence[str] = IN_FLUID) -> Formula:
    return _ZERO if source in (0, FREE) else Formula(source, variables, str(place))


def _vector(sources: Any, place: Place, variables: Sequence[str] = IN_FLUID) -> Any:
    """Or one formula, for what is a scalar in two dimensions."""
    if not isinstance(sources, (list, tuple)):
        return _formula(sources, place, variables)
    return tuple(_formula(source, place / k, variables) for k, source in enumerate(sources))


def _domain(resolved: Mapping[str, Any], place: Place, words: Vocabulary) -> model.Domain:
    shape, velocity, at = shape_of(resolved), resolved["velocity"], place / "velocity"
    if isinstance(velocity, dict):
        sides = solids.SIDES.get(shape.kind, SIDES)
        velocities = tuple(_vector(velocity[side], at / side, words.in_fluid) for side in sides)
    else:
        velocities = (_vector(velocity, at, words.in_fluid),)
    domain = model.Domain(shape, velocities, origin=str(at))
    if "periodic" in resolved:
        gradient, mean = (
            _vector(resolved.get(key, [0] * len(words.axes)), place / key)
            for key in ("pressure_gradient", "mean_velocity")
        )
        if "pressure_gradient" in resolved:
            domain = replace(domain, pressure_gradient=gradient)
        else:
            domain = replace(domain, mean_velocity=mean)
        if resolved.get("shear_rate"):
            domain = replace(
                domain, shear_rate=_formula(resolved["shear_rate"], place / "shear_rate")
            )
    elif "boundaries" not in resolved and words is PLANE:
        return domain
    named = resolved.get("boundaries", {}), place / "boundaries"
    return (_with_boundaries if words is PLANE else _with_named_sides)(domain, *named)


def _with_named_sides(domain: model.Domain, named: Mapping[str, Any], place: Place) -> model.Domain:
    sides, boundaries, still = solids.SIDES[domain.shape.kind], [], (_ZERO,) * 3
    velocities = [
        still if domain.shape.periodic[k // 2] else own
        for k, own in zip(range(len(sides)), cycle(domain.velocities))
    ]
    for name, own in named.items():
        kind: Any = next((key for key in CONDITIONS if key in own), None)
        numbers = tuple(map(sides.index, own["edges"]))
        given = {
            key: _vector(own[key], place / name / key, solids.IN_FLUID)
            for key in own.keys() & {"velocity", "pressure", "flow_rate"}
        }
        velocity = given.pop("velocity", still)
        for side in numbers if kind else ():
            velocities[side] = velocity
        boundaries.append(model.Boundary(name, numbers, kind or "velocity", **given))
    origin = str(place) if named else domain.origin
    return replace(
        domain, velocities=tuple(velocities), boundaries=tuple(boundaries), origin=origin
    )


def _with_boundaries(domain: model.Domain, named: Mapping[str, Any], place: Place) -> model.Domain:
    shape, boundaries, still = domain.shape, [], (_ZERO, _ZERO)
    sides = shape.sides or range(max(len(shape.vertices), 1))
    # Along the edges. None is where the fluid slips, as it does along a periodic side.
    walls: dict[int, Pair | None] = {
        edge: None if any(shape.periodic) and shape.periodic[1 - edge % 2] else velocity
        for edge, velocity in zip(range(len(sides)), cycle(domain.velocities))
    }
    for name, own in named.items():
        kind: Any = next((key for key in CONDITIONS if key in own), None)
        if kind == "velocity":
            walls |= dict.fromkeys(own["edges"], _vector(own[kind], place / name / kind))
        elif kind:
            walls |= dict.fromkeys(own["edges"], None if kind == "slip" else still)
        pressure = _formula(own[kind], place / name / kind) if kind == "pressure" else None
        its_sides = tuple(sorted({sides[edge] for edge in own["edges"]}))
        boundaries.append(model.Boundary(name, its_sides, kind or "velocity", pressure))
    inlets: dict[int, Pair] = {}
    for name, own in named.items():
        if "flow_rate" in own:
            rate = Formula(own["flow_rate"], IN_FLUID, str(place / name / "flow_rate"))
            inlets |= developed_flow(shape, own["edges"], rate, walls)
    of_sides = {sides[edge]: inlets.get(edge, wall or still) for edge, wall in walls.items()}
    return replace(
        domain,
        velocities=tuple(of_sides[side] for side in sorted(of_sides)),
        boundaries=tuple(boundaries),
        origin=str(place) if named else domain.origin,
    )


def _exact(resolved: Mapping[str, Any], place: Place, variables: Sequence[str]) -> model.Exact:
    velocity, pressure = resolved["velocity"], resolved["pressure"]
    return model.Exact(
        velocity=None if velocity is None else _vector(velocity, place / "velocity", variables),
        pressure=None if pressure is None else _formula(pressure, place / "pressure", variables),
    )


def _body(entry: Mapping[str, Any], place: Place, words: Vocabulary) -> model.Body:
    dimension = len(words.axes)
    given = STILL[dimension].items()
    flows = entry["surface_flow"].items()
    return model.Body(
        shape=shape_of(entry),
        motion=entry["motion"],
        is_free=free_motions(entry, dimension),
        density=entry.get("density", 0.0),
        **{key: _vector(entry.get(key, zero), place / key, words.of_body) for key, zero in given},
        **{
            f"{key}_flow": _vector(flow, place / "surface_flow" / key, words.on_surface)
            for key, flow in flows
        },
    )


def _stop(
    resolved: Mapping[str, Any], bodies: Sequence[model.Body], place: Place, words: Vocabulary
) -> model.Stop:
    condition = Formula(resolved["condition"], words.in_condition, str(place))
    watched = tuple(resolved["bodies"]) if "bodies" in resolved else None
    is_of_bodies = condition.uses(*set(words.in_condition) - {"t"})
    if is_of_bodies and watched is None and all(body.motion == "fixed" for body in bodies):
        raise place.error("is a condition on the bodies that move, and the case has none")
    return model.Stop(condition, watched, resolved["holds_for"] == ALL)


def _time(resolved: Mapping[str, Any]) -> model.Time:
    repulsion = resolved["repulsion"] and model.Repulsion(**resolved["repulsion"])
    settings = {key: value for key, value in resolved.items() if key != "stop_when"}
    return model.Time(**{**settings, "repulsion": repulsion})
