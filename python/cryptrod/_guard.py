"""Lazy reads of a Zarr store that cannot show the wrong numbers.

Zarr finds each chunk by its path when it is read, and takes a missing one for empty. So a store that has been replaced
would show its numbers under the old coordinates, and one that has lost a file would show NaN at points that are `ok`.
"""

import json
import os
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from . import _native
from ._chunks import read_whole


def missing_points(path: str) -> list[tuple[int, int]]:
    """The first point of each run that a store has no whole files for, and the point after its last."""
    try:
        return _native.missing_points(path) if os.path.isdir(path) else []
    except ValueError:
        # xarray reads more kinds of store than the library, and says best what is wrong with the others.
        return []


class Guard:
    """For one store, as it was when it was opened."""

    def __init__(self, path: str, stored: xr.Dataset, has_gaps: bool) -> None:
        self._path = os.path.abspath(path)
        self._study = stored.attrs.get("study")
        self._checked: tuple[int, int] | None = None
        self._has_gaps = has_gaps
        self._axes = tuple(name for name in stored["status"].dims if name != "state") if "status" in stored else ()

    def guarded(self, name: Hashable, array: xr.Variable, is_result: bool) -> xr.Variable:
        """The same array, empty at the missing points, and unreadable once the store holds another study."""
        has_gaps = is_result and self._has_gaps and array.dims[: len(self._axes)] == self._axes
        empty = 0 if name == "status" else {"f": np.nan, "i": -1}.get(array.dtype.kind)
        data = _GuardedArray(self, os.path.join(self._path, str(name)), array, empty if has_gaps else None)
        # The same wrappers as xarray gives the arrays of a store.
        lazy: Any = indexing.LazilyIndexedArray(data)
        lazy = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
        return xr.Variable(array.dims, lazy, array.attrs, array.encoding)

    def check(self) -> None:
        metadata = os.path.join(self._path, "zarr.json")
        try:
            status = os.stat(metadata)
            if self._checked == (status.st_ino, status.st_mtime_ns):
                return
            with open(metadata, encoding="utf-8") as file:
                study = json.load(file).get("attributes", {}).get("study", self._study)
        except FileNotFoundError:
            study = None
        if study != self._study:
            raise OSError(
                f"{self._path} has been replaced or removed since this dataset was opened; open it again. To keep a "
                "dataset while its store is replaced, call its load() first"
            )
        self._checked = (status.st_ino, status.st_mtime_ns)

    def is_missing(self, key: tuple[Any, ...], shape: tuple[int, ...]) -> np.ndarray:
        """For each point of a selection, along those of its axes that are left. A sweep may still be filling gaps."""
        ends = np.array(missing_points(self._path), dtype=np.int64).ravel()
        points = np.zeros((), np.int64)
        for part, length in zip(key[: len(self._axes)], shape, strict=False):
            points = np.add.outer(points * length, np.arange(length)[part])
        return np.asarray(np.searchsorted(ends, points, side="right") % 2 == 1)


class _GuardedArray(xr.backends.BackendArray):
    def __init__(self, guard: Guard, folder: str, array: xr.Variable, empty: float | None) -> None:
        self.guard = guard
        self.folder = folder
        self.array = array
        self.empty = empty
        self.shape = array.shape
        self.dtype = array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        is_missing = None if self.empty is None else self.guard.is_missing(key, self.shape)
        try:
            values = read_whole(self.folder, self.shape, self.dtype) if self._is_whole(key) else None
            if values is None:
                values = np.array(self.array[key].values)
        finally:
            # After the read, so that a store that is replaced meanwhile is caught too.
            self.guard.check()
        if is_missing is not None:
            values[is_missing] = self.empty
        return values

    def _is_whole(self, key: tuple[Any, ...]) -> bool:
        sides = zip(key, self.shape, strict=True)
        return all(isinstance(part, slice) and part.indices(length) == (0, length, 1) for part, length in sides)
