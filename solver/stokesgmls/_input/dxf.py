"""The strokes of a DXF file's model space, seen from above. Text and hatches are none."""

import io
import math
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from ezdxf import recover
from ezdxf.filemanagement import readfile
from ezdxf.lldxf.const import DXFError

from stokesgmls._errors import InvalidInput
from stokesgmls._input.strokes import MOST_CURVES, Curve, Drawing, Stroke, elliptic_arc, line

_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 9: "mil", 12: "nm", 13: "um"}  # $INSUNITS
_BINARY = b"AutoCAD Binary DXF"


def read_dxf(path: Path) -> Drawing:
    try:
        document = _document(path, content := path.read_bytes())
        hidden = {
            own.dxf.name.casefold() for own in document.layers if own.is_off() or own.is_frozen()
        }
        strokes = [
            Stroke(curves, (layer,))
            for entity, layer in islice(_entities(document.modelspace(), "0"), MOST_CURVES + 1)
            if layer.casefold() not in hidden and (curves := _curves(entity))
        ]
    except (DXFError, OSError, ValueError, ArithmeticError, LookupError, RecursionError) as error:
        raise InvalidInput(f"{path}: cannot be read as DXF: {error}") from None
    # Where the file is silent, ezdxf may fill in metres.
    return Drawing(strokes, _UNITS.get(document.units) if b"$INSUNITS" in content else None)


def _document(path: Path, content: bytes) -> Any:
    if content.startswith(_BINARY):
        return readfile(path)
    return recover.read(io.BytesIO(b"\n".join(map(bytes.rstrip, content.splitlines()))))[0]


def _entities(entities: Iterable[Any], inherited: str) -> Iterator[tuple[Any, str]]:
    """With blocks opened. What a block has on layer 0 takes the layer on which it is placed."""
    for entity in entities:
        layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
        layer = inherited if layer == "0" else layer
        if entity.dxftype() == "INSERT":
            for placed in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _entities(placed.virtual_entities(), layer)
        else:
            yield entity, layer


def _flat(vector: Any) -> complex:
    return complex(vector[0], vector[1])


def _curves(entity: Any) -> list[Curve]:
    match entity.dxftype():
        case "LINE":
            return [line(_flat(entity.dxf.start), _flat(entity.dxf.end))]
        case "LWPOLYLINE" | "POLYLINE":
            return [curve for part in entity.virtual_entities() for curve in _curves(part)]
        case "ARC" | "CIRCLE" as kind:
            frame, radius, start, sweep = entity.ocs(), entity.dxf.radius, 0.0, 360.0
            if kind == "ARC":
                start = entity.dxf.start_angle
                sweep = (entity.dxf.end_angle - start) % 360 or sweep
            centre, a, b = map(_flat, (frame.to_wcs(entity.dxf.center), frame.ux, frame.uy))
            return [elliptic_arc(centre, radius * a, radius * b, *np.radians([start, sweep]))]
        case "ELLIPSE":
            own = entity.construction_tool()
            centre, a, b = map(_flat, (own.center, own.major_axis, own.minor_axis))
            return [elliptic_arc(centre, a, b, own.start_param, own.param_span or math.tau)]
        case "SPLINE":
            spline = entity.construction_tool()
            knots = np.unique(spline.knots()[spline.degree : spline.count + 1])
            return [_span(spline, *ends) for ends in pairwise(knots)]
    return []


def _span(spline: Any, start: float, end: float) -> Curve:
    return lambda shares: np.array([*map(_flat, spline.points(start + (end - start) * shares))])
