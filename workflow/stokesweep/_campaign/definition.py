"""A campaign file at one scale: checked, with the scale's changes merged in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stokesgmls._face.inputs import Place, read_yaml
from stokesweep._campaign.keys import CAMPAIGN

GIVE_VALUES = ("set", "sweep", "derive")
_MERGED_BY_KEY = (*GIVE_VALUES, "variants", "measures", "columns", "resources")


@dataclass(frozen=True)
class Definition:
    path: Path
    scale: str
    written_as: str  # the entry of `scales` that serves it
    sections: Mapping[str, Any]
    top: Place

    def place(self, section: str, *keys: str | int) -> Place:
        """Where a value was written: under the scale if it is there, and else at the top."""
        scaled = (self.top.document.data.get("scales") or {}).get(self.written_as) or {}
        is_scaled = scaled.get(section) is not None
        if is_scaled and keys and section in _MERGED_BY_KEY:
            is_scaled = keys[0] in scaled[section]
        place = (self.top / "scales" / self.written_as if is_scaled else self.top) / section
        return Place(place.document, (*place.keys, *keys))

    def entries(self, section: str) -> Iterator[tuple[str, Any, Place]]:
        for key, value in self.sections.get(section, {}).items():
            yield key, value, self.place(section, key)

    def items(self, section: str) -> Iterator[tuple[Any, Place]]:
        """The entries of a list, which may have been written as one bare entry."""
        for index, item in enumerate(self.sections.get(section, [])):
            place = self.place(section, index)
            yield item, place if place.keys in place.document.lines else self.place(section)


def read_definition(path: Path, scale: str) -> Definition:
    top = Place(read_yaml(path))
    if top.document.data is None:
        raise top.error("is empty; a campaign needs at least a case")
    sections = CAMPAIGN.read(top.document.data, top)
    scales = sections.pop("scales", {})
    written_as = "paper" if scale == "workstation" and scale not in scales else scale
    changes = scales.get(written_as, {})
    # A key that the scale gives in any way replaces the same key given in any other way.
    given = {key for section in GIVE_VALUES for key in changes.get(section, {})}
    given |= changes.keys() & {"ranks", "case"}
    given |= {changes["seek"]["key"]} if "seek" in changes else set()
    if "seek" in sections and sections["seek"]["key"] in given:
        del sections["seek"]
    for key in given:
        if key in ("ranks", "case"):
            sections.pop(key, None)
        for section in GIVE_VALUES:
            if key not in changes.get(section, {}):
                sections.get(section, {}).pop(key, None)
    for section, value in changes.items():
        merged = section in _MERGED_BY_KEY
        sections[section] = sections.get(section, {}) | value if merged else value
    return Definition(path, scale, written_as, sections, top)
