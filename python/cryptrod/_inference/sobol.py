"""Which parameters a result owes its variance to."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .. import _native
from .._errors import warn
from .._progress import Progress
from . import extra
from .model import Model, Predictor, of_whole_crypt
from .ranges import Ranges

_LEAST_SAMPLES = 16
# Sobol's design comes in groups that are of use only whole. Leaving out no more than this share of them biases the
# indices by less than their intervals.
_NEGLIGIBLE_SHARE = 0.01
# RBD-FAST fits ten harmonics, also to half of the points.
_LEAST_SURVIVORS = 100

_INDICES = {
    "S1": "first-order index",
    "S1_conf": "half-width of its 95 % interval",
    "ST": "total index",
    "ST_conf": "half-width of its 95 % interval",
}


def sensitivity(
    job: str | None = None,
    *,
    vary: Mapping[str, tuple[float, float]],
    of: str | Iterable[str],
    samples: int = 1024,
    seed: int | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Sobol indices: the share of each result's variance that is due to each parameter.

    Args:
        job: "homeostasis" by default, or any other job of `sweep`.
        vary: The range of each parameter. It is uniform, or log-uniform if it spans more than a factor of ten.
        of: The results, in model or real units.
        samples: The base size of the design, a power of 2. It solves `samples * (len(vary) + 2)` points.
        seed: The same seed gives the same answer.
        progress: Whether to show a bar. By default long work has one in a terminal and in Jupyter.
        **keywords: The parameters that do not vary, and options of `solve` such as `growth`, `wnt` and `tol`.

    Returns:
        By `quantity` and `parameter`: the first-order index `S1` and the total index `ST`, with half-widths of their
        95 % intervals, `S1_conf` and `ST_conf`. `failed` is the share of points that have no value. Where that is not
        negligible, `method` is "rbd_fast" and not "sobol": `S1` is then among the other points, and `ST` is NaN.
        `cryptrod.plot` draws them as a bar chart.
    """
    if not isinstance(samples, numbers.Integral) or samples < _LEAST_SAMPLES or samples & (samples - 1):
        raise ValueError(f"samples is {samples!r}, but must be a power of 2 from {_LEAST_SAMPLES}, such as 1024")
    if not (quantities := list(dict.fromkeys([of] if isinstance(of, str) else map(str, of)))):
        raise ValueError('of is empty; name a result, as in of=["depth"]')
    model, ranges = Model(job, keywords), Ranges("vary", vary)
    if both := [name for name in ranges.names if model.sets(name)]:
        raise ValueError(f"{both[0]} both varies and is set; leave one out")
    predictor = Predictor(model, ranges.names, [of_whole_crypt(name) for name in quantities])
    predictor.check(ranges.ends())
    warn(predictor.warnings)

    # SALib takes a seed of 0 for none.
    own_seed = int(np.random.default_rng(seed).integers(1, 2**31))
    problem = {"num_vars": len(ranges), "names": ranges.names, "bounds": [[0, 1]] * len(ranges)}
    design = extra("SALib.sample.sobol").sample(problem, int(samples), calc_second_order=False, seed=own_seed)
    with Progress("sensitivity", progress) as tick:
        values, _ = predictor.in_batches(ranges.values(design), tick)
    if predictor.failures().get("not_computed") == len(design):
        predictor.crypts(ranges.values(design[:1]))

    # Two values of a constant can differ by twice what either may be off.
    sizes = np.nan_to_num(np.abs(values)).max(axis=0)
    noise = 2 * predictor.allowed_errors(sizes)
    found = [_sobol(problem, own, allowed, own_seed) for own, allowed in zip(values.T, noise, strict=True)]
    points = len(design)
    if any(method == "rbd_fast" for method, _ in found):
        # RBD-FAST takes off the bias that random points have. Sobol's have less, so it needs points of its own.
        scattered = np.random.default_rng(own_seed).random(design.shape)
        with Progress("sensitivity", progress) as tick:
            others, _ = predictor.in_batches(ranges.values(scattered), tick)
        points += len(scattered)
        for index, own in enumerate(others.T):
            if found[index][0] == "rbd_fast":
                found[index] = _rbd_fast(problem, scattered, own, own_seed)
    failed = np.isnan(values).mean(axis=0)
    warn(filter(None, map(_doubt, quantities, [method for method, _ in found], failed)))
    unknown = np.full(len(ranges), np.nan)
    variables: dict[str, Any] = {
        name: (("quantity", "parameter"), np.array([own.get(name, unknown) for _, own in found]), {"long_name": words})
        for name, words in _INDICES.items()
    }
    variables["failed"] = ("quantity", failed, {"long_name": "share of the points that have no value"})
    variables["method"] = ("quantity", np.array([method for method, _ in found], dtype=object))
    coordinates = {"quantity": np.array(quantities, dtype=object), "parameter": np.array(ranges.names, dtype=object)}
    attributes = {"points": points, "failures": predictor.describe_failures(), "version": _native.VERSION}
    return xr.Dataset(variables, coordinates, attributes)


def _sobol(problem: dict[str, Any], values: np.ndarray, noise: float, seed: int) -> tuple[str, dict[str, Any]]:
    """The method that the values allow, and Sobol's indices if it is his."""
    groups = values.reshape(-1, problem["num_vars"] + 2)
    known, is_whole = values[~np.isnan(values)], ~np.isnan(groups).any(axis=1)
    if known.size and np.ptp(known) <= noise:
        return "constant", {}
    if 1 - is_whole.mean() <= _NEGLIGIBLE_SHARE:
        analyse = extra("SALib.analyze.sobol").analyze
        return "sobol", analyse(problem, groups[is_whole].ravel(), calc_second_order=False, seed=seed)
    return "rbd_fast" if known.size >= _LEAST_SURVIVORS else "none", {}


def _rbd_fast(problem: dict[str, Any], points: np.ndarray, values: np.ndarray, seed: int) -> tuple[str, dict[str, Any]]:
    if (survives := ~np.isnan(values)).sum() < _LEAST_SURVIVORS:
        return "none", {}
    return "rbd_fast", extra("SALib.analyze.rbd_fast").analyze(problem, points[survives], values[survives], seed=seed)


def _doubt(quantity: str, method: str, failed: float) -> str | None:
    share = f"{failed:.2%} of the points failed or have no {quantity}"
    return {
        "constant": f"{quantity} is constant within the tolerance over these ranges, so it has no indices",
        "sobol": f"{share}; so few are left out of Sobol's design with their groups" if failed else None,
        "rbd_fast": (
            f"{share}, which is too many for Sobol's design. S1 is by RBD-FAST over the other points, and there is no "
            "ST; narrow the ranges to get it"
        ),
        "none": f"{share}, which leaves too few for any indices; narrow the ranges, or raise samples",
    }[method]
