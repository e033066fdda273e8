"""Each rule of claims.csv, on invented runs that bear the paper out and on runs that do not."""

import math
from itertools import product

import pandas as pd
import pytest

from stokesweep._paper.claims import CLAIMS, Evidence
from stokesweep._paper.table import judge_claims

# What the invented runs follow, unless a test changes it.
PAPER = {
    "slopes": {2: (2, 2), 4: (4, 4)},
    "weak_ranks": (1, 25, 100, 289),
    "weak_iterations": {2: 17, 4: 15},
    "apply_exponent": 0,
    "network_slope": 1.5,
    "network_iterations": 66,
    "strong_ranks": (1, 40, 80, 160, 240),
    "iterations_a_rank": 0,
    "share": 0.75,
    "fraction": 0.855,
    "hexagon": 2,
    "square": 2,
    "parallelogram": 1.6,
    "triangle": 1,
    "scatter": 0,
    "dofs": 1,
    "boundary_nodes": 1,
    "iterations": 0.5,
    "growth": (1, 1, 1),
    "seconds": 0.6,
    "suspension_slope": 2.2,
    "suspension_status": "done",
    "suspension_order": 2,
    "repulsion": None,
    "particles": 100,
}


class Invented:
    """Stands for a campaign's `Tables`."""

    def __init__(self, name):
        self.record = {"name": name, "scale": "paper"}
        self.rows, self.cases = {"runs": [], "levels": []}, {}

    def add(self, levels, cycle="multigrid", case=None, **columns):
        run = f"run-{len(self.cases)}"
        self.cases[run] = {"linear_solver": {"preconditioner": cycle}} | (case or {})
        shared = {"run": run, "status": "done", "ranks": 1, "oversubscribed": False} | columns
        levels = [shared | {"level": k, "nodes": 100} | own for k, own in enumerate(levels)]
        self.rows["levels"] += levels
        self.rows["runs"].append(levels[-1] | {"levels": len(levels), "cause": "it stalled"})

    def __getitem__(self, table):
        return pd.DataFrame(self.rows[table])

    def case_of(self, run):
        return self.cases[run]


def converging(slope, count=11, scatter=0):
    return [
        {"nodes": 4**k, "recovered_error": 2 ** (-slope * k + scatter * (-1) ** k)}
        for k in range(count)
    ]


def add_scaling_runs(tables, law, cycle):
    for order, ranks in product((2, 4), law["weak_ranks"]):
        level = {"iterations": law["weak_iterations"][order], "discretization.order": order}
        seconds = order * ranks ** law["apply_exponent"]
        tables["weak_scaling"].add(
            [level], cycle, ranks=ranks, preconditioner_apply_seconds=seconds
        )
    levels = converging(law["network_slope"])
    tables["vascular"].add(levels, cycle, iterations=law["network_iterations"])
    for ranks in law["strong_ranks"]:
        seconds = 1 - law["fraction"] + law["fraction"] * 40 / ranks
        level = {"iterations": 66 + law["iterations_a_rank"] * ranks, "seconds": seconds}
        level |= {"linear_solve_seconds": law["share"] * seconds, "multigrid_setup_seconds": 0}
        tables["strong_scaling"].add([level] * 2, cycle, ranks=ranks)
    for bodies in (4, 16, 64, 400):
        level = {key: bodies ** law[key] for key in ("dofs", "boundary_nodes", "seconds")}
        counts = [10 * factor * bodies ** law["iterations"] for factor in law["growth"]]
        levels = [level | {"iterations": count} for count in (1, *counts)]
        tables["cells"].add(levels, cycle, body_count=bodies)


def judged(ours=None, **changes):
    """`ours` are further changes, to the runs with our cycle alone."""
    law = PAPER | changes
    tables = {claim.campaign: Invented(claim.campaign) for claim in CLAIMS}
    add_scaling_runs(tables, law, "paper")
    add_scaling_runs(tables, law | (ours or {}), "multigrid")
    for order, (velocity, pressure) in law["slopes"].items():
        levels = [
            {"interior_nodes": n**2, "velocity_error": n**-velocity, "pressure_error": n**-pressure}
            for n in (16, 32, 64, 128)
        ]
        tables["convergence"].add(levels, order=order, solution="taylor_green")
    for shape in ("hexagon", "square", "parallelogram", "triangle"):
        tables["obstacles"].add(converging(law[shape], scatter=law["scatter"]), obstacle=shape)
    case = {
        "discretization": {"order": law["suspension_order"], "divergence_damping": 0},
        "refinement": {"tolerance": 1e-3},
        "time": {"end": 5, "tolerance": 1e-5, "repulsion": law["repulsion"]},
    }
    status = law["suspension_status"]
    run = {"status": status, "end_time": 5 if status == "done" else 3, "case": case}
    for name in ("suspension_circles", "suspension_mixed"):
        tables[name].add(converging(law["suspension_slope"]), body_count=law["particles"], **run)
    rows = judge_claims([Evidence(own, {}) for own in tables.values()])
    return pd.DataFrame(rows).set_index("claim")


NEVER_COMPARABLE = ["Slope in the network", "Mean iterations in the network", "Time against bodies"]
SUSPENSIONS = [claim.subject for claim in CLAIMS if claim.campaign.startswith("suspension")]
TREND = "Slopes fall from hexagon to triangle"
REFUTATIONS = [
    ("Slopes of velocity and pressure, order 2", {"slopes": {2: (2, 1.7)}}),
    ("Slopes of velocity and pressure, order 4", {"slopes": {4: (4.3, 4)}}),
    ("Iterations in weak scaling, order 2", {"weak_iterations": {2: 19, 4: 15}}),
    ("Iterations in weak scaling, order 4", {"weak_iterations": {2: 17, 4: 13}}),
    ("Time of one preconditioner application", {"apply_exponent": 0.1}),
    ("Iterations against ranks", {"iterations_a_rank": 0.01}),
    ("The linear solves' share of the time", {"share": 0.69}),
    ("Parallel fraction", {"fraction": 0.82}),
    (TREND, {"hexagon": 1.8, "square": 1.8, "parallelogram": 1.8, "triangle": 1.8}),
    (TREND, {"square": 1.6, "parallelogram": 2}),
    ("Slope round a hexagon", {"hexagon": 1.7}),
    ("Slope round a square", {"square": 1.74}),
    ("Slope round a parallelogram", {"parallelogram": 2}),
    ("Slope round a triangle", {"triangle": 1.77}),
    ("Unknowns against bodies", {"dofs": 1.2}),
    ("Boundary nodes against bodies", {"boundary_nodes": 0.8}),
    ("Iterations against bodies", {"iterations": 0.04}),
    ("Iterations against refinement", {"growth": (1, 1.3, 1)}),
    *((subject, {"suspension_status": "failed"}) for subject in SUSPENSIONS[::2]),
    *((subject, {"suspension_slope": 1.9}) for subject in SUSPENSIONS[1::2]),
]


def test_the_papers_own_figures_are_reproduced():
    table = judged()
    assert set(table["verdict"].drop(NEVER_COMPARABLE)) == {"reproduced"}
    assert {"paper", "measured", "verdict", "why", "campaign", "scale"} < set(table)
    assert {subject for subject, _ in REFUTATIONS} == set(table.index.drop(NEVER_COMPARABLE))


@pytest.mark.parametrize(("subject", "changes"), REFUTATIONS)
def test_a_claim_can_be_refuted(subject, changes):
    row = judged(**changes).loc[subject]
    assert row["verdict"] == "differs" and row["why"]


@pytest.mark.parametrize("value", [0.5, 1.5, 66])
def test_another_network_or_kind_of_scaling_passes_at_no_value(value):
    table = judged(network_slope=value / 10, network_iterations=value, seconds=value)
    assert set(table["verdict"][NEVER_COMPARABLE]) == {"not comparable"}
    assert table["paper_cycle"]["Mean iterations in the network"].startswith(f"{value:.1f} on")


def test_our_cycle_is_shown_and_decides_nothing_about_the_papers():
    ours = {"weak_iterations": {2: 8, 4: 8}, "apply_exponent": 1, "iterations_a_rank": 1}
    ours |= {"share": 0.1, "fraction": 0.99, "iterations": 0, "growth": (1, 2, 3)}
    table = judged(ours)
    assert list(table["verdict"]) == list(judged()["verdict"])
    row = table.loc["Iterations in weak scaling, order 2"]
    assert row["paper_cycle"].startswith("17 on 25 to 289") and row["measured"].startswith("8 on")


def test_a_wide_interval_is_inconclusive_unless_all_of_it_misses():
    verdicts = judged(scatter=0.2, triangle=2.5)["verdict"]
    assert verdicts["Slope round a hexagon"] == "inconclusive"
    assert verdicts["Slope round a triangle"] == "differs"
    assert judged(scatter=0.2)["verdict"][TREND] == "inconclusive"


@pytest.mark.parametrize(
    "changes", [{"suspension_order": 4}, {"particles": 16}, {"repulsion": {"force": 1}}]
)
def test_another_suspension_is_not_comparable(changes):
    assert set(judged(**changes)["verdict"][SUSPENSIONS]) == {"not comparable"}


def test_fewer_ranks_than_the_papers_are_shown_and_not_judged():
    table = judged(weak_ranks=(1, 2, 16), strong_ranks=(1, 2, 20))
    scaling = table[table["campaign"].str.endswith("scaling")]
    assert set(scaling["verdict"]) == {"needs more cores"}
    assert scaling["paper_cycle"].str.contains("on 1 to ").all()


def test_a_parallel_fraction_is_better_only_from_the_papers_base_and_below_one():
    verdicts = [
        judged(**changes)["verdict"]["Parallel fraction"]
        for changes in (
            {"fraction": 0.95},
            {"fraction": 1.1},
            {"fraction": 0.95, "strong_ranks": (80, 160, 240)},
        )
    ]
    assert verdicts == ["better", "differs", "not comparable"]


def test_runs_with_no_times_or_without_the_papers_cycle_measure_nothing():
    weak = Invented("weak_scaling")
    level = {"iterations": 17, "discretization.order": 2, "preconditioner_apply_seconds": math.nan}
    weak.add([level], ranks=25)
    table = pd.DataFrame(judge_claims([Evidence(weak, {})]))
    assert set(table["verdict"]) == {"not measured"}
    assert [text[:5] for text in table["measured"] if text] == ["17 on"]
