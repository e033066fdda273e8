"""The types of value that users write, for pydantic. Each takes every usual spelling."""

import numbers
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, Discriminator, Field, Tag

from stokesgmls._case.expression import MAX_MAGNITUDE
from stokesgmls._case.formula import Formula
from stokesgmls._errors import InvalidInput
from stokesgmls._input.numerals import ambiguity, readings
from stokesgmls._input.text import shown, suggestion

LARGEST = 1e30
SMALLEST = 1e-30
_LONGEST = 100_000
TAGS = ("[first form]", "[second form]")

A = TypeVar("A")
B = TypeVar("B")


def must_be(what: str, value: Any) -> ValueError:
    return ValueError(f"must be {what}, but is {shown(value)}")


def _expression(value: Any, variables: tuple[str, ...] = ()) -> Any:
    if isinstance(value, str):
        point, comma = readings(value.strip())
        if "," in value and point is not None and comma is not None:
            raise ValueError(ambiguity(value.strip()))
        if point is None and comma is None:
            try:
                formula = Formula(value, variables)
            except InvalidInput as error:
                raise ValueError(error) from None
            return formula.text if formula.constant is None else formula.constant
        value = comma if point is None else point
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
        raise must_be("a number or a formula" if variables else "a number", value)
    if not -MAX_MAGNITUDE <= float(value) <= MAX_MAGNITUDE:
        raise must_be(f"finite and at most {MAX_MAGNITUDE:g}", value)
    return float(value) + 0.0  # without the sign of a negative zero


def _whole(value: Any) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    number = _expression(value)
    # Arithmetic such as 0.3 / 0.1 misses a whole number by round-off.
    if abs(number - round(number)) > 1e-12 * abs(number):
        raise must_be("a whole number", number)
    return round(number)


def flag(value: Any) -> bool:
    word = str(value).strip().casefold()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise must_be("true or false", value)
    return word in ("true", "yes", "on")


def file_name(value: Any) -> str:
    if isinstance(value, (list, dict, bool)) or value == "":
        raise must_be("the name of a file", value)
    return str(value)


def _list(value: Any, what: str = "a list") -> list[Any]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, (list, tuple)):
        raise must_be(what, value)
    return list(value)


def _hint_at_quotes(items: list[Any]) -> str:
    is_split = any(str(item).count("(") != str(item).count(")") for item in items)
    return "; inside [ ] a formula with commas needs quotes" * is_split


def _pair(value: Any) -> list[Any]:
    if len(items := _list(value, "a list of two values, such as [1, 2]")) == 2:
        return items
    cause = f"must have two values, but has {len(items)}"
    if hint := _hint_at_quotes(items):
        cause += hint
    elif len(items) > 2 and all(isinstance(item, int) for item in items):
        cause += "; the flow is two-dimensional, and inside [ ] decimals take a point"
    raise ValueError(cause)


def _triple(value: Any) -> list[Any]:
    if len(items := _list(value, "a list of three values, such as [1, 2, 3]")) == 3:
        return items
    cause = f"must have three values, but has {len(items)}"
    if hint := _hint_at_quotes(items):
        cause += hint
    elif len(items) == 2:
        cause += "; the domain's shape makes the flow three-dimensional"
    raise ValueError(cause)


def formula_of(*variables: str) -> BeforeValidator:
    return BeforeValidator(partial(_expression, variables=variables), json_schema_input_type=float)


def word_or_formula(word: str, *variables: str) -> BeforeValidator:
    def read(value: Any) -> Any:
        is_word = isinstance(value, str) and value.strip().casefold() == word
        return word if is_word else _expression(value, variables)

    return BeforeValidator(read, json_schema_input_type=float)


def one_of(*choices: str | int) -> BeforeValidator:
    def chosen(value: Any) -> str | int:
        word = value.strip().casefold() if isinstance(value, str) else value
        for choice in choices:
            if isinstance(word, (str, numbers.Real)) and word in (choice, str(choice)):
                return choice
        names = [str(choice) for choice in choices]
        cause = must_be(f"{', '.join(names[:-1])} or {names[-1]}", value)
        hint = suggestion(word, names) if isinstance(word, str) else ""
        raise ValueError(f"{cause}; {hint}") if hint.endswith("?") else cause

    return BeforeValidator(chosen, json_schema_input_type=Literal[choices])


def matching(pattern: str, meaning: str) -> BeforeValidator:
    def text(value: Any) -> str:
        if not isinstance(value, (str, int, float)) or not re.fullmatch(pattern, str(value)):
            raise must_be(meaning, value)
        return str(value).strip()

    return BeforeValidator(text, json_schema_input_type=float)


def _mapping(value: Any) -> Any:
    if not isinstance(value, Mapping | None):
        raise ValueError(f"must hold keys with their values, but is {shown(value)}")
    return value or {}


def _first_if(*forms: type) -> Discriminator:
    """A plain union would report a fault for each form, and not for the one that was meant."""
    return Discriminator(lambda value: TAGS[not isinstance(value, forms)])


# `Real` and `Whole` need bounds from their key. Bounds that stand before a spelling's validator are
# checked in compiled code, and a message then shows what a formula came to.
_REAL = BeforeValidator(_expression)
Real = Annotated[float, _REAL]
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST), _REAL]
NotNegative = Annotated[float, Field(ge=0, le=LARGEST), _REAL]
Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST), _REAL]
Fraction = Annotated[float, Field(ge=SMALLEST, lt=1), _REAL]
Whole = Annotated[int, BeforeValidator(_whole)]
Seed = Annotated[Whole, Field(ge=0, le=2**63 - 1)]
Flag = Annotated[bool, BeforeValidator(flag)]
FileName = Annotated[str, BeforeValidator(file_name)]
Text = Annotated[str, matching(r"[\s\S]*", "text")]
Name = Annotated[str, matching(r"[^\W\d]\w{0,59}", "a name of letters, digits and underscores")]

MapOf = Annotated[dict[A, B] | None, BeforeValidator(_mapping)]
ListOf = Annotated[list[A], Field(fail_fast=True), BeforeValidator(_list)]
Pair = Annotated[list[A], Field(min_length=2, max_length=2), BeforeValidator(_pair)]
Triple = Annotated[list[A], Field(min_length=3, max_length=3), BeforeValidator(_triple)]

_Either = Annotated[A, Tag(TAGS[0])] | Annotated[B, Tag(TAGS[1])]
KeysOr = Annotated[_Either[A, B], _first_if(Mapping, BaseModel)]
ListOr = Annotated[_Either[A, B], _first_if(list, tuple)]
FileOr = Annotated[_Either[FileName, B], _first_if(str, Path)]

# The brackets of a list with one entry may be left out.
_Bare = Annotated[A, AfterValidator(lambda entry: [entry])]
AnyNumberOf = ListOr[Annotated[ListOf[A], Field(max_length=_LONGEST)], _Bare[A]]
OneOrMore = ListOr[Annotated[ListOf[A], Field(min_length=1, max_length=_LONGEST)], _Bare[A]]
