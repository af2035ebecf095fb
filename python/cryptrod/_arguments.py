"""Python's many kinds of value, put in the few forms that the extension module takes."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

if TYPE_CHECKING:
    from ._native import _Frame, _Numbers, _Value


def keywords(given: Mapping[str, Any]) -> dict[str, _Value]:
    """Those that are None are left out."""
    plain: dict[str, _Value] = {}
    for name, item in given.items():
        if item is None:
            continue
        if name in ("param", "slice") and isinstance(item, Mapping):
            plain[name] = {str(own): _value(own, values) for own, values in item.items()}
        elif name == "self_check":
            plain["no_self_check"] = not item
        elif isinstance(item, str | os.PathLike):
            plain[name] = os.fspath(item)
        elif name == "points":
            plain[name] = frame(name, item), str(item.attrs.get("study", "")) if isinstance(item, xr.Dataset) else ""
        elif name == "wnt":
            plain[name] = _signal(item), ""
        else:
            plain[name] = _value(name, item)
    return plain


def _value(name: str, item: Any) -> _Value:
    if isinstance(item, bool | np.bool_):
        return bool(item)
    if isinstance(item, str):
        return str(item)
    if isinstance(item, numbers.Real):
        return float(item)
    if isinstance(item, Mapping | pd.DataFrame | xr.Dataset):
        raise ValueError(f"{name} cannot be a table; give a table of parameters as points")
    if np.ndim(values := _array(name, item)) == 0:
        if not isinstance(values.item(), numbers.Real | str):
            raise ValueError(f"{name} is {item!r}, but must be a number, a word, or a list of them")
        return _value(name, values.item())
    if values.ndim > 1:
        raise ValueError(
            f"{name} has the shape {values.shape}, but an axis has one dimension; for parameters that vary together, "
            "give flat arrays as points"
        )
    return _doubles(values) if values.dtype.kind in "iuf" else [_value(name, part) for part in values]


def _array(name: str, item: Any) -> np.ndarray:
    if isinstance(item, np.ma.MaskedArray):
        return np.ma.filled(item.astype(float), np.nan)
    try:
        values = np.asarray(list(item) if isinstance(item, Iterable) and not hasattr(item, "__array__") else item)
    except ValueError as error:
        raise ValueError(f"{name} is not a list of numbers: {error}") from None
    if values.dtype.kind in "mM":
        raise ValueError(f"{name} holds dates or durations; give plain numbers")
    return values


def _doubles(values: np.ndarray) -> _Numbers:
    return np.require(values, np.float64, ["C", "A"])


def floats(name: str, item: Any) -> _Numbers:
    """One number or several, as a flat array."""
    values = np.atleast_1d(_array(name, item))
    if values.ndim > 1 or values.size == 0 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise ValueError(f"{name} is {item!r}, but must be a finite number or a list of them")
    return _doubles(values)


def frame(name: str, table: Any) -> _Frame:
    """A DataFrame, a dict of arrays, or anything else that pandas makes a table of."""
    if isinstance(table, xr.Dataset):
        from ._dataset import rows_of

        return rows_of(table)
    if not isinstance(table, Mapping | pd.DataFrame):
        try:
            table = pd.DataFrame(table)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be a DataFrame, a dict of arrays or a path, not {table!r}") from None
    if isinstance(table, pd.DataFrame):
        if table.columns.has_duplicates:
            raise ValueError(f"{name} has two columns named {table.columns[table.columns.duplicated()][0]}; remove one")
        levels = [level for level in table.index.names if level is not None and level not in table.columns]
        table = table.reset_index(levels) if levels else table
    columns = {
        str(title): cells if isinstance(cells, str) else _array(str(title), cells) for title, cells in table.items()
    }
    if shapeless := [title for title, cells in columns.items() if np.ndim(cells) > 1]:
        raise ValueError(f"the column {shapeless[0]} of {name} has more than one dimension; flatten it with ravel()")
    rows = max((len(cells) for cells in columns.values() if np.ndim(cells)), default=1)
    return {title: column(cells if np.ndim(cells) else np.full(rows, cells)) for title, cells in columns.items()}


def column(cells: Any) -> _Numbers | list[str]:
    """Numbers, or else text in which a missing value is empty."""
    if cells.dtype.kind in "iuf":
        return _doubles(cells)
    return [str(cell) for cell in np.where(pd.isna(cells), "", cells.astype(object))]


def _signal(signal: Any) -> _Frame:
    if isinstance(signal, xr.DataArray) and signal.ndim == 1:
        signal = signal.to_series()
    if isinstance(signal, pd.Series):
        if isinstance(signal.index, pd.RangeIndex):
            raise ValueError("wnt has no positions; give it an index of s, or give the pair (s, W)")
        return frame("wnt", {signal.index.name or "s": signal.index, "wnt": signal})
    if isinstance(signal, Mapping | pd.DataFrame):
        return frame("wnt", signal)
    values = _array("wnt", signal)
    if values.ndim != 2 or 2 not in values.shape:
        raise ValueError(f"wnt has the shape {values.shape}, but must be the two arrays (s, W), or rows of s and W")
    are_columns = len(values) == 2 and (values.shape[1] != 2 or isinstance(signal, tuple))
    return frame("wnt", dict(zip(["s", "wnt"], values if are_columns else values.T, strict=True)))
