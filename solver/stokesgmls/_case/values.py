"""The kinds of value in a case. Each checks what a user wrote, and gives its JSON Schema."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from stokesgmls._case.expression import MAX_MAGNITUDE
from stokesgmls._case.formula import Formula
from stokesgmls._errors import InvalidInput
from stokesgmls._input.document import Document, KeyPath
from stokesgmls._input.numerals import ambiguity, readings
from stokesgmls._input.text import shown, suggestion

LARGEST = 1e30
SMALLEST = 1e-30


@dataclass(frozen=True)
class Place:
    """Where a value was written."""

    document: Document
    keys: KeyPath = ()

    def __truediv__(self, key: str | int) -> Place:
        return Place(self.document, (*self.keys, key))

    def __str__(self) -> str:
        return self.document.place(self.keys)

    def error(self, cause: str) -> InvalidInput:
        return self.document.error(self.keys, cause)

    def file(self, name: str) -> Path:
        """The file of a name written here, which is relative to the document."""
        folder = self.document.path.parent
        for spelling in (name, name.replace("\\", "/")):
            try:
                if (path := folder / Path(spelling).expanduser()).is_file():
                    return path
            except (OSError, RuntimeError, ValueError):
                break
        raise self.error(f"there is no file {folder / name}")


class Kind(ABC):
    @abstractmethod
    def read(self, value: Any, place: Place) -> Any:
        """The value in its canonical form, which JSON can hold."""

    @abstractmethod
    def schema(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Expression(Kind):
    """A number, or a formula of these variables."""

    variables: tuple[str, ...] = ()

    def read(self, value: Any, place: Place) -> Any:
        if isinstance(value, str):
            point, comma = readings(value.strip())
            if "," in value and point is not None and comma is not None:
                raise place.error(ambiguity(value.strip()))
            if point is None and comma is None:
                formula = Formula(value, self.variables, str(place))
                return formula.text if formula.constant is None else formula.constant
            value = comma if point is None else point
        if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
            what = "a number or a formula" if self.variables else "a number"
            raise place.error(f"must be {what}, but is {shown(value)}")
        if not -MAX_MAGNITUDE <= float(value) <= MAX_MAGNITUDE:
            raise place.error(
                f"must be finite and at most {MAX_MAGNITUDE:g}, but is {shown(value)}"
            )
        return float(value) + 0.0  # without the sign of a negative zero

    def schema(self) -> dict[str, Any]:
        return {"type": ["number", "string"]}


_CONSTANT = Expression()


@dataclass(frozen=True)
class Number(Kind):
    low: float = -LARGEST
    high: float = LARGEST
    whole: bool = False
    below_high: bool = False

    def read(self, value: Any, place: Place) -> Any:
        is_exact = (
            self.whole and isinstance(value, numbers.Integral) and not isinstance(value, bool)
        )
        number = value if is_exact else _CONSTANT.read(value, place)
        if self.whole and number != int(number):
            # Arithmetic such as 0.3 / 0.1 misses a whole number by round-off.
            if abs(number - round(number)) > 1e-12 * abs(number):
                raise place.error(f"must be a whole number, but is {shown(number)}")
            number = round(number)
        if number <= 0 < self.low and not self.whole:
            raise place.error(f"must be positive, but is {number:g}")
        if number < self.low:
            raise place.error(f"must be at least {self._text(self.low)}, but is {shown(number)}")
        if number > self.high or (self.below_high and number == self.high):
            bound = "below" if self.below_high else "at most"
            raise place.error(f"must be {bound} {self._text(self.high)}, but is {shown(number)}")
        return int(number) if self.whole else number

    def _text(self, bound: float) -> str:
        return f"{int(bound):,}" if self.whole else f"{bound:g}"

    def schema(self) -> dict[str, Any]:
        return {
            "type": ["integer" if self.whole else "number", "string"],
            "minimum": self.low,
            "exclusiveMaximum" if self.below_high else "maximum": self.high,
        }


@dataclass(frozen=True)
class Choice(Kind):
    choices: tuple[str | int, ...]

    def read(self, value: Any, place: Place) -> Any:
        word = value.strip().casefold() if isinstance(value, str) else value
        for choice in self.choices:
            if isinstance(word, (str, numbers.Real)) and word in (choice, str(choice)):
                return choice
        names = [str(choice) for choice in self.choices]
        cause = f"must be {', '.join(names[:-1])} or {names[-1]}, but is {shown(value)}"
        hint = suggestion(word, names) if isinstance(word, str) else ""
        raise place.error(f"{cause}; {hint}" if hint.endswith("?") else cause)

    def schema(self) -> dict[str, Any]:
        return {"enum": list(self.choices)}


class Flag(Kind):
    def read(self, value: Any, place: Place) -> Any:
        word = str(value).strip().casefold()
        if word not in ("true", "yes", "on", "false", "no", "off"):
            raise place.error(f"must be true or false, but is {shown(value)}")
        return word in ("true", "yes", "on")

    def schema(self) -> dict[str, Any]:
        return {"type": "boolean"}


class FileName(Kind):
    def read(self, value: Any, place: Place) -> Any:
        if isinstance(value, (list, dict, bool)) or value == "":
            raise place.error(f"must be the name of a file, but is {shown(value)}")
        return str(value)

    def schema(self) -> dict[str, Any]:
        return {"type": "string"}


@dataclass(frozen=True)
class ListOf(Kind):
    item: Kind
    shortest: int = 2
    longest: int = 2

    def read(self, value: Any, place: Place) -> Any:
        is_pair = self.shortest == self.longest == 2
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not isinstance(value, (list, tuple)):
            what = "a list of two values, such as [1, 2]" if is_pair else "a list"
            raise place.error(f"must be {what}, but is {shown(value)}")
        if is_pair and len(value) != 2:
            cause = f"must have two values, but has {len(value)}"
            if any(str(item).count("(") != str(item).count(")") for item in value):
                cause += "; inside [ ] a formula with commas needs quotes"
            elif len(value) > 2 and all(isinstance(item, int) for item in value):
                cause += "; the flow is two-dimensional, and inside [ ] decimals take a point"
            raise place.error(cause)
        if len(value) < self.shortest:
            raise place.error(f"needs at least {self.shortest} entries, but has {len(value)}")
        if len(value) > self.longest:
            raise place.error(f"has {len(value):,} entries, beyond the limit of {self.longest:,}")
        return [self.item.read(item, place / index) for index, item in enumerate(value)]

    def schema(self) -> dict[str, Any]:
        lengths = {"minItems": self.shortest, "maxItems": self.longest}
        return {"type": "array", "items": self.item.schema(), **lengths}


@dataclass(frozen=True)
class Section(Kind):
    """Keys with their kinds and descriptions. A key set to null counts as not given."""

    keys: Mapping[str, tuple[Kind, str]] = field(hash=False)
    required: tuple[str, ...] = ()

    def read(self, value: Any, place: Place) -> Any:
        if not isinstance(value, Mapping):
            raise place.error(f"must hold keys ({', '.join(self.keys)}), but is {shown(value)}")
        place.document.refuse_unknown(place.keys, value, self.keys)
        for key in self.required:
            if value.get(key) is None:
                raise place.error(f"the key '{key}' is missing")
        return {
            key: kind.read(value[key], place / key)
            for key, (kind, _) in self.keys.items()
            if value.get(key) is not None
        }

    def schema(self) -> dict[str, Any]:
        properties = {
            key: {"description": text}
            | (kind.schema() if key in self.required else _or_null(kind.schema()))
            for key, (kind, text) in self.keys.items()
        }
        schema = {"type": "object", "additionalProperties": False, "properties": properties}
        return schema | ({"required": list(self.required)} if self.required else {})


@dataclass(frozen=True)
class ListOrSection(Kind):
    as_list: ListOf
    as_section: Section

    def read(self, value: Any, place: Place) -> Any:
        return (self.as_section if isinstance(value, Mapping) else self.as_list).read(value, place)

    def schema(self) -> dict[str, Any]:
        return self.as_list.schema() | self.as_section.schema() | {"type": ["array", "object"]}


@dataclass(frozen=True)
class ListOrFile(Kind):
    as_list: ListOf

    def read(self, value: Any, place: Place) -> Any:
        return (FileName() if isinstance(value, (str, Path)) else self.as_list).read(value, place)

    def schema(self) -> dict[str, Any]:
        return self.as_list.schema() | {"type": ["array", "string"]}


class Heading(Kind):
    """The heading of a table's column, or a formula of headings. Only the table can tell."""

    def read(self, value: Any, place: Place) -> Any:
        if isinstance(value, bool) or not isinstance(value, (str, int)) or not str(value).strip():
            raise place.error(f"must be a heading or a formula of headings, but is {shown(value)}")
        return str(value).strip()

    def schema(self) -> dict[str, Any]:
        return {"type": ["string", "integer"]}


class CellValues(Kind):
    """Headings, each with a value that its cell must have, or with a list of such values."""

    def read(self, value: Any, place: Place) -> Any:
        if not isinstance(value, Mapping):
            cause = f"must hold headings with values, as in {{frame: 0}}, but is {shown(value)}"
            raise place.error(cause)
        wanted = {}
        for heading, given in value.items():
            values = list(given) if isinstance(given, (list, tuple)) else [given]
            if given is None:
                continue
            if not values or not all(isinstance(item, (str, numbers.Real)) for item in values):
                cause = f"must be a value or a list of values, but is {shown(given)}"
                raise (place / heading).error(cause)
            wanted[str(heading)] = values
        return wanted

    def schema(self) -> dict[str, Any]:
        values = {"type": ["number", "string", "boolean", "array", "null"]}
        return {"type": "object", "additionalProperties": values}


def _or_null(schema: dict[str, Any]) -> dict[str, Any]:
    if "enum" in schema:
        return {"enum": [*schema["enum"], None]}
    types = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
    return schema | {"type": [*types, "null"]}
