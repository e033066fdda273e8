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
from stokesgmls._case.keys import (
    ALL,
    CONDITIONS,
    FREE,
    IN_CONDITION,
    IN_FLUID,
    OF_BODY,
    ON_SURFACE,
    SIDES,
)
from stokesgmls._case.motion import free_motions
from stokesgmls._case.overrides import apply_overrides, parse_override
from stokesgmls._case.place import Place
from stokesgmls._case.placement import check_cuts, place_bodies
from stokesgmls._case.probe import check_formulas
from stokesgmls._case.resistance import check_resistance
from stokesgmls._case.resolve import body_counts, resolve, resolve_with_places
from stokesgmls._case.shapes import shape_of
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
    for entry, place, shapes in zip(
        resolved["bodies"], places, place_bodies(resolved, places, top), strict=True
    ):
        body = _body(entry, place)
        bodies += [replace(body, shape=shape) for shape in shapes]
    domain, shapes = _domain(resolved["domain"], top / "domain"), [body.shape for body in bodies]
    laws = enumerate(resolved.get("interactions", ()))
    stops = enumerate((resolved["time"] or {}).get("stop_when", ()))
    case = model.Case(
        fluid=model.Fluid(**resolved["fluid"]),
        domain=domain,
        body_force=_vector(resolved["body_force"], top / "body_force"),
        exact=_exact(resolved["exact"], top / "exact"),
        bodies=tuple(bodies),
        discretization=model.Discretization(**resolved["discretization"]),
        refinement=model.Refinement(**resolved["refinement"]),
        linear_solver=model.LinearSolver(**resolved["linear_solver"]),
        time=_time(resolved["time"]) if resolved["time"] else None,
        interactions=tuple(
            build_interaction(law, domain.shape, shapes, top / "interactions" / k)
            for k, law in laws
        ),
        tracers=tuple((x, y) for x, y in resolved.get("tracers", ())),
        stops=tuple(_stop(stop, bodies, top / "time" / "stop_when" / k) for k, stop in stops),
        resolved=resolved,
        on_polynomials=on_polynomials,
    )
    counts = zip(places, body_counts(resolved), strict=True)
    check_cuts(case, [place for place, count in counts for _ in range(count)])
    check_formulas(case)
    check_tracers(case, top / "tracers")
    remarks += check_resistance(case, top / "domain") + check_boundary_flow(case)
    return replace(case, remarks=remarks)


def _formula(source: str | float, place: Place, variables: Sequence[str] = IN_FLUID) -> Formula:
    return _ZERO if source in (0, FREE) else Formula(source, variables, str(place))


def _vector(
    sources: Sequence[str | float], place: Place, variables: Sequence[str] = IN_FLUID
) -> tuple[Formula, Formula]:
    return _formula(sources[0], place / 0, variables), _formula(sources[1], place / 1, variables)


def _domain(resolved: Mapping[str, Any], place: Place) -> model.Domain:
    shape, velocity, at = shape_of(resolved), resolved["velocity"], place / "velocity"
    if isinstance(velocity, dict):
        velocities = tuple(_vector(velocity[side], at / side) for side in SIDES)
    else:
        velocities = (_vector(velocity, at),)
    domain = model.Domain(shape, velocities, origin=str(at))
    if "periodic" in resolved:
        gradient, mean = (
            _vector(resolved.get(key, (0, 0)), place / key)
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
    elif "boundaries" not in resolved:
        return domain
    return _with_boundaries(domain, resolved.get("boundaries", {}), place / "boundaries")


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


def _exact(resolved: Mapping[str, Any], place: Place) -> model.Exact:
    velocity, pressure = resolved["velocity"], resolved["pressure"]
    return model.Exact(
        velocity=None if velocity is None else _vector(velocity, place / "velocity"),
        pressure=None if pressure is None else _formula(pressure, place / "pressure"),
    )


def _body(entry: Mapping[str, Any], place: Place) -> model.Body:
    flow, flow_place = entry["surface_flow"], place / "surface_flow"
    return model.Body(
        shape=shape_of(entry),
        motion=entry["motion"],
        force=_vector(entry.get("force", (0, 0)), place / "force", OF_BODY),
        torque=_formula(entry.get("torque", 0), place / "torque", OF_BODY),
        velocity=_vector(entry.get("velocity", (0, 0)), place / "velocity", OF_BODY),
        angular_velocity=_formula(
            entry.get("angular_velocity", 0), place / "angular_velocity", OF_BODY
        ),
        normal_flow=_formula(flow["normal"], flow_place / "normal", ON_SURFACE),
        tangential_flow=_formula(flow["tangential"], flow_place / "tangential", ON_SURFACE),
        is_free=free_motions(entry),
        density=entry.get("density", 0.0),
    )


def _stop(resolved: Mapping[str, Any], bodies: Sequence[model.Body], place: Place) -> model.Stop:
    condition = Formula(resolved["condition"], IN_CONDITION, str(place))
    watched = tuple(resolved["bodies"]) if "bodies" in resolved else None
    is_of_bodies = condition.uses(*set(IN_CONDITION) - {"t"})
    if is_of_bodies and watched is None and all(body.motion == "fixed" for body in bodies):
        raise place.error("is a condition on the bodies that move, and the case has none")
    return model.Stop(condition, watched, resolved["holds_for"] == ALL)


def _time(resolved: Mapping[str, Any]) -> model.Time:
    repulsion = resolved["repulsion"] and model.Repulsion(**resolved["repulsion"])
    settings = {key: value for key, value in resolved.items() if key != "stop_when"}
    return model.Time(**{**settings, "repulsion": repulsion})
