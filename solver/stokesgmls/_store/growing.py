"""Adds rows to a store while others may be reading it.

Each file is replaced atomically. The consolidated metadata goes last, so a reader sees all arrays
at one length, and a run killed half-way leaves the last such view whole. Zarr's own writer would
fill a lost chunk with zeros, and takes several times as long.
"""

import itertools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np

from stokesgmls._store.files import FORMAT
from stokesgmls._store.store import CHECKSUMS, METADATA, Array, Store, checksum, listed


class GrowingStore:
    def __init__(self, path: Path) -> None:
        self._store = store = Store(path)
        self.attributes, self.sizes = store.attributes, store.sizes
        self.arrays = dict(store.arrays)
        self._metadata, self._checksums = dict(store.metadata), dict(store.checksums)
        if CHECKSUMS not in store.attributes:
            for array in store.arrays.values():
                for index in array.indices():
                    chunk = array.rows_within(index, store.read(array, index)[1])
                    self._checksums[array.key(index)] = checksum(chunk)

    def adopt(self, name: str) -> None:
        """Takes in an array with no rows that zarr has made in the store's folder."""
        layout, attributes = (
            json.loads((self._store.path / name / file).read_bytes())
            for file in (".zarray", ".zattrs")
        )
        self._metadata[f"{name}/.zattrs"] = attributes
        self.arrays[name] = Array(name, layout, attributes["_ARRAY_DIMENSIONS"])

    def cut(self, lengths: Mapping[str, int]) -> None:
        """Drops the rows past these lengths. Publish that before writing others in their place."""
        for name, old in list(self.arrays.items()):
            if (
                old.shape
                and (length := lengths.get(old.dimensions[0], old.shape[0])) < old.shape[0]
            ):
                new = self._resize(name, [length, *old.shape[1:]])
                for index in old.indices():
                    if (start := index[0] * old.chunks[0]) >= length:
                        del self._checksums[old.key(index)]
                    elif start + old.chunks[0] > length:
                        chunk = new.rows_within(index, self._store.read(old, index)[1])
                        self._checksums[old.key(index)] = checksum(chunk)

    def append(self, name: str, values: np.ndarray) -> None:
        """Rows that are narrower than others are padded with zeros."""
        old = self.arrays[name]
        first, chunks = old.shape[0], old.chunks
        widths = [max(pair) for pair in zip(old.shape[1:], values.shape[1:], strict=True)]
        new = self._resize(name, [first + len(values), *widths])
        had, has = old.chunk_counts, new.chunk_counts
        is_wider = had[1:] != has[1:]
        if not (len(values) or is_wider):
            return
        rows = range(0 if is_wider else first // chunks[0], has[0])
        codec = numcodecs.get_codec(new.layout["compressor"])
        for index in itertools.product(rows, *map(range, has[1:])):
            chunk = np.zeros(chunks, new.layout["dtype"])
            if all(place < count for place, count in zip(index, had, strict=True)):
                kept = old.rows_within(index, self._store.read(old, index)[1])
                chunk[: len(kept)] = kept
            in_chunk, in_rows = new.overlap(index, first, values.shape)
            chunk[in_chunk] = values[in_rows]
            self._checksums[new.key(index)] = checksum(new.rows_within(index, chunk))
            self._replace(new.key(index), codec.encode(chunk))

    def publish(self) -> None:
        """Shows the changes to readers. Further changes need the store to be opened again."""
        changes: dict[str, Any] = {
            f"{name}/.zarray": array.layout
            for name, array in self.arrays.items()
            if array != self._store.arrays.get(name)
        }
        own = {"format": FORMAT, CHECKSUMS: listed(self._checksums)}
        changes[".zattrs"] = self.attributes | own
        changes[METADATA] = {"metadata": self._metadata | changes, "zarr_consolidated_format": 1}
        for key, content in changes.items():
            self._replace(key, json.dumps(content).encode())

    def _resize(self, name: str, shape: list[int]) -> Array:
        old = self.arrays[name]
        self.arrays[name] = Array(name, old.layout | {"shape": shape}, old.dimensions)
        return self.arrays[name]

    def _replace(self, key: str, content: bytes) -> None:
        partial = self._store.path / f"{key}.partial"
        partial.write_bytes(content)
        partial.replace(self._store.path / key)
