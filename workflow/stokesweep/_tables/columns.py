"""The columns that every campaign's tables have, beside its own keys."""

from collections.abc import Collection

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


def of_every_row(disturbed: str) -> list[str]:
    *flags, run = OF_EVERY_ROW
    return [*flags, disturbed, run]
