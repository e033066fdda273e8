"""Targets with one signature have one fit, on whatever level."""

import math

import numpy as np

from stokesgmls._compiled import Ints, kernel
from stokesgmls._stokes.exact.fits import Nodes, Targets
from stokesgmls._stokes.exact.poles import Poles
from stokesgmls._stokes.sharing import RESOLUTION, mix


@kernel
def signatures(targets: Targets, nodes: Nodes, poles: Poles) -> Ints:
    """A 64-bit hash of all that `fill_stencils` reads. A force must agree to the last bit."""
    start, count, radius, columns = targets.near
    traits, force = np.empty(len(nodes.points), np.uint64), nodes.force.view(np.uint64)
    for j in range(len(traits)):
        state = np.uint64(0)
        for c in range(2):
            state = mix(state, 1e6 * math.log(nodes.weights[j, c]))
            state = mix(state ^ force[j, c], 0.0) if len(force) else state
        traits[j] = state
    hashes = np.empty(len(count), np.int64)
    for i in range(len(count)):
        x, y, scale = targets.points[i, 0], targets.points[i, 1], RESOLUTION / radius[i]
        state = mix(np.uint64(count[i]), math.log(scale) * RESOLUTION / 64)
        for c in range(2):
            state = mix(state, 1e6 * targets.own_weights[i, c])
            state = mix(state, 1e6 * math.log(abs(targets.pressure_rows[i, c]) + 1e-300))
        for j in columns[start[i] : start[i] + count[i]]:
            state = mix(state ^ traits[j], (nodes.points[j, 0] - x) * scale)
            state = mix(state, (nodes.points[j, 1] - y) * scale)
        for pole in targets.poles[i]:
            if pole >= 0:
                state = mix(state, (poles.places[pole].real - x) * scale)
                state = mix(state, (poles.places[pole].imag - y) * scale)
                state = mix(state, float(min(pole, len(poles.modes))))
        for point in range(targets.rules.shape[1] * (targets.arc[i] >= 0)):
            for entry in targets.rules[targets.arc[i], point]:
                state = mix(state, entry * scale)
        for c in range(4 * (len(targets.conditions) > 0 and targets.arc[i] >= 0)):
            state = mix(
                state, targets.conditions[targets.arc[i], c] * (scale if c > 1 else RESOLUTION)
            )
        hashes[i] = np.int64(state)
    return hashes
