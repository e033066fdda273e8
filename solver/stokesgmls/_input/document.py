"""Data read from a file, which can word a message with the file, line and key of any part."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stokesgmls._errors import InvalidInput
from stokesgmls._input.text import suggestion

KeyPath = tuple[str | int, ...]


def dotted(key_path: KeyPath) -> str:
    return ".".join(str(part)[:60] for part in key_path)


@dataclass(frozen=True)
class Document:
    path: Path
    data: Any
    lines: Mapping[KeyPath, int] = field(default_factory=dict, repr=False)
    overridden: tuple[KeyPath, ...] = ()  # the keys whose values did not come from the file

    def line(self, key_path: KeyPath) -> int | None:
        """The line of the key, or of the nearest section around it."""
        around = (key_path[:length] for length in range(len(key_path), 0, -1))
        return next((self.lines[keys] for keys in around if keys in self.lines), None)

    def place(self, key_path: KeyPath) -> str:
        if not key_path:
            return str(self.path)
        key = dotted(key_path)
        if any(key_path[: len(keys)] == keys for keys in self.overridden):
            return f"{self.path}: {key} (overridden)"
        if within := [dotted(k) for k in self.overridden if k[: len(key_path)] == key_path]:
            key += f" (with {', '.join(within)} overridden)"
        line = self.line(key_path)
        return f"{self.path}, line {line}: {key}" if line else f"{self.path}: {key}"

    def error(self, key_path: KeyPath, cause: str) -> InvalidInput:
        return InvalidInput(f"{self.place(key_path)}: {cause}")

    def refuse_unknown(
        self, key_path: KeyPath, mapping: Mapping[str, Any], allowed: Iterable[str]
    ) -> None:
        valid = list(allowed)
        for key, value in mapping.items():
            if key in valid:
                continue
            name = str(key)
            if value is None and name[:1].isdigit():
                hint = "inside { } a comma ends a value, so write decimals with a point"
            elif value is None and (":" in name or "=" in name):
                hint = "write 'key: value', with a space after the colon"
            elif value is None and ")" in name:
                hint = "inside { } a formula with commas needs quotes"
            else:
                hint = suggestion(name, valid)
            raise self.error((*key_path, key), f"unknown key; {hint}")
