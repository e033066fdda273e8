"""The loads that pairs of bodies exert on each other from afar, in the user's units."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from stokesgmls._case.model import Case, Interaction
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.shape import area

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_STEP = 1e-6  # of a difference quotient of the energy: in radians, or as a share of the distance


def pair_loads(
    case: Case, state: Floats, t: float, strain: float, only: Interaction | None = None
) -> tuple[Floats, float]:
    """The force and torque on each body, and the mean shear stress that they carry."""
    loads, moment = np.zeros((len(state), 3 * (case.dimension - 1))), 0.0
    if not case.interactions:
        return loads, moment
    if case.dimension == 3:
        from stokesgmls._case.solids.pairs import loads_in_space

        return loads_in_space(case, (only,) if only else case.interactions, state, t, strain)
    periods = Periods.of(case.domain.shape.sheared(strain))
    radii = np.sqrt([area(body.shape) / np.pi for body in case.bodies])
    for law in [only] if only else case.interactions:
        first, second, apart = _pairs(law, state[:, :2], periods)
        values = {"r": np.abs(apart), "theta": np.angle(apart), "t": np.array(t)}
        values |= {"angle1": state[first, 2], "angle2": state[second, 2]}
        values |= {"radius1": radii[first], "radius2": radii[second]}
        if law.is_energy:
            slope = _slopes(law, values)
            push = -slope("r") - 1j * slope("theta") / values["r"]
            np.add.at(loads[:, 2], first, -slope("angle1"))
            np.add.at(loads[:, 2], second, -slope("angle2"))
        else:
            push = law.formula(**values) + 0j
        force = (push * apart / values["r"]).view(float).reshape(-1, 2)
        np.add.at(loads[:, :2], second, force)
        np.add.at(loads[:, :2], first, -force)
        moment -= apart.imag @ force[:, 0]
    return loads, moment / area(case.domain.shape)


def _slopes(law: Interaction, values: dict[str, Floats]) -> Callable[[str], Floats]:
    def slope(name: str) -> Floats:
        step = _STEP * (values["r"] if name == "r" else 1.0)
        ahead, behind = (law.formula(**values | {name: values[name] + h}) for h in (step, -step))
        return np.asarray((ahead - behind) / (2 * step))

    return slope


def _pairs(law: Interaction, centres: Floats, periods: Periods) -> tuple[Ints, Ints, np.ndarray]:
    """Each pair within the range once, and the complex offset from its first body to its second."""
    if law.pairs is not None:
        pairs = np.array(law.pairs, dtype=np.int64).reshape(-1, 4)
        first, second = pairs[:, :2].T
        apart = centres[second] + periods.shifts(pairs[:, 2:]) - centres[first]
    else:
        from scipy.spatial import KDTree

        centres = periods.wrapped(centres)
        rows, cells = periods.copies(centres, law.range)
        images = centres[rows] + periods.shifts(cells)
        near = KDTree(centres).sparse_distance_matrix(
            KDTree(images), law.range, output_type="ndarray"
        )
        first, second, (across, up) = near["i"], rows[near["j"]], cells[near["j"]].T
        once = np.where(first == second, (up > 0) | ((up == 0) & (across > 0)), first < second)
        first, second, apart = first[once], second[once], (images[near["j"]] - centres[first])[once]
    within = np.hypot(*apart.T) < law.range
    return first[within], second[within], apart[within] @ [1, 1j]
