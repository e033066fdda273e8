"""Outlines, gaps and triangles, for pictures and export."""

from stokesgmls._geometry.clearance import clearance, index_shapes
from stokesgmls._geometry.gaps import Gap, find_gaps, smallest_gap
from stokesgmls._geometry.polyline import polyline
from stokesgmls._geometry.scanning import scan_triangles
from stokesgmls._geometry.sight import blocked
from stokesgmls._geometry.triangulation import on_boundaries, triangulate
from stokesgmls._geometry.walls import Walls

__all__ = [
    "Gap",
    "Walls",
    "blocked",
    "clearance",
    "find_gaps",
    "index_shapes",
    "on_boundaries",
    "polyline",
    "scan_triangles",
    "smallest_gap",
    "triangulate",
]
