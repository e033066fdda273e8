"""What may be asked of a picture. Planning and the command line read this, so it stays light."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

OF_FIELDS = ("speed", "pressure", "cloud")
ON_REQUEST = ("vorticity", "velocity_x", "velocity_y")
IN_SPACE_ON_REQUEST = (*ON_REQUEST, "velocity_z")
KINDS = (*OF_FIELDS, "gaps", "paths", "bodies", *IN_SPACE_ON_REQUEST)


class Choice(NamedTuple):
    window: Sequence[float] | None = None  # X0, X1, Y0, Y1; by default the whole domain
    time: float | None = None  # by default the last
    slice: tuple[str, float | None] | None = None  # an axis, and the plane's place along it


WHOLE = Choice()


def checked_window(window: Sequence[float]) -> Sequence[float]:
    x0, x1, y0, y1 = window
    if not (-1e30 < x0 < x1 < 1e30 and -1e30 < y0 < y1 < 1e30):
        given = " ".join(f"{side:g}" for side in window)
        raise ValueError(f"must be X0 X1 Y0 Y1, with X0 < X1 and Y0 < Y1, but is {given}")
    if min(x1 - x0, y1 - y0) < 1e-9 * max(map(abs, window)):
        raise ValueError("is so narrow that round-off would blur its pixels")
    return window


def checked_slice(text: str) -> tuple[str, float | None]:
    found = re.fullmatch(
        r"\s*([xyz])\s*(?:=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?)\s*)?", text.lower()
    )
    if not found:
        raise ValueError(f"must be an axis, or a plane such as z=0.25, but is {text[:40]!r}")
    return found[1], None if found[2] is None else float(found[2])


def remark_on_time(data: Mapping[str, Any], choice: Choice) -> str:
    """Empty, unless a picture is not of the time that was asked for."""
    shown = float(data["0.time"]) if "0.time" in data else None
    if choice.time is None or shown is None or math.isclose(shown, choice.time, rel_tol=1e-6):
        return ""
    return f"no fields were saved at t = {choice.time:g}; the nearest, at t = {shown:g}, are shown"
