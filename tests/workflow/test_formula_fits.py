"""Formulas with named parameters, fitted to points whose law is known."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

from stokesweep._cli import main
from stokesweep._formula_fits.fitting import NotDetermined, fit_formula
from stokesweep._formula_fits.model import Model

KRIEGER = "(1 - x/phi_max)^(-B*phi_max)"
PHI = np.linspace(0.05, 0.6, 12)
NOISE = np.random.default_rng(0).normal(size=12)


def krieger(x, phi_max, intrinsic):
    return (1 - x / phi_max) ** (-intrinsic * phi_max)


def fitted(text, x, y, **starts):
    return fit_formula(Model(text, "phi", starts), x, y)["parameters"]


@pytest.mark.parametrize(
    ("text", "x", "truth"),
    [
        (KRIEGER, PHI, {"phi_max": 0.82, "B": 2}),
        ("a + b*phi + c*phi²", 1e-6 * PHI, {"a": 1, "b": -3e6, "c": 5e12}),
        ("A * exp(-x/tau) + c", 1e-3 * PHI, {"A": 4e5, "tau": 2e-4, "c": 1e4}),
        ("a * x^n + c", 10 * PHI, {"a": 3, "n": 1.5, "c": 0}),
        ("h * exp(-(x - m)^2 / w^2)", PHI, {"h": 2, "m": 0.3, "w": 0.1}),
    ],
)
def test_exact_points_give_their_parameters_with_no_start(text, x, truth):
    y = Model(text, "phi", {})(x, list(truth.values()))
    found = {name: own["value"] for name, own in fitted(text, x, y).items()}
    assert found == pytest.approx(truth, rel=1e-6, abs=1e-8)


def test_the_intervals_are_those_of_regression():
    y = 1 + 2 * PHI + 0.1 * NOISE
    line, quantile = stats.linregress(PHI, y), stats.t.ppf(0.975, 10)
    interval = line.slope + quantile * line.stderr * np.array([-1, 1])
    assert fitted("a + b*x", PHI, y)["b"]["interval"] == pytest.approx(interval)
    y = krieger(PHI, 0.82, 2) + 0.05 * NOISE
    values, covariance = optimize.curve_fit(krieger, PHI, y, [0.8, 2])
    interval = values[0] + quantile * covariance[0, 0] ** 0.5 * np.array([-1, 1])
    found = fitted(KRIEGER, PHI, y, phi_max=0.7)
    assert found["phi_max"]["interval"] == pytest.approx(interval, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "y", "starts"),
    [
        ("a*b*x", 2 * PHI + 0.01 * NOISE, {}),
        ("a*x + b*x + c", 2 * PHI, {}),
        ("a*x + 0*b", 2 * PHI, {}),
        (KRIEGER, np.exp(2 * PHI), {"phi_max": 0.8, "B": 2}),  # its limit for no jamming
        (KRIEGER, np.exp(2 * PHI) + 0.03 * NOISE, {"phi_max": 0.8, "B": 2}),
        ("c + exp(-k*x)", 1 + 0.01 * NOISE, {"k": 100}),
    ],
)
def test_parameters_that_the_points_leave_open_are_no_result(text, y, starts):
    with pytest.raises(NotDetermined):
        fitted(text, PHI, y, **starts)


@pytest.fixture
def command(tmp_path, capsys):
    def run(law, *flags, status=0):
        rows = "".join(f"{x};{krieger(x, 0.82, 2) - 1}\n" for x in [0, *PHI])
        (tmp_path / "t.csv").write_text(f"phi;eta\n{rows}".replace(".", ","))
        arguments = [law, str(tmp_path / "t.csv"), "--x", "phi", "--y", "eta", *flags]
        assert main(["fit", *arguments]) == status
        out, error = capsys.readouterr()
        return error if status and not out else json.loads(out)

    return run


def test_the_command_fits_a_formula(command):
    fit = command("(1 - phi/m)^(-B*m) - 1", "--start", "m=0.7", "--start", "B=5/2")
    assert fit["parameters"]["m"]["interval"] == pytest.approx([0.82, 0.82])
    assert fit["points"] == 13 and fit["r_squared"] == pytest.approx(1)
    assert "e is read as 2.718" in command("a + e*x")["remarks"][-1]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["amdhal"], 2, "did you mean 'amdahl'"),
        (["a*z"], 2, "does not use x or phi"),
        (["2*x"], 2, "has no parameter to fit"),
        (["a*x", "--start", "b=1"], 2, "has no parameter 'b'"),
        (["a*x", "--start", "1"], 2, "write it as NAME=VALUE"),
        (["a*x + open('f')"], 2, "unknown function 'open'"),
        (["sqrt(m - x)", "--start", "m=0.32"], 2, "no finite value at x = 0.35"),
        (["a*b*x"], 3, "the data do not determine a and b"),
    ],
)
def test_the_command_says_what_is_wrong(command, arguments, status, message):
    assert message in command(*arguments, status=status)
