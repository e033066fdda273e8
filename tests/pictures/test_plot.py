import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import stokesweep
from stokesgmls._case.load import build_case
from stokesgmls._errors import InvalidInput
from stokesgmls._input.yaml_file import Document
from stokesweep._cli import main
from stokesweep._pictures import draw_picture, gather, picture_data
from stokesweep._pictures.choice import Choice
from stokesweep._pictures.marks import mark_zooms
from stokesweep._pictures.run import Fields
from stokesweep._pictures.sampling import outline_view, whole_window
from stokesweep._pictures.view import from_shares, unchained, views_of
from stokesweep._style import journal


@pytest.fixture(autouse=True)
def few_pixels(monkeypatch):
    monkeypatch.setattr(gather, "_PIXELS", 200)
    monkeypatch.setattr(gather, "_ZOOM_PIXELS", 100)


def pixels(view):
    """The x, y and value of each pixel."""
    rows, columns = view["image"].shape
    shares = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)
    x, y = np.moveaxis(from_shares(view["window"], np.stack(shares, axis=-1)), -1, 0)
    low, high = view["range"]
    return x, y, low + (high - low) * (view["image"] / 255)


def test_speed_and_streamlines_are_those_of_the_flow(steady_run):
    (view,) = views_of(picture_data(steady_run, "speed"))
    x, y, speed = pixels(view)
    assert np.abs(speed - np.hypot(x, y))[np.abs(y) > 0.1].max() < 0.01
    lines = [from_shares(view["window"], line) @ [1, 1j] for line in unchained(view["streamlines"])]
    assert len(lines) > 5
    for line in lines:
        assert np.ptp(np.abs(line)) < 0.02
        assert np.angle(line[1:] / line[:-1]).min() > -1e-6


def test_the_zoom_is_on_the_narrowest_gap_and_shows_its_pressure(steady_run):
    _, zoom = views_of(picture_data(steady_run, "gaps"))
    assert zoom["gap"] == pytest.approx(0.04)
    assert from_shares(zoom["window"], 0.5) == pytest.approx([0.18, 0])
    x, y, pressure = pixels(zoom)
    assert np.abs(pressure - (x + 2 * y))[np.abs(x - 0.18) < 0.02].max() < 0.005


def discs_near_the_walls(*gaps):
    """Two at the right wall, two at the top and one at the left, of a square of side 2."""
    places = [(1, 0.5j), (1, -0.5j), (1j, 0.5), (1j, -0.5), (-1, 0)]
    centers = [side * (0.95 - gap) + along for (side, along), gap in zip(places, gaps, strict=True)]
    discs = [{"shape": "circle", "radius": 0.05, "center": [z.real, z.imag]} for z in centers]
    content = {"domain": {"shape": "rectangle", "size": [2, 2]}, "bodies": discs}
    case = build_case(Document(Path("case.yaml"), content))
    return Fields(Path(), 0.0, case.domain.shape, [body.shape for body in case.bodies])


def test_zooms_on_different_gaps_go_before_mirror_images():
    zooms = gather._narrowest(discs_near_the_walls(0.01, 0.01001, 0.01002, 0.01003, 0.02))
    assert [gap.width for gap, _ in zooms] == pytest.approx([0.01, 0.01001, 0.01002, 0.02])


def test_the_letters_of_zooms_lie_in_the_fluid():
    fields = discs_near_the_walls(0.001, 0.002, 0.003, 0.004, 0.005)
    whole = outline_view(whole_window(fields.wall), fields.wall, fields.bodies)
    axes = Figure().subplots()
    mark_zooms(axes, whole, [window for _, window in gather._narrowest(fields)])
    spots = from_shares(whole["window"], np.array([text.get_position() for text in axes.texts]))
    centers = np.array([body.center for body in fields.bodies])
    distances = np.linalg.norm(spots[:, None] - centers, axis=2)
    assert distances.argmin(axis=1).tolist() == [0, 1, 2, 3]
    assert distances.min() > 0.08 and np.abs(spots).max() < 0.96


def test_paths_follow_the_curve_between_saved_times(running):
    view, _ = views_of(picture_data(running, "paths"))
    paths = from_shares(view["window"], view["paths"]) @ [1, 1j]
    assert np.abs(paths - np.exp(1j * view["times"])[:, None] * [0.3, 0.06]).max() < 1e-4


def test_plot_draws_a_run_that_is_still_going(running, tmp_path, capsys):
    assert main(["plot", str(running), "-o", str(tmp_path)]) == 0
    kinds = ("speed", "pressure", "cloud", "gaps", "paths")
    names = {f"{kind}.{suffix}" for kind in kinds for suffix in ("pdf", "png")} | {"animation.gif"}
    assert {path.name for path in tmp_path.iterdir()} == names
    assert len(capsys.readouterr().out.splitlines()) == len(names)
    with Image.open(tmp_path / "animation.gif") as animation:
        assert animation.n_frames == 121


def test_the_drawn_pressure_has_its_signs_and_its_bodies_in_place(steady_run):
    saved = io.BytesIO()
    np.savez_compressed(saved, **picture_data(steady_run, "pressure"))
    with journal():
        figure = draw_picture("pressure", np.load(io.BytesIO(saved.getvalue())))
        figure.savefig(picture := io.BytesIO(), dpi="figure")
    image = np.asarray(Image.open(picture))[::-1].astype(int)
    points = figure.axes[0].transData.transform([(0, 0.4), (0, -0.4), (0.3, 0)]).astype(int)
    redness = [image[row, column, 0] - image[row, column, 2] for column, row in points]
    assert np.sign(redness).tolist() == [1, -1, 0]


def test_drawing_needs_no_solver():
    code = "import sys, stokesweep._pictures; print(*{'numba', 'mpi4py', 'zarr'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_picture_that_the_run_lacks(steady_run):
    with pytest.raises(InvalidInput, match="no picture 'paths'"):
        picture_data(steady_run, "paths")


@pytest.mark.parametrize("command", ["plot", "export"])
@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("summary.json", None, "no summary.json"),
        ("summary.json", "{", "damaged"),
        ("summary.json", '{"format": 99}', "newer Stokesweep"),
        ("fields.zarr/position/0.0", "cut", "damaged"),
    ],
)
def test_a_folder_that_is_no_whole_run(steady_run, tmp_path, capsys, command, file, content, cause):
    folder = shutil.copytree(steady_run, tmp_path / "run")
    (folder / file).unlink()
    if content:
        (folder / file).write_text(content)
    assert main([command, str(folder)]) == 2
    assert cause in capsys.readouterr().err


def test_a_solved_run_is_drawn_and_exported(tmp_path):
    case = Path(__file__).parents[2] / "config" / "cases" / "couette.yaml"
    solve = ["solve", case, "-o", tmp_path, "--set", "refinement.steps=1"]
    subprocess.run([sys.executable, "-m", "stokesweep", *solve], check=True)
    x, y, speed = pixels(*views_of(picture_data(tmp_path, "speed")))
    r = np.hypot(x, y)
    assert np.abs(speed - (1 / r - r) / 3)[(r > 0.5) & (r < 1)].max() < 0.01
    assert main(["export", str(tmp_path)]) == 0
    assert {path.stem for path in (tmp_path / "paraview").iterdir()} == {"fields", "bodies", "wall"}


def test_a_window_of_one_component_at_an_earlier_time(running):
    (view,) = views_of(picture_data(running, "velocity_x", Choice((-0.9, -0.5, 0.1, 0.3), 0.2)))
    x, y, velocity = pixels(view)
    assert [x.min(), x.max(), y.min(), y.max()] == pytest.approx([-0.9, -0.5, 0.1, 0.3], abs=0.002)
    assert np.abs(velocity + y).max() < 0.002 and view["time"] == 0


def test_the_command_draws_what_is_chosen(running, tmp_path, capsys):
    choice = "--field velocity_y --window -5e-1 0.5 -0.2 0.2 --time 0.9"
    assert main(["plot", str(running), "-o", str(tmp_path), *choice.split()]) == 0
    assert "the nearest, at t = 1, are shown" in capsys.readouterr().err
    assert {path.stem for path in tmp_path.iterdir()} == {"velocity_y"}


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("--window 1 0 0 1", "with X0 < X1"),
        ("--window 2 3 0 1", "lies outside the domain"),
        ("--window 0.29 0.31 -0.01 0.01 --time 0", "holds no fluid"),
        ("--time 1.4", "they were saved from t = 0 to 1"),
        ("--time 2 --field paths", "its paths run from t = 0 to 1.5"),
        ("--field speed --field vorticity", "has no vorticity"),
    ],
)
def test_a_choice_that_the_run_lacks_is_refused(running, tmp_path, capsys, choice, message):
    assert main(["plot", str(running), "-o", str(tmp_path), *choice.split()]) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_tracers_are_drawn_without_bodies_until_they_leave(traced, tmp_path):
    view, _ = views_of(picture_data(traced, "paths", Choice(time=1.5)))
    z = from_shares(view["window"], view["tracers"]) @ [1, 1j]
    assert np.abs(z[:, 0] - 0.2 * np.exp(1j * view["times"])).max() < 1e-4
    assert (np.isnan(z[:, 1]) == (view["times"] > 1)).all() and view["times"][-1] == 1.5
    assert main(["plot", str(traced), "-o", str(tmp_path)]) == 0
    with Image.open(tmp_path / "animation.gif") as animation:
        assert animation.n_frames > 100


def test_the_vorticity_of_couettes_flow_is_uniform(tmp_path):
    turning = {"shape": "circle", "radius": 0.5, "motion": "driven", "angular_velocity": 1}
    case = {"domain": {"shape": "circle", "radius": 1}, "bodies": [turning]}
    stokesweep.run(stokesweep.load_case(case), tmp_path / "run")
    (view,) = views_of(picture_data(tmp_path / "run", "vorticity"))
    x, y, vorticity = pixels(view)
    assert vorticity[np.abs(np.hypot(x, y) - 0.75) < 0.25] == pytest.approx(-2 / 3, abs=0.02)
