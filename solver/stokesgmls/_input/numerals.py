"""Numbers as they are written in different countries."""

import re
from typing import Literal

Mark = Literal[".", ","]

_EXPONENT = r"([eEdD][-+]?[0-9]+)?"
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+(\{mark}[0-9]*)?")
    for mark, group in ((".", ","), (",", "."))
}
_PLAIN = {
    mark: re.compile(rf"[-+]?([0-9]+(\{mark}[0-9]*)?|\{mark}[0-9]+){_EXPONENT}") for mark in ".,"
}


def read_numeral(text: str, mark: Mark) -> float | None:
    """The value if `mark` is the decimal mark, or None if the text is then no number."""
    if _PLAIN[mark].fullmatch(text):
        return float(text.replace(mark, ".").lower().replace("d", "e"))
    if _GROUPED[mark].fullmatch(text):
        return float(re.sub(rf"[^-+0-9{mark}]", "", text).replace(mark, "."))
    return None


def readings(text: str) -> tuple[float | None, float | None]:
    """The value with a decimal point, and with a decimal comma. '1,024' has both."""
    return read_numeral(text, "."), read_numeral(text, ",")


def is_numeral(text: str) -> bool:
    return readings(text) != (None, None)


def ambiguity(text: str) -> str:
    point, comma = readings(text)
    return f"{text!r} is ambiguous: it may be {point:g} or {comma:g}; write it in one of those ways"
