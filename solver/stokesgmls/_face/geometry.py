"""Outlines, gaps and triangles, for pictures and export."""

from stokesgmls._case.placement import with_cuts
from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.gaps import Gap, find_gaps, smallest_gap
from stokesgmls._geometry.periods import Periods
from stokesgmls._geometry.polyline import chains_near, polyline
from stokesgmls._geometry.scanning import scan_triangles
from stokesgmls._geometry.sight import blocked
from stokesgmls._geometry.solids.cell import Cell
from stokesgmls._geometry.solids.meshes import section, surface_mesh
from stokesgmls._geometry.solids.space import Space
from stokesgmls._geometry.triangulation import on_boundaries, triangulate
from stokesgmls._geometry.walls import Walls

__all__ = [
    "Cell",
    "Gap",
    "Periods",
    "Space",
    "Walls",
    "blocked",
    "chains_near",
    "clearance",
    "find_gaps",
    "index_shapes",
    "on_boundaries",
    "polyline",
    "scan_triangles",
    "section",
    "smallest_gap",
    "surface_mesh",
    "triangulate",
    "with_cuts",
]
