"""A user's text for Matplotlib: what stands between dollars is typeset, if it is mathematics."""

import functools
import re

from matplotlib.mathtext import MathTextParser

# A dollar that a digit follows begins a price, and so closes nothing.
_BETWEEN_DOLLARS = re.compile(r"(?<!\\)\$([^$]+)(?<!\\)\$(?!\d)")
_SIGNS_OF_MATHS = re.compile(r"[\\^_]")
# What lies between the dollars of "5$ or 6$", "$5 or 6$" and "cost ($) and gain ($)".
_PROSE = re.compile(r"^[\s)\]/,;-]|[\s(\[/]$|^\d[\d.,]*\s+[^\W\d]{2}")
_GREEK = re.findall(
    r"\w+",
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi"
    " omega Gamma Delta Theta Lambda Sigma Phi Psi Omega",
)


def typeset(text: object) -> str:
    """Matplotlib reads each line by itself."""
    return "\n".join(map(_line, str(text).split("\n")))


def symbol(name: str) -> str:
    """A parameter's name as it would be printed: phi_max is a Greek letter with an index."""
    stem, _, index = name.partition("_")
    if not re.fullmatch(r"[A-Za-z]+\d*(_[A-Za-z\d]+)?", name):
        return name
    letters = stem.rstrip("0123456789")
    index = stem.removeprefix(letters) + index
    if len(letters) > 1 and letters not in _GREEK:
        return name
    letter = f"\\{letters}" if letters in _GREEK else letters
    return f"${letter}_\\mathrm{{{index}}}$" if index else f"${letter}$"


def width_in_letters(text: str) -> int:
    """Roughly, of typeset text."""
    return len(_BETWEEN_DOLLARS.sub(lambda own: re.sub(r"\\\w+|[_^{}]", "", own[1]) + "x", text))


@functools.cache
def _line(text: str) -> str:
    parts, start, position = [], 0, 0
    while found := _BETWEEN_DOLLARS.search(text, position):
        position = found.end() - 1
        if _SIGNS_OF_MATHS.search(found[1]) or not _PROSE.search(found[1]):
            parts += [_literal(text[start : found.start()]), found[0]]
            start = position = found.end()
    line = "".join([*parts, _literal(text[start:])])
    return line if not parts or _is_valid(line) else _literal(text)


def _literal(text: str) -> str:
    return re.sub(r"\\?\$", r"\\$", text)


def _is_valid(line: str) -> bool:
    try:
        MathTextParser("path").parse(line)
    except Exception:  # the parser has many, and any would otherwise come when the figure is saved
        return False
    return True
