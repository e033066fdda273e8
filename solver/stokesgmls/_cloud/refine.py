"""Splitting marked sites, and all others that must follow for the cloud to stay graded.

A wish is a row (x, y, radius, depth, arcs too): every cell that reaches into the disc, and every
arc if it says so, must have at least that depth. Granting wishes until none is left gives the
same cloud in whatever order, and so on any number of ranks.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from stokesgmls._cloud.cloud import Cloud, gather_cloud
from stokesgmls._cloud.features import near_corners, unresolved
from stokesgmls._cloud.rules import COARSEST_BEND, COARSEST_GAP, Rules
from stokesgmls._cloud.sites import Lattice, positions, root_sites, split
from stokesgmls._compiled import Flags, Floats, Ints, Records, kernel
from stokesgmls._errors import NotConverged
from stokesgmls._geometry.boxtree import BoxTree, box_tree, items_near
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.walls import Walls
from stokesgmls._parallel.discs import share_discs
from stokesgmls._parallel.exchange import Comm, reduce_all, send_rows
from stokesgmls._parallel.memory import require_memory
from stokesgmls._parallel.partition import bisect

# In half-widths of the domain. Below it, round-off in the positions spoils the stencils.
FINEST_SPACING = 1e-11
_FEW = 0.03  # of the nodes: so few splits are not worth a level of their own
_SITE_BYTES = 400  # at the peak of a split
_SHIELD = 1.4  # supports
_NO_WISHES = np.empty((0, 5))


@dataclass(frozen=True)
class Refiner:
    comm: Comm
    walls: Walls
    periods: Periods
    lattice: Lattice
    rules: Rules
    corners: Floats
    hides_data: Callable[[Records], Flags]  # which sites are too coarse for what drives the flow
    misses_poles: Callable[[Records], Flags] | None = None  # and which for a basis's own rule

    def starting_cloud(self) -> Cloud:
        """That of the first solve, with no coarser ones."""
        return self._gather(self._from_roots(self.rules))

    def starting_levels(self, wishes: Floats | None = None) -> list[Cloud]:
        """The cloud of the first solve, after coarser ones that serve the multigrid alone."""
        loose = self.rules._replace(gap=COARSEST_GAP, bend=COARSEST_BEND)
        clouds = [self._gather(self._from_roots(loose))]
        marked = self._still_coarse(clouds[-1].sites, wishes)
        while self._total(marked):
            sites = self._settle(self._as_ancestors(clouds[-1]), marked, _NO_WISHES, self.rules)
            marked = self._still_coarse(sites, wishes)
            if 0 < self._total(marked) < _FEW * self._total(sites["active"]):
                sites = self._settle(sites, marked, _NO_WISHES, self.rules)
            clouds.append(self._gather(sites))
            marked = self._still_coarse(clouds[-1].sites, wishes)
        return clouds

    def completed(self, coarser: Cloud) -> Cloud:
        """That of the first solve, from one that breaks its rules, as the next level."""
        sites = self._as_ancestors(coarser)
        marked = self._too_coarse(sites, self.rules)
        return self._gather(self._settle(sites, marked, _NO_WISHES, self.rules, for_data=True))

    def refine(self, cloud: Cloud, marked: Flags) -> Cloud:
        """The next level. Its sites know their ancestors among those of `cloud`."""
        sites = self._as_ancestors(cloud)
        if not self._total(~marked):
            return self._gather(self.rebalance(split(sites, marked, self.walls, self.lattice)))
        return self._gather(self._settle(sites, marked, _NO_WISHES, self.rules))

    def _from_roots(self, rules: Rules) -> Records:
        sites = root_sites(self.walls, self.lattice)
        sites = self.rebalance(sites[self.comm.rank :: self.comm.size])
        wanted = np.concatenate([self._lining(sites), self._shielding(sites)])
        return self._settle(sites, self._too_coarse(sites, rules), wanted, rules, for_data=True)

    def _as_ancestors(self, cloud: Cloud) -> Records:
        sites = cloud.sites.copy()
        sites["parent_rank"], sites["parent"] = self.comm.rank, np.arange(len(sites))
        return sites

    def _still_coarse(self, sites: Records, wishes: Floats | None) -> Flags:
        marked = (sites["depth"] < 0) | self._too_coarse(sites, self.rules)
        return np.asarray(marked if wishes is None else marked | self._grant(sites, wishes)[0])

    def _total(self, flags: Flags) -> int:
        return int(self.comm.allreduce(int(np.count_nonzero(flags))))

    def _gather(self, sites: Records) -> Cloud:
        return gather_cloud(self.comm, sites, self.rules.reach, self.periods)

    def rebalance(self, sites: Records) -> Records:
        near_wall = sites["clearance"] < self.rules.support * sites["spacing"]
        work = np.where(sites["active"], 1.0 + near_wall, 0.0625)
        points = self.periods.wrapped(positions(sites))
        return send_rows(self.comm, sites, bisect(self.comm, points, work, self.comm.size))[0]

    def _settle(
        self, sites: Records, marked: Flags, wishes: Floats, rules: Rules, for_data: bool = False
    ) -> Records:
        while True:
            require_memory(self.comm, _SITE_BYTES * (len(sites) + 3 * int(marked.sum())))
            children = split(sites, marked, self.walls, self.lattice)
            wishes = np.concatenate(
                [
                    wishes,
                    self._grading(sites[marked]),
                    self._lining(children),
                    self._rounding(children),
                    self._shielding(children) if for_data else _NO_WISHES,
                ]
            )
            sites = np.concatenate([sites[~marked], children])
            marked, wishes = self._grant(sites, wishes)
            marked[len(sites) - len(children) :] |= self._too_coarse(children, rules)
            finest = reduce_all(self.comm, sites["spacing"][marked].min(initial=np.inf), MPI.MIN)
            if finest == np.inf:
                return self.rebalance(sites)
            if finest < 2 * FINEST_SPACING:
                raise NotConverged(
                    f"a gap or corner needs a spacing below {FINEST_SPACING:g} of the domain's"
                    " half-width, which double precision cannot resolve"
                )
            counts = self.comm.allgather(len(sites))
            if max(counts) > 1.5 * np.mean(counts) + 2000:
                sites["marked"] = marked
                sites = self.rebalance(sites)
                marked = sites["marked"].copy()

    def _too_coarse(self, sites: Records, rules: Rules) -> Flags:
        coarse = unresolved(sites, self.walls, rules, self.corners)
        return coarse | self.misses_poles(sites) if self.misses_poles else coarse

    def _grading(self, parents: Records) -> Floats:
        return make_wishes(parents, self.rules.grading, parents["depth"], arcs_too=True)

    def _lining(self, sites: Records) -> Floats:
        arcs = sites[sites["is_arc"]]
        return make_wishes(arcs, self.rules.lining, arcs["depth"], arcs_too=False)

    def _shielding(self, sites: Records) -> Floats:
        """A stencil that reaches a feature far below its spacing spreads that over its support."""
        hiding = sites[self.hides_data(sites)]
        return make_wishes(hiding, _SHIELD * self.rules.support, hiding["depth"] + 1, arcs_too=True)

    def _rounding(self, sites: Records) -> Floats:
        """All sides of a corner refine together: a fine patch on one alone has spurious modes."""
        rows, corners = near_corners(sites, self.walls, self.rules.support)
        wishes = make_wishes(sites[rows], self.rules.lining, sites["depth"][rows], arcs_too=True)
        wishes[:, :2] = corners
        return np.unique(wishes, axis=0)

    def _grant(self, sites: Records, wishes: Floats) -> tuple[Flags, Floats]:
        """The sites that must split now, and the wishes that one split will not satisfy."""
        deepest = reduce_all(self.comm, wishes[:, 3].max(initial=-np.inf), MPI.MAX)
        open_to = np.flatnonzero(sites["depth"] < deepest)
        candidates = sites[open_to]
        half = candidates["spacing"][:, None] / 2
        centres = positions(candidates)
        tree = box_tree(np.hstack([centres - half, centres + half]), leaf_size=8)
        wishes = np.concatenate([wishes, share_discs(self.comm, wishes, tree, self.periods)[0]])
        depth, is_arc = (np.ascontiguousarray(candidates[name]) for name in ("depth", "is_arc"))
        hit, unmet = _apply_wishes(wishes, tree, depth, is_arc)
        marked = np.zeros(len(sites), dtype=bool)
        marked[open_to] = hit
        if self.comm.size == 1 and not self.periods:
            return marked, wishes[unmet]
        wishes = self.periods.wrapped(wishes[unmet])
        return marked, wishes[np.unique(wishes.round(14), axis=0, return_index=True)[1]]


def make_wishes(sites: Records, radius: float, depth: Ints, arcs_too: bool) -> Floats:
    """Wishes about the sites, with the radius in their spacings."""
    columns = (
        sites["x"],
        sites["y"],
        radius * sites["spacing"],
        depth,
        np.full(len(sites), arcs_too),
    )
    return np.column_stack(columns)


@kernel
def _apply_wishes(wishes: Floats, tree: BoxTree, depth: Ints, is_arc: Flags) -> tuple[Flags, Flags]:
    hit, unmet = np.zeros(len(depth), np.bool_), np.zeros(len(wishes), np.bool_)
    found = np.empty(len(depth), np.int64)
    for w in range(len(wishes)):
        for k in range(items_near(tree, wishes[w, 0], wishes[w, 1], wishes[w, 2], found)):
            site = found[k]
            if depth[site] < wishes[w, 3] and (wishes[w, 4] or not is_arc[site]):
                hit[site] = True
                unmet[w] |= depth[site] + 1 < wishes[w, 3]
    return hit, unmet
