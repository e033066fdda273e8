"""The strokes of an SVG file, about the lower left corner of its page and in the unit of its width.

A stroke's layers are its own id and label, and those of the groups that hold it.
"""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import svgelements

from stokesgmls._errors import InvalidInput
from stokesgmls._input.strokes import METRES, MOST_CURVES, Curve, Drawing, Stroke

_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"


def read_svg(path: Path) -> Drawing:
    try:
        page = svgelements.SVG.parse(str(path), reify=False, on_error="raise")
        if not isinstance(page, svgelements.SVG):
            raise ValueError("it does not begin with an <svg> element")
        width = svgelements.Length(page.values.get("width", "100%"))
        unit = width.units if width.units in METRES else None
        scale = width.amount / page.width if unit else 1.0
        top = page.height if "height" in page.values or page.viewbox else 0.0
        upright = svgelements.Matrix(scale, 0, 0, -scale, 0, scale * top)
        strokes = list(islice(_strokes(page, (), upright), MOST_CURVES + 1))
    except (ParseError, OSError, ValueError, TypeError, ArithmeticError, LookupError) as error:
        raise InvalidInput(
            f"{path}: cannot be read as SVG: {str(error) or 'a path is faulty'}"
        ) from None
    except RecursionError:
        raise InvalidInput(f"{path}: cannot be read as SVG: an element holds itself") from None
    return Drawing(strokes, unit)


def _strokes(group: Any, layers: tuple[str, ...], upright: Any) -> Iterator[Stroke]:
    for element in group:
        names = (element.values.get("attributes", {}).get(key) for key in (_LABEL, "id"))
        own = (*layers, *filter(None, names))
        if isinstance(element, list):
            yield from _strokes(element, own, upright)
        elif (
            isinstance(element, svgelements.Shape) and element.values.get("visibility") != "hidden"
        ):
            runs: list[list[Curve]] = [[]]
            for segment in element.segments(transformed=False):
                if isinstance(segment, svgelements.Move):
                    runs.append([])
                elif segment.start is not None:
                    runs[-1].append(_curve(segment, element.transform * upright))
            yield from (Stroke(curves, own) for curves in runs if curves)


def _curve(segment: Any, matrix: Any) -> Curve:
    """The points are transformed, since a skewed arc's own axes would not be."""
    axes, shift = (
        [complex(matrix.a, matrix.b), complex(matrix.c, matrix.d)],
        complex(matrix.e, matrix.f),
    )
    return lambda shares: np.asarray(segment.npoint(shares), dtype=float) @ axes + shift
