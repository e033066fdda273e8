"""Each claim of Ye, Hu and Pan, and the rule that gives its verdict from a campaign's results."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from stokesweep._fits import fit_amdahl, fit_power
from stokesweep._tables.tables import Tables

REPRODUCED, BETTER, DIFFERS, MORE_CORES = "reproduced", "better", "differs", "needs more cores"
_SLOPE_MARGIN = 0.25
_SUSPENSION_SETTINGS = (
    ("discretization", "order", 2),
    ("refinement", "tolerance", 1e-3),
    ("time", "tolerance", 1e-5),
)


class Finding(NamedTuple):
    measured: str
    verdict: str
    why: str = ""


class NotMeasured(Exception):
    """The campaign has no finished runs of the kind that the claim is about."""


@dataclass(frozen=True)
class Evidence:
    tables: Tables
    analyses: dict[str, Any]

    def rows(self, table: str = "runs", **values: Any) -> pd.DataFrame:
        """Those of finished runs. A key is named by its last word."""
        rows = self.tables[table]
        rows = rows[rows["status"] == "done"]
        for word, value in values.items():
            rows = rows[rows[next(c for c in rows if c.split(".")[-1] == word)] == value]
        if rows.empty:
            raise NotMeasured
        return rows

    def timed(self, **values: Any) -> pd.DataFrame:
        """Finished runs that had their cores; the others have no times."""
        if (rows := self.rows(**values).dropna(subset="seconds")).empty:
            raise NotMeasured
        return rows

    def fitted(self, analysis: str, key: str, curve: str | None = None) -> list[float]:
        fits = self.analyses.get(analysis, {}).get("fits", [])
        values = [fit[key] for fit in fits if curve in (None, fit["curve"])]
        if not values or None in values:
            raise NotMeasured
        return values


@dataclass(frozen=True)
class Claim:
    campaign: str
    subject: str
    paper: str
    judge: Callable[[Evidence], Finding]


def _span(values: Any, form: str = "g") -> str:
    least, most = f"{min(values):{form}}", f"{max(values):{form}}"
    return least if least == most else f"{least} to {most}"


def _compare(measured: str, gain: float, margin: float, remark: str = "") -> Finding:
    """The gain is how much better than the paper's figure ours is."""
    if gain >= -margin:
        return Finding(measured, BETTER if gain > margin else REPRODUCED, remark)
    shortfall = f"worse by {-gain:.3g}, where {margin:.3g} would count as the same"
    return Finding(measured, DIFFERS, "; ".join(filter(None, [shortfall, remark])))


def _on_ranks(rows: pd.DataFrame) -> str:
    shared = ", some oversubscribed" * bool(rows["oversubscribed"].any())
    return f"on {_span(rows['ranks'])} ranks{shared}"


def _order(evidence: Evidence, order: int) -> Finding:
    slopes = evidence.fitted("taylor_green", "slope", str(order))
    measured = " and ".join(f"{slope:.2f}" for slope in slopes)
    nodes = evidence.rows(order=order, solution="taylor_green")["nodes"].max()
    remark = f"the finest cloud has {nodes:,.0f} nodes"
    return _compare(measured, min(slopes) - order, _SLOPE_MARGIN, remark)


def _weak_iterations(evidence: Evidence, order: int, least: int, most: int) -> Finding:
    rows = evidence.rows(order=order, preconditioner="multigrid")
    measured, worst = f"{_span(rows['iterations'])} {_on_ranks(rows)}", rows["iterations"].max()
    if rows["ranks"].max() < 25:
        return Finding(measured, MORE_CORES, "the paper begins at 25 ranks")
    return _compare(measured, (least + most) / 2 - worst, (most - least) / 2)


def _weak_time(evidence: Evidence) -> Finding:
    rows = evidence.timed(order=2, preconditioner="multigrid")
    is_comparable = rows[rows["ranks"] >= 25]["ranks"].nunique() > 1
    rows = rows[rows["ranks"] >= 25] if is_comparable else rows
    times = rows.groupby("ranks")["preconditioner_apply_seconds"].mean()
    growth = times.iloc[-1] / times.iloc[0]
    measured = f"× {growth:.2f} {_on_ranks(rows)}"
    if not is_comparable:
        return Finding(measured, MORE_CORES, "the paper begins at 25 ranks")
    if growth > 1.25:
        return Finding(measured, DIFFERS, "it grows by more than a quarter")
    return Finding(measured, REPRODUCED)


def _vascular_slope(evidence: Evidence) -> Finding:
    [slope] = evidence.fitted("convergence", "slope")
    measured = f"{slope:.2f}, up to {evidence.rows()['nodes'].max():,.0f} nodes"
    verdict = BETTER if slope >= 2 else REPRODUCED if slope > 0 else DIFFERS
    return Finding(measured, verdict, "the channels are ours")


def _vascular_iterations(evidence: Evidence) -> Finding:
    mean = evidence.rows()["mean_iterations"].mean()
    return _compare(f"{mean:.1f}", 66 - mean, 0.2 * 66, "the channels are ours")


def _iterations_by_ranks(evidence: Evidence) -> Finding:
    rows = evidence.rows()
    means = rows["mean_iterations"]
    measured = f"{_span(means, '.1f')} {_on_ranks(rows)}"
    if rows["ranks"].max() < 40:
        return Finding(measured, MORE_CORES, "the paper begins at 40 ranks")
    if means.max() > 1.1 * means.min() + 1:
        return Finding(measured, DIFFERS, "they differ by more than a tenth and one iteration")
    return Finding(measured, REPRODUCED)


def _share_of_solves(evidence: Evidence) -> Finding:
    rows = evidence.timed()
    rows = rows.dropna(subset=["linear_solve_seconds", "multigrid_setup_seconds"])
    if rows.empty:
        raise NotMeasured
    shares = (rows["linear_solve_seconds"] + rows["multigrid_setup_seconds"]) / rows["seconds"]
    if shares.min() > 0.7:
        return Finding(_span(shares, ".0%"), REPRODUCED)
    why = f"a level takes {rows['mean_iterations'].mean():.0f} iterations here, and 66 there"
    return Finding(_span(shares, ".0%"), DIFFERS, why)


def _parallel_fraction(evidence: Evidence) -> Finding:
    rows = evidence.timed()
    is_comparable = rows[rows["ranks"] >= 40]["ranks"].nunique() > 2
    rows = rows[rows["ranks"] >= 40] if is_comparable else rows
    fraction = fit_amdahl(rows["ranks"], rows["seconds"])["parallel_fraction"]
    measured = f"{fraction:.1%} {_on_ranks(rows)}"
    if not is_comparable:
        return Finding(measured, MORE_CORES, "the paper's fraction is of the time on 40 ranks")
    return _compare(measured, fraction - 0.855, 0.03)


def _obstacle(evidence: Evidence, shape: str, expected: float) -> Finding:
    [slope] = evidence.fitted("convergence", "slope", shape)
    steps = evidence.rows(obstacle=shape)["levels"].max() - 1
    remarks = [f"after {steps:.0f} refinements, against the paper's 10"] * int(steps != 10)
    with suppress(NotMeasured):
        [interval] = evidence.fitted("convergence", "slope_interval", shape)
        remarks.append(f"the fit's 95% interval is {_span(interval, '.1f')}")
    return _compare(f"{slope:.2f}", slope - expected, _SLOPE_MARGIN, "; ".join(remarks))


def _growth_with_bodies(evidence: Evidence, analysis: str) -> Finding:
    exponents = evidence.fitted(analysis, "exponent")
    measured = f"exponent {_span(exponents, '.2f')}"
    if max(abs(exponent - 1) for exponent in exponents) <= 0.15:
        return Finding(measured, REPRODUCED)
    if max(exponents) > 1:
        return Finding(measured, DIFFERS, "an exponent is more than 0.15 from 1")
    return Finding(measured, DIFFERS, "the outer wall's nodes grow only as the root of the bodies")


def _iterations_by_refinement(evidence: Evidence) -> Finding:
    # The coarsest level is solved directly.
    rows = evidence.rows("levels", preconditioner="multigrid").query("level > 0")
    runs = rows.groupby("run")["iterations"]
    if (runs.last() <= 1.25 * runs.first() + 1).all():
        return Finding(_span(rows["iterations"]), REPRODUCED)
    return Finding(_span(rows["iterations"]), DIFFERS, "they grow by more than a quarter")


def _iterations_by_bodies(evidence: Evidence) -> Finding:
    [exponent] = evidence.fitted("iterations_by_bodies", "exponent", "multigrid")
    measured = f"exponent {exponent:.2f}, for {_span(evidence.rows()['body_count'])} bodies"
    return _compare(measured, 0.5 - exponent, 0.15)


def _time_by_bodies(evidence: Evidence) -> Finding:
    rows = evidence.timed(preconditioner="multigrid")
    rows = rows[rows["body_count"] >= 4 * rows["ranks"]]
    work = rows["seconds"] * rows["ranks"] / rows["body_count"]
    exponent = fit_power(rows["body_count"], work)["exponent"]
    why = f"core-seconds a body {_on_ranks(rows)}; the paper adds a core with each cell"
    return _compare(f"exponent {exponent:.2f}", 0.65 - exponent, 0.15, why)


def _suspension(evidence: Evidence) -> Finding:
    runs = evidence.tables["runs"].dropna(subset="end_time")
    if runs.empty:
        raise NotMeasured
    run = runs.iloc[0]
    measured = f"{run['body_count']:.0f} particles to T = {run['end_time']:.3g}"
    if run["status"] != "done":
        return Finding(measured, DIFFERS, run["cause"])
    if run["body_count"] < 100 or run["end_time"] < 5:
        return Finding(measured, MORE_CORES, "this scale is smaller than the paper's")
    case = evidence.tables.case_of(run["run"])
    differences = [
        f"{section}.{key} is {case[section][key]:g}, and the paper's {value:g}"
        for section, key, value in _SUSPENSION_SETTINGS
        if case[section][key] != value
    ]
    return Finding(measured, REPRODUCED, "; ".join(differences))


def _suspension_slope(evidence: Evidence) -> Finding:
    [slope] = evidence.fitted("convergence", "slope")
    order = evidence.tables.case_of(evidence.rows()["run"].iloc[0])["discretization"]["order"]
    if order != 2:
        return Finding(f"{slope:.2f}", DIFFERS, f"this run has order {order}, and the paper's 2")
    return _compare(f"{slope:.2f}", slope - 2.2, _SLOPE_MARGIN)


_OBSTACLES = {"hexagon": 2.0, "square": 2.0, "parallelogram": 1.6, "triangle": 1.0}
CLAIMS = (
    *(
        Claim(
            "convergence",
            f"Slopes of velocity and pressure, order {m}",
            f"{m}",
            partial(_order, order=m),
        )
        for m in (2, 4)
    ),
    *(
        Claim(
            "weak_scaling",
            f"Iterations in weak scaling, order {order}",
            f"{least} to {most} on 25 to 289 ranks",
            partial(_weak_iterations, order=order, least=least, most=most),
        )
        for order, least, most in ((2, 15, 18), (4, 14, 16))
    ),
    Claim("weak_scaling", "Time of one preconditioner application", "almost constant", _weak_time),
    Claim("vascular", "Slope in the network", "below 2, up to 930,240 nodes", _vascular_slope),
    Claim("vascular", "Mean iterations in the network", "66", _vascular_iterations),
    Claim("strong_scaling", "Iterations against ranks", "65.5 to 67.1", _iterations_by_ranks),
    Claim("strong_scaling", "The linear solves' share of the time", "over 70%", _share_of_solves),
    Claim("strong_scaling", "Parallel fraction", "85.5% on 40 to 240 ranks", _parallel_fraction),
    *(
        Claim(
            "obstacles",
            f"Slope round a {shape}",
            f"{m}",
            partial(_obstacle, shape=shape, expected=m),
        )
        for shape, m in _OBSTACLES.items()
    ),
    *(
        Claim(
            "cells",
            f"{subject} against bodies",
            "linear",
            partial(_growth_with_bodies, analysis=name),
        )
        for subject, name in (("Unknowns", "unknowns"), ("Boundary nodes", "boundary_nodes"))
    ),
    Claim("cells", "Iterations against refinement", "constant", _iterations_by_refinement),
    Claim("cells", "Iterations against bodies", "exponent 0.5", _iterations_by_bodies),
    Claim("cells", "Time against bodies", "√N log N, an exponent of 0.5 to 0.8", _time_by_bodies),
    *(
        Claim(campaign, f"{subject}: {what}", paper, judge)
        for campaign, subject in (("suspension_circles", "Discs"), ("suspension_mixed", "Mixture"))
        for what, paper, judge in (
            ("no contact, with no lubrication model", "100 particles to T = 5", _suspension),
            ("slope at the last step", "2.2", _suspension_slope),
        )
    ),
)
