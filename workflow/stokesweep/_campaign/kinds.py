"""The kinds of value that campaign and site files have beyond those of a case."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stokesgmls._case.values import Kind, ListOf, Place
from stokesgmls._input.text import shown

MAX_RUNS = 100_000
MAX_RANKS = 1_000_000


class Anything(Kind):
    """A value that the case will check."""

    def read(self, value: Any, place: Place) -> Any:
        return value

    def schema(self) -> dict[str, Any]:
        return {"type": ["number", "string", "boolean", "array", "object", "null"]}


@dataclass(frozen=True)
class Text(Kind):
    pattern: str = r"[\s\S]*"
    meaning: str = "text"

    def read(self, value: Any, place: Place) -> Any:
        if not isinstance(value, (str, int, float)) or not re.fullmatch(self.pattern, str(value)):
            raise place.error(f"must be {self.meaning}, but is {shown(value)}")
        return str(value).strip()

    def schema(self) -> dict[str, Any]:
        return {"type": ["string", "number"]}


NAME = Text(r"[^\W\d]\w{0,59}", "a name of letters, digits and underscores")


@dataclass(frozen=True)
class OneOrMore(Kind):
    """A list, whose brackets may be left out if it has one entry."""

    item: Kind
    shortest: int = 0

    def read(self, value: Any, place: Place) -> Any:
        if isinstance(value, list):
            return ListOf(self.item, self.shortest, MAX_RUNS).read(value, place)
        return [self.item.read(value, place)]

    def schema(self) -> dict[str, Any]:
        item = self.item.schema()
        return {"type": ANY_TYPE, "anyOf": [item, {"type": ["array", "null"], "items": item}]}


@dataclass(frozen=True)
class MapOf(Kind):
    """Keys of the user's choosing, each with a value of one kind."""

    item: Kind
    key: Kind = Text()

    def read(self, value: Any, place: Place) -> Any:
        if value is None:
            return {}
        if not isinstance(value, Mapping):
            raise place.error(f"must hold keys with their values, but is {shown(value)}")
        return {
            self.key.read(key, place / key): self.item.read(item, place / key)
            for key, item in value.items()
        }

    def schema(self) -> dict[str, Any]:
        return {"type": ["object", "null"], "additionalProperties": self.item.schema()}


@dataclass(frozen=True)
class SectionOr(Kind):
    """Read as `section` if it holds keys, and as `other` if not."""

    section: Kind
    other: Kind

    def read(self, value: Any, place: Place) -> Any:
        return (self.section if isinstance(value, Mapping) else self.other).read(value, place)

    def schema(self) -> dict[str, Any]:
        either = [self.section.schema(), self.other.schema(), {"type": "null"}]
        return {"type": ANY_TYPE, "anyOf": either}


ANY_TYPE = Anything().schema()["type"]
