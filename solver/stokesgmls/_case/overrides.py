"""Changes to a case by dotted keys, from --set or from a sweep."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from stokesgmls._case.solids.keys import vocabulary_of
from stokesgmls._errors import InvalidInput
from stokesgmls._input.document import Document, KeyPath, dotted
from stokesgmls._input.text import plain, shown
from stokesgmls._input.yaml_file import parse_yaml

_ZERO_BY_DEFAULT: tuple[str, ...] = (
    "center",
    "force",
    "velocity",
    "body_force",
    "top",
    "bottom",
    "left",
    "right",
)
_ZERO_BY_DEFAULT += ("pressure_gradient", "mean_velocity")
_ZERO_IN_SPACE = ("torque", "angular_velocity", "back", "front", "wall")


def parse_override(text: str) -> tuple[str, Any]:
    """Splits KEY=VALUE, and reads the value as YAML."""
    key, equals, value = plain(text).partition("=")
    if not equals or not key.strip() or not value.strip():
        raise InvalidInput(f"--set {shown(text)}: must be KEY=VALUE, as in fluid.viscosity=2")
    return key.strip(), parse_yaml(value.strip(), Path(f"--set {key.strip()}")).data


def apply_overrides(document: Document, overrides: Mapping[str, object]) -> Document:
    """A changed document. It shares the unchanged parts with the first, which stays as it was."""
    for key, value in overrides.items():
        parts = key.replace("[", ".").replace("]", "").split(".")
        key_path = tuple(int(p) if p.isdecimal() and len(p) < 10 else p for p in parts)
        document = replace(document, overridden=(*document.overridden, key_path))
        document = replace(document, data=_with_value(document, document.data, key_path, 0, value))
    return document


def _with_value(document: Document, node: Any, key_path: KeyPath, depth: int, value: Any) -> Any:
    if depth == len(key_path):
        return value
    key, parent = key_path[depth], dotted(key_path[:depth]) or "the case"
    if depth > 8 or key == "":
        raise document.error(key_path, "is not a key of a case")
    if node is None and isinstance(key, int):
        axes = len(vocabulary_of(document.data).axes)
        vectors = _ZERO_BY_DEFAULT + _ZERO_IN_SPACE * (axes == 3)
        node = [0] * axes if depth and key_path[depth - 1] in vectors else []
    elif node is None:
        node = {}
    if isinstance(node, Mapping):
        return {**node, key: _with_value(document, node.get(key), key_path, depth + 1, value)}
    if not isinstance(node, (list, tuple)):
        raise document.error(key_path, f"{parent} is one value, with nothing inside it")
    if not isinstance(key, int):
        raise document.error(key_path, f"{parent} is a list, so a position from 0 must follow it")
    # A whole entry may be added at the end.
    if key > len(node) or (key == len(node) and depth + 1 < len(key_path)):
        entries = f"{len(node)} {'entry' if len(node) == 1 else 'entries'}"
        raise document.error(key_path, f"{parent} has {entries}, counted from 0")
    old = node[key] if key < len(node) else None
    return [*node[:key], _with_value(document, old, key_path, depth + 1, value), *node[key + 1 :]]
