"""One command, run in this process."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from . import _arguments, _native
from ._dataset import dataset, rows_of
from ._errors import SolverError, warn
from ._open import open, open_store
from ._paths import StrPath, is_netcdf4, program
from ._progress import Progress

if TYPE_CHECKING:
    from ._native import _Value

_LOG = logging.getLogger("cryptrod")
# A result up to this size is read from its store at once, so that it outlives a later sweep to the same path.
_MOST_LOADED_BYTES = 32 << 20


def run(command: str, keywords: Mapping[str, _Value], progress: bool | None = None) -> _native.Reply:
    """Passes on the command's warnings and notes, but not its error."""
    with Progress(command, progress, "rows" if command == "verify" else "points") as tick:
        reply = _native.run(command, keywords, program(), tick)
    for note in reply.notes:
        _LOG.info("%s", note)
    warn(reply.warnings)
    return reply


def result_of(reply: _native.Reply, build: Callable[[_native.Reply], xr.Dataset] | None = None) -> xr.Dataset:
    """The command's result. If it failed after it had one, the exception holds that."""
    result = None
    if reply.store:
        result = open_store(str(reply.store))
        if result.nbytes <= _MOST_LOADED_BYTES and result.attrs.get("complete", 1) != 0:
            result = result.load()
    elif reply.datasets:
        result = build(reply) if build else dataset(reply.datasets[0])
    if type(reply.error) is RuntimeError:
        error = SolverError(str(reply.error))
        error.result = result
        raise error
    if reply.error:
        raise reply.error
    assert result is not None
    return result


def call(command: str, given: dict[str, Any], build: Callable[[_native.Reply], xr.Dataset] | None = None) -> xr.Dataset:
    progress = given.pop("progress", None)
    return result_of(run(command, _arguments.keywords(given), progress), build)


def as_result(result: xr.Dataset | pd.DataFrame | StrPath) -> _Value:
    """What stands for FILE, in a command that reads a result."""
    if isinstance(result, xr.Dataset):
        return rows_of(result), str(result.attrs.get("study", ""))
    if isinstance(result, pd.DataFrame):
        return _arguments.frame("the table", result), ""
    path = _arguments.keywords({"file": result})["file"]
    if not isinstance(path, str):
        raise ValueError(f"a result is a Dataset, a DataFrame or a path, not {type(result).__name__}")
    if is_netcdf4(path):
        with open(path) as stored:
            return as_result(stored)
    return path
