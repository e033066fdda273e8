"""The bodies of a run in time as a GIF, each coloured by its speed."""

import io
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from PIL import Image

from stokesweep._files import write_bytes
from stokesweep._pictures.drawing import colour_bar, single_panel
from stokesweep._pictures.panels import draw_boundaries, lines_of
from stokesweep._pictures.run import Run
from stokesweep._pictures.sampling import outline_view, whole_window

_FRAMES = 120
_MILLISECONDS = 50
_TRAIL = 12  # frames


def animate(run: Run, path: Path) -> Path:
    """Frames are evenly spaced in time, whatever the times that were saved."""
    assert run.trajectory is not None
    saved = run.trajectory
    view = outline_view(
        whole_window(run.wall), run.wall, run.placed(saved["center"][0], saved["angle"][0])
    )
    poses = zip(lines_of(view, "outlines")[1:], saved["center"][0], saved["angle"][0], strict=True)
    forms = [(line - center) @ [1, 1j] * np.exp(-1j * angle) for line, center, angle in poses]

    figure, axes = single_panel(view)
    figure.set_dpi(130)
    canvas = FigureCanvasAgg(figure)
    bodies = draw_boundaries(axes, view)
    fastest = float(np.linalg.norm(saved["velocity"], axis=-1).max())
    bodies.set(array=np.zeros(len(forms)), cmap="YlOrRd", norm=Normalize(0, fastest or 1))
    colour_bar(axes, bodies, "Speed of the body", view)
    trails = LineCollection([], colors="0.6", linewidths=0.5)
    spokes = LineCollection([], colors="black", linewidths=0.5)
    axes.add_collection(trails)
    axes.add_collection(spokes)
    clock = axes.set_title("$t$", loc="right")
    moving = (trails, bodies, spokes, clock)
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    frames: list[Image.Image] = []
    history: list[np.ndarray] = []
    for time in np.linspace(saved["time"][0], saved["time"][-1], _FRAMES + 1):
        motion = run.motion_at(time)
        turned = zip(forms, motion["center"] @ [1, 1j], np.exp(1j * motion["angle"]), strict=True)
        outlines = [(at + form * turn).view(float).reshape(-1, 2) for form, at, turn in turned]
        history = [*history[-_TRAIL:], motion["center"]]
        bodies.set_verts(outlines)
        bodies.set_array(np.hypot(*motion["velocity"].T))
        trails.set_segments(list(np.stack(history, axis=1)))
        # A line from the centre shows a disc's rotation.
        spokes.set_segments([[at, line[0]] for at, line in zip(history[-1], outlines, strict=True)])
        clock.set_text(f"$t$ = {time:#.3g}")
        canvas.restore_region(background)
        for artist in moving:
            figure.draw_artist(artist)
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        # One palette for all, so that the colours do not flicker.
        palette = frames[0] if frames else frame.quantize(255, Image.Quantize.MAXCOVERAGE)
        frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))
    colours = np.reshape(frames[0].getpalette() or [], (-1, 3))
    colours[np.asarray(frames[0])[0, 0]] = 255  # quantising leaves the page a little grey
    for frame in frames:
        frame.putpalette(colours.ravel().tolist())
    content = io.BytesIO()
    frames[0].save(
        content, "GIF", save_all=True, append_images=frames[1:], duration=_MILLISECONDS, loop=0
    )
    write_bytes(path, content.getvalue())
    return path
