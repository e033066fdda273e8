"""The columns that every campaign's tables have, beside its own keys."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

SEEK = "seek"  # the table of searches
OF_EVERY_ROW = ("ranks", "repeat", "status", "oversubscribed", "run")

ERRORS = ("recovered_error", "velocity_error", "pressure_error")
OF_A_LEVEL = (
    "nodes",
    "boundary_nodes",
    "interior_nodes",
    "dofs",
    "iterations",
    *ERRORS,
    "residual",
    "min_spacing",
)
STAGES = ("cloud", "stencils", "multigrid_setup", "linear_solve", "estimate", "output")
FROM_STORES = ("fluid_area", "max_speed", "rms_speed", "pressure_range", "max_velocity_error")
MOTION = ("x", "y", "angle", "velocity_x", "velocity_y", "angular_velocity")
LOADS = ("force_x", "force_y", "torque")

MEASURED = {
    "runs": (
        *OF_A_LEVEL,
        "levels",
        "mean_iterations",
        "max_iterations",
        "body_count",
        "min_gap",
        *(f"wall_{load}" for load in LOADS),
        "end_time",
        "time_steps",
        "seconds",
        *(f"{stage}_seconds" for stage in STAGES),
        "preconditioner_apply_seconds",
        "peak_memory_mb",
        *FROM_STORES,
        "cause",
    ),
    "levels": (
        "level",
        *OF_A_LEVEL,
        "body_count",
        "seconds",
        "linear_solve_seconds",
        "preconditioner_apply_seconds",
    ),
    "bodies": ("body", *MOTION, *LOADS, "nodes", "recovered_error"),
}

_IN_SPACE: dict[tuple[Any, ...], tuple[str, str]] = {
    ("center", 2): ("bodies", "z"),
    **{("orientation", k): ("bodies", f"orientation_{part}") for k, part in enumerate("wxyz")},
    **{(key, 2): ("bodies", f"{key}_z") for key in ("velocity", "force")},
    **{
        (key, k): ("bodies", f"{key}_{axis}")
        for key in ("angular_velocity", "torque")
        for k, axis in enumerate("xyz")
    },
    ("wall", "force", 2): ("runs", "wall_force_z"),
    **{("wall", "torque", k): ("runs", f"wall_torque_{axis}") for k, axis in enumerate("xyz")},
}


def is_timing(column: str) -> bool:
    return column == "seconds" or column.endswith("_seconds")


def late_columns(own: Collection[str]) -> tuple[str, str]:
    """`disturbed` and `solver` came later than campaigns, so give way to columns of their `own`."""
    disturbed, solver = "disturbed", "solver"
    while disturbed in own:
        disturbed = f"timing_{disturbed}"
    while solver in own:
        solver = f"run_{solver}"
    return disturbed, solver


def columns_of_cases(
    cases: Iterable[Mapping[str, Any]], own: Collection[str]
) -> dict[str, dict[str, list[Any]]]:
    """Those that depend on the cases. For each table and name, the path to the value in a run's
    summary, or in that of a body. They too give way to a campaign's `own`."""
    paths: dict[tuple[Any, ...], tuple[str, str]] = {}
    for case in cases:
        domain, axes = case["domain"], "xyz"[: len(case["body_force"])]
        if "z" in axes:
            paths |= _IN_SPACE
        paths["dissipation",] = "runs", "dissipation"
        if case["time"] and case["time"].get("stop_when"):
            paths["ended_by",] = "runs", "ended_by"
        if case["bodies"]:
            paths["power",] = "bodies", "power"
            for part in ("xx", "xy", *("xz", "yy", "yz") * ("z" in axes)):
                paths["stresslet", *map(axes.index, part)] = "bodies", f"stresslet_{part}"
        for key in ("mean_velocity", "pressure_gradient") * ("periodic" in domain):
            paths |= {(key, k): ("runs", f"{key}_{axis}") for k, axis in enumerate(axes)}
        if domain.get("shear_rate"):
            paths |= {(key,): ("runs", key) for key in ("effective_viscosity", "shear_stress")}
        for name in domain.get("boundaries", ()):
            stem = re.sub(r"^(?=\d)", "boundary_", re.sub(r"\W", "_", name))
            for key in ("flow_rate", "pressure"):
                paths["boundaries", name, key] = "runs", f"{stem}_{key}"
            for k, axis in enumerate(axes):
                paths["boundaries", name, "force", k] = "runs", f"{stem}_force_{axis}"
        if case["time"] and ("boundaries" in domain or domain["velocity"] != [0] * len(axes)):
            paths |= {(key,): ("bodies", key) for key in ("exit_time", "exit_boundary")}
    found: dict[str, dict[str, list[Any]]] = {}
    for path, (table, name) in paths.items():
        columns = found.setdefault(table, {})
        columns[giving_way(name, {*own, *columns})] = list(path)
    return found


def giving_way(name: str, taken: Collection[str], prefix: str = "run") -> str:
    while name in taken:
        name = f"{prefix}_{name}"
    return name


def of_every_row(disturbed: str) -> list[str]:
    *flags, run = OF_EVERY_ROW
    return [*flags, disturbed, run]


def part_column(name: str, part: object) -> str:
    return "_".join(filter(None, [name, str(part)]))


def table_of(measure: str) -> str:
    """That of a measure which gives arrays. Like every table, it is named as its file is."""
    return f"measures/{measure}"


def sources_in(record: Mapping[str, Any], column: str) -> set[str]:
    """The column, and all from which formulas give it."""
    formulas = {own["name"]: own["inputs"] for own in record["columns"]}
    inputs = (record["derived"] | formulas).get(column, [])
    return {column}.union(*(sources_in(record, name) for name in inputs))
