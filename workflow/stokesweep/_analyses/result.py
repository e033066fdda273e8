"""What one analysis gives."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

Options = dict[str, Any]


@dataclass
class Result:
    """Figures and tables are keyed by what follows the analysis's name in their file's name."""

    figures: dict[str, Figure] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    fits: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # which fail the campaign
    data: list[Path] = field(default_factory=list)  # files from which figures can be redrawn


class NothingToShow(Exception):
    """No finished run has the values. The report says so; it is no fault of the analysis."""
