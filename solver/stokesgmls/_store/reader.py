"""The one way in which stores are opened. Each chunk is checked as it is read, in any process."""

import asyncio
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import zarr
from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.storage import LocalStore, WrapperStore

from stokesgmls._store.store import CHECKSUMS, METADATA, Store

if TYPE_CHECKING:
    import xarray as xr


def open_group(path: Path) -> zarr.Group:
    return zarr.open_group(_checked(path), mode="r", zarr_format=2, use_consolidated=True)


def open_dataset(path: Path, **options: Any) -> "xr.Dataset":
    """`options` are those of `xarray.open_zarr`."""
    import xarray as xr

    dataset: xr.Dataset = xr.open_zarr(_checked(path), zarr_format=2, consolidated=True, **options)
    dataset.attrs.pop(CHECKSUMS, None)
    dataset.encoding["source"] = str(path.absolute())
    return dataset


def _checked(path: Path) -> "_CheckedStore":
    store = Store(path)
    store.check(thorough=False)
    return _CheckedStore(LocalStore(path.absolute(), read_only=True), store)


class _CheckedStore(WrapperStore[LocalStore]):
    """Shows the store as it was when it was opened."""

    def __init__(self, store: LocalStore, opened: Store) -> None:
        super().__init__(store)
        self._opened = opened
        self._chunks = {
            array.key(index): (array, index)
            for array in opened.arrays.values()
            for index in array.indices()
        }

    def _with_store(self, store: LocalStore) -> Self:
        return type(self)(store, self._opened)

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        return await asyncio.to_thread(
            self.get_sync, key, prototype=prototype, byte_range=byte_range
        )

    def get_sync(
        self,
        key: str,
        *,
        prototype: BufferPrototype | None = None,
        byte_range: ByteRequest | None = None,
    ) -> Buffer | None:
        """Later releases of zarr may call this in place of `get`."""
        assert byte_range is None, "only sharded arrays are read in parts"
        if key == METADATA:
            content = self._opened.consolidated
        elif key in self._chunks:
            content = self._opened.read(*self._chunks[key])[0]
        elif key in self._opened.metadata:
            content = json.dumps(self._opened.metadata[key]).encode()
        else:
            return None
        return (prototype or default_buffer_prototype()).buffer.from_bytes(content)
