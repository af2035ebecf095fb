"""What a fit may be trusted for. Everything here is in the unit cube, where the prior is uniform."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from .descent import Minimum
from .landscape import Landscape
from .objective import Objective
from .posterior import Posterior
from .ranges import Ranges
from .search import is_undetermined, profile

# The shares of the posterior below the ends of an interval.
INTERVAL = (0.05, 0.95)
_LARGEST_R_HAT = 1.05
# In shorter chains r_hat is mostly noise.
_DRAWS_FOR_R_HAT = 100
# A parameter sits on a bound if it is within this share of its range, and this many of its standard deviations.
_NEAR_BOUND = 0.005
_NEAR_BOUND_IN_SDS = 0.25
_RIDGE_CORRELATION = 0.98
_MISFIT_CHANCE = 1e-3
_MISFIT_RATIO = 1.5
# The curvature is wrong if a point that it puts so many standard deviations away costs less than two of them would,
# or if those on both sides cost more than six would.
_FAR_IN_SDS = 3.0
_GOOD_COST = 4.0
_STEEP_COST = 36.0
# That test needs a profile only to about 1 in the cost.
_TEST_STEPS = 5
# Two modes are apart if a gap with few draws lies between them. See `_has_modes`.
_MODE_GAP = 2.0
_LEAST_MODE_SHARE = 0.05


def correlation(covariance: np.ndarray) -> np.ndarray:
    deviations = np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).tiny))
    return covariance / np.outer(deviations, deviations)


def _table(ranges: Ranges, **columns: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(ranges.values(np.vstack(list(columns.values()))), list(columns)).T


def summary_of_posterior(ranges: Ranges, best: np.ndarray, posterior: Posterior, chains: np.ndarray) -> pd.DataFrame:
    shares = [INTERVAL[0], 0.5, INTERVAL[1]]
    lower, median, upper = np.quantile(posterior.points, shares, 0, weights=posterior.weights, method="inverted_cdf")
    return _table(ranges, best=best, lower=lower, median=median, upper=upper).assign(
        autocorrelation_time=1 + chains[..., 0].size / posterior.effective_samples,
        effective_samples=posterior.effective_samples,
        r_hat=_r_hat(chains),
    )


def _r_hat(chains: np.ndarray) -> np.ndarray:
    """Gelman and Rubin's ratio, over the two halves of each chain."""
    half = chains.shape[1] // 2
    halves = np.concatenate([chains[:, :half], chains[:, half : 2 * half]])
    within, between = halves.var(axis=1, ddof=1).mean(axis=0), halves.mean(axis=1).var(axis=0, ddof=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.sqrt((half - 1) / half + between / within))


def summary_of_curvature(landscape: Landscape, best: Minimum) -> tuple[pd.DataFrame, list[str]]:
    """Intervals from the curvature at the best fit, and a doubt if that does not describe the cost.

    The test is a profile of each parameter well beyond its interval, and all that the search has seen. An interval
    that fails it is stretched over the good fits that are known.
    """
    covariance = best.covariance()
    sd = np.sqrt(np.diag(covariance))
    lower, upper = np.clip(best.point + np.outer(stats.norm.ppf(INTERVAL), sd), 0, 1)
    axes = np.tile(np.flatnonzero(~is_undetermined(covariance)), 2)
    places = best.point[axes] + 1.01 * _FAR_IN_SDS * sd[axes] * np.repeat([-1, 1], len(axes) // 2)
    inside = (places >= 0) & (places <= 1)
    is_too_wide = np.zeros(len(sd), bool)
    if inside.any():
        rises = (
            np.array([own.cost for own in profile(landscape, best, axes[inside], places[inside], _TEST_STEPS)])
            - best.cost
        )
        # On a bound the cost has a slope, and there is a warning of that already.
        is_too_wide[axes[inside]] = (0 < best.point[axes[inside]]) & (best.point[axes[inside]] < 1)
        is_too_wide[axes[inside][rises < _STEEP_COST]] = False
    points, costs = landscape.visited()
    good = points[costs < best.cost + _GOOD_COST]
    is_too_narrow = (abs(good - best.point) > _FAR_IN_SDS * sd).any(axis=0) & ~is_undetermined(covariance)
    lower = np.where(is_too_narrow, np.minimum(lower, good.min(axis=0)), lower)
    upper = np.where(is_too_narrow, np.maximum(upper, good.max(axis=0)), upper)
    causes = {
        "fits nearly as good lie far from the best, in another mode or along a ridge": is_too_narrow,
        "the fit worsens much faster than its curvature says": is_too_wide & ~is_too_narrow,
    }
    names = np.array(landscape.ranges.names)
    doubts = [
        f"the interval of {' and '.join(names[own])} is only rough: {cause}. Leave out samples=0 to get the posterior"
        for cause, own in causes.items()
        if own.any()
    ]
    return _table(landscape.ranges, best=best.point, lower=lower, upper=upper), doubts


def doubts_about_posterior(ranges: Ranges, posterior: Posterior, summary: pd.DataFrame, draws: int) -> Iterator[str]:
    r_hat = summary["r_hat"].max(skipna=False)
    if not posterior.has_converged or (draws >= _DRAWS_FOR_R_HAT and not r_hat <= _LARGEST_R_HAT):
        yield (
            f"the posterior has not converged: it has {posterior.effective_samples:.0f} effective samples and r_hat = "
            f"{r_hat:.2f}; narrow the ranges, or raise samples"
        )
    if posterior.missed is not None:
        where = ", ".join(f"{name} = {value:.4g}" for name, value in ranges.values(posterior.missed.point).items())
        yield f"the posterior and the evidence miss a narrow mode at {where}; narrow the ranges"
    for name, axis in zip(ranges.names, posterior.points.T, strict=True):
        if _has_modes(axis, posterior.weights):
            yield f"{name} has more than one mode, and its interval may span the gap; see plot(), or add other data"


def _has_modes(axis: np.ndarray, weights: np.ndarray) -> bool:
    """Whether one hundredth of the posterior spans far more than a twentieth does on either side of it."""
    quantiles = np.quantile(axis, np.linspace(0, 1, 101)[1:-1], weights=weights, method="inverted_cdf")
    side = round(100 * _LEAST_MODE_SHARE)
    widths = quantiles[side:] - quantiles[:-side]
    for gap in range(side, len(quantiles) - side - 1):
        narrowest = max(widths[: gap - side + 1].min(), widths[gap + 1 :].min())
        if quantiles[gap + 1] - quantiles[gap] > _MODE_GAP * narrowest:
            return True
    return False


def doubts_about_parameters(objective: Objective, best: Minimum, covariance: np.ndarray) -> Iterator[str]:
    ranges, point = objective.ranges, best.point
    near = np.minimum(_NEAR_BOUND, _NEAR_BOUND_IN_SDS * np.sqrt(np.diag(covariance)))
    for index, name in enumerate(ranges.names):
        is_on_bound = min(point[index], 1 - point[index]) <= near[index]
        is_loose = is_undetermined(covariance)[index]
        if is_on_bound and is_loose:
            # On a bound the cost may have a steep slope, and no curvature.
            middle = np.where(np.arange(len(point)) == index, 0.5, point)
            is_loose = objective.expectation(middle[None]).cost()[0] < best.cost + _GOOD_COST
        if is_loose:
            yield f"{name} is not determined by the data: its interval reflects its range; set it, or add other data"
        elif is_on_bound:
            side, bound = ("lower", ranges.low[index]) if point[index] < 0.5 else ("upper", ranges.high[index])
            yield f"{name} sits on its {side} bound, {bound:g}; widen its range if it can go further"
    for first, second in np.argwhere(np.triu(np.abs(correlation(covariance)) > _RIDGE_CORRELATION, 1)):
        yield f"{ranges.names[first]} and {ranges.names[second]} are not determined apart, but only in combination"


def doubt_about_misfit(deviance: float, degrees_of_freedom: int) -> str | None:
    if degrees_of_freedom <= 0:
        return None
    if deviance <= max(_MISFIT_RATIO * degrees_of_freedom, stats.chi2.isf(_MISFIT_CHANCE, degrees_of_freedom)):
        return None
    return (
        f"the misfit is far above the noise: the measurements that tell have a deviance of {deviance:.1f} on "
        f"{degrees_of_freedom} degrees of freedom. The model misses something or the data scatter more than stated, "
        f"and the intervals are too narrow, by a factor of about {np.sqrt(deviance / degrees_of_freedom):.1f}"
    )
