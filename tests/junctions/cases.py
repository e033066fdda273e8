"""Junctions of three or four channels at any angles, with bodies, drawn from a seed."""

import numpy as np

import stokesweep
from drawn.parts import decades, pair, pick
from solving import load
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.gaps import smallest_gap


def _outline(random):
    """Arm k has the edges 3k to 3k + 2, and its end is the middle one. Some ends are slanted."""
    count = pick(random, 3, 3, 4)
    ways = np.exp(
        2j
        * np.pi
        * (random.random() + (np.arange(count) + random.uniform(-0.15, 0.15, count)) / count)
    )
    halves, corners = random.uniform(0.12, 0.25, count), []
    for k, (way, half) in enumerate(zip(ways, halves, strict=True)):
        before = ways[k - 1]
        offset = 1j * (halves[k - 1] * before + half * way)
        reach = (offset * before.conjugate()).imag / (way * before.conjugate()).imag
        slant, length = pick(random, 0, 0, random.uniform(-0.7, 0.7)), random.uniform(0.8, 1.3)
        corners += [
            way * (reach - 1j * half),
            *(way * (length + side * half * (slant + 1j)) for side in (-1, 1)),
        ]
    return np.array(corners)


def _body(random, corners):
    size, place = random.uniform(0.03, 0.09), 0.5 * random.random() * np.exp(7j * random.random())
    kind = pick(random, "free", "free", "ellipse", "fixed", "post")
    if kind == "post":
        edge = 3 * random.integers(len(corners) // 3) + pick(random, 0, 2)
        along = corners[(edge + 1) % len(corners)] - corners[edge]
        place = corners[edge] + random.uniform(0.3, 0.7) * along
        place += pick(random, 0, random.uniform(-0.6, 0.6)) * size * 1j * np.sign(along)
    body = {"shape": "circle", "center": pair(place), "radius": size}
    if kind == "ellipse":
        body = {
            "shape": "ellipse",
            "center": pair(place),
            "semi_axes": [size, size / 2],
            "angle": random.random(),
        }
    return body | {"motion": "fixed"} if kind in ("fixed", "post") else body


def draw(seed):
    """The case, and points in its fluid."""
    random = np.random.default_rng(seed)
    corners = _outline(random)
    arms = len(corners) // 3
    named = {"inlet": {"edges": [1], **pick(random, {"flow_rate": 0.3}, {"pressure": 150.0})}}
    for k in range(1, arms):
        named[f"outlet{k}"] = {
            "edges": [3 * k + 1],
            "pressure": pick(random, 0.0, random.uniform(-20, 20)),
        }
    if random.random() < 0.4:
        named["mirror"] = {"edges": [3 + pick(random, 0, 2, 3)], "slip": True}
    domain = {"shape": "polygon", "vertices": [pair(z) for z in corners], "boundaries": named}
    tolerance = (1e-2, 1e-3, 1e-4, 1e-5)[seed % 4]
    case, least = (
        {"domain": domain, "bodies": [], "refinement": {"tolerance": tolerance}},
        decades(random, 1e-3, 2e-2),
    )
    for _ in range(random.integers(1, 4)):
        for _ in range(50):
            trial = case | {"bodies": [*case["bodies"], _body(random, corners)]}
            try:
                loaded = load(trial)
            except stokesweep.InvalidInput:
                continue
            wall, shapes = loaded.domain.shape, [body.shape for body in loaded.bodies]
            if (gap := smallest_gap(wall, shapes)) is None or gap.width > least:
                case, walls = trial, index_shapes(wall, shapes)
                break
    places = random.uniform(-1.2, 1.2, (300, 2))
    return case, places[clearance(walls, places @ [1, 1j], 0.1)[0] > 1e-3][:30].round(6)
