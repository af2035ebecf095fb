"""`fit`, and the checks of its best crypt."""

import collections
import contextlib
import dataclasses
import numbers
import time
import warnings
from collections.abc import Container, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _names, _native
from .._commands import sweep
from .._errors import CryptrodWarning, warn
from .._paths import StrPath
from .._progress import Progress
from . import diagnostics, extra, problem
from .descent import Minimum, descend
from .journal import Journal
from .landscape import Landscape
from .model import SOLVED, Model, describe_failures
from .noise import Expectation
from .objective import Objective
from .posterior import sample
from .ranges import Ranges
from .result import Fit
from .search import SAME_COST, search

_LEAST_DRAWS = 4
_PROFILE_SAMPLES = 401
# Each solver is within its tolerance, and an eigenvalue within ten times that.
_ALLOWED_TOLERANCES = 20
_LARGEST_QUIET_FAILURE = 0.01


@dataclasses.dataclass
class _Estimate:
    """The parameters, and how sure they are."""

    best: Minimum
    covariance: np.ndarray
    summary: pd.DataFrame
    doubts: list[str]
    chains: np.ndarray | None = None
    log_evidence: float | None = None


def fit(
    data: Any,
    free: Mapping[str, tuple[float, float]],
    *,
    samples: int = 2000,
    seed: int | None = None,
    stable_only: bool = False,
    job: str | None = None,
    separate: Mapping[str, str] | None = None,
    out: StrPath | None = None,
    force: bool = False,
    progress: bool | None = None,
    **keywords: Any,
) -> Fit:
    """Finds the parameters that explain some measurements, and how sure they are.

    Args:
        data: A file or a DataFrame, or a list of them. Counts of labelled cells have the columns `hours`, `cell`,
            `labelled` and `cells`. Measured values have `quantity`, `value` and `sd`; `s`, `s_um` or `cell` for a
            profile; and `hours`, `days` or `minutes` for a time course. A further column that names a parameter sets
            it for that row.
        free: The range of each parameter to fit: a built-in one, one of the growth law, a real dimension such as
            `growth_time`, or one of the label and the noise: `label_scale`, `label_spread`, `label_time`,
            `background`, `overdispersion` and `noise_sd`. A range of more than a factor of ten is on a log scale.
        samples: How many draws of the posterior each of four chains has. 0 gives the best fit alone.
        seed: The same seed gives the same answer.
        stable_only: Keeps to crypts that are stable.
        job: "homeostasis" by default. Counts may also be of "recovery" or "development", and measured values of any job
            that runs in time.
        separate: For a free parameter, a column of the data. It then has a value for each label in that column.
        out: A file that keeps the work as it goes. The same call resumes from it, and one with more `samples` goes on.
        force: Starts afresh, and replaces that file.
        progress: Whether to show a bar. By default long work has one in a terminal and in Jupyter.
        **keywords: The parameters that are not free, and options of `solve` such as `growth`, `wnt` and `tol`.

    Raises:
        ValueError: For bad input, or if no crypt within the ranges predicts the data.
        KeyboardInterrupt: With the best fit so far in a note. The same call goes on from there.
    """
    if isinstance(samples, bool) or not isinstance(samples, numbers.Integral) or 0 != samples < _LEAST_DRAWS:
        raise ValueError(f"samples is {samples!r}, but must be 0 or a whole number from {_LEAST_DRAWS}")
    if samples:
        extra("nautilus")
    started = time.perf_counter()
    if separate is not None and not isinstance(separate, Mapping):
        # A number is a parameter of the user's own, which had the name first.
        keywords["separate"], separate = separate, None
        if isinstance(keywords["separate"], str | list | tuple):
            raise ValueError('separate must give each parameter a column, as in {"growth_time": "mouse"}')
    objective = problem.pose(data, Model(job, keywords), Ranges("free", free), separate or {}, stable_only)
    warn(objective.predictor.warnings)
    journal = Journal.open(problem.fingerprint(objective), seed, out, force)
    with Progress("fit", progress, "crypts") as tick:
        landscape = Landscape(objective, journal, tick)
        try:
            estimate = _estimate(landscape, int(samples), np.random.default_rng(journal.seed))
            result = _report(objective, estimate, journal.recalled)
        except KeyboardInterrupt:
            interrupt = KeyboardInterrupt()
            interrupt.add_note(f"{_best_so_far(landscape)} {journal.keep()}")
            raise interrupt from None
    result.seconds = time.perf_counter() - started
    warn(result.warnings)
    return result


def _estimate(landscape: Landscape, samples: int, rng: np.random.Generator) -> _Estimate:
    ranges = landscape.ranges
    searching, sampling, drawing = rng.spawn(3)
    found = search(landscape, searching, is_last=not samples)
    if not samples:
        summary, doubts = diagnostics.summary_of_curvature(landscape, found.best)
        if (better := _better_than(landscape, found.best)) is not None:
            found.minima.append(better)
            summary, doubts = diagnostics.summary_of_curvature(landscape, better)
        if not found.has_settled:
            doubts.append("the global search did not settle, so there may be a better fit; narrow the ranges")
        return _Estimate(found.best, found.best.covariance(), summary, doubts)
    posterior = sample(landscape, found.minima, samples, sampling)
    best = _better_than(landscape, found.best) or found.best
    chains = posterior.chains(samples, drawing)
    summary = diagnostics.summary_of_posterior(ranges, best.point, posterior, chains)
    doubts = list(diagnostics.doubts_about_posterior(ranges, posterior, summary, samples))
    covariance = np.atleast_2d(np.cov(posterior.points, rowvar=False, aweights=posterior.weights, ddof=0))
    return _Estimate(best, covariance, summary, doubts, chains, float(posterior.log_evidence))


def _better_than(landscape: Landscape, best: Minimum) -> Minimum | None:
    """The minimum below the best point that was seen, if the search had missed that."""
    points, costs = landscape.visited()
    return descend(landscape, points[[costs.argmin()]])[0] if costs.min() < best.cost - SAME_COST else None


def _best_so_far(landscape: Landscape) -> str:
    points, costs = landscape.visited()
    if not np.isfinite(costs).any():
        return "No crypt has fitted yet."
    values = landscape.ranges.values(points[costs.argmin()])
    return f"The best fit so far has {', '.join(f'{name} = {value:.6g}' for name, value in values.items())}."


def _report(objective: Objective, estimate: _Estimate, recalled: collections.Counter[str]) -> Fit:
    ranges, data, predictor = objective.ranges, objective.data, objective.predictor
    best = estimate.best.point
    expectation = objective.expectation(best[None])
    residuals = expectation.residuals()[0, data.distinct_row]
    misfit, measurements = expectation.pooled_misfit()
    keywords = list(_keywords_of_crypts(objective, best))
    crypts = [_crypt(objective.model, own) for own in keywords]
    verdicts = [bool(crypt.n_unstable == 0) for crypt in crypts if "n_unstable" in crypt]
    gap = _reference_gap(objective, best, expectation)
    doubts = list(diagnostics.doubts_about_parameters(objective, estimate.best, estimate.covariance))
    result = Fit(
        best={name: float(value) for name, value in ranges.values(best).items()},
        parameters=keywords[0],
        deviance=float(np.square(residuals).sum()),
        aic=float(expectation.cost()[0]) + 2 * len(ranges),
        log_evidence=estimate.log_evidence,
        degrees_of_freedom=len(data) - len(ranges),
        dispersion=misfit / max(measurements - len(ranges), 1),
        summary=estimate.summary,
        correlation=pd.DataFrame(diagnostics.correlation(estimate.covariance), ranges.names, ranges.names),
        posterior=None if estimate.chains is None else _posterior(objective, estimate.chains),
        crypts=crypts,
        stable=all(verdicts) if len(verdicts) == len(crypts) else None,
        verified=gap <= _ALLOWED_TOLERANCES * float(crypts[0].tol),
        reference_gap=gap,
        solves=predictor.statuses.total(),
        failed=sum(predictor.failures().values()),
        seconds=0,
        solver_seconds=predictor.seconds,
        warnings=[*estimate.doubts, *doubts],
        _objective=objective,
        _minimum=estimate.best,
        _chains=estimate.chains,
    )
    if result.degrees_of_freedom <= 0:
        result.warnings.append("there are no more rows than free parameters, so a good fit says nothing of the model")
    # Pooling hides values that scatter more than their sd says.
    values = residuals[~data.is_count]
    scatter = diagnostics.doubt_about_misfit(float(np.square(values).sum()), len(values) - len(ranges))
    if doubt := diagnostics.doubt_about_misfit(misfit, measurements - len(ranges)) or scatter:
        result.warnings.append(doubt)
    result.warnings.extend(_doubts_about_crypts(result, predictor.statuses + recalled))
    return result


def _reference_gap(objective: Objective, best: np.ndarray, expectation: Expectation) -> float:
    second = Objective(objective.model.on_reference_path(), objective.data, objective.free, False)
    reference = second.expectation(best[None]).mean
    return float(np.max(np.abs(expectation.mean - reference) / np.maximum(1, np.abs(reference))))


def _posterior(objective: Objective, chains: np.ndarray) -> xr.Dataset:
    variables = {
        name: (("chain", "draw"), own, _names.attributes(objective.parameter_of[name]))
        for name, own in objective.ranges.values(chains).items()
    }
    return xr.Dataset(
        variables,
        {"chain": np.arange(chains.shape[0]), "draw": np.arange(chains.shape[1])},
        {"version": _native.VERSION},
    )


def _is_steady(parameters: Container[Any]) -> bool:
    return "l" in parameters and "t" not in parameters


def _keywords_of_crypts(objective: Objective, best: np.ndarray) -> Iterator[dict[str, Any]]:
    """What gives the best crypt of each condition in `solve`. k, S and rho are set, so no dimension can move them."""
    model = objective.model
    resolved = objective.predictor.crypts(objective.trials(best[None]))
    if "law" not in objective.data.settings:
        del resolved["law"]
    for condition in range(objective.data.condition_count):
        values = {name: column.tolist()[condition] for name, column in resolved.items()}
        keywords = model.keywords | values
        if isinstance(own := keywords.get("param"), Mapping):
            kept = {name: value for name, value in model.keywords.items() if name in own}
            keywords = {name: value for name, value in keywords.items() if name not in own} | kept
            keywords["param"] = {name: values[name] for name in own}
        yield keywords


def _crypt(model: Model, keywords: Mapping[str, Any]) -> xr.Dataset:
    """A crypt with its profile, and its stability if that can be found."""
    keywords = {**keywords, "progress": False, "self_check": False, "stability": _is_steady(keywords)}
    if "l" in keywords:
        keywords["at"] = np.linspace(0, keywords["l"], _PROFILE_SAMPLES)
    else:
        keywords["profiles"] = _PROFILE_SAMPLES
    with warnings.catch_warnings():
        # Those of the study have been given already, and a failure shows in the status.
        warnings.simplefilter("ignore", CryptrodWarning)
        # A law that jumps with the stress has no eigenvalues, and is refused.
        with contextlib.suppress(ValueError):
            crypt = sweep(model.job, **keywords)
            if crypt.status.item() in SOLVED:
                return crypt
        keywords["stability"] = False
        return sweep(model.job, **keywords)


def _doubts_about_crypts(result: Fit, statuses: collections.Counter[str]) -> Iterator[str]:
    failed = statuses.total() - sum(statuses[status] for status in SOLVED)
    if failed > _LARGEST_QUIET_FAILURE * statuses.total():
        causes = describe_failures(statuses)
        yield f"{failed} of the {statuses.total()} crypts tried failed, and were ruled out: {causes}"
    if result.stable is False:
        yield "the best crypt is unstable, so no real one would stay in that state; try stable_only=True"
    elif result.stable is None and _is_steady(result.crypts[0].coords):
        yield "the stability of the best crypt could not be found"
    if np.isnan(result.reference_gap):
        yield "the best fit is not verified: the reference path gave up on it"
    elif not result.verified:
        yield f"do not trust the best fit: the reference path differs by {result.reference_gap:.1e}; try a smaller tol"
