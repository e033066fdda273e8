"""The bodies of a run in time as a GIF, each coloured by its speed, and its tracers."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from PIL import Image

from stokesgmls._face.cases import outer_radius
from stokesgmls._face.geometry import Periods, polyline
from stokesweep._files import write_bytes
from stokesweep._pictures.choice import WHOLE, Choice
from stokesweep._pictures.drawing import colour_bar, single_panel
from stokesweep._pictures.gather import window_of
from stokesweep._pictures.panels import draw_boundaries
from stokesweep._pictures.run import Run, broken_at_edges
from stokesweep._pictures.sampling import outline_view
from stokesweep._style import COLOURS

_FRAMES = 120
_MILLISECONDS = 50
_TRAIL = 12  # frames


def animate(run: Run, path: Path, choice: Choice = WHOLE) -> Path:
    """Frames are evenly spaced in time, whatever the times that were saved."""
    assert run.trajectory is not None
    saved = run.trajectory
    window, cut = window_of(run, choice), [form for form in run.forms if form.is_cut]
    view, moves = (
        outline_view(window, run.wall, cut),
        np.array([not own.is_cut for own in run.forms], dtype=bool),
    )
    radii = np.array([outer_radius(form) for form in run.forms])
    forms = [polyline(replace(form, center=(0, 0), angle=0), 96) @ [1, 1j] for form in run.forms]

    figure, axes = single_panel(view)
    figure.set_dpi(130)
    canvas = FigureCanvasAgg(figure)
    draw_boundaries(axes, view)
    fastest = float(np.nan_to_num(np.linalg.norm(saved["velocity"], axis=-1)).max(initial=0))
    bodies = PolyCollection([], edgecolor="black", linewidth=0.5, zorder=3)
    bodies.set(array=np.zeros(1), cmap="YlOrRd", norm=Normalize(0, fastest or 1))
    axes.add_collection(bodies)
    if run.forms:
        colour_bar(axes, bodies, "Speed of the body", view)
    [tracers] = axes.plot([], [], "o", color=COLOURS[2], markersize=3, markeredgewidth=0)
    trails = LineCollection([], colors="0.6", linewidths=0.5)
    spokes = LineCollection([], colors="black", linewidths=0.5)
    axes.add_collection(trails)
    axes.add_collection(spokes)
    clock = axes.set_title("$t$", loc="right")
    moving = (trails, tracers, bodies, spokes, clock)
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    frames: list[Image.Image] = []
    history: list[np.ndarray] = []
    for time in np.linspace(saved["time"][0], run.until(choice.time), _FRAMES + 1):
        motion, periods = run.in_cell(time), Periods.of(run.wall_at(time))
        drawn = np.flatnonzero(moves & np.isfinite(motion["angle"]))
        rows, cells = periods.copies(motion["center"][drawn], radii[drawn])
        drawn, centres = drawn[rows], motion["center"][drawn[rows]] + periods.shifts(cells)
        turned = zip(drawn, centres @ [1, 1j], np.exp(1j * motion["angle"][drawn]), strict=True)
        outlines = [(at + forms[k] * turn).view(float).reshape(-1, 2) for k, at, turn in turned]
        carried = run.tracers_at(time)
        tracers.set_data(*carried.T)
        history = [*history[-_TRAIL:], np.concatenate([motion["center"], carried])]
        bodies.set_verts(outlines)
        bodies.set_array(np.hypot(*motion["velocity"][drawn].T))
        trails.set_segments(list(broken_at_edges(run, np.array(history)).swapaxes(0, 1)))
        # A line from the centre shows a disc's rotation.
        spokes.set_segments([[at, line[0]] for at, line in zip(centres, outlines, strict=True)])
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
