"""From a document to a checked case, and its shapes."""

from stokesgmls._case.keys import CASE, PLANE
from stokesgmls._case.load import build_case, parse_override
from stokesgmls._case.model import Case
from stokesgmls._case.overrides import apply_overrides
from stokesgmls._case.random_groups import forms_of
from stokesgmls._case.resolve import body_counts, resolve, resolve_with_places
from stokesgmls._case.shapes import shape_of
from stokesgmls._case.solids.keys import SPACE, vocabulary_of
from stokesgmls._geometry.shape import Shape, area, outer_radius

__all__ = [
    "CASE",
    "PLANE",
    "SPACE",
    "Case",
    "Shape",
    "apply_overrides",
    "area",
    "body_counts",
    "build_case",
    "forms_of",
    "outer_radius",
    "parse_override",
    "resolve",
    "resolve_with_places",
    "shape_of",
    "vocabulary_of",
]
