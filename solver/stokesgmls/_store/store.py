"""A zarr store at one moment, and whether its files are still what was written.

Zarr reads a missing chunk as zeros, and Blosc reads past the end of a cut one. A checksum inside a
chunk would also pass an older copy of it, or another chunk in its place. So the checksums are an
attribute of the store, and change together with the arrays' shapes in the consolidated metadata.
Each covers only the rows within the shape, since a run may be writing the next ones.
"""

import itertools
import json
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np

from stokesgmls._errors import InvalidInput
from stokesgmls._store.files import FORMAT

METADATA, CHECKSUMS = ".zmetadata", "checksums"
# While a trajectory grows, its own metadata files are ahead of the consolidated copy in these.
_CHANGING = ("shape", "case", "format", CHECKSUMS)
_BLOSC_HEADER = struct.Struct("<4xI4xI")  # the bytes before and after compression


class DamagedStore(InvalidInput):
    """The message names the store."""


def damaged(path: Path, cause: str) -> DamagedStore:
    return DamagedStore(f"{path}: is damaged: {cause}")


def checksum(values: np.ndarray) -> str:
    return f"{zlib.crc32(np.ascontiguousarray(values).data):08x}"


def listed(checksums: Mapping[str, str]) -> str:
    """As one text, which NetCDF can hold too."""
    return " ".join(f"{key}:{value}" for key, value in sorted(checksums.items()))


@dataclass(frozen=True)
class Array:
    name: str
    layout: dict[str, Any]  # its .zarray
    dimensions: list[str]

    @property
    def shape(self) -> list[int]:
        return self.layout["shape"]

    @property
    def chunks(self) -> list[int]:
        return self.layout["chunks"]

    @property
    def chunk_counts(self) -> list[int]:
        return [-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True)]

    def key(self, index: tuple[int, ...]) -> str:
        separator = self.layout.get("dimension_separator", ".")
        return f"{self.name}/{separator.join(map(str, index)) or 0}"

    def indices(self) -> Iterator[tuple[int, ...]]:
        return itertools.product(*map(range, self.chunk_counts))

    def overlap(
        self, index: tuple[int, ...], first: int, shape: tuple[int, ...]
    ) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
        """What a chunk shares with a block that begins at row `first`, as slices of each."""
        corner = np.multiply(index, self.chunks)
        corner[0] -= first
        low = np.maximum(corner, 0)
        high = np.maximum(np.minimum(corner + self.chunks, shape), low)
        return tuple(map(slice, low - corner, high - corner)), tuple(map(slice, low, high))

    def rows_within(self, index: tuple[int, ...], chunk: np.ndarray) -> np.ndarray:
        if self.layout["filters"] or not index:
            return chunk
        return chunk[: self.shape[0] - index[0] * self.chunks[0]]


class Store:
    """Every method raises DamagedStore, as does the constructor. Format 1 has no `checksums`."""

    def __init__(self, path: Path) -> None:
        self.path, self._root = path, path.absolute()
        if not path.is_dir():
            raise DamagedStore(f"{path}: is missing")
        self.consolidated = self._bytes(METADATA)
        try:
            self.metadata: dict[str, Any] = json.loads(self.consolidated)["metadata"]
            self.attributes: dict[str, Any] = self.metadata[".zattrs"]
            if (version := self.attributes.get("format", FORMAT)) > FORMAT:
                raise InvalidInput(f"{path}: its format {version} needs a newer Stokesweep")
            pairs = self.attributes.get(CHECKSUMS, "").split()
            self.checksums: dict[str, str] = dict(pair.split(":") for pair in pairs)
            self.arrays, self.sizes = self._arrays()
        except (ValueError, KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
            raise damaged(path, f"{METADATA} is cut short or overwritten") from error
        self._summed = {key.partition("/")[0] for key in self.checksums}
        for name in sorted(self._summed - self.arrays.keys()):
            raise damaged(path, f"{name} is missing")

    @property
    def digest(self) -> str | None:
        """A checksum of all the values."""
        text = self.attributes.get(CHECKSUMS)
        return None if text is None else f"{zlib.crc32(text.encode()):08x}"

    def check(self, thorough: bool) -> None:
        """Unless `thorough`, reads only the first bytes of each chunk."""
        for key, content in self.metadata.items():
            try:
                is_same = _lasting(json.loads(self._bytes(key))) == _lasting(content)
            except (ValueError, AttributeError):
                is_same = False
            if not is_same:
                raise damaged(self.path, f"{key} differs from its copy in {METADATA}")
        for array in self.arrays.values():
            for index in array.indices():
                if thorough:
                    self.read(array, index)
                else:
                    self._encoded(array, index, _BLOSC_HEADER.size)

    def read(self, array: Array, index: tuple[int, ...]) -> tuple[bytes, np.ndarray]:
        """A chunk's file and its values. Those of text are its bytes."""
        key, layout = array.key(index), array.layout
        encoded = decoded = self._encoded(array, index)
        try:
            if layout["compressor"]:
                decoded = numcodecs.get_codec(layout["compressor"]).decode(encoded)
            if layout["filters"]:
                chunk = np.frombuffer(decoded, np.uint8)
            else:
                chunk = np.frombuffer(decoded, layout["dtype"]).reshape(array.chunks)
        except (RuntimeError, ValueError, TypeError, MemoryError, SystemError) as error:
            raise self._fault(key, "is overwritten") from error
        is_summed = array.name in self._summed
        if is_summed and checksum(array.rows_within(index, chunk)) != self.checksums.get(key):
            raise self._fault(key, "does not hold the values that were written")
        return encoded, chunk

    def values(self, name: str) -> np.ndarray:
        if (array := self.arrays.get(name)) is None:
            raise damaged(self.path, f"{name} is missing")
        values = np.empty(array.shape, array.layout["dtype"])
        for index in array.indices():
            in_chunk, in_values = array.overlap(index, 0, values.shape)
            values[in_values] = self.read(array, index)[1][in_chunk]
        return values

    def _arrays(self) -> tuple[dict[str, Array], dict[str, int]]:
        arrays: dict[str, Array] = {}
        sizes: dict[str, int] = {}
        for key, layout in self.metadata.items():
            name, _, file = key.rpartition("/")
            if file == ".zarray":
                dimensions = self.metadata[f"{name}/.zattrs"]["_ARRAY_DIMENSIONS"]
                array = arrays[name] = Array(name, layout, dimensions)
                array.indices()  # which refuses a shape that is no shape
                for dimension, size in zip(dimensions, array.shape, strict=True):
                    if sizes.setdefault(dimension, size) != size:
                        raise damaged(self.path, f"its arrays differ in length along {dimension}")
        return arrays, sizes

    def _encoded(self, array: Array, index: tuple[int, ...], count: int = -1) -> bytes:
        key, layout = array.key(index), array.layout
        encoded, length = self._start_and_length(key, count)
        if not length:
            raise self._fault(key, "is empty")
        if (layout["compressor"] or {}).get("id") == "blosc":
            decoded, stated = _BLOSC_HEADER.unpack_from(encoded.ljust(_BLOSC_HEADER.size, b"\xff"))
            size = math.prod(array.chunks) * np.dtype(layout["dtype"]).itemsize
            if stated != length or not (layout["filters"] or decoded == size):
                raise self._fault(key, "is cut short or overwritten")
        return encoded

    def _bytes(self, key: str) -> bytes:
        return self._start_and_length(key, -1)[0]

    def _start_and_length(self, key: str, count: int) -> tuple[bytes, int]:
        try:
            with open(self._root / key, "rb", buffering=0) as file:
                return file.read(count), file.seek(0, 2)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            raise self._fault(key, "is missing") from None
        except OSError as error:
            raise DamagedStore(f"{self.path}: {key} cannot be read: {error.strerror}") from error

    def _fault(self, key: str, cause: str) -> DamagedStore:
        if key != METADATA and self._bytes(METADATA) != self.consolidated:
            return DamagedStore(f"{self.path}: has changed since it was opened; open it again")
        return damaged(self.path, f"{key} {cause}")


def _lasting(content: dict[str, Any]) -> str:
    """As text, in which NaN equals itself."""
    return json.dumps({k: v for k, v in content.items() if k not in _CHANGING}, sort_keys=True)
