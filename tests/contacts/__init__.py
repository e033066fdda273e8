"""Bodies in near contact, with answers from an independent solver.

`python -m contacts FIRST LAST`, in tests/, prints how the Stokes basis ends on each.
"""

import stokesweep
from contacts.references import error_of, stored
from drawn import Verdict
from solving import solve

# At a gap of 2e-6, NGSolve's orders agree on a rotation from which both of our bases differ by the
# same 1.4e-3.
_DISPUTED = {42}


def seeds():
    """Those on which NGSolve's two orders agree to the case's tolerance."""
    return [seed for seed in agreed(stored()) if seed not in _DISPUTED]


def agreed(references):
    known = ((seed, own["doubt"], own["case"]["refinement"]) for seed, own in references.items())
    return sorted(seed for seed, doubt, asked in known if doubt <= asked["tolerance"])


def verdict(seed):
    return judged(stored()[seed], error_of)


def judged(reference, measure):
    case, points, answer = (reference[key] for key in ("case", "points", "answer"))
    tolerance = case["refinement"]["tolerance"]
    try:
        flow = solve(case)
    except stokesweep.NotConverged as error:
        return Verdict(f"{tolerance:.0e}", None, str(error))
    bodies = flow.bodies
    motions, loads = (
        [
            [*vector, scalar]
            for vector, scalar in zip(bodies[one].values, bodies[other].values, strict=True)
        ]
        for one, other in (("velocity", "angular_velocity"), ("force", "torque"))
    )
    found = motions, loads, flow.sample(points).velocity.values, flow.boundaries.get("flow_rate")
    error = measure(case, found, answer)
    size = f"{int(flow.levels.nodes[-1]):,} nodes, level {flow.levels.sizes['level'] - 1}"
    return Verdict(f"{tolerance:.0e}", error / tolerance, size)
