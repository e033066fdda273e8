"""The bodies' resistance matrix. Its columns share their clouds, fits and factors."""

from dataclasses import replace

import numpy as np

from stokesgmls._adapt.loop import linear_tolerance, marked_sites, no_detour, problem_of, scheme_of
from stokesgmls._adapt.memory import MemoryWatch
from stokesgmls._case.model import Case, Exact
from stokesgmls._case.terms import ZERO
from stokesgmls._compiled import Floats, Ints
from stokesgmls._errors import InvalidInput, NotConverged
from stokesgmls._parallel.exchange import Comm, reduce_all
from stokesgmls._stokes.scheme import Estimate, Scheme
from stokesgmls._timing import Timers


def resistance_matrix(comm: Comm, case: Case) -> tuple[Floats, Ints, float]:
    """Collective. Minus the loads for each unit motion, in the user's units; the bodies to which
    its blocks belong; and the worst column's estimated error. Raises NotConverged."""
    problem, settings = problem_of(_at_rest(case), carries_all=True), case.refinement
    if not len(problem.free):
        raise InvalidInput("case: bodies: a resistance matrix needs a body that no solid cuts")
    memory, size = MemoryWatch(comm, problem), len(problem.load_units) * len(problem.free)
    with memory.guarding():
        scheme = scheme_of(comm, problem, Timers())
        for step in range(settings.steps + 1):
            matrix, worst, indicators = np.empty((size, size)), None, np.zeros(scheme.finest.count)
            for column in range(size):
                matrix[:, column], found = _column(scheme, column)
                worst = found if worst is None or not found.worst <= worst.worst else worst
                if found.worst > (settings.tolerance or 0):
                    total = max(float(reduce_all(comm, found.indicators.sum())), 1e-300)
                    indicators += found.worst * found.indicators / total
            assert worst is not None
            if settings.tolerance and worst.worst <= settings.tolerance:
                break
            if step < settings.steps:
                marked = marked_sites(scheme.finest, replace(worst, indicators=indicators), memory)
                scheme.refine(marked, scheme.finest.zeros())
    assert worst is not None
    if settings.tolerance and not worst.worst <= settings.tolerance:
        raise NotConverged(
            f"refinement.tolerance {settings.tolerance:g} was not reached: the recovered error of a"
            f" column is {worst.worst:.3g} after {settings.steps} refinements;"
            " raise refinement.steps"
        )
    units = np.tile(problem.motion_units, len(problem.free))
    return matrix / units, problem.free - (case.dimension == 2), worst.worst


def _column(scheme: Scheme, column: int) -> tuple[Floats, Estimate]:
    system, (slot, motion) = scheme.finest, divmod(column, len(scheme.finest.problem.load_units))
    problem, dimension = system.problem, system.problem.case.dimension
    rhs = system.right_hand_side(data := system.data())
    rhs.shared[(slot, motion) if dimension == 2 else (2 * slot + motion // 3, motion % 3)] = 1.0
    result = scheme.solve(rhs, None, tolerance := linear_tolerance(problem.case))
    if not result.converged:
        body = problem.free[slot] - (dimension == 2)
        raise NotConverged(
            f"the linear solve for body {body} stopped at a relative residual of"
            f" {result.residual:.3g}, short of linear_solver.tolerance {tolerance:g}"
        )
    found = scheme.estimate(data, result.x, no_detour)
    per_unit = (
        problem.radii[problem.free[slot]] if motion >= dimension else 1.0
    )  # the unknown is Ω R
    return -(system.loads(result.x)[problem.free] * problem.load_units).ravel() * per_unit, found


def _at_rest(case: Case) -> Case:
    """With nothing to drive a flow. Each edge keeps its kind of condition."""
    domain, still = case.domain, (ZERO,) * case.dimension
    domain = replace(
        domain,
        velocities=(still,) * len(domain.velocities),
        boundaries=tuple(
            replace(own, pressure=own.pressure and ZERO, flow_rate=None)
            for own in domain.boundaries
        ),
        pressure_gradient=domain.pressure_gradient and still,
        mean_velocity=domain.mean_velocity and still,
        shear_rate=None,
    )
    bodies = tuple(
        replace(
            body,
            motion="fixed",
            is_free=(False,) * len(body.is_free),
            velocity=still,
            angular_velocity=ZERO if case.dimension == 2 else still,
            normal_flow=ZERO,
            tangential_flow=ZERO,
            azimuthal_flow=body.azimuthal_flow and ZERO,
        )
        for body in case.bodies
    )
    return replace(
        case, domain=domain, bodies=bodies, body_force=still, exact=Exact(), interactions=()
    )
