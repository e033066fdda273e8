"""Text from a file, whichever editor or spreadsheet saved it."""

import codecs
import difflib
import re
from collections.abc import Iterable
from pathlib import Path

from stokesgmls._errors import InvalidInput

MAX_BYTES = 64 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors put in place of spaces and minus signs, and marks that cannot be seen.
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"\u2212": "-"}
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path) -> str:
    """The file's text, with \\n for every kind of line end."""
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InvalidInput(f"{path}: cannot be read: {cause}") from None
    if len(content) > MAX_BYTES:
        raise InvalidInput(f"{path}: is larger than the limit of {MAX_BYTES // 2**20} MiB")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InvalidInput(f"{path}: is a workbook or an archive, not text; save it as CSV or YAML")
    text = _decode(content, path).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = plain(text).rstrip("\x1a")
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InvalidInput(f"{path}, line {line}: is not text: it holds the code {found[0]!r}")
    return text


def file_identity(path: Path) -> tuple[object, ...]:
    """Changes when the file does, so that what was read from it can be remembered."""
    status = path.stat()
    return path, path.resolve(), status.st_mtime_ns, status.st_size


def plain(text: str) -> str:
    return text if text.isascii() else text.translate(_LOOKALIKES)


def _decode(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8":
            return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        raise InvalidInput(f"{path}: is not text, or is {encoding.upper()} cut short") from None


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listing(words: Iterable[str], most: int = 6) -> str:
    """As in 'a, b and c', and short enough for a message."""
    items = list(words)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def nearest(word: str, choices: Iterable[str]) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = word[:100].casefold()
    matches = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.6)
    matches = matches or [choice for choice in by_folded if folded and choice.startswith(folded)]
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest valid one, or all of them."""
    valid = list(choices)
    if match := nearest(word, valid):
        return f"did you mean '{match}'?"
    return f"the choices are {', '.join(valid)}" if valid else "none is expected here"
