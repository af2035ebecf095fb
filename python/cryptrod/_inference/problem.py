"""From the arguments of a fit to its objective, with the checks that need no solving."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _native
from .._errors import warn
from .model import Model
from .objective import Objective
from .observations import Observations
from .ranges import Ranges

# The range of a noise_sd that is neither set nor free, as shares of the largest value that it is the noise of. The
# lower one is the solver's default tolerance.
_NOISE_RANGE = (1e-4, 2.0)
# Fewer rows cannot measure their own noise, and the best fit would run through them. So they are taken to be no more
# precise than the best row of their quantity that states its sd.
_ROWS_FOR_NOISE = 5


def pose(data: Any, model: Model, free: Ranges, separate: Mapping[str, str], stable_only: bool) -> Objective:
    observations = Observations(data, model, separate)
    if observations.lacks_sd.any():
        free = _with_noise_sd(observations, model, free)
    for name in free.names:
        if model.sets(name):
            raise ValueError(f"{name} is both free and set; leave one out")
        if name in observations.conditions and not np.isnan(observations.conditions[name]).any():
            raise ValueError(f"{name} is free, but every row of the data sets it; leave some of its cells empty")
    for name, column in separate.items():
        if name not in free.names:
            raise ValueError(f"{name} is separate, but not free; give it a range")
        if set(observations.names_of(name)) == {name}:
            raise ValueError(f"{name} is separate by {column!r}, but the data have no labels in a column of that name")
    check_gaps(observations, model, free)
    return Objective(model, observations, free, stable_only)


def check_gaps(data: Observations, model: Model, free: Ranges) -> None:
    """A built-in parameter has a default for the rows that do not set it. The user's own has none."""
    for name, values in data.conditions.items():
        if name in model.own_words and np.isnan(values).any() and name not in free.names and not model.sets(name):
            raise ValueError(f"{name} is empty in some rows of the data; fill them, set it, or make it free")


def _with_noise_sd(data: Observations, model: Model, free: Ranges) -> Ranges:
    bare = data.rows[data.lacks_sd]
    if not model.is_noise("noise_sd"):
        raise ValueError(f"{bare['origin'].iloc[0]}: sd is empty, and noise_sd is a parameter of your law; rename that")
    quantities = bare["quantity"].unique()
    if len(quantities) > 1 and "noise_sd" not in data.separate:
        remedy = 'unless their noise is alike, give separate={"noise_sd": "quantity"}'
        warn([f"{' and '.join(quantities)} have rows with no sd, which share one noise_sd; {remedy}"])
    if "noise_sd" in free.names or model.sets("noise_sd"):
        return free
    sizes = bare["value"].abs().groupby(bare["quantity"]).max().replace(0, 1)
    low, high = _NOISE_RANGE[0] * sizes.min(), _NOISE_RANGE[1] * sizes.max()
    stated = data.rows["sd"][data.rows["quantity"].isin(quantities)].min()
    if len(bare) < _ROWS_FOR_NOISE and not np.isnan(stated):
        low, high = stated, max(high, 100 * stated)
    return Ranges("free", {name: free.range_of(name) for name in free.names} | {"noise_sd": (low, high)})


def fingerprint(objective: Objective) -> str:
    """It changes with anything that changes the cost at a point of the cube."""
    model, ranges = objective.model, objective.ranges
    parts = [_native.VERSION, objective.predictor.study_text, objective.data.rows.drop(columns="origin").to_csv()]
    parts += [repr([ranges.names, ranges.low.tolist(), ranges.high.tolist(), objective.stable_only])]
    parts += [repr(sorted(own.items())) for own in (objective.data.separate, model.constants, model.noise)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()
