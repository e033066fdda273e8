"""What NGSolve finds for the drawn junctions.

`STOKESWEEP_EXTRAS=peers ../envs/run python -m junctions.references FIRST LAST`, in tests/, adds
those of these seeds to references.jsonl.
"""

import sys
from pathlib import Path

import numpy as np

from contacts.references import (
    ORDERS,
    add_references,
    controls,
    error_of,
    place_on,
    sizes_round,
    solve_by_elements,
)
from junctions.cases import draw
from solving import load
from stokesgmls._geometry.arrangement import arrange

STORE = Path(__file__).with_name("references.jsonl")


def worst_error(case, found, true):
    """Of (motions, loads, velocities, flow rates)."""
    flows = np.abs(np.asarray(found[3]) - true[3]).max() / np.abs(true[3]).max()
    return max(error_of(case, found, true), float(flows))


def compute(seed):
    case, points = draw(seed)
    loaded = load(case)
    wall, shapes = loaded.domain.shape, [body.shape for body in loaded.bodies]
    outlines = arrange(wall, shapes)
    of_sides = {side: own.name for own in loaded.domain.boundaries for side in own.sides}
    names = [
        f"body{k - 1}" if k else of_sides.get(side, "wall")
        for k, side in zip(outlines.boundary, outlines.side, strict=True)
    ]
    chains = [np.flatnonzero(outlines.chain == k) for k in range(outlines.chain[-1] + 1)]
    corners = [place_on(piece, piece[7]) for piece in outlines.pieces[chains[0]]]
    vertices = case["domain"]["vertices"]
    request = {
        "flow": "still",
        "orders": ORDERS[case["refinement"]["tolerance"]],
        "outlines": [[(controls(outlines.pieces[k]), names[k]) for k in own] for own in chains],
        "sizes": [(z.real, z.imag, 1e-6) for z in corners] + sizes_round(wall, shapes),
        "centers": [shape.center for shape in shapes],
        "free": [body.motion == "free" for body in loaded.bodies],
        "given": [[0, 0, 0]] * len(shapes),
        "points": points.tolist(),
        "named": case["domain"]["boundaries"],
        "inlet": vertices[1:3],
    }
    lower, higher = solve_by_elements(request)
    doubt = float(f"{worst_error(case, lower, higher):.1e}")
    return {"seed": seed, "doubt": doubt, "case": case, "points": points.tolist(), "answer": higher}


if __name__ == "__main__":
    add_references(STORE, compute, range(*map(int, sys.argv[1:])))
