"""Each claim of Ye, Hu and Pan, and the rule that gives its verdict from a campaign's tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from stokesweep._fits import CannotFit, fit_amdahl, fit_power
from stokesweep._paper import verdicts
from stokesweep._paper.verdicts import Estimate, Finding, compare, require
from stokesweep._tables.tables import Tables

_SLOPE_MARGIN, _EXPONENT_MARGIN = 0.25, 0.15
_CONSTANT = 1.25  # the most over the least, of what the paper calls constant
_OBSTACLES = {"hexagon": 2.0, "square": 2.0, "parallelogram": 1.6, "triangle": 1.0}
_NO_CONTACT = "no contact, with no lubrication model"
_SUSPENSION: dict[str, dict[str, float | None]] = {
    "discretization": {"order": 2, "divergence_damping": 0},
    "refinement": {"tolerance": 1e-3},
    "time": {"end": 5, "tolerance": 1e-5, "repulsion": None},
}
CLAIMS: list["Claim"] = []


@dataclass(frozen=True)
class Evidence:
    tables: Tables
    analyses: dict[str, Any]
    cycle: str = "multigrid"

    def rows(self, table: str = "runs", having: str = "run", **values: Any) -> pd.DataFrame:
        """Those of this cycle's finished runs. A swept key is named by its last word."""
        rows = self.tables[table].query("status == 'done'")
        cycles = [self.tables.case_of(run)["linear_solver"]["preconditioner"] for run in rows.run]
        rows = rows.loc[[cycle == self.cycle for cycle in cycles]]
        for word, value in values.items():
            rows = rows[rows.filter(regex=rf"(^|\.){word}$").eq(value).any(axis=1)]
        if rows.empty:
            raise CannotFit(f"no such run with the {self.cycle} cycle has finished")
        if (rows := rows.dropna(subset=having)).empty:
            raise CannotFit("no run was timed on cores of its own")
        return rows

    def adaptive_slope(self, **values: Any) -> Estimate:
        """As in the paper: against the root of the nodes, over the last four levels."""
        rows = self.rows("levels", **values).groupby("run").tail(4)
        return Estimate.of(fit_power(rows["nodes"], rows["recovered_error"]), "exponent", -2)

    def cycled_levels(self) -> pd.DataFrame:
        """The paper's cycle factorises the first cloud: its one iteration there counts no cycle."""
        if (rows := self.rows("levels").query(f"level >= {self.cycle == 'paper':d}")).empty:
            raise CannotFit("it takes a refinement")
        return rows

    def against_steps(self, finding: Finding, steps: int) -> Finding:
        made = self.rows()["levels"].min() - 1
        return finding.noting(f"{made:.0f} refinements, to the paper's {steps}", made != steps)


class Claim(NamedTuple):
    campaign: str
    subject: str
    paper: str
    judge: Callable[[Evidence], Finding]
    is_of_cycle: bool  # a claim for the paper's preconditioner, and not for its equations


def _claim(campaign: str, subject: str, paper: str, *values: Any, cycle: bool = False) -> Any:
    """Lists the rule below, in the order written. `values` are its first arguments."""
    place = len(CLAIMS)

    def add(rule: Callable[..., Finding]) -> Callable[..., Finding]:
        CLAIMS.insert(place, Claim(campaign, subject, paper, partial(rule, *values), cycle))
        return rule

    return add


_weak = partial(_claim, "weak_scaling", cycle=True)
_strong = partial(_claim, "strong_scaling", cycle=True)


def _span(values: Any, form: str = "g") -> str:
    least, most = f"{min(values):{form}}", f"{max(values):{form}}"
    return least if least == most else f"{least} to {most}"


def _size(rows: pd.DataFrame) -> str:
    shared = " (oversubscribed)" * bool(rows["oversubscribed"].any())
    return f"on {_span(rows['ranks'])} ranks{shared}, up to {rows['nodes'].max():,.0f} nodes"


def _from_ranks(fewest: int, counts: int, rows: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    """The runs to judge, and what labels their finding. Too few ranks are shown, and not judged."""
    if (own := rows[rows["ranks"] >= fewest])["ranks"].nunique() >= counts:
        return own, lambda found: found._replace(measured=f"{found.measured} {_size(own)}")
    why = f"it takes {counts} of the rank counts from {fewest} up, where the paper begins"
    return rows, lambda found: Finding(f"{found.measured} {_size(rows)}", verdicts.MORE_CORES, why)


@_claim("convergence", "Slopes of velocity and pressure, order 2", "2", 2)
@_claim("convergence", "Slopes of velocity and pressure, order 4", "4", 4)
def _order(order: int, evidence: Evidence) -> Finding:
    rows = evidence.rows("levels", order=order, solution="taylor_green")
    fits = [fit_power(rows["interior_nodes"], rows[f"{y}_error"]) for y in ("velocity", "pressure")]
    slopes = [Estimate.of(fit, "exponent", -2) for fit in fits]
    finding = compare(" and ".join(map(str, slopes)), slopes, order, _SLOPE_MARGIN)
    return finding.noting(f"over all {len(rows)} levels, up to {rows['nodes'].max():,.0f} nodes")


@_weak("Iterations in weak scaling, order 2", "15 to 18 on 25 to 289 ranks", 2, 15, 18)
@_weak("Iterations in weak scaling, order 4", "14 to 16 on 25 to 289 ranks", 4, 14, 16)
def _weak_iterations(order: int, least: int, most: int, evidence: Evidence) -> Finding:
    rows, labelled = _from_ranks(25, 1, evidence.rows(order=order))
    holds = rows["iterations"].between(least, most).all()
    finding = require(_span(rows["iterations"]), holds, "outside the paper's range")
    return labelled(finding.noting("not run up to 289 ranks", rows["ranks"].max() < 289))


@_weak("Time of one preconditioner application", "almost constant")
def _weak_time(evidence: Evidence) -> Finding:
    rows, labelled = _from_ranks(25, 2, evidence.rows(having="preconditioner_apply_seconds"))
    times = rows.pivot_table("preconditioner_apply_seconds", "ranks", "discretization.order")
    ratio = (times.max() / times.min()).max()
    return labelled(require(f"× {ratio:.2f}", ratio <= _CONSTANT, "it varies by over a quarter"))


@_claim("vascular", "Slope in the network", "below 2, up to 930,240 nodes")
def _vascular_slope(evidence: Evidence) -> Finding:
    measured = f"{evidence.adaptive_slope()}, up to {evidence.rows()['nodes'].max():,.0f} nodes"
    return Finding(measured, verdicts.NOT_COMPARABLE, "the channels are ours")


@_claim("vascular", "Mean iterations in the network", "66", cycle=True)
def _vascular_iterations(evidence: Evidence) -> Finding:
    measured = f"{evidence.cycled_levels()['iterations'].mean():.1f} {_size(evidence.rows())}"
    return Finding(measured, verdicts.NOT_COMPARABLE, "the channels are ours")


@_strong("Iterations against ranks", "65.5 to 67.1 on 40 to 240 ranks")
def _iterations_by_ranks(evidence: Evidence) -> Finding:
    rows, labelled = _from_ranks(40, 2, evidence.rows())
    means = evidence.cycled_levels().groupby("run")["iterations"].mean().reindex(rows["run"])
    holds = means.max() / means.min() <= 67.1 / 65.5
    return labelled(require(_span(means, ".1f"), holds, "they vary by over the paper's 2.4%"))


@_strong("The linear solves' share of the time", "over 70% on 40 to 240 ranks")
def _share_of_solves(evidence: Evidence) -> Finding:
    rows, labelled = _from_ranks(40, 1, evidence.rows(having="linear_solve_seconds"))
    shares = (rows["linear_solve_seconds"] + rows["multigrid_setup_seconds"]) / rows["seconds"]
    return labelled(require(_span(shares, ".0%"), shares.min() > 0.7, "a share is 70% or less"))


@_strong("Parallel fraction", "85.5% on 40 to 240 ranks")
def _parallel_fraction(evidence: Evidence) -> Finding:
    rows, labelled = _from_ranks(40, 3, evidence.rows(having="seconds"))
    fraction = Estimate.of(fit_amdahl(rows["ranks"], rows["seconds"]), "parallel_fraction")
    finding = compare(f"{fraction.value:.1%}", [fraction], 0.855, 0.03)
    if rows["ranks"].min() != 40:
        finding = Finding(finding.measured, verdicts.NOT_COMPARABLE, "the paper's base is 40 ranks")
    elif finding.verdict == verdicts.DIFFERS and 0.855 < fraction.value <= 1:
        finding = finding._replace(verdict=verdicts.BETTER)
    return labelled(finding)


@_claim("obstacles", "Slopes fall from hexagon to triangle", "2.0, 2.0, 1.6, 1.0: a fall of 1")
def _obstacle_trend(evidence: Evidence) -> Finding:
    slopes = [evidence.adaptive_slope(obstacle=shape) for shape in _OBSTACLES]
    (first, one), (last, other) = slopes[0], slopes[-1]
    fall = Estimate(first - last, math.hypot(one, other))
    measured = f"{', '.join(f'{slope.value:.2f}' for slope in slopes)}: a fall of {fall}"
    finding = compare(measured, [fall], 1, _SLOPE_MARGIN)
    # The paper's hexagon and square are level, so only the last three must be in order.
    if finding.verdict == verdicts.REPRODUCED:
        finding = require(measured, slopes[1] > slopes[2] > slopes[3], "they are out of order")
    return finding.noting("the trend is not shown", finding.verdict != verdicts.REPRODUCED)


def _obstacle(shape: str, evidence: Evidence) -> Finding:
    slope = evidence.adaptive_slope(obstacle=shape)
    finding = compare(str(slope), [slope], _OBSTACLES[shape], _SLOPE_MARGIN)
    return evidence.against_steps(finding, 10)


for _shape, _slope in _OBSTACLES.items():
    _claim("obstacles", f"Slope round a {_shape}", str(_slope), _shape)(_obstacle)


@_claim("cells", "Unknowns against bodies", "linear", "dofs", 1)
@_claim("cells", "Boundary nodes against bodies", "linear", "boundary_nodes", 1)
@_claim("cells", "Iterations against bodies", "exponent 0.5", "iterations", 0.5, cycle=True)
def _against_bodies(column: str, expected: float, evidence: Evidence) -> Finding:
    """The paper says that its law holds after every refinement."""
    rows = evidence.cycled_levels() if column == "iterations" else evidence.rows("levels")
    fits = [fit_power(own["body_count"], own[column]) for _, own in rows.groupby("level")]
    exponents = [Estimate.of(fit, "exponent") for fit in fits]
    values = _span([exponent.value for exponent in exponents], "z.2f")
    measured = f"exponent {values}, for {_span(rows['body_count'])} bodies"
    return evidence.against_steps(compare(measured, exponents, expected, _EXPONENT_MARGIN), 7)


@_claim("cells", "Iterations against refinement", "constant, or falling slightly", cycle=True)
def _iterations_by_refinement(evidence: Evidence) -> Finding:
    if evidence.rows()["levels"].min() < 3:
        raise CannotFit("it takes two refinements")
    rows = evidence.cycled_levels()
    growth = (rows["iterations"] / rows.groupby("run")["iterations"].cummin()).max()
    measured = f"{_span(rows['iterations'])}, growing by up to × {growth:.2f}"
    finding = require(measured, growth <= _CONSTANT, "they grow by over a quarter")
    return evidence.against_steps(finding, 7)


@_claim("cells", "Time against bodies", "√N log N, on N/4 ranks", cycle=True)
def _time_by_bodies(evidence: Evidence) -> Finding:
    rows = evidence.rows(having="seconds")
    exponent = Estimate.of(fit_power(rows["body_count"], rows["seconds"]), "exponent")
    why = "the paper adds a core with each cell; on fixed ranks the ideal exponent is 1"
    return Finding(f"exponent {exponent} {_size(rows)}", verdicts.NOT_COMPARABLE, why)


@_claim("suspension_circles", f"Discs: {_NO_CONTACT}", "100 particles to T = 5", False)
@_claim("suspension_circles", "Discs: slope at the last step", "2.2", True)
@_claim("suspension_mixed", f"Mixture: {_NO_CONTACT}", "100 particles to T = 5", False)
@_claim("suspension_mixed", "Mixture: slope at the last step", "2.2", True)
def _suspension(is_slope: bool, evidence: Evidence) -> Finding:
    runs = evidence.tables["runs"].dropna(subset="end_time")
    run = (evidence.rows() if is_slope or runs.empty else runs).iloc[0]
    measured = f"{run['body_count']:.0f} particles to T = {run['end_time']:.3g}"
    finding = require(measured, run["status"] == "done", run["cause"])
    if is_slope:
        finding = compare(str(slope := evidence.adaptive_slope()), [slope], 2.2, _SLOPE_MARGIN)
    case = evidence.tables.case_of(run["run"])
    why = [f"{run['body_count']:.0f} particles, and the paper's 100"] * int(run.body_count != 100)
    why += [
        f"{section}.{key} is {case[section][key]}, and the paper's {value}"
        for section, values in _SUSPENSION.items()
        for key, value in values.items()
        if case[section][key] != value
    ]
    return Finding(finding.measured, verdicts.NOT_COMPARABLE, "; ".join(why)) if why else finding
