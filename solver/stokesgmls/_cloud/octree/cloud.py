"""One level's nodes on one rank, and the patches of its periodic cell's sections."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from stokesgmls._cloud.octree.ghosts import Surroundings, surround
from stokesgmls._cloud.octree.sites import make_sites
from stokesgmls._cloud.octree.sizes import Sizes
from stokesgmls._cloud.octree.supports import REACH
from stokesgmls._compiled import Floats, Records
from stokesgmls._geometry.solids.faces import Faces
from stokesgmls._geometry.solids.space import Space
from stokesgmls._parallel.exchange import Comm


@dataclass(frozen=True)
class SpaceCloud:
    comm: Comm
    sizes: Sizes
    nodes: Records  # in an order that keeps neighbours together
    sections: Records
    around: Surroundings  # rows (x, y, z, spacing)
    tree: KDTree

    @property
    def count(self) -> int:
        return len(self.nodes)


def points_of(sites: Records) -> Floats:
    return np.column_stack([sites["position"], sites["spacing"]])


def make_cloud(comm: Comm, space: Space, faces: Faces, sizes: Sizes) -> SpaceCloud:
    """Collective."""
    sites = make_sites(comm, space, faces, sizes)
    groups = np.append(faces.groups, 0)[sites["face"]]
    is_section = groups >= space.sides + len(space.centers)
    return cloud_of(comm, space, sizes, sites[~is_section], sites[is_section])


def cloud_of(
    comm: Comm, space: Space, sizes: Sizes, nodes: Records, sections: Records
) -> SpaceCloud:
    """Collective."""
    nodes = nodes[KDTree(nodes["position"], leafsize=2).indices]
    sites = points_of(np.concatenate([nodes, sections]))
    around = surround(comm, space.cell, points_of(nodes), sites[:, :3], (REACH + 1) * sites[:, 3])
    return SpaceCloud(comm, sizes, nodes, sections, around, KDTree(around.points[:, :3]))
