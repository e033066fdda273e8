"""A random group's keys, and the sizes of its members."""

import math
from collections.abc import Mapping
from statistics import NormalDist, fmean, pstdev
from typing import Any

from stokesgmls._case.outline_file import with_vertices
from stokesgmls._case.place import Place
from stokesgmls._case.shapes import resolve_shape, resolve_solid, shape_of
from stokesgmls._geometry.shape import Shape, area, mean_radius, scaled

DEFAULT_GAP = 0.05  # of a randomly placed body's radius, or that of a disc of its area
_WIDEST = {"lognormal": 1.0, "normal": 0.2, "uniform": 0.55}  # or some sizes would not be positive


def resolve_random(
    given: Mapping[str, Any], body: Mapping[str, Any], place: Place, remarks: list[str]
) -> dict[str, Any]:
    """What the group changes in the resolved `body`."""
    random, at = dict(given["random"]), place / "random"
    turn, fraction = (
        ("angle", "area_fraction") if "angle" in body else ("orientation", "volume_fraction")
    )
    if ("count" in random) == (fraction in random):
        raise at.error(f"needs either 'count' or '{fraction}', and not both")
    if "center" in given:
        raise (place / "center").error("does not fit a random group, whose places are drawn")
    if "region" in random and turn == "orientation":
        random["region"] = resolve_solid(random["region"], at / "region", is_wall=True)
    elif "region" in random:
        region = with_vertices(random["region"], at / "region", remarks)
        random["region"] = resolve_shape(region, at / "region")
    if "size_spread" in random:
        kind = random.setdefault("size_distribution", "lognormal")
        if random["size_spread"] > _WIDEST[kind]:
            cause = f"must be at most {_WIDEST[kind]:g} for {kind} sizes"
            raise (at / "size_spread").error(f"{cause}, but is {random['size_spread']:g}")
    elif "size_distribution" in random:
        raise (at / "size_distribution").error("needs 'size_spread' beside it")
    defaults = {"seed": 0, "min_gap": DEFAULT_GAP * mean_radius(shape_of(body))}
    return {"center": None, turn: given.get(turn), "random": defaults | random}


def count_of(entry: Mapping[str, Any], room: float) -> int:
    """`room` is the area to be shared, unless the group has a region."""
    random = entry["random"]
    room = area(shape_of(random["region"])) if "region" in random else room
    square, fraction = random.get("size_spread", 0) ** 2, random.get("area_fraction", 0)
    growth = 1 + square
    if "orientation" in entry:
        is_skewed = random.get("size_distribution") == "lognormal"
        growth, fraction = (
            growth**3 if is_skewed else 1 + 3 * square,
            random.get("volume_fraction", 0),
        )
    return int(random.get("count", round(fraction * room / (area(shape_of(entry)) * growth))))


def forms_of(entry: Mapping[str, Any], count: int) -> list[Shape]:
    """The outlines of any entry's bodies, not yet placed.

    Sizes are evenly spaced quantiles, in ascending order, so that even a few bodies have the mean
    and the spread that were asked for.
    """
    shape, random = shape_of(entry), entry.get("random", {})
    if not (spread := random.get("size_spread")) or count < 2:
        return [shape] * count
    kind, shares = random["size_distribution"], [(k + 0.5) / count for k in range(count)]
    scores = shares if kind == "uniform" else list(map(NormalDist().inv_cdf, shares))
    middle, deviation = fmean(scores), pstdev(scores)
    scores = [(score - middle) / deviation for score in scores]
    sizes = [1 + spread * score for score in scores]
    if kind == "lognormal":
        sizes = [math.exp(math.sqrt(math.log1p(spread**2)) * score) for score in scores]
    mean = fmean(sizes)
    return [scaled(shape, size / mean) for size in sizes]
