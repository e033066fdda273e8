"""The place of every body: groups are expanded, and bodies that meet are refused."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from stokesgmls._case.place import Place
from stokesgmls._case.resolve import body_counts
from stokesgmls._case.shapes import shape_of
from stokesgmls._geometry.polygon import point_text
from stokesgmls._geometry.shape import Shape, area, outer_radius
from stokesgmls._input.document import dotted

_TOUCHING = 1e-9  # a gap below this share of the smallest body's size counts as none


def place_bodies(
    resolved: Mapping[str, Any], places: Sequence[Place], top: Place
) -> list[list[Shape]]:
    """The shapes for which each entry of `bodies` stands."""
    entries, wall = resolved["bodies"], shape_of(resolved["domain"])
    groups = [[] if "random" in entry else _on_grid(entry) for entry in entries]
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


def _on_grid(entry: Mapping[str, Any]) -> list[Shape]:
    """Row after row from the bottom, each from the left."""
    shape = shape_of(entry)
    if "grid" not in entry:
        return [shape]
    xs, ys = (
        [middle + (k - (count - 1) / 2) * pitch for k in range(count)]
        for middle, count, pitch in zip(
            shape.center, entry["grid"]["counts"], entry["grid"]["pitch"], strict=True
        )
    )
    return [replace(shape, center=(x, y)) for y in ys for x in xs]


def _at_random(
    wall: Shape, standing: list[Shape], groups: list[tuple[Mapping[str, Any], int, Place]]
) -> list[list[Shape]]:
    from stokesgmls._geometry.packing import Batch, Jammed, pack

    batches = [
        Batch(
            shape_of(entry),
            count,
            entry["random"]["seed"],
            entry["random"]["min_gap"],
            turns=entry["angle"] is None,
        )
        for entry, count, _ in groups
    ]
    try:
        return pack(wall, standing, batches)
    except Jammed:
        shares = [batch.count * area(batch.shape) for batch in batches]
        fraction = sum(shares) / (area(wall) - math.fsum(map(area, standing)))
        largest = shares.index(max(shares))
        count = sum(batch.count for batch in batches)
        raise groups[largest][2].error(
            f"the packing cannot be reached: {count:,} {'body' if count == 1 else 'bodies'} at an "
            f"area fraction of {fraction:.3g} found no room to keep a gap of "
            f"{batches[largest].min_gap:.3g}; ask for fewer or smaller bodies, or a smaller min_gap"
        ) from None


def _refuse_contact(
    wall: Shape, groups: list[list[Shape]], places: Sequence[Place], top: Place
) -> None:
    shapes = [shape for group in groups for shape in group]
    if not shapes:
        return
    from stokesgmls._geometry.gaps import smallest_gap  # imports numba, which fluid alone can spare

    gap = smallest_gap(wall, shapes)
    round_off = 16 * math.ulp(math.hypot(*wall.center) + outer_radius(wall))
    slack = _TOUCHING * min(map(outer_radius, shapes)) + round_off
    if gap is None or gap.width > slack:
        return
    members = [(entry, k) for entry, group in enumerate(groups) for k in range(len(group))]

    def name(boundary: int, with_place: bool) -> str:
        entry, k = members[boundary - 1]
        shape, place = shapes[boundary - 1], places[entry]
        text = f"the {shape.kind} at {point_text(shape.center)}"
        if len(groups[entry]) > 1:
            text += f" (member {k} of its group)"
        if with_place:
            text += f" of {dotted(place.keys) if place.document is top.document else place}"
        return text

    pair = [shapes[boundary - 1] for boundary in (gap.first, gap.second) if boundary]
    circles = [shape.kind == "circle" for shape in pair]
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
    raise place.error(f"{name(gap.second, False)} {cause}; every body needs fluid all round it")
