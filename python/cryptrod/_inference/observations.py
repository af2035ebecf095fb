"""The data of a fit."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _arguments
from .._dataset import words
from .._errors import warn
from .model import Model

if TYPE_CHECKING:
    from .._native import _Measurement

# The columns that say what a row measured, and those that say what it found.
_WHAT = ["quantity", "hours", "cell", "s", "s_um"]
_FOUND = ["labelled", "cells", "value", "sd"]


@dataclasses.dataclass
class DistinctRows:
    """Rows that are alike in everything stand once, so a table with a row for each cell costs no more."""

    condition: np.ndarray
    measurement: np.ndarray
    is_count: np.ndarray
    labelled: np.ndarray
    cells: np.ndarray
    observed: np.ndarray
    """The value, or the labelled fraction."""
    sd: np.ndarray
    repeats: np.ndarray


class Observations:
    """The rows of all the tables. Rows that set the same parameters to the same values, and that share the free
    ones, are one condition."""

    def __init__(self, data: Any, model: Model, separate: Mapping[str, str]) -> None:
        self.separate = separate
        rows = pd.concat(list(_tables(data, model, separate)), ignore_index=True)
        labels = [column for column in dict.fromkeys(separate.values()) if column in rows]
        is_measured = {name: name == "hours" or name not in model.own_words for name in _WHAT}
        measured = [name for name in _WHAT if is_measured[name]] + _FOUND
        others = [name for name in rows if name not in (*measured, "origin") and rows[name].notna().any()]
        self.settings = [name for name in others if pd.api.types.is_float_dtype(rows[name])]
        rows = rows.reindex(columns=[*measured, *others, "origin"])
        rows["quantity"] = rows["quantity"].astype(object).where(rows["quantity"].notna(), "")
        # A position at which no cell was scored says nothing.
        self.rows = rows = rows[rows["cells"] != 0].reset_index(drop=True)
        if rows.empty:
            raise ValueError("the data hold no cells; give a row with cells above 0")
        self.measured = rows[measured]
        self.is_count = rows["cells"].notna().to_numpy()

        # Counts of any time are predicted together, but each time of a time course is a crypt of its own.
        settings = rows[self.settings]
        if (final_times := rows["hours"].mask(self.is_count)).notna().any():
            self.settings.append("hours")
            settings = settings.assign(hours=final_times)
        self._labels = pd.DataFrame(
            {name: rows[name].map(_label) for name in labels if name in others or name in measured}, rows.index
        )
        self.condition, self._first_rows = _distinct(pd.concat([settings, self._labels], axis=1))
        self.conditions = {name: settings[name].to_numpy(float)[self._first_rows] for name in self.settings}
        self.condition_count = len(self._first_rows)

        what = self.measured.reindex(columns=_WHAT).assign(hours=rows["hours"].where(self.is_count))
        measurement, first = _distinct(what)
        self.measurements: list[_Measurement] = [
            (quantity or None, hours, cell, s, s_um)
            for quantity, hours, cell, s, s_um in what.iloc[first].itertuples(index=False)
        ]
        self.distinct_row, first = _distinct(rows[_FOUND].assign(condition=self.condition, measurement=measurement))
        labelled, cells, value, sd = (rows[name].to_numpy(float)[first] for name in _FOUND)
        self.distinct = DistinctRows(
            condition=self.condition[first],
            measurement=measurement[first],
            is_count=self.is_count[first],
            labelled=labelled,
            cells=cells,
            observed=np.where(self.is_count[first], labelled / cells, value),
            sd=sd,
            repeats=np.bincount(self.distinct_row),
        )
        self.group, _ = _distinct(pd.DataFrame({"condition": self.condition, "what": measurement}).iloc[first])
        """For each distinct row. Rows of one group measure the same thing under the same condition."""
        self.lacks_sd = ~self.is_count & rows["sd"].isna().to_numpy()

    def __len__(self) -> int:
        return len(self.rows)

    def names_of(self, parameter: str) -> list[str]:
        """What a free parameter is called under each condition. Rows with no label share the plain name."""
        if (column := self.separate.get(parameter)) not in self._labels:
            return [parameter] * self.condition_count
        labels = self._labels[column].to_numpy()[self._first_rows]
        if parameter == "noise_sd" and self.lacks_sd.any():
            # A group whose rows all state their sd needs none of its own.
            needed = self._labels[column].to_numpy()[self.lacks_sd]
            labels = np.where(np.isin(labels, needed), labels, needed[0])
        return [f"{parameter}[{label}]" if label else parameter for label in labels]


def _label(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def _is_record(item: Any) -> bool:
    return isinstance(item, Mapping) and all(np.ndim(cell) == 0 for cell in item.values())


def _tables(data: Any, model: Model, separate: Mapping[str, str]) -> Iterator[pd.DataFrame]:
    is_list = isinstance(data, list | tuple) and not (data and all(map(_is_record, data)))
    sources = list(data) if is_list else [data]
    if not sources:
        raise ValueError("data is empty; give a file or a DataFrame, or a list of them")
    for number, source in enumerate(sources, 1):
        is_path = isinstance(source, str | os.PathLike)
        name = os.fspath(source) if is_path else f"table {number}" if len(sources) > 1 else "the data"
        plain = name if is_path else _arguments.frame(name, source)
        (arrays, _, _), labels, origins, warnings = model.native.read(plain, name)
        table = pd.DataFrame({"origin": origins})
        for column, _, _, memory, _, _, names in arrays:
            table[column] = words(np.frombuffer(memory), names) if column == "quantity" else np.frombuffer(memory)
        for column, cells in labels:
            if column in separate.values():
                table[column] = np.array(cells, dtype=object)
            else:
                warnings.append(f"{name}: ignoring the unknown column '{column}'{_missed_time(table, model)}")
        warn(warnings)
        yield table


def _missed_time(table: pd.DataFrame, model: Model) -> str:
    if not model.runs_in_time or "t" in table or "hours" in table or model.sets("t"):
        return ""
    return ", so every row is fitted at the default final time; if it is the time, call it hours, days or minutes"


def _distinct(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The number of each row among the distinct rows, and where each of those first stands."""
    if table.columns.empty:
        return np.zeros(len(table), int), np.zeros(1, int)
    table = table.set_axis(range(table.shape[1]), axis=1)
    numbers = table.groupby(list(table.columns), dropna=False, sort=False).ngroup().to_numpy()
    return numbers, np.unique(numbers, return_index=True)[1]
