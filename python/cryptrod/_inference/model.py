"""The library's predictions, for arrays of parameters."""

from __future__ import annotations

import collections
import math
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .. import _arguments, _names, _native
from .._dataset import variable
from .._errors import warn
from .._progress import Progress
from . import noise

if TYPE_CHECKING:
    from .._native import _Measurement

# They go with each crypt, and not with the study, where the times would also set rho.
_PER_CRYPT = ("growth_time", "relaxation_time", "label_scale", "label_spread", "label_time")
# Flags of `solve` that mean nothing here.
_REFUSED = ("out", "force", "frames", "at", "samples")
# So many points go to the solver between two updates of a progress bar.
_BATCH = 2048
# `labelled` keeps each fraction several times over on its way.
_MOST_FRACTIONS = 100_000_000

SOLVED = ("ok", "stable_without_roots")


def of_whole_crypt(quantity: str) -> _Measurement:
    return quantity, np.nan, np.nan, np.nan, np.nan


class Model:
    """A job with the keywords that describe it."""

    def __init__(self, job: str | None, keywords: Mapping[str, Any]) -> None:
        self.given = {name: value for name, value in keywords.items() if value is not None}
        if refused := [name for name in _REFUSED if name in self.given]:
            raise ValueError(f"there is no keyword {refused[0]} here")
        self.keywords = {name: own for name, own in self.given.items() if name not in (*_PER_CRYPT, *noise.DEFAULTS)}
        self.job = job or (None if "config" in self.keywords else "homeostasis")
        self.native = _native.Model(_arguments.keywords({"job": self.job} | self.keywords))
        self.own_words = self.native.own_words
        """The words of its expressions that may be the user's parameters. They win over any name of ours."""
        self.runs_in_time = self.native.runs_in_time
        self.constants: dict[str, float] = {}
        self.noise = dict(noise.DEFAULTS)
        for name in sorted(self.given.keys() - self.keywords.keys()):
            if len(values := _arguments.floats(name, self.given[name])) > 1:
                raise ValueError(f"{name} has {len(values)} values, but takes one here")
            if self.is_noise(name):
                noise.check(name, values[0])
            (self.noise if self.is_noise(name) else self.constants)[name] = float(values[0])

    def __reduce__(self) -> tuple[type[Model], tuple[str | None, dict[str, Any]]]:
        return Model, (self.job, self.given)

    def on_reference_path(self) -> Model:
        return Model(self.job, self.given | {"backend": "reference", "device": None, "precision": None})

    def sets(self, name: str) -> bool:
        own = self.keywords.get("param")
        return name in self.given or (isinstance(own, Mapping) and name in own)

    def is_noise(self, name: str) -> bool:
        return name in noise.DEFAULTS and name not in self.own_words


class Predictor:
    """Predicts a list of measurements, and counts what that took."""

    def __init__(
        self,
        model: Model,
        columns: Sequence[str],
        measurements: Sequence[_Measurement],
        conditions: Sequence[Sequence[int]] = (),
    ) -> None:
        """With `conditions`, the rows take these in turn, and each needs only the measurements that it lists."""
        self.model, self._count = model, len(measurements)
        self._native = model.native.experiment([*columns, *model.constants], measurements, conditions)
        self._native.check({name: np.array([value]) for name, value in model.constants.items()})
        self.warnings = self._native.warnings
        self.study_text = self._native.study_text
        self.statuses: collections.Counter[str] = collections.Counter()
        self.seconds = 0.0

    def _trials(self, columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        trials = {name: np.ascontiguousarray(values, dtype=float) for name, values in columns.items()}
        rows = max(map(len, trials.values()), default=1)
        for name, constant in ({"label_scale": 1.0} | self.model.constants).items():
            given = trials.get(name, np.full(rows, np.nan))
            trials[name] = np.where(np.isnan(given), constant, given)
        return trials

    def check(self, columns: Mapping[str, np.ndarray]) -> None:
        """Refuses a name that the model lacks, or a value outside its parameter's range."""
        self._native.check(self._trials(columns))

    def crypts(self, columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Every parameter and dimension of these crypts. Refuses one that has no meaning."""
        arrays, _, _ = self._native.crypts(self._trials(columns))
        return {array[0]: variable(array).values for array in arrays}

    def allowed_errors(self, values: np.ndarray) -> np.ndarray:
        """How far the solver may be off in these values, one for each measurement."""
        return np.array(self._native.allowed_errors(values.tolist()))

    def __call__(self, columns: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The measurements of each row, and its status. An empty cell leaves its parameter as it is."""
        trials = self._trials(columns)
        started = time.perf_counter()
        values, codes, warnings = self._native.predict(trials)
        self.seconds += time.perf_counter() - started
        warn(warnings)
        statuses = np.array(_native.STATUSES, dtype=object)[np.frombuffer(codes, np.uint8)]
        self.statuses.update(statuses)
        return np.frombuffer(values).reshape(len(statuses), self._count), statuses

    def in_batches(self, columns: Mapping[str, np.ndarray], tick: Progress) -> tuple[np.ndarray, np.ndarray]:
        rows, parts = max(map(len, columns.values()), default=1), []
        for first in range(0, rows, _BATCH):
            tick(first, rows)
            parts.append(self({name: values[first : first + _BATCH] for name, values in columns.items()}))
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def failures(self) -> dict[str, int]:
        """How many crypts could not be solved, by their status. `not_computed` is for meaningless parameters."""
        return {status: count for status, count in self.statuses.items() if status not in SOLVED}

    def describe_failures(self) -> str:
        return describe_failures(self.statuses)


def describe_failures(statuses: Mapping[str, int]) -> str:
    names = {"not_computed": "with parameters that have no meaning together"}
    return ", ".join(f"{count} {names.get(own, own)}" for own, count in statuses.items() if own not in SOLVED)


def labelled(
    *, hours: Any, cell: Any, job: str = "homeostasis", progress: bool | None = None, **keywords: Any
) -> xr.Dataset:
    """The fraction of cells that carry label, some hours after one pulse.

    Args:
        hours: The times since the pulse.
        cell: The positions, counted from 1 at the base.
        job: "homeostasis", or "recovery" or "development" for a crypt that changes. There the pulse comes at the
            model's time `label_time`, which is 0 unless it is given.
        progress: Whether to show a bar.
        **keywords: The parameters, with `growth_time` in hours, `label_scale` and `label_spread`, and the options of
            `solve`, such as `treatment`. If `background` is given, no fraction comes nearer than that to 0 or 1.

    Returns:
        `fraction`, with a dimension for each array, and the `status` of each crypt. It is NaN beyond the top.
    """
    axes = {name: _arguments.floats(name, own) for name, own in keywords.items() if _is_axis(name, own)}
    grid = {name: own.ravel() for name, own in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True)}
    where = {"hours": _arguments.floats("hours", hours), "cell": _arguments.floats("cell", cell)}
    model = Model(job, {name: own for name, own in keywords.items() if name not in axes})
    shape = [len(own) for own in (axes | where).values()]
    if (size := math.prod(shape)) > _MOST_FRACTIONS:
        raise ValueError(f"that is {size:,} fractions, but one call gives at most {_MOST_FRACTIONS:,}; ask for fewer")
    noises = {name: grid.pop(name) for name in axes if model.is_noise(name)}
    for name in noises:
        for value in axes[name]:
            noise.check(name, value)
    if noises and not grid:
        grid["growth_time"] = np.full(math.prod(shape[:-2]), np.nan)
    measurements = [(None, time, place, np.nan, np.nan) for time in where["hours"] for place in where["cell"]]
    predictor = Predictor(model, list(grid), measurements)
    predictor.check(grid)
    predictor.crypts(grid)
    warn(predictor.warnings)
    with Progress("labelled", progress) as tick:
        fractions, statuses = predictor.in_batches(grid, tick)
    if failed := sum(predictor.failures().values()):
        warn([f"{failed} of {len(statuses)} crypts failed, and are NaN: {predictor.describe_failures()}"])
    if "background" in keywords and model.is_noise("background"):
        background = np.reshape(noises.get("background", model.noise["background"]), (-1, 1))
        fractions = np.clip(fractions, background, 1 - background)
    attributes = {"hours": {"long_name": "time since the pulse", "units": "h"}}
    result = xr.Dataset(
        {
            "fraction": ([*axes, *where], fractions.reshape(shape), {"long_name": "labelled fraction"}),
            "status": ([*axes], statuses.reshape(shape[:-2])),
        },
        {name: (name, own, attributes.get(name) or _names.attributes(name)) for name, own in (axes | where).items()},
        {"version": _native.VERSION},
    )
    return result.squeeze([name for name, given in (("hours", hours), ("cell", cell)) if np.ndim(given) == 0])


def _is_axis(name: str, value: Any) -> bool:
    return name not in ("wnt", "param") and not isinstance(value, str) and np.ndim(value) > 0
