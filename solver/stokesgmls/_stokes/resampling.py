"""A stored flow, fitted again: at any places, or on a cloud between whose nodes a viewer may
interpolate. The Stokes basis's own cloud is too sparse for that, and has no nodes in a narrow gap.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from mpi4py import MPI

from stokesgmls._case.model import Case
from stokesgmls._cloud.cloud import gather_cloud
from stokesgmls._cloud.features import unresolved
from stokesgmls._cloud.refine import Refiner
from stokesgmls._cloud.rules import RULES
from stokesgmls._cloud.sites import SITE, positions
from stokesgmls._compiled import Flags, Floats, Ints, Records, kernel
from stokesgmls._geometry.pieces import nearest_parameter
from stokesgmls._geometry.shape import Shape
from stokesgmls._geometry.walls import Walls, signed_distance
from stokesgmls._stokes.exact.fitter import REACH, Fitter
from stokesgmls._stokes.exact.poles import find_poles
from stokesgmls._stokes.exact.spacing import Spacing
from stokesgmls._stokes.polynomial.reconstruction import flow_about
from stokesgmls._stokes.problem import Problem
from stokesgmls._stokes.sampling import Sampler

_FACTOR = 0.2  # as in `Spacing`
_RULES = RULES[2]
_NO_RULES = _RULES._replace(gap=0.0, bend=0.0)


class Resampler:
    """In the user's units, on one process. `fields` are the store's arrays, and `gradient` is the
    mean one of the pressure in a periodic cell."""

    def __init__(
        self,
        case: Case,
        shapes: Sequence[Shape],
        time: float,
        fields: Mapping[str, Records],
        strain: float = 0.0,
        gradient: Sequence[float] = (0, 0),
    ) -> None:
        self._problem = problem = Problem(case, shapes, time, strain=strain)
        whole = np.multiply(gradient, problem.length / problem.pressure_unit)
        mean = (whole - problem.force.gravity) * problem.periods.axes
        sites = np.zeros(len(fields["position"]), SITE)
        sites["x"], sites["y"] = ((fields["position"] - problem.origin) / problem.length).T
        sites["spacing"], sites["is_arc"] = (
            fields["spacing"] / problem.length,
            fields["boundary"] >= 0,
        )
        sites["active"], sites["parent"] = True, np.arange(len(sites))
        _place_on_walls(sites, problem.walls)
        order = case.discretization.order
        reach = RULES[order].reach if order else REACH
        cloud = gather_cloud(MPI.COMM_SELF, sites, reach, problem.periods)
        known = np.column_stack([fields["velocity"], fields["pressure"] / problem.pressure_unit])
        values = known[cloud.nodes["parent"]] - problem.left_out(positions(cloud.nodes), mean)
        if order:
            flow = partial(flow_about, cloud, problem.walls, order, values)
        else:
            poles, corners = find_poles(problem.walls, problem.openings.kinds)
            flow = partial(Fitter(problem, cloud, poles).flow_about, values, mean)
            self._spacing = Spacing(poles, corners, problem.around_jumps, _FACTOR)
        self.sampler = Sampler(problem, cloud, flow, mean)

    def nodes(self, window: Floats | None = None, finest: float = 0.0) -> dict[str, Records]:
        """Of the Stokes basis: the flow on a finer cloud, as a store's arrays. It is fine only
        about the `window` (the least x and y, then the greatest), and no spacing below `finest` is
        split. A periodic cell's nodes come with the images that help to cover the window or cell.
        """
        problem, no_corners = self._problem, np.full(len(self._problem.walls.pieces), np.inf)
        periods, box = problem.periods, np.outer([-0.5, 0.5], problem.extent)
        if window is not None:
            box = (np.reshape(window, (2, 2)) - problem.origin) / problem.length

        def seen(sites: Records) -> tuple[Ints, Floats]:
            rows, cells = periods.copies(positions(sites), 4 * sites["spacing"], box.ravel())
            places, h = positions(sites)[rows] + periods.shifts(cells), sites["spacing"][rows, None]
            is_near = ((places > box[0] - 4 * h) & (places < box[1] + 4 * h)).all(axis=1)
            return rows[is_near], places[is_near]

        def too_coarse(sites: Records) -> Flags:
            is_seen = np.isin(np.arange(len(sites)), seen(sites)[0])
            is_seen &= sites["spacing"] * problem.length > finest
            coarse = self._spacing.too_coarse(sites) | (sites["depth"] < 1)
            coarse |= unresolved(sites, problem.walls, _RULES, no_corners)
            return np.asarray(is_seen & (coarse | problem.too_coarse(sites)))

        def hides_nothing(sites: Records) -> Flags:
            return np.zeros(len(sites), dtype=bool)

        known = problem.walls, periods, problem.lattice, _NO_RULES, no_corners
        nodes = Refiner(MPI.COMM_SELF, *known, hides_nothing, too_coarse).starting_cloud().nodes
        rows, places = seen(nodes) if periods else (np.arange(len(nodes)), positions(nodes))
        values = self.sampler.in_fluid(places, nodes["clearance"][rows])
        found = problem.describe(nodes[rows]) | {"position": problem.to_user(places)}
        return found | {
            "velocity": values[:, :2],
            "pressure": values[:, 2],
            "vorticity": values[:, 3],
        }

    def at(self, places: Floats, clearances: Floats) -> Floats:
        """Rows (u, v, p) at places in the fluid."""
        problem = self._problem
        points = (places - problem.origin) / problem.length
        return self.sampler.in_fluid(points, clearances / problem.length)[:, :3]


@kernel
def _place_on_walls(sites: Records, walls: Walls) -> None:
    """Gives a boundary node its piece and an arc of no length, and a cell its clearance."""
    found = np.empty(len(walls.pieces), np.int64)
    for site in sites:
        x, y = site["x"], site["y"]
        site["clearance"], site["piece"] = signed_distance(walls, x, y, site["spacing"], found)
        site["a"] = site["b"] = nearest_parameter(walls.pieces[site["piece"]], x, y)
