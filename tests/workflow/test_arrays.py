"""Measures in a campaign, from its file to its tables, figures and published copy."""

import math
import sys

import pytest

import stokesweep
from stokesweep._analyses.report import make_report
from stokesweep._campaign.record import RECORD, problems_of, record_of
from stokesweep._commands.publish import publish
from stokesweep._files import write_json
from stokesweep._tables.build import make_tables

CAMPAIGN = """
    case:
      domain: {shape: circle, radius: 1}
      bodies: [{shape: circle, radius: 0.5, motion: driven}]
      refinement: {tolerance: 1e-2}
      time: {end: 1, save_every: 0.1}
    sweep: {rate: [1, 2]}
    derive: {bodies.0.angular_velocity: rate * t}
    measures:
      spin: {time_average: angular_velocity}
      turned: {series: angle, body: each}
      doubled: own.py:doubled
      ends: own.py:ends
      single: own.py:single
    columns:
      scaled: turned / rate
      halved: doubled / 2
      twice: 2 * spin
      rise: ends_last - ends_first
    analyses:
      - fit: {x: time, y: turned, formula: a * time^2}
      - plot: {x: time, y: doubled}
      - plot: {name: bars, x: rate, y: twice}
      - pictures: {field: velocity_x, window: [0, 1, -1, 1], time: 1, where: {rate: 2}}
"""
MEASURES = """
    import xarray as xr

    def doubled(trajectory):
        return 2 * trajectory.angle.sum("body")

    def ends(trajectory):
        return xr.Dataset({"first": trajectory.angle.min(), "last": trajectory.angle.max()})

    def single(trajectory):
        return trajectory.angle.isel(time=-1)
"""


def test_arrays_become_tables_that_are_analysed_opened_and_published(study, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    study.write("config/campaigns/own.py", MEASURES)
    plan = study.plan(CAMPAIGN)
    folder, record = plan.folder, record_of(plan)
    write_json(folder / RECORD, record)
    for run in plan.runs:
        write_json(plan.folder_of(run) / "case.json", run.case)
        study.stokesweep("solve", plan.folder_of(run) / "case.json", "-o", plan.folder_of(run))
    make_tables(folder, record, "key", {"mpi": False, "is_chosen": False, "workers": 1})
    make_report(folder, folder, "key")
    assert not problems_of(folder)

    runs = study.table()
    for column in ("spin", "rise", "single"):
        assert list(runs[column]) == pytest.approx([0.5, 1])
    # All the work of the cylinder, at the torque of Couette's flow, is dissipated.
    power = [4 * math.pi / 3 * rate**2 for rate in (1, 2)]
    assert list(runs["dissipation"]) == pytest.approx(power, rel=0.01)
    assert list(study.table("bodies")["power"]) == pytest.approx(power, rel=0.01)
    assert [own["parameters"]["a"]["value"] for own in study.fits("fit")] == pytest.approx([0.5, 1])
    interval = study.fits("bars")[0]["means"][0]["interval"]
    assert interval == pytest.approx([2 * runs["spin_low"][0], 2 * runs["spin_high"][0]])

    publish(["mine"], {"results": str(study.folder / "results")})
    published = study.folder / "results/published/mine"
    data = stokesweep.open_campaign(published)
    assert data["turned"].dims == ("rate", "time", "body") and data["doubled"].dims == (
        "rate",
        "time",
    )
    assert data["doubled"].sel(rate=2).values == pytest.approx(2 * data["time"].values ** 2)
    assert data["halved"].values == pytest.approx(data["turned"].sel(body=0).values)
    assert data["scaled"].sel(time=0.3, body=0).values == pytest.approx(0.045)
    make_report(published, study.folder / "again", "key")
    for figure in ("fit.png", "plot.png", "pictures.png"):
        drawn = (folder / "figures" / figure).read_bytes()
        assert (study.folder / "again" / figure).read_bytes() == drawn
