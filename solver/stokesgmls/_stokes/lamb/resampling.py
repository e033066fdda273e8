"""A stored flow in three dimensions, fitted again on one process."""

from collections.abc import Mapping, Sequence

import numpy as np
from mpi4py import MPI

from stokesgmls._case.model import Case
from stokesgmls._cloud.octree.cloud import cloud_of
from stokesgmls._cloud.octree.sites import FAR, SITE
from stokesgmls._cloud.octree.sizes import Sizes
from stokesgmls._compiled import Records
from stokesgmls._geometry.shape import Shape
from stokesgmls._stokes.lamb.poles import Poles
from stokesgmls._stokes.lamb.problem import SpaceProblem
from stokesgmls._stokes.lamb.sampling import SpaceSampler
from stokesgmls._stokes.lamb.stencils import fitter_of, recipe_of


class SpaceResampler:
    """Its arguments are those of `Resampler`."""

    def __init__(
        self,
        case: Case,
        shapes: Sequence[Shape],
        time: float,
        fields: Mapping[str, Records],
        strain: float,
        gradient: Sequence[float],
    ) -> None:
        problem = SpaceProblem(case, shapes, time, strain=strain)
        whole = np.multiply(gradient, problem.length / problem.pressure_unit)
        mean, boundary = (whole - problem.gravity) * problem.cell.axes, fields["boundary"]
        sites, places = np.zeros(len(boundary), SITE), problem.from_user(fields["position"])
        sites["spacing"], sites["face"] = (
            fields["spacing"] / problem.length,
            np.minimum(boundary, 0),
        )
        # A body's nodes lie about its centre, though they were stored within the cell.
        on_body, reach = boundary > 0, FAR * sites["spacing"]
        arms = problem.to_bodies(places[on_body], reach[on_body])[2]
        sites["position"] = places
        sites["position"][on_body] = problem.centers[boundary[on_body] - 1] + arms
        sites["clearance"] = problem.to_bodies(sites["position"], reach, (boundary - 1).clip(-1))[0]
        to_wall = np.where(boundary == 0, np.inf, problem.to_sides(places).min(axis=1))
        sites["clearance"], sites["bounds"][:, 0] = (
            np.minimum(sites["clearance"], to_wall),
            np.arange(len(sites)),
        )
        sizes = Sizes(sites["spacing"].max(), 1.0, np.empty((0, 3)), np.empty((0, 4)))
        cloud = cloud_of(MPI.COMM_SELF, problem, sizes, sites, sites[:0])
        poles = Poles(problem)
        fitter, halo = fitter_of(
            problem, cloud, poles, recipe_of(problem, poles), problem.is_forced
        )
        pressure = fields["pressure"] / problem.pressure_unit - places @ (problem.gravity + mean)
        known = np.column_stack(
            [fields["velocity"] - problem.mean_shear(places), pressure - problem.level]
        )
        values = halo.extend(known[cloud.nodes["bounds"][:, 0].astype(np.int64)])
        values[:, 3] += cloud.around.points[:, :3] @ mean
        self.sampler = SpaceSampler(problem, cloud, fitter, values, mean)
