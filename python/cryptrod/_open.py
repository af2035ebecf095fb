"""Stored results, as the same datasets that the calls return."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from . import _names, _native
from ._dataset import dataset, own_parameters, words
from ._errors import warn
from ._guard import Guard, missing_points
from ._paths import StrPath, is_netcdf4

_FORMAT_VERSION = 1


class _Words(xr.backends.BackendArray):
    """The codes of a label, which are read and spelled out only when they are used."""

    def __init__(self, codes: xr.Variable, names: Sequence[str]) -> None:
        self.codes, self.names = codes, names
        self.shape, self.dtype = codes.shape, np.dtype(object)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, lambda key: words(self.codes[key].values, self.names)
        )


def open(path: StrPath) -> xr.Dataset:
    """Opens any result: a Zarr store or a NetCDF file lazily, and a CSV whole.

    The result may have been written by the command, by `out=`, or by xarray's `to_zarr` or `to_netcdf`. Labels such as
    `status` compare as text, and an empty count or flag is NaN.
    """
    path = os.fspath(path)
    if not os.path.exists(path):
        raise FileNotFoundError(f"there is no result at {path}")
    if not (os.path.isdir(path) or path.lower().endswith(".nc")):
        reply = _native.load(path)
        warn(reply.warnings)
        return dataset(reply.datasets[0])
    missing = missing_points(path)
    result = open_store(path, has_gaps=bool(missing))
    if result.attrs.get("complete", 1) == 0:
        warn([f"{path} is unfinished, and its missing points are not_computed; run its sweep again to finish it"])
    elif missing:
        count = sum(end - start for start, end in missing)
        warn([f"{path} has lost the files of {count} points, which are not_computed; run its sweep again to mend it"])
    _restate_study(path, result)
    return result


def _restate_study(path: str, result: xr.Dataset) -> None:
    columns = str(result.attrs.get("columns", "")).split()
    axes = [(name, ",".join(map(str, result[name].values.tolist()))) for name in columns if name in result.indexes]
    study, doubt = _native.restate(str(result.attrs.get("study", "")), columns, axes, result.sizes.get("point", 0))
    if doubt:
        result.attrs["study"] = study
        warn([f"{path} {doubt}"])


def open_store(path: str, has_gaps: bool = False) -> xr.Dataset:
    engine = "zarr" if os.path.isdir(path) else None if is_netcdf4(path) else "scipy"
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*consolidated metadata")
            stored = xr.open_dataset(path, engine=engine, decode_times=False, decode_timedelta=False)
    except (FileNotFoundError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"cannot read {path}: {error}") from error
    version = stored.attrs.get("format_version")
    if version is None or version > _FORMAT_VERSION:
        stored.close()
        cause = "it is not a result of cryptrod" if version is None else "it has a newer format; update cryptrod"
        raise ValueError(f"cannot read {path}: {cause}")
    own = own_parameters(stored.attrs)
    variables = dict(stored.variables)
    if os.path.isfile(os.path.join(path, "zarr.json")):
        guard = Guard(path, stored, has_gaps)
        for name in variables.keys() - stored.indexes.keys():
            variables[name] = guard.guarded(name, variables[name], is_result=name in stored.data_vars)
    variables = {name: _decoded(array) for name, array in variables.items()}
    for name, array in variables.items():
        array.attrs = ({} if name in own else _names.attributes(str(name))) | array.attrs
    coordinates = {name: variables.pop(name) for name in stored.coords}
    result = xr.Dataset(variables, coordinates, stored.attrs)
    result.set_close(stored.close)
    return result


def _decoded(array: xr.Variable) -> xr.Variable:
    attributes = dict(array.attrs)
    if "flag_meanings" in attributes:
        del attributes["flag_values"]
        names = ["" if name == "none" else name for name in attributes.pop("flag_meanings").split()]
        return xr.Variable(array.dims, indexing.LazilyIndexedArray(_Words(array.to_base_variable(), names)), attributes)
    if array.dtype.kind in "SUT":
        cells = np.char.decode(array.values, "utf-8") if array.dtype.kind == "S" else array.values
        return xr.Variable(array.dims, np.asarray(cells).astype(object), attributes)
    # The chunks and codecs of one store would only hinder saving a selection to another.
    array = array.copy(deep=False)
    is_count = array.encoding.get("_FillValue") == -1 and not {"scale_factor", "add_offset"} & array.encoding.keys()
    array.encoding = {"dtype": array.encoding["dtype"], "_FillValue": -1} if is_count else {}
    return array
