"""Columns and their values, worded for axes and legends."""

from collections.abc import Mapping
from typing import Any

from stokesweep._analyses.mathtext import typeset
from stokesweep._campaign.values import label

_TITLES = {
    "nodes": "nodes, $N$",
    "interior_nodes": "interior nodes, $N$",
    "dofs": "unknowns",
    "ranks": "MPI ranks, $N_c$",
    "level": "refinements",
    "body_count": "bodies, $N_s$",
    "max_iterations": "most iterations of a level",
    "seconds": "total time (s)",
    "preconditioner_apply_seconds": "one preconditioner application (s)",
    "velocity_error": "RMS error of velocity",
    "pressure_error": "RMS error of pressure",
    "peak_memory_mb": "peak memory (MB)",
}


def words(column: str) -> str:
    return column.replace("_", " ")


def title(column: str) -> str:
    if column in _TITLES:
        return _TITLES[column]
    return typeset(words(column.replace("_seconds", " (s)")))


def value_text(value: Any) -> str:
    value = label(value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def curve_name(group: Mapping[str, Any]) -> str:
    """As in 'order 2, paper': a word speaks for itself, and a number needs its key."""
    short = {key: _last_word(key) for key in group}
    parts = []
    for key, value in group.items():
        name = short[key] if list(short.values()).count(short[key]) == 1 else key
        text = f"{value:.4g}" if isinstance(value, float) else str(value)
        name = "bodies" if name == "body_count" else name
        parts.append(text if isinstance(value, str) else f"{words(name)} {text}")
    return ", ".join(parts)


def _last_word(key: str) -> str:
    parts = key.split(".")
    return ".".join(parts[-2:]) if parts[-1].isdecimal() else parts[-1]
