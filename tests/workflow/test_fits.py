import json
import random

import numpy as np
import pytest
from scipy.stats import linregress, t

from stokesweep._cli import main
from stokesweep._fits import fit_amdahl, fit_power

PAPER = "cores,total,S\n40,128.47,1.00\n80,76.50,1.68\n160,46.73,2.75\n240,36.68,3.50\n"
# Nine tenths of the time on two cores is parallel.
TIMES = {2: 90000, 4: 49500, 8: 29250, 16: 19125}
SECONDS = "machine,cores,seconds\n" + "".join(f"a,{n},{time}\n" for n, time in TIMES.items())
UNFINISHED = ["FAILED", "TIMEOUT", "CANCELLED by 123", "OUT_OF_MEMORY", "NODE_FAIL", "RUNNING"]
WIDTHS = {"JobID": -12, "JobName": 10, "Partition": 10, "NCPUS": 10, "Elapsed": 10, "State": 10}
WIDTHS |= {"ExitCode": 8, "MaxRSS": 10}


def clock(seconds):
    minutes, hours, days = seconds // 60 % 60, seconds // 3600 % 24, seconds // 86400
    return f"{days}-" * (days > 0) + f"{hours:02}:{minutes:02}:{seconds % 60:02}"


def job(number, cores, seconds, state="COMPLETED", code="0:0", steps=("batch", "extern", "0")):
    rows = [[number, "my long study", "all", cores, clock(seconds), state, code, ""]]
    for step in steps:
        name, used = ("solve", cores) if step.isdigit() else (step, 2)
        own = "COMPLETED" if step == "extern" else state
        rows.append(
            [f"{number}.{step}", name, "", used, clock(seconds - 1), own, code, f"{cores}K"]
        )
    return rows


def sacct(rows, form, fields=tuple(WIDTHS)):
    rows = [dict(zip(WIDTHS, map(str, row), strict=True)) for row in [WIDTHS, *rows]]
    if form != "default":
        end = "|" * (form == "parsable")
        return "".join("|".join(row[field] for field in fields) + end + "\n" for row in rows)

    def cell(text, width):
        text = text if len(text) <= abs(width) else text[: abs(width) - 1] + "+"
        return f"{text:{'<' if width < 0 else '>'}{abs(width)}} "

    rows.insert(1, {field: "-" * abs(WIDTHS[field]) for field in fields})
    return "".join("".join(cell(row[f], WIDTHS[f]) for f in fields) + "\n" for row in rows)


@pytest.fixture
def fit(tmp_path, capsys):
    def run(text, law, x, y, *flags, encoding="utf-8", status=0):
        (path := tmp_path / "table.csv").write_bytes(text.encode(encoding))
        assert main(["fit", law, str(path), "--x", x, "--y", y, *flags]) == status
        printed = capsys.readouterr()
        if status:
            return printed.err
        found = json.loads(printed.out)
        assert printed.err.splitlines() == [f"remark: {remark}" for remark in found["remarks"]]
        return found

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


@pytest.mark.parametrize("seed", range(40))
def test_sacct_gives_one_time_for_each_completed_job(fit, seed):
    draw = random.Random(seed)
    runs = [(cores, time, "COMPLETED", "0:0") for cores, time in TIMES.items()]
    runs += [(16, draw.randint(2, 999), state, "0:0") for state in draw.sample(UNFINISHED, 2)]
    runs.append((8, 12, "COMPLETED", draw.choice(["1:0", "0:9"])))
    draw.shuffle(runs)
    name = draw.choice(["710{}", "4567890{}", "4567_{}", "45678901_10{}", "45678901_1{}"])
    steps = draw.choice([(), ("batch",), ("batch", "extern", "0", "1")])
    rows = [row for k, run in enumerate(runs) for row in job(name.format(k), *run, steps=steps)]
    fields = ["JobID", "NCPUS", "Elapsed", "State", "ExitCode"]
    fields += draw.sample(["JobName", "Partition", "MaxRSS"], draw.randint(0, 3))
    draw.shuffle(fields)
    text = sacct(rows, draw.choice(["default", "default", "parsable", "parsable2"]), fields)
    found = fit(text, "amdahl", "NCPUS", "Elapsed")
    assert found["parallel_fraction"] == pytest.approx(0.9, rel=1e-12)
    assert (found["points"], found["rows_not_used"]) == (4, len(rows) - 4)


def test_steps_are_the_runs_where_the_jobs_cannot_be(fit):
    rows = job(7, 16, 200000, steps=("batch",))
    rows += [[f"7.{n}", "solve", "", n, clock(t), "COMPLETED", "0:0", ""] for n, t in TIMES.items()]
    found = fit(sacct(rows, "default"), "amdahl", "NCPUS", "Elapsed")
    assert found["parallel_fraction"] == pytest.approx(0.9)

    rows = [row for cores, time in TIMES.items() for row in job(cores, cores, time)]
    found = fit(sacct(rows, "default"), "power", "NCPUS", "MaxRSS")
    assert (found["exponent"], found["prefactor"]) == pytest.approx((1, 1024))


def test_a_job_whose_step_failed_stays_out(fit):
    rows = [row for cores, time in TIMES.items() for row in job(cores, cores, time)]
    rows += job(99, 16, 12)
    rows[-1][5] = "OUT_OF_MEMORY"
    found = fit(sacct(rows, "default"), "amdahl", "NCPUS", "Elapsed")
    assert found["parallel_fraction"] == pytest.approx(0.9)


def test_a_time_that_sacct_cut_short_is_refused(fit):
    text = sacct(job(1, 2, 900000) + job(2, 4, 500000), "default")
    assert "'10-10:00:+' is cut short" in fit(text, "amdahl", "NCPUS", "Elapsed", status=2)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("2-01:02:03", 176523),
        ("25:00:01", 90001),
        ("02:03", 123),
        ("02:03.250", 123.25),
        ("1-02:03", 93780),
        ("1 day, 0:00:05", 86405),
        ("2m3.500s", 123.5),
        ("1h 2min", 3720),
        ("250 ms", 0.25),
    ],
)
def test_clock_times(fit, text, seconds):
    assert fit(f"n;t\n1;{text}\n2;00:01", "power", "n", "t")["prefactor"] == pytest.approx(seconds)


def timings(heading, values):
    return f"cores,{heading}\n" + "".join(f"{n},{v}\n" for n, v in zip(TIMES, values, strict=True))


@pytest.mark.parametrize(
    "heading",
    [
        "timesteps/s",
        "ns/day",
        "steps per second",
        "steps_per_sec",
        "StepsPerSecond",
        "Hz",
        "GFLOPS",
        "MLUPS",
        "tau/day",
        "Performance (ns/day)",
        "rate [1/s]",
        "total steps/s",
        "cells s^-1",
        "1/time",
        "fps",
        "throughput",
    ],
)
def test_a_rate_is_the_inverse_of_a_time(fit, heading):
    found = fit(timings(heading, [1e6 / t for t in TIMES.values()]), "amdahl", "cores", heading)
    assert (found["parallel_fraction"], found["y_is"]) == (pytest.approx(0.9), "speedup")


@pytest.mark.parametrize(
    "heading",
    [
        "s/step",
        "time (s)",
        "time/s",
        "t / min",
        "hours/ns",
        "sec per timestep",
        "ms/iter",
        "Laufzeit",
        "cpu time",
        "time per step (s)",
        "ns/atom",
        "us/step",
        "generate",
        "integrate",
        "y",
    ],
)
def test_a_time_is_no_rate(fit, heading):
    found = fit(timings(heading, TIMES.values()), "amdahl", "cores", heading)
    assert (found["parallel_fraction"], found["y_is"]) == (pytest.approx(0.9), "time")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("timesteps", [10, 18, 30, 47]),
        ("samples_sec", [10, 18, 30, 47]),
        ("ns_day", [10, 18, 30, 47]),
        ("CPUTimeRAW", [n * time for n, time in TIMES.items()]),
        ("steps/s/core", [5, 4.5, 3.8, 2.9]),
        ("GFLOPS", [5, 4.5, 3.8, 2.9]),
        ("efficiency", [1, 0.9, 0.8, 0.6]),
    ],
)
def test_an_unclear_column_is_asked_about(fit, heading, values):
    assert "--y-is" in fit(timings(heading, values), "amdahl", "cores", heading, status=2)
    assert (
        fit(timings(heading, values), "amdahl", "cores", heading, "--y-is", "rate")["points"] == 4
    )


@pytest.mark.parametrize(
    "text",
    [
        SECONDS + "Total,30,187875",
        SECONDS + "Total,46,200000",
        SECONDS + "a Total,30,187875\nGrand Total,30,187875",
        SECONDS + "Gesamtergebnis,30,187875",
        SECONDS + "合计,30,187875",
        SECONDS + "All,30,187875",
        SECONDS + "Average,7.5,46969",
        SECONDS + ",Sum,187875",
        SECONDS + "Mean,7.5,46969\nSD,6.2,31346\nMin,2,19125\nMax,16,90000",
        SECONDS + ",30,187875",
        SECONDS.replace("machine,", "").replace("a,", "") + "30,187875",
        SECONDS.replace("machine,", "").replace("a,", "") + "7.5,46968.75",
        SECONDS.replace("\n", "\nTotal,30,187875\n", 1),
        SECONDS.replace("\n", "\n,,(s)\n", 1),
        SECONDS.replace(",", "  ") + "Grand total  30  187875",
        SECONDS.replace(",", " | ").replace("\n", "\n---|--:|--:\n", 1) + "**Total** | 30 | 187875",
    ],
)
def test_totals_and_units_are_left_out_with_a_remark(fit, text):
    found = fit(text, "amdahl", "cores", "seconds")
    assert (found["parallel_fraction"], found["points"]) == (pytest.approx(0.9), 4)
    assert "left out" in found["remarks"][0]


@pytest.mark.parametrize(
    "text",
    [
        "n,t\n100,1.0\n200,2.1\n300,3.1",
        "n,t\n1,10\n2,20\n3,30\n6,60",
        "user,n,t\nann,1,9\nbob,2,5\nmax,4,3",
        "statistic,n,t\nmean,1,9\nmean,2,5\nmean,4,3",
        "state,n,t\nsolid,1,9\nliquid,2,5\ngas,4,3",
    ],
)
def test_rows_that_only_resemble_totals_stay(fit, text):
    assert fit(text, "power", "n", "t")["rows_not_used"] == 0


def test_a_disturbed_run_gives_its_counts_but_no_time(fit):
    text = "ranks,disturbed,seconds,iterations\n1,False,8,9\n2,False,4,9\n4,True,,9\n8,True,7,9"
    found = fit(text, "power", "ranks", "seconds")
    assert found["exponent"] == pytest.approx(-1) and "disturbed" in found["remarks"][0]
    assert fit(text, "power", "ranks", "iterations")["points"] == 4
