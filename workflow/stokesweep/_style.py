"""The look of every figure, and files of it that hold the same bytes each time."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from stokesweep._files import write_bytes

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
MARKERS = "os^Dv<>P"
PANEL_INCHES = (3.5, 2.8)  # one column of a journal

_JOURNAL: dict[str, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "errorbar.capsize": 2,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 220,
    "pdf.fonttype": 42,
}
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "png": {}}


@contextlib.contextmanager
def journal() -> Iterator[None]:
    """Figures must be both drawn and saved inside this. A user's matplotlibrc has no effect."""
    with matplotlib.style.context(["default", _JOURNAL]):
        yield


def scientific(text: str) -> str:
    """Sets a formatted number such as 2e-05 with a power of ten. One without an exponent stays."""
    digits, _, exponent = text.partition("e")
    if not exponent:
        return text
    factor = "" if digits == "1" else digits + r"{\times}"
    return f"${factor}10^{{{int(exponent)}}}$"


def save(figure: Figure, stem: Path) -> list[Path]:
    paths = []
    for suffix, metadata in _UNDATED.items():
        content = io.BytesIO()
        figure.savefig(content, format=suffix, metadata=metadata)
        paths.append(stem.with_name(f"{stem.name}.{suffix}"))
        write_bytes(paths[-1], content.getvalue())
    return paths
