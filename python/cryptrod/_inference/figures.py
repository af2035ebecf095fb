"""The pictures of a fit and of sensitivity indices, in Matplotlib."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from . import extra
from .ranges import Ranges

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .prediction import Prediction

_PANELS_IN_A_ROW = 3
_MOST_DOTS = 3000
_INCHES = 3.2
_PLACES = ("cell", "s", "s_um")
_TIMES = ("hours", "t")


def fit_figure(
    prediction: Prediction,
    settings: Sequence[str],
    crypts: Sequence[xr.Dataset],
    posterior: xr.Dataset | None,
    ranges: Ranges,
) -> Figure:
    rows = prediction.dataset().to_dataframe()
    rows = rows.reindex(columns=sorted({*map(str, rows), "quantity", "hours", *_PLACES}))
    rows["quantity"] = rows["quantity"].astype(object).where(rows["quantity"].notna(), "")
    rows["sd"] = prediction.best.sd[0, prediction.data.distinct_row]
    rows["pulse"] = rows["hours"].where(rows["quantity"] == "")
    # The times of a time course are conditions, but are drawn as one curve.
    places = [*_PLACES, *(name for name in _TIMES if name in settings)]
    rows["along"] = np.select([rows[name].notna() for name in places], places, "condition")
    rows["label"] = [_condition(row, [own for own in settings if own != row["along"]]) for _, row in rows.iterrows()]
    labels = list(rows["label"].unique())
    panels = [own for _, own in rows.groupby(["quantity", "pulse", "along"], dropna=False)]
    columns = min(len(panels), _PANELS_IN_A_ROW)
    heights = [-(-len(panels) // columns), 1] + ([] if posterior is None else [max(1, 0.45 * len(ranges))])
    size = (_PANELS_IN_A_ROW * _INCHES, _INCHES * sum(heights))
    figure: Figure = extra("matplotlib.pyplot").figure(figsize=size, layout="constrained")
    parts: Any = figure.subfigures(len(heights), 1, height_ratios=heights)
    for index, own in enumerate(panels):
        axes = parts[0].add_subplot(heights[0], columns, index + 1)
        _draw_data(axes, own, labels)
        if index == 0 and len(labels) > 1:
            axes.legend(fontsize="small")
    _draw_crypts(parts[1], crypts)
    if posterior is not None:
        _draw_posterior(parts[2], posterior, ranges)
    return figure


def _condition(row: pd.Series, settings: Sequence[str]) -> str:
    cells = {name: row[name] for name in settings if pd.notna(row.get(name))}
    texts = [f"{name} = {cell if isinstance(cell, str) else f'{cell:g}'}" for name, cell in cells.items()]
    return ", ".join(texts) or "as fitted"


def _draw_data(axes: Any, rows: pd.DataFrame, labels: Sequence[str]) -> None:
    quantity, hours, along = rows.iloc[0][["quantity", "hours", "along"]]
    for label, own in rows.sort_values(along).groupby("label"):
        colour, position = f"C{labels.index(str(label))}", own[along]
        axes.errorbar(position, own["observed"], own["sd"], fmt="o", ms=3, lw=0.6, color=colour, label=label)
        if position.nunique() > 1:
            axes.plot(position, own["predicted"], color=colour)
            if "lower" in own:
                axes.fill_between(position, own["lower"], own["upper"], color=colour, alpha=0.25, lw=0)
        else:
            axes.plot(position, own["predicted"], "_", ms=20, color=colour)
            if "lower" in own:
                axes.vlines(position, own["lower"], own["upper"], color=colour, alpha=0.25, lw=20)
    axes.set(xlabel=along, ylabel=quantity or "labelled fraction", title="" if quantity else f"After {hours:g} h")
    if along == "condition":
        axes.set(xticks=[], xlim=(rows[along].min() - 0.5, rows[along].max() + 0.5))


def _draw_crypts(part: Any, crypts: Sequence[xr.Dataset]) -> None:
    shape, growth = part.subplots(1, 2, width_ratios=[1, 2])
    for condition, crypt in enumerate(crypts):
        growth.plot(crypt["s"], crypt["g"], color=f"C{condition}")
        if "x" in crypt.data_vars:
            shape.plot(crypt["x"], crypt["y"], -crypt["x"], crypt["y"], color=f"C{condition}")
            shape.set(xlabel="x", ylabel="y")
            shape.set_aspect("equal", adjustable="datalim")
        else:
            shape.plot(crypt["s"], crypt["n"], color=f"C{condition}")
            shape.set(xlabel="arc length s", ylabel="axial stress n")
    shape.set_title("The best crypt")
    growth.set(xlabel="arc length s", ylabel="growth rate g", title="Its growth")


def _draw_posterior(part: Any, posterior: xr.Dataset, ranges: Ranges) -> None:
    """Each parameter's histogram, and below the diagonal each pair."""
    part.suptitle("The posterior")
    is_log = ranges.is_log & (ranges.low > 0)
    names = [f"log₁₀ {name}" if log else name for name, log in zip(ranges.names, is_log, strict=True)]
    draws = [posterior[name].values.ravel() for name in ranges.names]
    draws = [np.log10(own) if log else own for own, log in zip(draws, is_log, strict=True)]
    step = max(1, len(draws[0]) // _MOST_DOTS)
    for (row, column), axes in np.ndenumerate(part.subplots(len(names), len(names), sharex="col", squeeze=False)):
        if column > row:
            axes.remove()
            continue
        if column == row:
            axes.hist(draws[row], bins=40, color="C0")
            axes.set_yticks([])
        else:
            axes.plot(draws[column][::step], draws[row][::step], ".", ms=2, alpha=0.2, mew=0, rasterized=True)
            axes.tick_params(labelleft=column == 0)
        axes.set(xlabel=names[column] if row == len(names) - 1 else "", ylabel=names[row] if column == 0 < row else "")


def bar_chart(indices: xr.Dataset, title: str | None, format: str) -> bytes:
    indices = indices if "quantity" in indices.dims else indices.expand_dims("quantity")
    names, count = indices["parameter"].values, indices.sizes["quantity"]
    size = (1.3 * _INCHES * count, 1.8 + 0.45 * len(names))
    figure = extra("matplotlib.figure").Figure(figsize=size, layout="constrained")
    for index, axes in enumerate(figure.subplots(1, count, sharey=True, squeeze=False)[0]):
        own = indices.isel(quantity=index)
        for shift, name, label in ((-0.2, "S1", "alone (S1)"), (0.2, "ST", "with interactions (ST)")):
            if own[name].notnull().any():
                positions = np.arange(len(names)) + shift
                axes.barh(positions, own[name].values, 0.4, xerr=own[f"{name}_conf"].values, label=label)
        failed = f"\n{own['failed'].item():.1%} failed; by {own['method'].item()}" if own["failed"] > 0 else ""
        axes.set(title=f"{own['quantity'].item()}{failed}", xlabel="share of the variance", xlim=(0, 1.05))
        axes.set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.5, -0.5))
    handles = {label: bar for axes in figure.axes for bar, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=2, frameon=False)
    if title:
        figure.suptitle(title)
    figure.savefig(file := io.BytesIO(), format=format, dpi=120)
    return file.getvalue()
