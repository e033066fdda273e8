"""The file and key at which a value was written, with which every message begins."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from stokesgmls._errors import InvalidInput
from stokesgmls._input.document import Document, KeyPath


@dataclass(frozen=True)
class Place:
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
