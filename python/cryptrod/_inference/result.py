"""The result of a fit, and the comparison of several."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .. import _arguments, _native
from .._progress import Progress
from . import search
from .descent import Minimum
from .figures import fit_figure
from .journal import Journal
from .landscape import Landscape
from .objective import Objective
from .prediction import Prediction

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROFILE_POINTS = 21
# By default a profile reaches this many times as far from the best fit as the interval does.
_PROFILE_REACH = 2.0


@dataclasses.dataclass(repr=False, eq=False)
class Fit:
    """What `fit` found. Print it for a report."""

    best: dict[str, float]
    """The free parameters of the best fit. A separate one has a key for each label, as in `growth_time[a]`."""
    parameters: dict[str, Any]
    """The keywords with which `solve` gives the fitted crypt, under the first condition if there are several."""
    deviance: float
    """Twice the log-likelihood ratio of a perfect fit against the best one."""
    aic: float
    """Akaike's information criterion. On the same data, the lower is the better."""
    log_evidence: float | None
    """The logarithm of the likelihood's mean over the prior, or None without samples. The higher is the better."""
    degrees_of_freedom: int
    """The rows less the free parameters. A model that is right has about this deviance."""
    dispersion: float
    """The misfit over the noise, in variance: about 1 for a right model, however the rows are split or padded."""
    summary: pd.DataFrame
    """For each parameter: the best value, the 90 % interval from `lower` to `upper`, and the sampler's diagnostics.
    Without samples, the interval is from the curvature at the best fit."""
    correlation: pd.DataFrame
    """Between the parameters, each on the scale of its range."""
    posterior: xr.Dataset | None
    """The samples by `chain` and `draw`, as ArviZ reads them."""
    crypts: list[xr.Dataset]
    """The best crypt of each condition, as `sweep` returns one point with its profile."""
    stable: bool | None
    """Whether they are all stable, or None if that is not known."""
    verified: bool
    """Whether the reference path gives the same predictions for the best fit."""
    reference_gap: float
    """The largest difference from its predictions, on the scale of the tolerance."""
    solves: int
    """How many crypts this call tried."""
    failed: int
    """How many of those had no solution. The fit takes them to be impossible."""
    seconds: float
    solver_seconds: float
    """The part of `seconds` in which the solver predicted the data."""
    warnings: list[str]
    """What was warned of."""
    _objective: Objective
    _minimum: Minimum
    _chains: np.ndarray | None
    _prediction: Prediction | None = None

    def _predict(self, data: Any) -> Prediction:
        if data is not None:
            return Prediction.of_other_data(self._objective, self._minimum.point, self._chains, data)
        self._prediction = self._prediction or Prediction(self._objective, self._minimum.point, self._chains)
        return self._prediction

    def predict(self, data: Any = None) -> xr.Dataset:
        """The rows of some data along `point`, with what the fit makes of them.

        `observed` is the measured value or the labelled fraction, and `predicted` is the best fit's. The squares of
        `residual` sum to the deviance. With samples, `lower` and `upper` hold 90 % of the posterior's predictions,
        without the noise.

        Args:
            data: Other data, as `fit` takes them, or by default those that were fitted. Under a label that is new, a
                separate parameter has the mean of its fitted values, and in each draw any one of them.
        """
        return self._predict(data).dataset()

    def profile(self, name: str, values: ArrayLike | None = None, *, progress: bool | None = None) -> xr.Dataset:
        """The least `deviance` at each value of one parameter, with the other parameters that give it.

        The values at which it is less than 2.7 above the best fit's make a 90 % interval that owes nothing to the
        prior. If the noise is free, the rise is still that of -2 log L.

        Args:
            name: A key of `best`.
            values: By default 21, which reach well beyond the parameter's interval.
            progress: Whether to show a bar.
        """
        ranges = self._objective.ranges
        if name not in ranges.names:
            raise ValueError(f"{name} is not free in this fit; choose from {', '.join(ranges.names)}")
        axis = ranges.names.index(name)
        if values is None:
            best = self._minimum.point[axis]
            ends = ranges.places(name, self.summary.loc[[name], ["lower", "upper"]].to_numpy(float)[0])
            reach = _PROFILE_REACH * abs(ends - best).max()
            places = np.linspace(max(best - reach, 0), min(best + reach, 1), _PROFILE_POINTS)
            values = ranges.values(np.outer(places, np.ones(len(ranges))))[name]
        values = _arguments.floats("values", values)
        with Progress("profile", progress, "crypts") as tick:
            landscape = Landscape(self._objective, Journal("", 0), tick)
            minima = search.whole_profile(landscape, self._minimum, axis, ranges.places(name, values))
        rise = np.array([minimum.cost for minimum in minima]) - (self.aic - 2 * len(ranges))
        columns = ranges.values(np.array([minimum.point for minimum in minima]))
        columns = {"deviance": self.deviance + rise} | {other: own for other, own in columns.items() if other != name}
        variables = {other: (name, np.where(np.isinf(rise), np.nan, own)) for other, own in columns.items()}
        return xr.Dataset(variables, {name: values}, {"version": _native.VERSION})

    def plot(self) -> Figure:
        """A Matplotlib figure of the data with the fitted band, the fitted crypt, and the posterior."""
        data = self._objective.data
        settings = [*data.settings, *(column for column in data.separate.values() if column not in data.settings)]
        return fit_figure(self._predict(None), settings, self.crypts, self.posterior, self._objective.ranges)

    def __repr__(self) -> str:
        stability = {True: "stable", False: "unstable", None: "of unknown stability"}[self.stable]
        scores = f"AIC {self.aic:.1f}"
        if self.log_evidence is not None:
            scores += f", log evidence {self.log_evidence:.1f}"
        lines = [
            f"Deviance {self.deviance:.1f} on {self.degrees_of_freedom} degrees of freedom, {scores}",
            self.summary.to_string(float_format=lambda value: f"{value:.4g}"),
            f"The best crypt is {stability}, and {'' if self.verified else 'not '}verified on the reference path.",
            f"{self.solves:,} crypts were tried in {self.seconds:.1f} s, and {self.failed:,} of them failed.",
        ]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])


def compare(fits: Mapping[str, Fit], *, held_out: Any = None) -> pd.DataFrame:
    """Ranks named fits of the same data, the best first: by AIC, or by how they predict data that were `held_out`.

    A `delta` in AIC below 2 is no evidence against a model, and one above 10 is strong. `weight` is Akaike's. Where
    even the best misfit is above the noise, `scaled_delta` is the fairer figure: it first divides by that ratio. If
    any fit has samples, there is also the `log_evidence`.

    `held_out_deviance` is that of the best fit's prediction. `held_out_log_score` sums each row's log likelihood,
    which is averaged over the posterior if there is one. `held_out_delta` is twice its gap to the best.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise ValueError('name each fit, as in compare({"feedback": first, "chemical": second})')
    first, *others = (
        rows.sort_values(list(rows), ignore_index=True)
        for rows in (own._objective.data.measured for own in fits.values())
    )
    if not all(first.equals(other) for other in others):
        raise ValueError("these fits are of different data, and AIC can only compare fits of the same")
    rows = {name: (len(own.best), own.deviance, own.aic) for name, own in fits.items()}
    table = pd.DataFrame(rows.values(), list(rows), ["parameters", "deviance", "aic"])
    dispersion = max(1, min(own.dispersion for own in fits.values()))
    delta = table["aic"] - table["aic"].min()
    scaled = (table["aic"] - 2 * table["parameters"]) / dispersion + 2 * table["parameters"]
    weight = np.exp(-delta / 2)
    table = table.assign(delta=delta, weight=weight / weight.sum(), scaled_delta=scaled - scaled.min())
    if any(own.log_evidence is not None for own in fits.values()):
        table["log_evidence"] = np.array([own.log_evidence for own in fits.values()], dtype=float)
    if held_out is None:
        return table.sort_values("aic")
    predictions = [own._predict(held_out) for own in fits.values()]
    table["held_out_deviance"] = [own.deviance() for own in predictions]
    table["held_out_log_score"] = scores = np.array([own.log_score() for own in predictions])
    table["held_out_delta"] = 2 * (table["held_out_log_score"].max() - scores)
    return table.sort_values("held_out_delta")
