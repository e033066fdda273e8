"""Pictures of a run, in two steps: from its stores to a little data, and from that to a figure.

The second step needs only Matplotlib, so that published figures can be redrawn without the run.
Each function imports its own code, so that `choice` loads none of it.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from stokesweep._pictures.choice import IN_SPACE_ON_REQUEST, WHOLE, Choice, remark_on_time

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from stokesweep._pictures.view import PictureData


def picture_data(folder: Path, kind: str, choice: Choice = WHOLE) -> PictureData:
    """`kind` is one of `choice.KINDS`. Raises InvalidInput if the run has no such picture."""
    from stokesweep._pictures.gather import gather
    from stokesweep._pictures.run import open_run

    return gather(open_run(folder), kind, choice)


def draw_picture(kind: str, data: PictureData) -> Figure:
    from stokesweep._pictures import drawing

    return drawing.draw_picture(kind, data)


def plot_run(
    folder: Path, output: Path | None = None, kinds: Sequence[str] = (), choice: Choice = WHOLE
) -> list[Path]:
    """Writes these pictures, or the usual ones that the run has, and returns the files."""
    from stokesweep._pictures.animation import animate
    from stokesweep._pictures.gather import gather, kinds_of
    from stokesweep._pictures.run import open_run
    from stokesweep._style import journal, save

    run, output = open_run(folder), output or folder / "pictures"
    kinds = kinds or [kind for kind in kinds_of(run, choice) if kind not in IN_SPACE_ON_REQUEST]
    # All are gathered first, so that a refusal leaves no file.
    pictures = {kind: gather(run, kind, choice) for kind in kinds}
    for remark in {remark_on_time(data, choice) for data in pictures.values()} - {""}:
        print(f"remark: {remark}", file=sys.stderr)
    files = []
    with journal():
        for kind, data in pictures.items():
            files += save(draw_picture(kind, data), output / kind)
        if "paths" in pictures and not run.is_solid:
            files.append(animate(run, output / "animation.gif", choice))
    return files
