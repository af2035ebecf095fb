"""What a fit makes of some data, whether it was fitted to them or not."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from .. import _native
from .._errors import warn
from .diagnostics import INTERVAL
from .objective import Objective
from .observations import Observations
from .problem import check_gaps

# So many draws of the posterior make a band.
_DRAWS = 256


class Prediction:
    def __init__(self, objective: Objective, best: np.ndarray, chains: np.ndarray | None) -> None:
        self.data = objective.data
        self.best = objective.expectation(best[None])
        self._draws = None if chains is None else objective.expectation(_some_draws(chains))

    @classmethod
    def of_other_data(cls, fitted: Objective, best: np.ndarray, chains: np.ndarray | None, source: Any) -> Prediction:
        model = fitted.model
        data = Observations(source, model, fitted.data.separate)
        check_gaps(data, model, fitted.free)
        if data.lacks_sd.any() and "noise_sd" not in fitted.free.names and not model.sets("noise_sd"):
            raise ValueError(f"{data.rows['origin'][data.lacks_sd].iloc[0]}: sd is empty, and the fit has no noise_sd")
        objective = Objective(model, data, fitted.free, stable_only=False)
        # The axes of the fit that stand for each of the new ones: the same, or all those of its parameter.
        names = fitted.ranges.names
        sources = [
            [names.index(name)]
            if name in names
            else np.flatnonzero([own == parameter for own in fitted.parameter_of.values()])
            for name, parameter in objective.parameter_of.items()
        ]
        if chains is not None:
            draws = _some_draws(chains)
            rng = np.random.default_rng(0)
            chains = np.stack([draws[np.arange(len(draws)), rng.choice(own, len(draws))] for own in sources], axis=-1)
        prediction = cls(objective, np.array([best[own].mean() for own in sources]), chains)
        if (lacking := np.isnan(prediction.best.mean[0, data.distinct_row])).any():
            cause = objective.predictor.describe_failures() or "does it lie beyond the top?"
            first = data.rows["origin"][lacking].iloc[0]
            warn([f"{lacking.sum()} of {len(data)} rows have no prediction, the first being {first}: {cause}"])
        return prediction

    def dataset(self) -> xr.Dataset:
        data = self.data
        rows = data.rows.dropna(axis="columns", how="all").drop(columns=["quantity"] if data.is_count.all() else [])
        distinct = {
            "condition": data.distinct.condition,
            "observed": data.distinct.observed,
            "predicted": self.best.mean[0],
            "residual": self.best.residuals()[0],
        }
        if self._draws is not None:
            with warnings.catch_warnings():
                # A row with no prediction has been warned of.
                warnings.simplefilter("ignore", RuntimeWarning)
                distinct["lower"], distinct["upper"] = np.nanquantile(self._draws.mean, INTERVAL, axis=0)
        columns = {str(name): cells.to_numpy(copy=True) for name, cells in rows.items()}
        columns |= {name: cells[data.distinct_row] for name, cells in distinct.items()}
        return xr.Dataset(
            {name: ("point", cells) for name, cells in columns.items()}, attrs={"version": _native.VERSION}
        )

    def deviance(self) -> float:
        return float(np.square(self.best.residuals()[0]) @ self.data.distinct.repeats)

    def log_score(self) -> float:
        """The log pointwise predictive density. A draw that cannot predict a row gives it no likelihood."""
        rows = np.nan_to_num((self._draws or self.best).log_likelihoods(), nan=-np.inf)
        return float((special.logsumexp(rows, axis=0) - np.log(len(rows))) @ self.data.distinct.repeats)


def _some_draws(chains: np.ndarray) -> np.ndarray:
    draws = chains.reshape(-1, chains.shape[-1])
    return draws[np.linspace(0, len(draws) - 1, min(_DRAWS, len(draws))).astype(int)]
