"""Reading what people type: YAML, tables, keys and formulas."""

from stokesgmls._case import values
from stokesgmls._case.formula import Formula
from stokesgmls._case.place import Place
from stokesgmls._case.reader import Reader, Section, key, section
from stokesgmls._case.values import (
    AnyNumberOf,
    Flag,
    KeysOr,
    MapOf,
    Name,
    Number,
    OneOrMore,
    Real,
    Text,
    Whole,
    file_name,
    flag,
    matching,
    one_of,
)
from stokesgmls._input.document import Document
from stokesgmls._input.durations import read_duration
from stokesgmls._input.summaries import without_summaries, without_units
from stokesgmls._input.table import Table
from stokesgmls._input.table_file import read_table
from stokesgmls._input.yaml_file import read_yaml

__all__ = [
    "AnyNumberOf",
    "Document",
    "Flag",
    "Formula",
    "KeysOr",
    "MapOf",
    "Name",
    "Number",
    "OneOrMore",
    "Place",
    "Reader",
    "Real",
    "Section",
    "Table",
    "Text",
    "Whole",
    "file_name",
    "flag",
    "key",
    "matching",
    "one_of",
    "read_duration",
    "read_table",
    "read_yaml",
    "section",
    "values",
    "without_summaries",
    "without_units",
]
