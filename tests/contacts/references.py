"""What NGSolve finds for the drawn cases.

`STOKESWEEP_EXTRAS=peers ../envs/run python -m contacts.references FIRST LAST`, in tests/, adds
those of these seeds to references.jsonl.
"""

import functools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from contacts.cases import draw
from solving import load
from stokesgmls._driving.bodies import given_values
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.outline import trace_shape
from stokesgmls._geometry.pieces import curvature_at
from stokesgmls._geometry.poses import state_of

STORE = Path(__file__).with_name("references.jsonl")
ORDERS = {1e-2: (4, 6), 1e-3: (4, 6), 1e-4: (5, 7), 1e-5: (6, 8), 1e-6: (7, 9)}  # by tolerance
# By seed: larger elements at the tips, where round-off spoils both orders alike. With 3 or 10 times
# the usual size the answers agree to 3e-6; with the usual or less they scatter by 1e-5 to 1e-4.
_BLUNTER = {328: 3}
_VANISHING = 0.02  # of the largest motion, or load: no kind counts as less
_IN_GAPS = 3  # an element's size, in widths of its gap


@functools.cache
def stored(store=STORE):
    """By seed. `doubt` is the error of the lower order, against the higher one that is kept."""
    lines = store.read_text().splitlines() if store.exists() else []
    return {own["seed"]: own for own in map(json.loads, lines)}


def error_of(case, found, true):
    """Of (motions, loads, velocities). Each kind counts against the largest of its kind."""
    is_free = np.array([body.get("motion", "free") == "free" for body in case["bodies"]])
    errors = [np.linalg.norm(np.subtract(found[2], true[2])) / np.linalg.norm(true[2])]
    for part, unknown in enumerate((is_free, ~is_free)):
        for kind in (slice(2), slice(2, 3)) if unknown.any() else ():
            ours, theirs = (np.reshape(own[part], (-1, 3))[:, kind] for own in (found, true))
            size = max(np.linalg.norm(theirs, axis=1).max(), _VANISHING * np.abs(true[part]).max())
            errors.append(np.linalg.norm((ours - theirs)[unknown], axis=1).max() / size)
    return float(max(errors))


def place_on(piece, t):
    centre, a, b = piece[1:7].copy().view(complex)
    return centre + (a * np.cos(t) + b * np.sin(t) if piece[0] else a * t)


def controls(piece):
    """The start of a line; or that of an arc, and the point where its end tangents meet."""
    start, end, centre = piece[7], piece[8], complex(*piece[1:3])
    apex = centre + (place_on(piece, (start + end) / 2) - centre) / np.cos((end - start) / 2)
    return [(z.real, z.imag) for z in (place_on(piece, start), apex)[: 1 + int(piece[0])]]


def sizes_round(wall, shapes, blunter=1):
    """Rows (x, y, element size) in gaps, at corners, and where the curvature jumps."""
    rows = []
    for k, shape in enumerate(shapes):
        if shape.is_cut:
            continue
        others = index_shapes(wall, shapes[:k] + shapes[k + 1 :])
        for piece in trace_shape(shape)[0]:
            start = place_on(piece, piece[7])
            if shape.vertices:
                side = abs(place_on(piece, piece[8]) - start)
                at_tip = min(1e-5 * side, 1e-3 * clearance(others, np.array([start]), 0.1)[0][0])
                rows.append(
                    (start.real, start.imag, 0.03 * shape.corner_radius or blunter * at_tip)
                )
            else:
                rows.append((start.real, start.imag, 0.2 / curvature_at(piece, piece[7])))
            step, middles = piece[8] - piece[7], np.array([piece[7:].mean()])
            while len(middles):
                places = place_on(piece, middles)
                lengths = abs(
                    place_on(piece, middles + step / 2) - place_on(piece, middles - step / 2)
                )
                gaps = clearance(others, places, 0.1)[0]
                is_long = lengths > 1.5 * gaps
                rows += zip(
                    places.real[~is_long],
                    places.imag[~is_long],
                    _IN_GAPS * gaps[~is_long],
                    strict=True,
                )
                step /= 2
                middles = np.add.outer(middles[is_long], [-step / 2, step / 2]).ravel()
    return rows


def compute(seed):
    flow, case, points = draw(seed)
    loaded = load(case)
    shapes = [body.shape for body in loaded.bodies]
    request = {
        "flow": flow,
        "orders": ORDERS[case["refinement"]["tolerance"]],
        "outlines": [
            [(controls(piece), f"body{k}") for piece in trace_shape(shape)[0]]
            for k, shape in enumerate(shapes)
        ],
        "sizes": [(x, y, 0.02) for x in (-1, 1) for y in (-1, 1)]
        + sizes_round(loaded.domain.shape, shapes, _BLUNTER.get(seed, 1)),
        "centers": [shape.center for shape in shapes],
        "free": [body.motion == "free" for body in loaded.bodies],
        "given": given_values(loaded, state_of(shapes), 0.0).tolist(),
        "points": points.tolist(),
    }
    lower, higher = solve_by_elements(request)
    doubt = float(f"{error_of(case, lower, higher):.1e}")
    return {"seed": seed, "doubt": doubt, "case": case, "points": points.tolist(), "answer": higher}


def solve_by_elements(request):
    command = [sys.executable, "-P", Path(__file__).with_name("elements.py")]
    output = subprocess.check_output(command, input=json.dumps(request).encode(), timeout=60)
    return json.loads(output.splitlines()[-1], parse_float=lambda x: float(f"{float(x):.9e}"))


def add_references(store, compute, seeds):
    for seed in sorted(set(seeds) - stored(store).keys()):
        try:
            reference = compute(seed)
        except subprocess.SubprocessError as error:
            print(f"{seed}: no reference: {type(error).__name__}", flush=True)
            continue
        print(f"{seed}: in doubt by {reference['doubt']}", flush=True)
        with store.open("a") as file:
            print(json.dumps(reference, separators=(",", ":")), file=file)


if __name__ == "__main__":
    add_references(STORE, compute, range(*map(int, sys.argv[1:])))
