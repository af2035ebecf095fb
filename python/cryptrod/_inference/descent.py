"""Local minima of the cost, by Fisher scoring with Marquardt's damping.

SciPy's methods take one start at a time, and a single crypt leaves most SIMD lanes empty. Here all starts step
together, and each tries several dampings at once.
"""

import dataclasses

import numpy as np

from .landscape import Landscape

# The variance of a uniform prior on the unit interval.
PRIOR_VARIANCE = 1 / 12

MOST_STEPS = 40
# The dampings of one step, as multiples of the last that did best.
_DAMPINGS = np.array([1e-4, 1e-2, 1.0, 30.0])
_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-6
# It keeps a step finite along a parameter that does nothing.
_LEAST_INFORMATION = 1e-2
# A start has arrived after so many steps in a row that gain less than this, which is a step of 0.03 sd.
_IDLE_STEPS = 2
_LEAST_GAIN = 1e-3
# A start this far above the best is of no interest, unless a step closes this share of the gap.
_HOPELESS_GAP = 20.0
_HOPEFUL_SHARE = 0.02
# Differences span this share of a parameter's sd, within these limits in the unit cube.
_DIFFERENCE_IN_SDS = 0.2
_FIRST_DIFFERENCE = 1e-3
_LARGEST_DIFFERENCE = 5e-3


@dataclasses.dataclass(eq=False)
class Minimum:
    point: np.ndarray
    cost: float
    information: np.ndarray
    is_at_wall: bool = False
    starts: int = 1
    """How many starts came here."""

    def covariance(self) -> np.ndarray:
        """Laplace's approximation, with a Gaussian in the place of the prior."""
        return np.linalg.inv(self.information + np.eye(len(self.point)) / PRIOR_VARIANCE)

    def squared_distance(self, points: np.ndarray) -> np.ndarray:
        """In standard deviations."""
        offsets = points - self.point
        return np.asarray(((offsets @ self.information + offsets / PRIOR_VARIANCE) * offsets).sum(axis=-1))


@dataclasses.dataclass(eq=False)
class _Start:
    here: Minimum
    is_pinned: np.ndarray
    differences: np.ndarray
    damping: float = _FIRST_DAMPING
    idle_steps: int = 0
    has_merged: bool = False

    def candidates(self, gradient: np.ndarray) -> np.ndarray:
        point = self.here.point
        is_held = self.is_pinned | ((point <= 0) & (gradient > 0)) | ((point >= 1) & (gradient < 0))
        information = self.here.information[np.ix_(~is_held, ~is_held)]
        information = information + _LEAST_INFORMATION * np.eye(len(information))
        points = np.tile(point, (len(_DAMPINGS), 1))
        for candidate, damping in zip(points, self.damping * _DAMPINGS, strict=True):
            damped = information + damping * np.diag(np.diag(information))
            candidate[~is_held] -= np.linalg.lstsq(2 * damped, gradient[~is_held])[0]
        return np.clip(points, 0, 1)

    def move(self, candidates: np.ndarray, costs: np.ndarray, least_cost: float) -> None:
        best = costs.argmin()
        gain = self.here.cost - costs[best]
        if gain > 0:
            self.here.point, self.here.cost = candidates[best], float(costs[best])
            self.damping = max(self.damping * _DAMPINGS[best], _LEAST_DAMPING)
        else:
            self.damping = max(self.damping * _DAMPINGS[-1], 1) * _DAMPINGS[-1]
        gap = self.here.cost - least_cost
        wanted = _HOPEFUL_SHARE * gap if gap > _HOPELESS_GAP else _LEAST_GAIN
        self.idle_steps = 0 if gain > wanted else self.idle_steps + 1


def descend(
    landscape: Landscape, points: np.ndarray, pinned: np.ndarray | None = None, steps: int = MOST_STEPS
) -> list[Minimum]:
    """The distinct minima below these points, the best first.

    With `pinned`, each point keeps the coordinates that are marked there, and has its own minimum in the list.
    """
    dimensions = points.shape[1]
    are_pinned = np.zeros(points.shape, bool) if pinned is None else pinned
    starts = [
        _Start(Minimum(point, cost, np.zeros((dimensions, dimensions))), own, np.full(dimensions, _FIRST_DIFFERENCE))
        for point, cost, own in zip(points, landscape.cost(points), are_pinned, strict=True)
    ]
    moving = [start for start in starts if np.isfinite(start.here.cost) and not start.is_pinned.all()]
    for _ in range(steps):
        if not moving:
            break
        _step(landscape, moving, np.inf if pinned is not None else min(start.here.cost for start in starts))
        if pinned is None:
            _merge(starts)
        moving = [start for start in moving if start.idle_steps < _IDLE_STEPS and not start.has_merged]
    minima = [start.here for start in starts if not start.has_merged]
    return minima if pinned is not None else sorted(minima, key=lambda minimum: minimum.cost)


def _step(landscape: Landscape, starts: list[_Start], least_cost: float) -> None:
    points = np.array([start.here.point for start in starts])
    differences = np.maximum([start.differences for start in starts], landscape.ranges.least_steps(points))
    slopes = landscape.slopes(points, differences)
    for start, information, is_at_wall in zip(starts, slopes.information, slopes.is_at_wall, strict=True):
        start.here.information, start.here.is_at_wall = information, bool(is_at_wall)
        sd = (np.diag(information) + _LEAST_INFORMATION) ** -0.5
        start.differences = np.minimum(_DIFFERENCE_IN_SDS * sd, _LARGEST_DIFFERENCE)
    candidates = np.array([start.candidates(own) for start, own in zip(starts, slopes.gradient, strict=True)])
    costs = landscape.cost(np.concatenate(candidates)).reshape(len(starts), -1)
    for start, own, cost in zip(starts, candidates, costs, strict=True):
        start.move(own, cost, least_cost)


def _merge(starts: list[_Start]) -> None:
    """A start within one standard deviation of a better one, by both their measures, will end where that does."""
    kept: list[Minimum] = []
    for start in sorted((own for own in starts if not own.has_merged), key=lambda own: own.here.cost):
        here = start.here
        for better in kept:
            if max(better.squared_distance(here.point), here.squared_distance(better.point)) < 1:
                better.starts += here.starts
                start.has_merged = True
                break
        else:
            kept.append(here)
