"""Reads a whole array of a Zarr store straight from its files, which is ten times as fast as through zarr."""

import json
import os
from types import EllipsisType

import numpy as np

_PLAIN_CODECS = [{"name": "bytes", "configuration": {"endian": "little"}}]
_PLAIN_KEYS = {"name": "default", "configuration": {"separator": "/"}}
_PLAIN_TYPES = {"float64": "<f8", "int32": "<i4", "int8": "i1"}
# Any other attribute may ask xarray to decode the numbers.
_PLAIN_ATTRIBUTES = {"_FillValue", "coordinates", "flag_values", "flag_meanings", "long_name", "units"}


def read_whole(folder: str, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray | None:
    """What xarray would read, or `None` unless the array is whole and stored as cryptrod stores it."""
    try:
        with open(os.path.join(folder, "zarr.json"), encoding="utf-8") as file:
            metadata = json.load(file)
        attributes = metadata["attributes"]
        is_plain = (
            metadata["codecs"] == _PLAIN_CODECS
            and metadata["chunk_key_encoding"] == _PLAIN_KEYS
            and tuple(metadata["shape"]) == shape
            and attributes.keys() <= _PLAIN_ATTRIBUTES
            and isinstance(attributes.get("_FillValue", 0), int)
        )
        if not is_plain:
            return None
        chunk_shape = metadata["chunk_grid"]["configuration"]["chunk_shape"]
        values = np.empty(shape, dtype)
        _fill(values, folder, chunk_shape, _PLAIN_TYPES[metadata["data_type"]])
    except (OSError, KeyError, ValueError):
        return None
    if "_FillValue" in attributes:
        values[values == attributes["_FillValue"]] = np.nan
    return values


def _fill(values: np.ndarray, folder: str, chunk_shape: list[int], stored_type: str) -> None:
    counts = [-(-length // side) for length, side in zip(values.shape, chunk_shape, strict=True)]
    for indices in np.ndindex(*counts):
        chunk = np.fromfile(os.path.join(folder, "c", *map(str, indices)), stored_type).reshape(chunk_shape)
        box = [slice(index * side, (index + 1) * side) for index, side in zip(indices, chunk_shape, strict=True)]
        # The ellipsis keeps a single value a view.
        where: tuple[slice | EllipsisType, ...] = (*box, ...)
        part = values[where]
        # A chunk at the edge of the grid reaches past it.
        part[...] = chunk[tuple(map(slice, part.shape))]
