"""The command's pictures."""

import base64
import dataclasses
import os
import pathlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from . import _arguments
from ._call import as_result, run
from ._paths import StrPath

_Result: TypeAlias = xr.Dataset | pd.DataFrame | StrPath

_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml", "gif": "image/gif"}


@dataclasses.dataclass(frozen=True)
class Picture:
    """A finished picture. A notebook shows it inline."""

    data: bytes = dataclasses.field(repr=False)
    """The contents of its file."""
    format: str
    """"png", "svg", "pdf" or "gif"."""

    def _repr_png_(self) -> bytes | None:
        return self.data if self.format == "png" else None

    def _repr_html_(self) -> str | None:
        if self.format in ("png", "pdf"):
            return None
        return f'<img src="data:{_MEDIA_TYPES[self.format]};base64,{base64.b64encode(self.data).decode()}">'


def plot(
    result: _Result | xr.DataArray,
    *,
    color: str | None = None,
    x: str | None = None,
    y: str | None = None,
    row: str | None = None,
    col: str | None = None,
    slice: Mapping[str, Any] | None = None,
    overlay: _Result | Sequence[_Result] = (),
    title: str | None = None,
    out: StrPath | None = None,
) -> Picture:
    """Draws any result, as `cryptrod plot` does. The kind of picture follows from its variables.

    Args:
        result: A dataset, any selection from one, a table, or the path of a result. Those of `sensitivity` too.
        color: The variable to show. A sweep with stability also has "stability" and "realistic".
        x: The variable along the horizontal axis.
        y: The variable along the vertical axis.
        row: The parameter whose values are the rows of panels.
        col: The parameter whose values are the columns of panels.
        slice: Keeps the points nearest to these values, as in `{"l": 7}`.
        overlay: Results of `boundary` to draw over a map.
        title: Replaces the title.
        out: Also saves the picture, as a .png, an .svg, a .pdf, or a .gif of shapes over time.
    """
    suffix = "png" if out is None else os.path.splitext(out)[1].lower().lstrip(".")
    if isinstance(result, xr.Dataset) and "S1" in result and "parameter" in result.dims:
        return _bar_chart(result, title, out, suffix)
    if isinstance(result, xr.DataArray):
        color = color or str(result.name or "value")
        result = result.to_dataset(name=color)
    overlays = overlay if isinstance(overlay, list | tuple) else [overlay]
    axes = {"x": x, "y": y, "row": row, "col": col}
    keywords = _arguments.keywords(axes | {"color": color, "slice": slice, "title": title, "out": out})
    reply = run("plot", keywords | {"file": as_result(result), "overlay": [as_result(own) for own in overlays]})
    if reply.picture is None:
        raise reply.error or RuntimeError("there is no picture")
    return Picture(reply.picture, suffix)


def _bar_chart(indices: xr.Dataset, title: str | None, out: StrPath | None, suffix: str) -> Picture:
    from ._inference.figures import bar_chart

    if suffix not in ("png", "svg", "pdf"):
        raise ValueError(f"{out} has no format that a bar chart comes in; end its name with .png, .svg or .pdf")
    picture = Picture(bar_chart(indices, title, suffix), suffix)
    if out is not None:
        pathlib.Path(out).write_bytes(picture.data)
    return picture
