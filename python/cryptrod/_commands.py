"""The commands that solve and check."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from . import _arguments, _native
from ._call import as_result, call, result_of, run
from ._dataset import dataset, own_parameters, variable
from ._paths import StrPath

_USUAL_FRAMES = 61


def sweep(
    job: str | None = None,
    *,
    points: Any = None,
    growth: str | None = None,
    wnt: Any = None,
    stability: bool = False,
    all_states: bool = False,
    profiles: int | None = None,
    at: ArrayLike | None = None,
    tol: float | None = None,
    backend: Literal["auto", "gpu", "cpu", "reference"] | None = None,
    out: StrPath | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Solves every point of a grid or a table.

    Args:
        job: "growth", "homeostasis", "determinant", "morphogenesis", "development" or "recovery".
        points: A table in place of a grid: a DataFrame, a dict of arrays, a result, or a path.
        growth: Your own growth rate, in `s`, `n`, `W`, `time` and any parameter. Its own parameters are keywords too.
        wnt: A measured signal: the arrays `(s, W)`, a table with those columns, or a path.
        stability: For homeostasis, adds the rightmost eigenvalue and the elastic stability.
        all_states: For homeostasis, adds the dimension `state`, for states that coexist.
        profiles: Keeps each point's profile at so many evenly spaced positions, along the dimension `sample`.
        at: Keeps it at these arc lengths, which is quicker.
        tol: Each result of an `ok` point is within `tol * max(1, abs(value))`.
        backend: Where to compute.
        out: Also writes a .csv, .zarr or .nc. The same call finishes an interrupted store.
        progress: Whether to show a bar. By default long work has one in a terminal and in Jupyter.
        **keywords: The parameters, such as `k`, `l` and `delay`; the expressions `stiffness`, `attachment`,
            `curvature`, `shedding` and `treatment`, with their own parameters; and any other flag of `cryptrod sweep`,
            such as `measures` and `extend`. A parameter or a real dimension is a number, an array, or a range such as
            "log:100:5000:64".

    Returns:
        The results, with a dimension for each array, or `point`. Those of a point that failed are NaN, and its `status`
        says why.

    Raises:
        ValueError: For bad input, before any work.
        SolverError: If the sweep fails its own check against the reference path.
    """
    given = {"job": job, "points": points, "growth": growth, "wnt": wnt, "profiles": profiles, "at": at, "tol": tol}
    given |= {"stability": stability, "all_states": all_states, "backend": backend, "out": out}
    plain = _arguments.keywords(given | keywords)
    result = result_of(run("sweep", plain, progress))
    if points is None:
        axes = plain | (own if isinstance(own := plain.get("param"), dict) else {})
        lone = [name for name, values in axes.items() if isinstance(values, np.ndarray | list) and len(values) == 1]
        return _with_dimensions(result, lone)
    if isinstance(points, pd.DataFrame) and points.index.names == [None]:
        if not points.index.equals(pd.RangeIndex(len(points))):
            result = result.assign_coords(point=points.index.to_numpy())
    return result


def _with_dimensions(result: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Gives a parameter its dimension even if its array has only one value."""
    if not (names := [name for name in names if name in result.coords]):
        return result
    result = result.expand_dims(names)
    return result.transpose(*[name for name in result.attrs["parameters"].split() if name in result.dims], ...)


def solve(
    job: str | None = None, *, samples: int | None = None, at: ArrayLike | None = None, **keywords: Any
) -> xr.Dataset:
    """Solves one crypt, for its profile.

    Args:
        job: "growth", "homeostasis", "morphogenesis", "development" or "recovery".
        samples: How many evenly spaced positions along the rod; 1001 by default.
        at: The arc lengths themselves, in place of those.
        **keywords: The parameters, and any other flag of `cryptrod solve`, such as `stability` or `frames`.

    Returns:
        The profile along `point`, which `s` indexes, and the crypt's parameters and results as scalars. With `frames`,
        only the profiles, one time after another.

    Raises:
        SolverError: If the crypt has no state, with the reason. If it snaps through, `result` has the earlier frames.
    """
    return call("solve", {"job": job, "samples": samples, "at": at} | keywords, _with_scalars)


def _with_scalars(reply: _native.Reply) -> xr.Dataset:
    if len(reply.datasets) == 1:
        return dataset(reply.datasets[0])
    (profile, _, attributes), (row, _, _) = reply.datasets
    data = {array[0]: variable(array) for array in profile}
    coordinates = {"s": data.pop("s")}
    first_result = next(index for index, array in enumerate(row) if array[0] in ("g_base", "depth", "length"))
    own = own_parameters(attributes)
    for index, (name, _, _, *rest) in enumerate(row):
        if name not in data:
            scalar = variable((name, [], [], *rest), name in own)  # type: ignore[arg-type]
            (coordinates if index < first_result else data)[name] = scalar
    return xr.Dataset(data, coordinates, attributes).set_xindex("s")


def spectrum(*, count: int | None = None, **keywords: Any) -> xr.Dataset:
    """The `count` rightmost eigenvalues of one steady crypt, 5 by default, with a complex pair as one `point`.

    The keywords are the parameters, and any other flag of `cryptrod spectrum`.
    """
    return call("spectrum", {"count": count} | keywords)


def branch(vary: str, from_: float | None = None, to: float | None = None, **keywords: Any) -> xr.Dataset:
    """Follows a steady crypt through its folds, as the parameter `vary` goes from `from_` to `to`.

    The keywords are the other parameters, and any other flag of `cryptrod branch`. In the result, `event` is "fold",
    "hopf", "sloughing" or "bimodal" at the special points, and "" elsewhere.
    """
    return call("branch", {"vary": vary, "from": from_, "to": to} | keywords)


def boundary(event: Literal["hopf", "fold", "sloughing", "bimodal"], **keywords: Any) -> xr.Dataset:
    """The curves on which `event` happens, in the plane of the two parameters that are arrays.

    The keywords are the parameters, and any other flag of `cryptrod boundary`. `curve` numbers the pieces.
    """
    return call("boundary", {"event": event} | keywords)


def evolve(
    *,
    perturb: float | None = None,
    injury: tuple[float, float] | None = None,
    shapes: bool | StrPath = False,
    **keywords: Any,
) -> xr.Dataset:
    """Follows a disturbed or injured steady crypt in time, on the reference path.

    Args:
        perturb: The depth of a dent in the foundation at the start.
        injury: The arc lengths between which growth is changed for a while.
        shapes: True returns the shapes over time, in place of the series. A path saves them.
        **keywords: The parameters, the final time `t`, and any other flag of `cryptrod evolve`.

    Returns:
        `depth`, `sloughing_rate` and `distance` along `point`, which `t` indexes.

    Raises:
        SolverError: If the run stops early. Its `result` has the times until then.
    """
    given: dict[str, Any] = {"perturb": perturb, "injury": injury} | keywords
    if shapes is True:
        given["frames"] = given.get("frames") or _USUAL_FRAMES
        return call("evolve", given, lambda reply: dataset(reply.datasets[-1]))
    given["shapes"] = shapes or None
    return call("evolve", given, lambda reply: dataset(reply.datasets[0]).set_coords("t").set_xindex("t"))


def history(*, cells: ArrayLike | None = None, times: ArrayLike | None = None, **keywords: Any) -> xr.Dataset:
    """The paths of cells up a steady crypt, or the history of its material.

    Args:
        cells: The arc lengths at which the cells start. Each path ends at the top, so its last `t` is its transit time.
        times: In place of paths, gives `gamma`, `s0` and `l_mu` along the crypt at these times.
        **keywords: The parameters, and any other flag of `cryptrod history`.
    """
    return call("history", {"cells": cells, "times": times} | keywords)


def verify(
    result: xr.Dataset | pd.DataFrame | StrPath,
    *,
    sample: int | Literal["all"] | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Recomputes rows of a sweep, a branch or a boundary on the reference path.

    Args:
        result: A dataset, any selection from one, a table, or the path of a result.
        sample: How many `ok` rows to recompute; 100 by default.
        progress: Whether to show a bar.
        **keywords: Any other flag of `cryptrod verify`.

    Returns:
        The scalars `passed`, `rows`, `ok_rows`, `checked`, `wrong`, `undecided`, and the `worst` difference.

    Raises:
        SolverError: If a row is off, or none could be checked. Its `result` has those scalars.
    """

    def report(reply: _native.Reply) -> xr.Dataset:
        found = dataset(reply.datasets[0]).isel(point=0).drop_encoding()
        counts = {name: found[name].astype(int) for name in found.data_vars if name != "worst"}
        return found.assign(counts | {"passed": found.passed == 1})

    plain = _arguments.keywords({"sample": sample} | keywords) | {"file": as_result(result)}
    return result_of(run("verify", plain, progress), report)
