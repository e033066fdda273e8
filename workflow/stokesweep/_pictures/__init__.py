"""Pictures of a run, in two steps: from its stores to a little data, and from that to a figure.

The second step needs only Matplotlib, so that published figures can be redrawn without the run.
"""

from pathlib import Path

from stokesweep._pictures.drawing import draw_picture
from stokesweep._pictures.view import PictureData
from stokesweep._style import journal, save

__all__ = ["draw_picture", "picture_data", "plot_run"]


def picture_data(folder: Path, kind: str) -> PictureData:
    """`kind` is speed, pressure, cloud, gaps or paths. Raises InvalidInput if the run has none."""
    from stokesweep._pictures.gather import gather
    from stokesweep._pictures.run import open_run

    return gather(open_run(folder), kind)


def plot_run(folder: Path, output: Path | None = None) -> list[Path]:
    """Writes every picture that the run has, and returns the files."""
    from stokesweep._pictures.animation import animate
    from stokesweep._pictures.gather import gather, kinds_of
    from stokesweep._pictures.run import open_run

    run, output = open_run(folder), output or folder / "pictures"
    files = []
    with journal():
        for kind in kinds_of(run):
            files += save(draw_picture(kind, gather(run, kind)), output / kind)
        if "paths" in kinds_of(run):
            files.append(animate(run, output / "animation.gif"))
    return files
