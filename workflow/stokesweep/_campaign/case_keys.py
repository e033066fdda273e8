"""Checks a campaign's keys against those of a case, so that a slip is shown where it was made."""

import re
from pathlib import Path
from typing import Any

from stokesgmls._face import InvalidInput, suggestion
from stokesgmls._face.cases import CASE, PLANE, SPACE, vocabulary_of
from stokesgmls._face.inputs import Document, Place, Reader, read_yaml


def parts_of(key: str) -> list[str]:
    return key.replace("[", ".").replace("]", "").split(".")


def is_case_key(key: str) -> bool:
    """Any other key is `case`, `ranks` or a variable of the campaign's own."""
    return len(parts_of(key)) > 1 or key in CASE.keys


def cases_of(campaign: Document) -> list[Reader]:
    """That of its one case; or those of both dimensions, if it has others or changes a shape."""
    sections, both = dict(campaign.data), [PLANE.case, SPACE.case]
    case = sections.pop("case", None)
    if case is None or re.search(r"'case'|shape'", repr(sections)):
        return both
    try:
        data = read_yaml(Place(campaign).file(case)).data if isinstance(case, str) else case
    except InvalidInput:  # which is reported where the case is read
        return both
    return [vocabulary_of(data).case]


def readers_of(cases: list[Reader], key: str, place: Place) -> list[Reader]:
    """Those of the value at a path into these kinds of case; none where a case alone can tell."""
    readers, errors = [], []
    for case in cases:
        try:
            readers.append(_reader_of(case, key, place))
        except InvalidInput as error:
            errors.append(error)
    if not readers:
        raise max(errors, key=lambda error: "did you mean" in str(error))
    return [] if None in readers else [*filter(None, readers)]


def read_value(readers: list[Reader], value: Any, place: Place) -> Any:
    """By the first that can. Which dimension a run has shows only once its case is whole."""
    errors = []
    for reader in readers:
        try:
            return reader.read(value, place)
        except InvalidInput as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return value


def _reader_of(reader: Reader, key: str, place: Place) -> Reader | None:
    parts = parts_of(key)
    for depth, part in enumerate(parts):
        parent = ".".join(parts[:depth]) or "a case"
        if reader.entry and part.isdecimal():
            reader = reader.entry
        elif part in reader.keys:
            reader = reader.keys[part]
        elif reader.keys:
            raise place.error(f"{parent} has no key '{part}'; {suggestion(part, reader.keys)}")
        elif reader.entry:
            raise place.error(f"{parent} is a list, so a position from 0 must follow it")
        else:
            return None
    return reader


def with_files_from(folder: Path, key: str, value: Any) -> Any:
    """The value with the files that it names taken relative to `folder`."""
    if not {"columns", "where"}.isdisjoint(parts_of(key)):  # these hold a table's own words
        return value
    if isinstance(value, list):
        return [with_files_from(folder, "", item) for item in value]
    if isinstance(value, dict):
        return {name: with_files_from(folder, name, item) for name, item in value.items()}
    names_file = isinstance(value, str) and parts_of(key)[-1] in ("file", "vertices")
    if names_file and not value.startswith("~"):
        return str(folder.absolute() / value)
    return value
