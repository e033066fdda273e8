"""YAML 1.2 (and so JSON) as plain data, with the line of every key.

The data is built from the parser's events, so that limits apply before anything is expanded and
no tag can construct an object.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from stokesgmls._errors import InvalidInput
from stokesgmls._input.document import Document, KeyPath, dotted
from stokesgmls._input.text import read_text, shown

__all__ = ["Document", "KeyPath", "parse_yaml", "read_yaml"]

MAX_DEPTH = 32
MAX_VALUES = 3_000_000
MAX_ALIASED_VALUES = 500_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS_OF_FLOATS = {".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf, ".nan": math.nan}
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}
_TOO_DEEP = f"it is nested deeper than the limit of {MAX_DEPTH} levels"
_CURLY_QUOTES = "“”„‘’"


def read_yaml(path: Path | str, as_typed: bool = False) -> Document:
    """With `as_typed`, numbers and truth values stay text, so 012 and 3.10 keep their zeros."""
    return parse_yaml(read_text(Path(path)), Path(path), as_typed)


def parse_yaml(text: str, path: Path, as_typed: bool = False) -> Document:
    builder = _Builder(yaml.parse(text, Loader=_LOADER), path, as_typed)
    try:
        return Document(path, builder.document(), builder.lines)
    except yaml.MarkedYAMLError as error:
        raise InvalidInput(_syntax_message(error, text, path)) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InvalidInput(f"{path}: is not valid YAML: {str(error).splitlines()[0]}") from None


def _syntax_message(error: yaml.MarkedYAMLError, text: str, path: Path) -> str:
    lines = text.rstrip("\n").split("\n")
    number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    cause = str(error.problem)
    if error.context and error.context_mark and error.context_mark.line != number:
        cause += f" {error.context} that begins on line {error.context_mark.line + 1}"
    if "nesting depth" in cause:  # the parser looks ahead, and may meet its own limit first
        cause = _TOO_DEEP
    if re.match(r" *\t", lines[number]):
        cause = "it is indented with a tab; use spaces"
    return f"{path}, line {number + 1}: is not valid YAML: {cause}"


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(event: yaml.ScalarEvent) -> Any:
    text = event.value
    if event.tag == "tag:yaml.org,2002:str" or (event.style and not event.tag):
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if len(text) > 1 and text[0] in _CURLY_QUOTES and text[-1] in _CURLY_QUOTES:
        return text[1:-1]
    return _WORDS.get(text.lower(), _WORDS_OF_FLOATS.get(text.lower(), text))


class _Builder:
    def __init__(self, events: Iterator[Any], path: Path, as_typed: bool) -> None:
        self.events = events
        self.path = path
        self.as_typed = as_typed
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, Any] = {}
        self.values = 0
        self.aliased_values = 0

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                content = self._value(next(self.events), ())
                if data is not None and content is not None:
                    raise self._error(event, (), "a second document begins; a file holds only one")
                data = data if content is None else content
        return data

    def _error(self, event: Any, key_path: KeyPath, cause: str) -> InvalidInput:
        key = f"{dotted(key_path)}: " if key_path else ""
        return InvalidInput(f"{self.path}, line {_line(event)}: {key}{cause}")

    def _count(self, event: Any, depth: int) -> None:
        self.values += 1
        if depth > MAX_DEPTH:
            raise self._error(event, (), _TOO_DEEP)
        if self.values > MAX_VALUES:
            raise self._error(event, (), f"has more values than the limit of {MAX_VALUES:,}")

    def _value(self, event: Any, key_path: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                cause = f"the alias *{event.anchor} names no anchor that is complete before it"
                raise self._error(event, key_path, cause)
            return self._copy(self.anchors[event.anchor], event, len(key_path))
        self._count(event, len(key_path))
        if event.tag and event.tag not in _TAGS:
            raise self._error(event, key_path, f"the tag {shown(event.tag)} is not allowed")
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
            if self.as_typed and isinstance(value, (int, float)):
                value = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(key_path)
        else:
            value = self._mapping(key_path)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def _copy(self, value: Any, event: Any, depth: int) -> Any:
        self._count(event, depth)
        self.aliased_values += 1
        if self.aliased_values > MAX_ALIASED_VALUES:
            cause = f"aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} values"
            raise self._error(event, (), cause)
        if isinstance(value, dict):
            return {key: self._copy(item, event, depth + 1) for key, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, event, depth + 1) for item in value]
        return value

    def _sequence(self, key_path: KeyPath) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            item_path = (*key_path, len(items))
            self.lines[item_path] = _line(event)
            items.append(self._value(event, item_path))
        return items

    def _mapping(self, key_path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, key_path, "a key must be a plain word")
            item_path = (*key_path, event.value)
            if event.value in own:
                cause = f"repeated key; it is first given on line {self.lines[item_path]}"
                raise self._error(event, item_path, cause)
            self.lines[item_path] = _line(event)
            own[event.value] = self._value(next(self.events), item_path)
        merged = own.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if not isinstance(source, dict):
                raise self._error(event, (*key_path, "<<"), "only mappings can be merged")
            own |= {key: value for key, value in source.items() if key not in own}
        return own
