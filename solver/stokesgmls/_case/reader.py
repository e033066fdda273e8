"""Reads what users wrote through pydantic: plain data, or one message with the place and cause."""

from collections.abc import Container, Mapping
from functools import cache, cached_property
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    create_model,
    model_validator,
)
from pydantic.fields import FieldInfo

from stokesgmls._case.place import Place
from stokesgmls._case.values import TAGS
from stokesgmls._errors import InvalidInput
from stokesgmls._input.text import shown

_NOT_KEYS = (*TAGS, "[key]")  # steps that pydantic adds to the path of a fault
_BOUNDS = {"greater_than_equal": "at least", "less_than_equal": "at most", "less_than": "below"}


def key(description: str, default: Any = None, **options: Any) -> Any:
    """A key of a `Section`. It may be left out, unless its default is `...`."""
    return Field(default, description=description, **options)


class _UnknownKey(ValueError):
    """Its arguments are the keys that were given, and those that are known."""


class Section(BaseModel):
    """Keys with their types and descriptions. A key set to null counts as not given."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _given(cls, value: Any) -> Any:
        known = _keys_of(cls)
        if not isinstance(value, Mapping):
            raise ValueError(f"must hold keys ({', '.join(known)}), but is {shown(value)}")
        if not value.keys() <= known.keys():
            raise _UnknownKey(value, known)
        return {name: item for name, item in value.items() if item is not None}


def section(title: str, keys: Mapping[str, tuple[Any, Any]], required: Container[str] = ()) -> Any:
    """A `Section` whose keys, with their types and descriptions, come from a table."""
    fields: dict[str, Any] = {
        name: (kind, key(text, ... if name in required else None))
        for name, (kind, text) in keys.items()
    }
    return create_model(title, __base__=Section, **fields)


@cache
def _keys_of(model: type[Section]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


class Reader:
    """Reads values of one type. Its validator is built when it is first needed."""

    def __init__(self, kind: Any) -> None:
        self.kind = kind

    @cached_property
    def keys(self) -> dict[str, "Reader"]:
        """The reader of each key, if the value can be a section."""
        form = _forms(self.kind)[0]
        is_section = isinstance(form, type) and issubclass(form, Section)
        fields = _keys_of(form) if is_section else {}
        return {name: Reader(field.rebuild_annotation()) for name, field in fields.items()}

    @cached_property
    def entry(self) -> "Reader | None":
        """The reader of each entry, if the value is a list unless it is something more special."""
        form = _forms(self.kind)[-1]
        return Reader(*get_args(form)) if get_origin(form) is list else None

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.kind)

    def validate(self, value: Any, place: Place) -> Any:
        try:
            return self._adapter.validate_python(value)
        except ValidationError as error:
            raise _message(error.errors()[0], place) from None

    def read(self, value: Any, place: Place) -> Any:
        """Only what was given, in its canonical form, which JSON can hold."""
        valid = self.validate(value, place)
        return self._adapter.dump_python(valid, by_alias=True, exclude_unset=True)


def _forms(kind: Any) -> list[Any]:
    """The bare types that a value may have."""
    if get_origin(kind) is Annotated:
        return _forms(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [form for own in get_args(kind) for form in _forms(own)]
    return [kind]


def _message(fault: Mapping[str, Any], place: Place) -> InvalidInput:
    path = (*place.keys, *(step for step in fault["loc"] if step not in _NOT_KEYS))
    document, value = place.document, fault["input"]
    match fault.get("ctx", {}):
        case _ if fault["type"] == "missing":
            return document.error(path[:-1], f"the key '{path[-1]}' is missing")
        case {"error": error}:
            if isinstance(error, _UnknownKey):
                document.refuse_unknown(path, *error.args)
            cause = str(error)
        case {"min_length": least}:
            cause = f"needs at least {least} entries, but has {len(value)}"
        case {"max_length": most}:
            cause = f"has {len(value):,} entries, beyond the limit of {most:,}"
        case {"ge": low} if isinstance(value, float) and value <= 0 < low < 1:
            cause = f"must be positive, but is {value:g}"
        case {"ge": bound} | {"le": bound} | {"lt": bound}:
            limit = f"{bound:,}" if isinstance(bound, int) else f"{bound:g}"
            value = float(value) if isinstance(value, int) and 1e20 < abs(value) < 1e300 else value
            number = shown(value).strip("'")  # Quotes would suggest that being text is the fault.
            cause = f"must be {_BOUNDS[fault['type']]} {limit}, but is {number}"
        case _:
            cause = f"{fault['msg']}, but is {shown(value)}"
    return document.error(path, cause)
