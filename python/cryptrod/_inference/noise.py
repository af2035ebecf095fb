"""How measurements scatter around the model, and how likely that makes the data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

if TYPE_CHECKING:
    from .observations import Observations

# The parameters of the noise. A row with no `sd` has no likelihood until `noise_sd` is known.
DEFAULTS = {"background": 0.01, "overdispersion": 0.0, "noise_sd": np.nan}
# Even with no background, one stray cell must not rule a crypt out.
_LEAST_PROBABILITY = 1e-9
# Below this correlation, a beta-binomial is a binomial to within its own round-off.
_LEAST_OVERDISPERSION = 1e-7
_BISECTIONS = 50


def check(name: str, value: float) -> None:
    is_allowed, wanted = {
        "background": (0 <= value < 0.5, "from 0 to below 0.5"),
        "overdispersion": (0 <= value < 1, "from 0 to below 1"),
        "noise_sd": (value > 0, "greater than 0"),
    }[name]
    if not is_allowed:
        raise ValueError(f"{name} is {value:g}, but must be {wanted}")


class Expectation:
    """The distribution of each distinct row of the data. Arrays are by set of parameters, and then by row."""

    def __init__(self, data: Observations, model: np.ndarray, noise: Mapping[str, np.ndarray]) -> None:
        self._rows = rows = data.distinct
        self._group = data.group
        self._model = model
        self._background = np.maximum(noise["background"], _LEAST_PROBABILITY)
        self._overdispersion = noise["overdispersion"]
        self.mean = np.where(rows.is_count, np.clip(model, self._background, 1 - self._background), model)
        stated = np.where(np.isnan(rows.sd), noise["noise_sd"], rows.sd)
        self.scale = np.where(rows.is_count, np.sqrt(1 + (rows.cells - 1) * self._overdispersion), stated)
        """The part of `sd` that does not follow from the mean."""

    @property
    def sd(self) -> np.ndarray:
        """Of the value, or of the labelled fraction."""
        return self.scale * np.sqrt(np.where(self._rows.is_count, self.mean * (1 - self.mean) / self._rows.cells, 1))

    def log_likelihoods(self) -> np.ndarray:
        return self._log_likelihoods(self.mean)

    def cost(self) -> np.ndarray:
        """-2 log L of all the data. It is infinite if a row has no prediction."""
        cost = -2 * (self.log_likelihoods() * self._rows.repeats).sum(axis=1)
        return np.where(np.isnan(cost), np.inf, cost)

    def residuals(self) -> np.ndarray:
        """Their squares sum to the deviance: the cost above that of a perfect fit with the same noise."""
        perfect = self._perfect_means()
        deviances = 2 * (self._log_likelihoods(perfect) - self.log_likelihoods())
        of_counts = np.sign(perfect - self.mean) * np.sqrt(np.maximum(deviances, 0))
        return np.where(self._rows.is_count, of_counts, (self._rows.observed - self.mean) / self.scale)

    def _log_likelihoods(self, mean: np.ndarray) -> np.ndarray:
        rows = self._rows
        counts = rows.is_count
        values = ~counts
        result = np.empty_like(mean)
        result[:, counts] = _beta_binomial(
            rows.labelled[counts], rows.cells[counts], mean[:, counts], self._overdispersion[:, counts]
        )
        sd = self.scale[:, values]
        result[:, values] = -0.5 * (((rows.observed[values] - mean[:, values]) / sd) ** 2 + np.log(2 * np.pi * sd**2))
        return result

    def _perfect_means(self) -> np.ndarray:
        """The likeliest mean of each row. Overdispersion moves it off the observed fraction."""
        rows = self._rows
        size = _concentration(self._overdispersion)
        low, high = np.zeros_like(self.mean), np.ones_like(self.mean)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            a, b = middle * size, (1 - middle) * size
            gain = special.digamma(rows.labelled + a) - special.digamma(a)
            loss = special.digamma(rows.cells - rows.labelled + b) - special.digamma(b)
            low, high = np.where(gain > loss, middle, low), np.where(gain > loss, high, middle)
        return np.where(rows.is_count & (self._overdispersion > _LEAST_OVERDISPERSION), (low + high) / 2, rows.observed)

    def pooled_misfit(self) -> tuple[float, int]:
        """The deviance at the first set of parameters, and how many measurements it is of.

        Neither depends on how the data are laid out. The rows of one measurement are pooled, so that splitting them
        changes nothing. Positions where the model and the data both show no more than the background are left out, so
        that padding changes nothing, and neither do counts that are cleaner than the background allows for.
        """
        rows = self._rows
        first = np.unique(self._group, return_index=True)[1]
        is_count = rows.is_count[first]
        model, mean, background = self._model[0, first], self.mean[0, first], self._background[0, first]
        weights = rows.repeats * np.where(rows.is_count, rows.cells, self.scale[0] ** -2.0)
        total = np.bincount(self._group, weights)
        observed = np.bincount(self._group, weights * rows.observed) / total
        inflation = np.bincount(self._group, weights * self.scale[0] ** 2) / total
        binomial = special.rel_entr(observed, mean) + special.rel_entr(1 - observed, 1 - mean)
        deviances = total * np.where(is_count, 2 * binomial / inflation, (observed - mean) ** 2)
        is_empty = np.maximum(model, observed) <= background
        is_full = np.minimum(model, observed) >= 1 - background
        tells = ~(is_count & (is_empty | is_full))
        return float(deviances[tells].sum()), int(tells.sum())


def _concentration(overdispersion: np.ndarray) -> np.ndarray:
    """The a + b of the beta distribution."""
    return 1 / np.maximum(overdispersion, _LEAST_OVERDISPERSION) - 1


def _beta_binomial(labelled: np.ndarray, cells: np.ndarray, mean: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """The logarithm of its probability."""
    unlabelled = cells - labelled
    ways = special.gammaln(cells + 1) - special.gammaln(labelled + 1) - special.gammaln(unlabelled + 1)
    binomial = special.xlogy(labelled, mean) + special.xlog1py(unlabelled, -mean)
    if not (is_dispersed := correlation > _LEAST_OVERDISPERSION).any():
        return np.asarray(ways + binomial)
    size = _concentration(correlation)
    with np.errstate(invalid="ignore"):
        mixed = _log_rising(mean * size, labelled) + _log_rising((1 - mean) * size, unlabelled)
    return np.asarray(ways + np.where(is_dispersed, mixed - _log_rising(size, cells), binomial))


def _log_rising(start: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The logarithm of the rising factorial."""
    return np.asarray(special.gammaln(start + count) - special.gammaln(start))
