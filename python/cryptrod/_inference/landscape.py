"""The cost over the unit cube, as the search and the sampler see it: with its slopes, and a memory of every point."""

import dataclasses

import numpy as np

from .._progress import Progress
from .journal import Journal
from .objective import Objective

# So many points are solved between two entries of the journal.
_BATCH = 512


@dataclasses.dataclass
class Slopes:
    """At each of some points."""

    gradient: np.ndarray
    information: np.ndarray
    """Fisher's, which stands for half the Hessian of the cost."""
    is_at_wall: np.ndarray
    """Whether a crypt right beside the point failed, or was ruled out."""


class Landscape:
    def __init__(self, objective: Objective, journal: Journal, tick: Progress) -> None:
        self.objective, self.ranges = objective, objective.ranges
        self._journal, self._tick = journal, tick
        self._statuses = objective.predictor.statuses
        self._points = [np.empty((0, len(self.ranges)))]
        self._costs = [np.empty(0)]

    def visited(self) -> tuple[np.ndarray, np.ndarray]:
        """Every point whose cost was asked for, and that cost."""
        return np.concatenate(self._points), np.concatenate(self._costs)

    def cost(self, cube: np.ndarray) -> np.ndarray:
        return np.concatenate([self._cost(cube[first : first + _BATCH]) for first in range(0, len(cube), _BATCH)])

    def _cost(self, cube: np.ndarray) -> np.ndarray:
        cost = self._journal.recall(cube, lambda: self.objective.expectation(cube).cost(), self._statuses)
        self._points.append(cube.copy())
        self._costs.append(cost.copy())
        self._tick(self._statuses.total(), 0)
        return cost

    def slopes(self, points: np.ndarray, steps: np.ndarray) -> Slopes:
        """By central differences in one batch. They are one-sided at a bound, and beside a crypt that failed."""
        shifts = steps[:, :, None] * np.eye(points.shape[1])
        centres = points[:, None]
        stencils = np.clip(np.concatenate([centres + shifts, centres - shifts, centres], axis=1), 0, 1)
        packed = self._journal.recall(stencils, lambda: self._differences(stencils), self._statuses)
        return Slopes(gradient=packed[:, 0], information=packed[:, 2:], is_at_wall=packed[:, 1].max(axis=1) > 0)

    def _differences(self, stencils: np.ndarray) -> np.ndarray:
        """For each stencil the gradient, the axes along which a crypt failed, and the rows of the information."""
        count, size, dimensions = stencils.shape
        expectation = self.objective.expectation(stencils.reshape(-1, dimensions))
        cost = expectation.cost().reshape(count, size, 1)
        failed = np.isinf(cost)

        def across(values: np.ndarray) -> np.ndarray:
            values = values.reshape(count, size, -1)
            values = np.where(failed, values[:, -1:], values)
            return np.asarray(values[:, :dimensions] - values[:, dimensions:-1])

        spans = np.maximum(np.diagonal(across(stencils), axis1=1, axis2=2), np.finfo(float).eps)[:, :, None]
        sd = expectation.sd.reshape(count, size, -1)[:, -1:]
        weights = np.sqrt(self.objective.data.distinct.repeats)
        with np.errstate(invalid="ignore"):
            gradient = (across(cost) / spans)[:, :, 0]
        # A Gaussian has the information 1/sd² on its mean, and 2 on the logarithm of its sd.
        of_mean = weights * across(expectation.mean) / (sd * spans)
        of_scale = weights * np.sqrt(2) * across(np.log(expectation.scale)) / spans
        information = of_mean @ of_mean.mT + of_scale @ of_scale.mT
        is_at_wall = failed[:, :dimensions, 0] | failed[:, dimensions:-1, 0]
        return np.nan_to_num(np.concatenate([gradient[:, None], is_at_wall[:, None], information], axis=1))
