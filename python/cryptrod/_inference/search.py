"""The search for every minimum of the cost that matters."""

import dataclasses
import itertools

import numpy as np
from scipy import optimize, spatial, stats

from .descent import MOST_STEPS, PRIOR_VARIANCE, Minimum, descend
from .landscape import Landscape

# A parameter whose posterior keeps this share of the prior's standard deviation is not determined.
UNDETERMINED_SHARE = 0.6

# Corners, and as many other points, show at once whether any crypt reaches the place of each row.
_PILOT = 16
# The points of the first look over the cube. A crypt in time costs many steady ones, and gets a share of each look.
_FIRST_LOOK = 1024
_SHARE_IN_TIME = 4
# The points along one axis through the best fit. A parameter that seems idle may act in a narrow window only.
_SCAN = 64
_IDLE_SCAN = 2048
_STARTS = 8
# Unless so many starts end at the best minimum, differential evolution has a try as well.
_AGREEING_STARTS = 3
_POPULATION_PER_PARAMETER = 16
_LEAST_POPULATION = 32
_MOST_GENERATIONS = 300
# It ends when the costs of the population have this standard deviation. The posterior's is at least 1.4.
_SETTLED_SPREAD = 0.5
# Costs that differ by less are the same but for the solver's noise.
SAME_COST = 0.05


@dataclasses.dataclass
class Search:
    minima: list[Minimum]
    has_settled: bool = True

    @property
    def best(self) -> Minimum:
        return min(self.minima, key=lambda minimum: minimum.cost)


def search(landscape: Landscape, rng: np.random.Generator, is_last: bool) -> Search:
    """Descends from the hollows of a look over the whole cube, and of scans through the best fit.

    Args:
        landscape: The cost.
        rng: For the look and for differential evolution.
        is_last: Whether no sampler follows, which would be the better second opinion.
    """
    share = _SHARE_IN_TIME if landscape.objective.model.runs_in_time else 1
    points, costs = _first_look(landscape, rng, _FIRST_LOOK // share)
    found = Search(descend(landscape, _starts(points, costs)))
    agreeing = sum(own.starts for own in found.minima if own.cost < found.best.cost + SAME_COST)
    if is_last and (agreeing < _AGREEING_STARTS or found.best.is_at_wall):
        _evolve(landscape, rng, found)
    _scan(landscape, found, share)
    return found


def is_undetermined(covariance: np.ndarray) -> np.ndarray:
    return np.asarray(np.diag(covariance) > UNDETERMINED_SHARE**2 * PRIOR_VARIANCE)


def _first_look(landscape: Landscape, rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
    objective = landscape.objective
    design = stats.qmc.Sobol(len(landscape.ranges), rng=rng)
    points = design.random(size)
    pilot = np.unique(np.vstack([points[:_PILOT], points[:_PILOT].round()]), axis=0)
    if np.isinf(landscape.cost(pilot)).all() and (refusal := objective.row_beyond_the_top(pilot)):
        raise ValueError(refusal)
    landscape.cost(points)
    points, costs = landscape.visited()
    if np.isinf(costs).all():
        raise ValueError(objective.explain_failure(pilot))
    return points, costs


def _starts(points: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The best points that are better than their neighbours, and then the best of the others."""
    _, neighbours = spatial.KDTree(points).query(points, 2 * points.shape[1] + 3)
    is_hollow = costs <= costs[neighbours].min(axis=1)
    order = np.lexsort((costs, ~is_hollow))
    return points[order[np.isfinite(costs[order])][:_STARTS]]


def _evolve(landscape: Landscape, rng: np.random.Generator, found: Search) -> None:
    """Needs no slopes, and so gets along walls and over steps."""
    points, costs = landscape.visited()
    size = max(_LEAST_POPULATION, _POPULATION_PER_PARAMETER * points.shape[1])
    # The later points crowd along the descents, and would leave the population no variety.
    first = np.argsort(costs[: _FIRST_LOOK // _SHARE_IN_TIME])[:size]
    evolved = optimize.differential_evolution(
        lambda population: landscape.cost(population.T),
        [(0, 1)] * points.shape[1],
        strategy="randtobest1bin",
        recombination=0.9,
        init=np.vstack([points[first], found.best.point]),
        maxiter=_MOST_GENERATIONS,
        tol=0,
        atol=_SETTLED_SPREAD,
        rng=rng,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    found.has_settled = evolved.success
    found.minima += descend(landscape, evolved.x[None])


def _scan(landscape: Landscape, found: Search, share: int) -> None:
    best = found.best
    hollows = []
    for axis, is_idle in enumerate(is_undetermined(best.covariance())):
        line = np.tile(best.point, ((_IDLE_SCAN if is_idle else _SCAN) // share, 1))
        line[:, axis] = np.linspace(0, 1, len(line))
        costs = np.pad(landscape.cost(line), 1, constant_values=np.inf)
        is_hollow = (costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:])
        is_new = (abs(line[:, axis] - best.point[axis]) > 1 / (len(line) - 1)) | (costs[1:-1] < best.cost - SAME_COST)
        # The solver's noise makes hollows on a plateau.
        is_deep = costs[1:-1] < np.quantile(costs[1:-1], 0.75, method="lower") - SAME_COST
        hollows += [(costs[index + 1], line[index]) for index in np.flatnonzero(is_hollow & is_new & is_deep)]
    if hollows:
        hollows.sort(key=lambda hollow: hollow[0])
        found.minima += descend(landscape, np.array([point for _, point in hollows[:_STARTS]]))


def profile(landscape: Landscape, minimum: Minimum, axes: np.ndarray, places: np.ndarray, steps: int) -> list[Minimum]:
    """The least cost with each of these axes held at its place. The others start where the curvature expects them."""
    covariance = minimum.covariance()
    pinned = np.eye(len(covariance), dtype=bool)[axes]
    shifts = covariance[axes] * ((places - minimum.point[axes]) / covariance[axes, axes])[:, None]
    guesses = [np.clip(minimum.point + shifts, 0, 1), np.tile(minimum.point, (len(axes), 1))]
    # A valley may bend away from both, and the points that were seen near each place know better.
    landscape.cost(minimum.point[None])
    seen, costs = landscape.visited()
    spread = np.maximum(abs(places - minimum.point[axes]), np.finfo(float).eps)
    is_near = abs(seen[:, axes] - places) < 0.25 * spread
    guesses.append(seen[np.where(is_near, costs[:, None], np.inf).argmin(axis=0)])
    starts = np.where(pinned, places[:, None], guesses)
    choice = landscape.cost(np.concatenate(starts)).reshape(len(guesses), -1).argmin(axis=0)
    return descend(landscape, starts[choice, np.arange(len(axes))], pinned, steps)


def whole_profile(landscape: Landscape, minimum: Minimum, axis: int, places: np.ndarray) -> list[Minimum]:
    """The profile along one axis. Each place also tries the solutions of its neighbours, until none gains by that."""
    minima = profile(landscape, minimum, np.full(len(places), axis), places, MOST_STEPS)
    is_pinned = np.arange(len(minimum.point)) == axis
    order = np.argsort(places)
    pairs = [*itertools.pairwise(order), *itertools.pairwise(order[::-1])]
    improved = set(order)
    while pairs and improved and len(is_pinned) > 1:
        tries = [(source, target) for source, target in pairs if source in improved]
        starts = np.array([np.where(is_pinned, places[target], minima[source].point) for source, target in tries])
        improved = set()
        for (_, target), found in zip(
            tries, descend(landscape, starts, np.tile(is_pinned, (len(tries), 1))), strict=True
        ):
            if found.cost < minima[target].cost - SAME_COST:
                minima[target] = found
                improved.add(target)
    return minima
