"""Pictures, export and campaigns in three dimensions."""

import base64
import shutil
import sys
import zlib
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import stokesweep
from solving import execute, load
from spheres import CUBE, case, sphere
from stokesweep._pictures import picture_data
from stokesweep._pictures.choice import Choice
from study import ROOT, Study

COMMAND = [sys.executable, "-m", "stokesweep"]


@pytest.fixture(scope="module")
def sheared(tmp_path_factory):
    """A sphere that moves as the shear's middle plane does."""
    folder = tmp_path_factory.mktemp("sheared") / "run"
    body = sphere(0.3, (0, 0, 0.2), motion="driven", velocity=[0.1, 0, 0])
    time = {"end": 1, "first_step": 1}
    whole = case(CUBE | {"velocity": ["y + 0.1", 0, 0]}, body, time=time)
    stokesweep.run(load(whole, {"refinement.steps": 0}), folder)
    return folder


def arrays_of(path):
    found = {}
    for array in ElementTree.parse(path).iter("DataArray"):
        blocks = int(np.frombuffer(base64.b64decode(array.text[:12])[:8], "<u8")[0])
        rest = base64.b64decode(array.text[-(-8 * (3 + blocks) // 3) * 4 :])
        values = np.frombuffer(zlib.decompress(rest), array.get("type").lower())
        found[array.get("Name")] = values.reshape(-1, int(array.get("NumberOfComponents")))
    return found


def test_a_slice_shows_the_flow_and_the_body(sheared):
    data = picture_data(sheared, "velocity_x", Choice(slice=("x", -0.95)))
    low, high = data["0.range"]
    image = low + (high - low) * data["0.image"] / 255
    assert np.abs(image - (np.linspace(-1, 1, image.shape[1]) + 0.1)).max() < 0.03
    through = picture_data(sheared, "pressure")
    assert through["0.slice"].tolist() == [2, 0.2]
    outline = np.split(
        through["0.outlines"], np.flatnonzero(np.isnan(through["0.outlines"][:, 0]))
    )[1][1:]
    np.testing.assert_allclose(np.hypot(*(2 * outline - 1 - [0.1, 0]).T), 0.3, 1e-3)


def test_plot_draws_slices_and_bodies(sheared, tmp_path):
    execute([*COMMAND, "plot", sheared, "-o", tmp_path, "--slice", "y=0.1"])
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "speed",
        "pressure",
        "cloud",
        "bodies",
        "paths",
    }
    assert "z=3 misses the domain" in execute([*COMMAND, "plot", sheared, "--slice", "z=3"], 2)
    assert "--slice: must be an axis" in execute([*COMMAND, "plot", sheared, "--slice", "w"], 2)


def test_the_export_fills_the_fluid_and_covers_the_body(sheared, tmp_path):
    execute([*COMMAND, "export", sheared, "-o", tmp_path])
    fields, body = (
        arrays_of(sorted(tmp_path.glob(f"{own}/*.vtu"))[-1]) for own in ("fields", "bodies")
    )
    corners = fields["position"][fields["connectivity"].reshape(-1, 4)]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(8 - 0.113, rel=0.05)
    facets = body["position"][body["connectivity"].reshape(-1, 3)] - [0.1, 0, 0.2]
    assert np.linalg.det(facets).sum() / 6 == pytest.approx(4 * np.pi / 3 * 0.027, rel=0.02)
    assert body["orientation"][0].tolist() == [1, 0, 0, 0]


def test_a_campaign_has_columns_and_measures_along_z(tmp_path):
    study = Study(tmp_path)
    study.campaign("""
        case:
          domain: {shape: box, size: [2, 2, 2], periodic: [x, y, z]}
          bodies: [{shape: sphere, radius: 0.6, motion: driven, angular_velocity: [0, 2, 0]}]
          refinement: {steps: 0}
          time: {end: 1, first_step: 1, tolerance: 0.01}
        sweep: {speed: [1, 3]}
        derive: {bodies.0.velocity.2: speed}
        measures:
          moved: {change: center}
          spin: {time_average: angular_velocity}
          msd: {msd: bodies}
        analyses: [{plot: {x: speed, y: force_z}}]
    """)
    study.snakemake("--cores", "2", "mine")
    runs, bodies = study.table(), study.table("bodies")
    np.testing.assert_allclose(runs[["moved_z", "spin_y"]], [[1, 2], [3, 2]])
    np.testing.assert_allclose(bodies["force_z"], 8 * runs["pressure_gradient_z"] * -1, 1e-2)
    np.testing.assert_allclose(bodies["orientation_y"], np.sin(1), 1e-3)
    msd = study.table("measures/msd")
    np.testing.assert_allclose(msd["msd_z"], (msd["speed"] * msd["lag"]) ** 2)


def verification_3d(runs):
    assert (runs["error"] < runs["refinement.tolerance"]).all()


def sphere_suspension(runs):
    dilute = runs[runs["phi"] == 0.02]["effective_viscosity"]
    assert dilute.mean() == pytest.approx(1 + 2.5 * 0.02 + 5.2 * 0.02**2, abs=3e-3)


def weak_scaling_3d(runs):
    assert runs["iterations"].between(5, 30).all()


CAMPAIGNS = [verification_3d, sphere_suspension, weak_scaling_3d]


@pytest.mark.parametrize("check", CAMPAIGNS)
def test_a_published_campaign(check):
    runs = pd.read_csv(ROOT / "results/published" / check.__name__ / "runs.csv")
    assert len(runs) > 3 and (runs["status"] == "done").all()
    check(runs)


@pytest.mark.full_size
@pytest.mark.parametrize("check", CAMPAIGNS)
def test_a_campaign_at_smoke_scale(check, tmp_path):
    study, name = Study(tmp_path), check.__name__
    shutil.copytree(ROOT / "config", tmp_path / "config", dirs_exist_ok=True)
    study.snakemake("--cores", "2", name, "--config", "scale=smoke")
    check(study.table(name=name, scale="smoke"))
