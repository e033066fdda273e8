"""The place of every body: groups are expanded, and bodies that meet are refused,
unless they are fixed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, islice, product
from typing import Any

import numpy as np

from stokesgmls._case.flux import SHARES_OF_RUN
from stokesgmls._case.model import Case
from stokesgmls._case.place import Place
from stokesgmls._case.random_groups import forms_of
from stokesgmls._case.resolve import body_counts
from stokesgmls._case.shapes import shape_of
from stokesgmls._case.surface import Surface
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.polygon import point_text
from stokesgmls._geometry.shape import Shape, area, outer_radius
from stokesgmls._input.document import dotted

_TOUCHING = 1e-9  # a gap below this share of the smallest body's size counts as none
_RULE = "every body needs fluid all round it, but a fixed one may cut the wall or another"
_SOLID_RULE = "in three dimensions every body needs fluid all round it, even a fixed one"


def place_bodies(
    resolved: Mapping[str, Any], places: Sequence[Place], top: Place
) -> list[list[Shape]]:
    """The shapes for which each entry of `bodies` stands."""
    entries, wall = resolved["bodies"], shape_of(resolved["domain"])
    groups = [[] if "random" in entry else _on_grid(entry) for entry in entries]
    if not wall.orientation:
        groups = with_cuts(wall, groups, [entry["motion"] == "fixed" for entry in entries])
    _refuse_contact(wall, groups, places, top)
    if packed := [index for index, entry in enumerate(entries) if "random" in entry]:
        counts = body_counts(resolved)
        drawn = _at_random(
            wall,
            [shape for group in groups for shape in group],
            [(entries[index], counts[index], places[index] / "random") for index in packed],
        )
        for index, shapes in zip(packed, drawn, strict=True):
            groups[index] = shapes
        _refuse_contact(wall, groups, places, top)
    return groups


def with_cuts(wall: Shape, groups: list[list[Shape]], are_fixed: list[bool]) -> list[list[Shape]]:
    """Marks the fixed bodies that reach into the wall, into each other or into their own images."""
    shapes = [
        shape
        for group, is_fixed in zip(groups, are_fixed, strict=True)
        if is_fixed
        for shape in group
    ]
    if not shapes:
        return groups
    from stokesgmls._geometry.gaps import find_gaps

    slack, cut = _slack(wall, shapes), set()
    for gap in find_gaps(wall, shapes, slack):
        pair = [shapes[k - 1] for k in (gap.first, gap.second) if k]
        radii = [shape.semi_axes[0] for shape in pair if shape.kind == "circle"]
        # A circle that only touches leaves a cusp, and one inside another is a slip of the pen.
        is_cusp = bool(radii) and gap.width > -slack
        is_inside = gap.width == -math.inf or (
            len(radii) == 2 and gap.width <= slack - 2 * min(radii)
        )
        if not (is_cusp or is_inside):
            cut.update(pair)
    return [
        [replace(shape, is_cut=True) if is_fixed and shape in cut else shape for shape in group]
        for group, is_fixed in zip(groups, are_fixed, strict=True)
    ]


def check_cuts(case: Case, places: Sequence[Place]) -> None:
    """`places` are along the bodies."""
    cut = [k for k, body in enumerate(case.bodies) if body.shape.is_cut]
    for k in cut:
        if not (case.bodies[k].normal_flow.is_zero and case.bodies[k].tangential_flow.is_zero):
            raise (places[k] / "surface_flow").error("does not fit a body that another solid cuts")
        if case.domain.shear_rate:
            raise places[k].error(
                "fixed bodies may not overlap in a sheared cell, whose rows slide"
            )
    if not cut:
        return
    from stokesgmls._geometry.arrangement import arrange
    from stokesgmls._geometry.clearance import clearance
    from stokesgmls._geometry.polyline import points_along
    from stokesgmls._geometry.walls import index_walls

    wall, surface = case.domain.shape, Surface.of_wall(case.domain)
    try:
        outlines = arrange(wall, [case.bodies[k].shape for k in cut])
    except ValueError as error:
        raise places[cut[0]].error(str(error)) from None
    others = [k for k, body in enumerate(case.bodies) if not body.shape.is_cut]
    starts = np.array([points_along(case.bodies[k].shape, np.zeros(1))[0] for k in others], complex)
    starts = Periods.of(wall).wrapped(starts.view(float).reshape(-1, 2)) @ [1, 1j]
    for n in np.flatnonzero(clearance(index_walls(outlines), starts, outer_radius(wall))[0] < 0):
        raise places[others[n]].error("lies in a pocket of fluid that fixed bodies seal off")

    low, high = np.sort(outlines.places[(outlines.boundary == 0) & ~outlines.is_image], axis=1).T
    starts, ends = np.append(0, np.sort(high)), np.append(np.sort(low), len(surface.lengths))
    hidden = np.linspace(starts, ends, 66)[1:-1, ends - starts > 1e-6].ravel()
    times = np.multiply(SHARES_OF_RUN, case.time.end) if case.time and surface.uses("t") else [0.0]
    for t in times:
        for point in surface.at(hidden[np.abs(surface.velocity(hidden, t)) > 0])[0][:1]:
            nearest = min(cut, key=lambda k: abs(complex(*case.bodies[k].shape.center) - point))
            raise places[nearest].error(
                f"cuts the wall near {point_text((point.real, point.imag))}, where that has a"
                " velocity; a fixed body may cut a wall at rest, or an edge with slip or a pressure"
            )


def _slack(wall: Shape, shapes: list[Shape]) -> float:
    round_off = 16 * math.ulp(math.hypot(*wall.center) + outer_radius(wall))
    return _TOUCHING * min(map(outer_radius, shapes)) + round_off


def _on_grid(entry: Mapping[str, Any]) -> list[Shape]:
    """Row after row from the bottom, each from the left; and layer after layer from the back."""
    shape = shape_of(entry)
    if "grid" not in entry:
        return [shape]
    lines = [
        [middle + (k - (count - 1) / 2) * pitch for k in range(count)]
        for middle, count, pitch in zip(
            shape.center, entry["grid"]["counts"], entry["grid"]["pitch"], strict=True
        )
    ]
    return [replace(shape, center=place[::-1]) for place in product(*lines[::-1])]


def _at_random(
    wall: Shape, standing: list[Shape], groups: list[tuple[Mapping[str, Any], int, Place]]
) -> list[list[Shape]]:
    from stokesgmls._geometry.packing import Batch, Jammed, pack

    if wall.orientation:
        from stokesgmls._geometry.solids.packing import pack_solids as pack
    batches, owners = [], []
    for entry, count, place in groups:
        random, region = entry["random"], _region(wall, entry["random"], place)
        for form, alike in groupby(forms_of(entry, count)):
            known = (
                random["seed"],
                random["min_gap"],
                entry.get("angle", entry.get("orientation")) is None,
                region,
            )
            batches.append(Batch(form, len(list(alike)), *known))
            owners.append(place)
    try:
        placed = (shape for batch in pack(wall, standing, batches) for shape in batch)
        return [list(islice(placed, count)) for _, count, _ in groups]
    except ValueError as error:  # from the cut bodies
        raise groups[0][2].error(str(error)) from None
    except Jammed:
        shares = [batch.count * area(batch.shape) for batch in batches]
        largest = shares.index(max(shares))
        room, region = area(wall) - math.fsum(map(area, standing)), batches[largest].region
        fraction = sum(shares) / (area(region) if region else room)
        count = sum(batch.count for batch in batches)
        kind = "a volume" if wall.orientation else "an area"
        raise owners[largest].error(
            f"the packing cannot be reached: {count:,} {'body' if count == 1 else 'bodies'} at "
            f"{kind} fraction of {fraction:.3g} found no room to keep a gap of "
            f"{batches[largest].min_gap:.3g}; ask for fewer or smaller bodies, or a smaller min_gap"
        ) from None


def _region(wall: Shape, random: Mapping[str, Any], place: Place) -> Shape | None:
    if "region" not in random:
        return None
    from stokesgmls._geometry.clearance import clearance, index_shapes
    from stokesgmls._geometry.polyline import points_along

    region, size = shape_of(random["region"]), outer_radius(wall)
    if "volume_fraction" in random:
        from stokesgmls._geometry.solids.faces import outreach

        if outreach(region, wall) > 1e-6:
            cause = "reaches outside the wall, so its volume is not all there to be shared"
            raise (place / "region").error(f"{cause}; give a count, or a smaller region")
    if "area_fraction" in random:
        points = points_along(region, np.linspace(0, 1, 1024, endpoint=False))
        points = Periods.of(wall).wrapped(points.view(float).reshape(-1, 2)) @ [1, 1j]
        if clearance(index_shapes(wall, []), points, size / 64)[0].min() < -1e-6 * size:
            cause = "reaches outside the wall, so its area is not all there to be shared"
            raise (place / "region").error(f"{cause}; give a count, or a smaller region")
    return region


def _refuse_contact(
    wall: Shape, groups: list[list[Shape]], places: Sequence[Place], top: Place
) -> None:
    shapes = [shape for group in groups for shape in group]
    if not shapes:
        return
    from stokesgmls._geometry.gaps import smallest_gap  # imports numba, which fluid alone can spare

    gap = smallest_gap(wall, shapes)
    slack = _slack(wall, shapes)
    if gap is None or gap.width > slack:
        return
    members = [(entry, k) for entry, group in enumerate(groups) for k in range(len(group))]

    def name(boundary: int, with_place: bool) -> str:
        entry, k = members[boundary - 1]
        shape, place = shapes[boundary - 1], places[entry]
        text = f"the {shape.kind} at {point_text(shape.center)}"
        if len(groups[entry]) > 1:
            text += f" (member {k} of its group)"
        if with_place and any(gap.image):
            text = (
                "its own periodic image"
                if gap.first == gap.second
                else f"a periodic image of {text}"
            )
        if with_place and gap.first != gap.second:
            text += f" of {dotted(place.keys) if place.document is top.document else place}"
        return text

    pair = [shapes[boundary - 1] for boundary in (gap.first, gap.second) if boundary]
    circles = [shape.kind == "circle" or bool(shape.orientation) for shape in pair]
    where = f"near {point_text(gap.point)}"
    if gap.first == 0:
        if gap.width == -math.inf:
            cause = "lies outside the wall"
        elif gap.width < -slack:
            cause = f"crosses the wall {where}, so part of it is outside the domain"
        else:
            cause = f"{'touches' if any(circles) else 'touches or crosses'} the wall {where}"
    elif gap.width == -math.inf:
        cause = f"overlaps {name(gap.first, True)}: one lies inside the other"
    elif gap.width < -slack:
        cause = f"overlaps {name(gap.first, True)}"
        cause += f" by {-gap.width:.3g}" if all(circles) else f" {where}"
    else:
        verb = "touches" if any(circles) else "touches or overlaps"
        cause = f"{verb} {name(gap.first, True)} {where}"
    place = places[members[gap.second - 1][0]]
    raise place.error(
        f"{name(gap.second, False)} {cause}; {_SOLID_RULE if wall.orientation else _RULE}"
    )
