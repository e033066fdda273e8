import json

import numpy as np
import pytest
from scipy.stats import linregress, t

from stokesweep._cli import main
from stokesweep._fits import fit_amdahl, fit_power

PAPER = "cores,total,S\n40,128.47,1.00\n80,76.50,1.68\n160,46.73,2.75\n240,36.68,3.50\n"


@pytest.fixture
def fit(tmp_path, capsys):
    def run(text, law, x, y, *flags, encoding="utf-8", status=0):
        (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
        assert main(["fit", law, str(path), "--x", x, "--y", y, *flags]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


@pytest.mark.parametrize("y", ["total", "S"])
def test_the_papers_table_gives_its_parallel_fraction(fit, y):
    found = fit(PAPER, "amdahl", "cores", y)
    assert round(found["parallel_fraction"], 3) == 0.855
    assert found["interval"][0] < 0.855 < found["interval"][1]
    assert [test["cores"] for test in found["left_out"]] == [40, 80, 160, 240]


def test_two_core_counts_leave_the_fit_untested(fit):
    found = fit("cores,total\n40,128.47\n80,76.50", "amdahl", "cores", "total")
    assert found["parallel_fraction"] == pytest.approx(2 * (1 - 76.50 / 128.47))
    assert found["interval"] is None and not found["tested"] and "untested" in found["note"]


def test_a_spreadsheets_table_gives_the_same_fit(fit):
    rows = PAPER.replace(",", ";").replace(".", ",").splitlines()[1:]
    text = "\r\n".join(["Strong scaling;;", "", " Cores ;TOTAL;S", *rows[::-1], ";;"])
    plain = fit(PAPER, "amdahl", "cores", "total")
    found = fit(text, "amdahl", "cores", "total", encoding="utf-16")
    assert found["parallel_fraction"] == pytest.approx(plain["parallel_fraction"], rel=1e-12)


def test_failed_runs_and_empty_cells_stay_out(fit):
    text = "n,error,status\n1,3,done\n2,12,done\n3,1,failed\n4,,done\n10,300,done"
    found = fit(text, "power", "n", "error")
    assert (found["exponent"], found["prefactor"]) == pytest.approx((2, 3))
    assert found["rows_not_used"] == 2


@pytest.mark.parametrize(
    ("law", "text", "message"),
    [
        ("power", "a,b\n1,2\n2,0", "line 3: b: must be positive"),
        ("power", "a,b\n1,2\n2,fast", "line 3: b: must be a number"),
        ("power", "a,b\n1,2\n1,3", "two different values"),
        ("power", "a,c\n1,2", "b: no such column"),
        ("amdahl", "a,b\n", "two different numbers of cores"),
        ("amdahl", "a,b\n1,7\n2,12", "--y-is"),
    ],
)
def test_a_table_that_cannot_be_fitted_is_refused(fit, law, text, message):
    assert message in fit(text, law, "a", "b", status=2)


@pytest.mark.parametrize("seed", range(10))
def test_the_laws_recover_what_made_their_points(seed):
    random = np.random.default_rng(seed)
    fraction, cores = random.uniform(0.3, 1), random.permutation([3, 6, 6, 12, 50])
    found = fit_amdahl(cores, 7 * (1 - fraction + fraction * 3 / cores))
    assert found["parallel_fraction"] == pytest.approx(fraction)
    assert max(abs(test["relative_error_of_time"]) for test in found["left_out"]) < 1e-9

    x = random.uniform(1, 100, 8)
    y = x ** random.normal() * random.lognormal(0, 0.1, 8)
    line = linregress(np.log(x), np.log(y))
    assert fit_power(x, y)["interval"] == pytest.approx(
        t.interval(0.95, 6, line.slope, line.stderr)
    )
