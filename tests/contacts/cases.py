"""Bodies of all shapes near each other and near the wall, drawn from a seed."""

from dataclasses import replace

import numpy as np

from drawn.parts import decades, pair, pick
from solving import BOX, load
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.gaps import smallest_gap

VORTEX = ["sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]
FLOWS = {
    "still": {"domain": BOX},
    "shear": {"domain": BOX | {"velocity": ["y", 0]}},
    "vortex": {
        "domain": BOX | {"velocity": VORTEX},
        "body_force": [f"2*pi^2*({VORTEX[0]})", f"2*pi^2*({VORTEX[1]})"],
    },
}
_POINTS = 40
_FAR = ((-9, -9), (9, -9), (9, 9), (-9, 9))


def _shape(random, size):
    kind = pick(random, "disc", "disc", "ellipse", "rounded", "rounded", "sharp", "plate")
    if kind == "disc":
        return {"shape": "circle", "radius": size}
    if kind == "ellipse":
        return {"shape": "ellipse", "semi_axes": [size, size / decades(random, 1.2, 20)]}
    if kind == "sharp":
        count = pick(random, 3, 4, 5)
        turns = (np.arange(count) + random.uniform(-0.15, 0.15, count)) / count
        corners = size * np.exp(2j * np.pi * turns)
        return {"shape": "polygon", "vertices": [pair(z) for z in corners]}
    thickness = 1.5 * size / (decades(random, 10, 80) if kind == "plate" else random.uniform(1, 2))
    rounding = thickness * (pick(random, 0, 0.5) if kind == "plate" else random.uniform(0.05, 0.4))
    return {"shape": "rectangle", "size": [1.5 * size, thickness], "corner_radius": rounding}


def _motion(random, size, is_driving):
    motion = pick(random, "pushed", "driven", *(() if is_driving else ("free", "free", "fixed")))
    x, y, turn = random.normal(size=3).tolist()
    if motion == "pushed":
        return {"force": [10 * x, 10 * y], "torque": 5 * size * turn}
    if motion == "driven":
        return {"motion": motion, "velocity": [x, y], "angular_velocity": turn / size}
    return {"motion": motion}


def _approach(wall, others, shape, start, end, gap):
    """The last centre on the way from `start` to `end` that leaves this gap to all else."""

    def fits(share):
        moved = replace(shape, center=tuple(pair(start + share * (end - start))))
        far = replace(wall, vertices=_FAR)
        scenes = [(wall, [moved]), *((far, [own, moved]) for own in others)]
        return all(smallest_gap(*scene).width > gap for scene in scenes)

    clear = [fits(share) for share in np.linspace(0, 1, 41)]
    if not clear[0] or all(clear):
        return None
    high = clear.index(False) / 40
    low = high - 1 / 40
    for _ in range(30):
        low, high = ((low + high) / 2, high) if fits((low + high) / 2) else (low, (low + high) / 2)
    return start + low * (end - start)


def draw(seed):
    """The name of a flow, a case with a tolerance, and some points in its fluid."""
    random = np.random.default_rng([seed, 1])
    flow, count = pick(random, *FLOWS), pick(random, 1, 2, 2, 2, 3, 4)
    bodies, shapes, sizes = [], [], []
    while len(bodies) < count:
        size = random.uniform(0.15, 0.35) / pick(random, 1, 1, decades(random, 1, 100)) ** bool(
            bodies
        )
        body = _shape(random, size) | {"angle": random.uniform(-3, 3), "center": [0, 0]}
        # Towards the last body, or from the middle towards the wall; half the time face to face.
        is_first, way = not bodies, np.exp(2j * np.pi * random.random())
        if body["shape"] == "rectangle" and random.random() < 0.5:
            facing = 0.0 if is_first else bodies[-1]["angle"]
            body["angle"] = facing + pick(random, 0, decades(random, 1e-3, 0.1))
            way = np.exp(
                1j * (facing + pick(random, 0.5, -0.5) * np.pi + random.uniform(-0.1, 0.1))
            )
        alone = load({"domain": BOX, "bodies": [body]})
        gap = min([size, *sizes[-1:]]) * decades(random, 1e-4, 1)
        goal = 1.4 * way if is_first else complex(*bodies[-1]["center"])
        start = 0j if is_first else goal + 1.2 * (size + sizes[-1]) * way
        centre = _approach(alone.domain.shape, shapes, alone.bodies[0].shape, start, goal, gap)
        if is_first and count > 1 and random.random() < 0.6:
            centre = complex(*random.uniform(-0.3, 0.3, 2))
        if centre is not None:
            body |= {"center": pair(centre)} | _motion(random, size, is_first and flow == "still")
            bodies.append(body)
            shapes.append(replace(alone.bodies[0].shape, center=tuple(body["center"])))
            sizes.append(size)
    places = random.uniform(-1, 1, (4 * _POINTS, 2)).round(4)
    is_wet = clearance(index_shapes(alone.domain.shape, shapes), places @ [1, 1j], 0.1)[0] > 0
    keys = {"bodies": bodies, "refinement": {"tolerance": float(f"1e-{2 + seed % 5}")}}
    return flow, FLOWS[flow] | keys, places[is_wet][:_POINTS]
