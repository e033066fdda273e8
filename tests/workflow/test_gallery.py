"""Each study of the gallery, run as its page says, against a closed form."""

import re
import shutil

import numpy as np
import pytest
import yaml

from solving import solve
from study import ROOT

STUDIES = {}


def checks(function):
    STUDIES[function.__name__] = function
    return function


@checks
def settling_cloud(table, fits):
    # Forces spread evenly over a circle at the middle of the vessel, and each disc's own mobility.
    speed = table().groupby("cloud")["speed"].mean()
    cloud = speed.index.to_numpy()
    true = (29 * (-np.log(cloud) - 3 / 4 + cloud**2) + np.log(100) - 1) / 30
    np.testing.assert_allclose(speed, true, atol=0.12)  # twice the scatter between packings


@checks
def step_out(table, fits):
    found = table("seek")
    assert (found["status"] == "found").all()
    true = found["field"] / (4 * np.pi / 3)
    assert ((found["omega_low"] < 1.002 * true) & (true < found["omega_high"])).all()


@checks
def three_beads(table, fits):
    def mobility(arms):
        """For forces that add up to nothing: point forces, Faxén's terms, and one stresslet."""
        apart = np.subtract.outer(*[np.cumsum([0, *arms])] * 2) + np.eye(3)
        inverse = (1 - np.eye(3)) / apart
        direct = (0.5 - np.log(np.abs(apart) / 0.1)) * (1 - np.eye(3)) - (0.1 * inverse) ** 2
        return (direct - 2 * 0.1**2 * inverse @ inverse.T) / (4 * np.pi)

    def middle_bead(arms):
        """Its speed for a unit rate of each arm."""
        own = mobility(arms)
        return own[1] @ np.linalg.inv([*np.diff(own, axis=0), [1, 1, 1]])[:, :2]

    slopes = [(middle_bead(1 + step) - middle_bead(1 - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    relaxation = 50 * np.diff(np.diff(mobility([1, 1]), axis=0), axis=1)
    first, second = np.linalg.solve(1j * np.eye(2) + relaxation, relaxation @ [1, -1j])
    true = (slopes[0][1] - slopes[1][0]) * (first * second.conjugate()).imag
    assert true == pytest.approx(0.1125, abs=1e-4)
    assert fits("advance")[0]["parameters"]["K"]["value"] == pytest.approx(true, rel=0.04)


@checks
def squirmer(table, fits):
    found = table("bodies")
    rho = np.exp(-np.arccosh(found["height"]))
    for name, true in (
        ("velocity_y", rho * (1 - rho**2) ** 2 / (1 + rho**2)),
        ("angular_velocity", rho**2 * (1 - 3 * rho**2) / (1 + rho**2)),
    ):
        np.testing.assert_allclose(found[name], true / np.sqrt(2), atol=1e-4)


@checks
def viscosity_law(table, fits):
    dilute = table().query("phi == 0.02")
    assert dilute["viscosity"].mean() == pytest.approx(1 + 2 * 0.02, abs=0.004)
    assert fits("viscosity")[0]["parameters"]["B"]["value"] == pytest.approx(2, rel=0.15)


@checks
def jeffery_orbit(table, fits):
    runs = table()
    true = 2 * np.pi * (runs["aspect"] + 1 / runs["aspect"])
    np.testing.assert_allclose(runs["period"], true, rtol=3e-3)


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("scale", ["smoke", pytest.param("desktop", marks=pytest.mark.full_size)])
def test_a_study(name, scale, study):
    shutil.copy(ROOT / f"config/campaigns/{name}.yaml", study.campaign("", name))
    study.snakemake("--cores", "2", name, "--config", f"scale={scale}")
    which = {"name": name, "scale": scale}
    assert list(study.results(**which).glob("figures/*.pdf"))
    STUDIES[name](lambda *table: study.table(*table, **which), lambda own: study.fits(own, **which))


@pytest.mark.parametrize("name", STUDIES)
def test_the_page_shows_it_and_its_published_run_passes(name, study):
    page = (ROOT / "docs/gallery.md").read_text()
    assert re.search(rf"!\[.*\]\(../results/published/{name}/figures/", page)
    shutil.copytree(ROOT / "results/published" / name, study.results(name))
    STUDIES[name](
        lambda *table: study.table(*table, name=name), lambda own: study.fits(own, name=name)
    )


def test_each_disc_of_a_cloud_moves_in_the_flow_of_the_others():
    def stream(z, w):
        """Green's function of the biharmonic equation in the unit circle."""
        square = abs(z - w) ** 2
        image = square * np.log(square / abs(1 - z * w.conj()) ** 2)
        return (image + (1 - abs(z) ** 2) * (1 - abs(w) ** 2)) / (16 * np.pi)

    case = yaml.safe_load((ROOT / "config/campaigns/settling_cloud.yaml").read_text())["case"]
    # So small that they act as point forces. The study's own discs stiffen the cloud by 1.5%.
    case["bodies"][0]["radius"] = radius = 1e-3
    case["bodies"][0]["random"] |= {"size_spread": 0, "min_gap": 0.06}
    bodies = solve(case, 1e-3, {"bodies.0.random.region.radius": 0.4, "time": None}).bodies
    centres = bodies.center.values @ [1, 1j]
    rims = centres[:, None, None] + radius * np.exp(2j * np.pi * np.arange(8) / 8)[:, None]
    steps = [(a, b) for a in (1e-5, -1e-5) for b in (1e-5, -1e-5)]
    mobility = sum(stream(rims + a, centres + b) / (4 * a * b) for a, b in steps).mean(axis=1)
    true = -1000 * np.pi * radius**2 * mobility.sum(axis=1)
    np.testing.assert_allclose(bodies.velocity[:, 1], true, atol=1e-3 * np.abs(true).max())


def test_a_campaign_says_why_a_run_is_slow(study):
    study.campaign("""
        case:
          domain: {shape: circle, radius: 1}
          bodies: [{shape: circle, radius: 0.5, motion: pinned, torque: 1e5*(t - angle)}]
          time: {end: 10, stop_when: t > 0.004}
        analyses: []
    """)
    assert "remark: bodies: the forces that depend" in study.snakemake("--cores", "1", "mine")
    assert list(study.table()["ended_by"]) == ["t > 0.004"]
