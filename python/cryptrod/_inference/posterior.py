"""The posterior and the evidence, by importance nested sampling with nautilus."""

import dataclasses
import warnings

import numpy as np
from scipy import stats

from . import extra
from .descent import Minimum
from .landscape import Landscape

CHAINS = 4
# The effective samples of the whole posterior, for each draw of one chain, and at the least.
_EFFECTIVE_PER_DRAW = 1.5
_LEAST_EFFECTIVE = 1000
# A batch has as many points as there are live ones.
_LIVE_POINTS_PER_PARAMETER = 50
_LEAST_LIVE_POINTS = 256
# A bound takes as long to make as a thousand crypts, so each serves until the live points were renewed so many times.
_RENEWALS = 3
# Exploring ends when the live points hold this share of the evidence. Nothing is cut off: the last shell has the rest.
_LIVE_SHARE = 0.1
# A bound is cut into more ellipsoids while it is this many times the volume that the live points stand for.
_SPLIT_THRESHOLD = 3
# Sampling gives up after so many points, and so many more for each effective sample.
_MOST_POINTS = 200_000
_MOST_POINTS_PER_SAMPLE = 50
# A minimum of the search with this share of the evidence must have been sampled. If not, there is one more try.
_WEIGHTY_SHARE = 0.02
_MORE_LIVE_POINTS = 4


@dataclasses.dataclass
class Posterior:
    points: np.ndarray
    weights: np.ndarray
    costs: np.ndarray
    log_evidence: float
    has_converged: bool
    missed: Minimum | None = None

    @property
    def effective_samples(self) -> float:
        return float(1 / np.square(self.weights).sum())

    def chains(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Points of equal weight, by chain and draw.

        The chains share no point, so they check each other. A point's repeats stay together, as in a Metropolis chain,
        so that ArviZ does not count them as independent.
        """
        chains = []
        for own in np.array_split(rng.permutation(len(self.points)), CHAINS):
            shares = np.cumsum(self.weights[own])
            chains.append(own[np.searchsorted(shares, shares[-1] * (np.arange(draws) + rng.random()) / draws)])
        return self.points[np.array(chains)]

    def misses(self, minimum: Minimum) -> bool:
        log_mass = -minimum.cost / 2 + np.linalg.slogdet(2 * np.pi * minimum.covariance())[1] / 2
        reach = stats.chi2.isf(0.01, len(minimum.point))
        is_inside = (minimum.squared_distance(self.points) < reach) & (self.costs < minimum.cost + reach)
        return bool(log_mass > self.log_evidence + np.log(_WEIGHTY_SHARE) and not is_inside.any())


def sample(landscape: Landscape, minima: list[Minimum], draws: int, rng: np.random.Generator) -> Posterior:
    live_points = max(_LEAST_LIVE_POINTS, _LIVE_POINTS_PER_PARAMETER * len(landscape.ranges))
    effective = max(_LEAST_EFFECTIVE, round(_EFFECTIVE_PER_DRAW * draws))
    for factor in (1, _MORE_LIVE_POINTS):
        posterior = _run(landscape, factor * live_points, effective, int(rng.integers(2**63)))
        posterior.missed = next(filter(posterior.misses, minima), None)
        if posterior.missed is None:
            break
    return posterior


def _run(landscape: Landscape, live_points: int, effective: int, seed: int) -> Posterior:
    dimensions = len(landscape.ranges)
    sampler = extra("nautilus").Sampler(
        lambda cube: cube,
        lambda cube: -landscape.cost(cube[:, :dimensions]) / 2,
        # It needs two axes. One that the cost ignores changes neither the posterior nor the evidence.
        n_dim=max(2, dimensions),
        n_live=live_points,
        n_batch=live_points,
        n_update=_RENEWALS * live_points,
        # Training its neural networks would cost more than the crypts that they save.
        n_networks=0,
        split_threshold=_SPLIT_THRESHOLD,
        vectorized=True,
        seed=seed,
    )
    with warnings.catch_warnings():
        # Failed crypts have a likelihood of 0, whose logarithm it subtracts.
        warnings.simplefilter("ignore", RuntimeWarning)
        most = _MOST_POINTS + _MOST_POINTS_PER_SAMPLE * effective
        has_converged = sampler.run(f_live=_LIVE_SHARE, n_eff=effective, n_like_max=most)
        points, log_weights, log_likelihoods = sampler.posterior()
    if not np.isfinite(log_likelihoods).any():
        raise ValueError("the crypts that predict the data fill too little of the ranges to sample; narrow them")
    return Posterior(points[:, :dimensions], np.exp(log_weights), -2 * log_likelihoods, sampler.log_z, has_converged)
