from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "STATUSES",
    "VERSION",
    "Experiment",
    "Model",
    "Reply",
    "describe",
    "load",
    "main",
    "missing_points",
    "restate",
    "run",
]

_Numbers: TypeAlias = NDArray[np.float64]
_Frame: TypeAlias = dict[str, _Numbers | list[str]]
# A tuple is a table, with the text of the study that it is a result of.
_Value: TypeAlias = bool | float | str | _Numbers | tuple[_Frame, str] | list[_Value] | dict[str, _Value]
# Name, dimensions, shape, doubles, whether it is a coordinate, kind, and the names of a label's codes.
_Array: TypeAlias = tuple[
    str, list[str], list[int], bytearray, bool, Literal["real", "count", "flag", "label"], list[str]
]
# Arrays, columns of text with their names and titles, and attributes.
_Dataset: TypeAlias = tuple[list[_Array], list[tuple[str, str, list[str]]], dict[str, str | int]]
# The quantity, or None for labelled cells, and then the hours, the cell, s and s in µm.
_Measurement: TypeAlias = tuple[str | None, float, float, float, float]

VERSION: str
STATUSES: list[str]

@final
class Reply:
    @property
    def datasets(self) -> list[_Dataset]: ...
    @property
    def store(self) -> Path | None: ...
    @property
    def picture(self) -> bytes | None: ...
    @property
    def warnings(self) -> list[str]: ...
    @property
    def notes(self) -> list[str]: ...
    @property
    def error(self) -> BaseException | None: ...

@final
class Model:
    def __new__(cls, keywords: Mapping[str, _Value]) -> Model: ...
    @property
    def own_words(self) -> list[str]: ...
    @property
    def runs_in_time(self) -> bool: ...
    def read(
        self, source: str | _Frame, name: str
    ) -> tuple[_Dataset, list[tuple[str, list[str]]], list[str], list[str]]: ...
    def experiment(
        self, columns: Sequence[str], rows: Sequence[_Measurement], conditions: Sequence[Sequence[int]]
    ) -> Experiment: ...

@final
class Experiment:
    @property
    def warnings(self) -> list[str]: ...
    @property
    def study_text(self) -> str: ...
    def allowed_errors(self, values: Sequence[float]) -> list[float]: ...
    def check(self, trials: Mapping[str, _Numbers]) -> None: ...
    def crypts(self, trials: Mapping[str, _Numbers]) -> _Dataset: ...
    def predict(self, trials: Mapping[str, _Numbers]) -> tuple[bytearray, bytes, list[str]]: ...

def describe(name: str) -> tuple[str, str | None] | None: ...
def main(arguments: Sequence[str], program: str) -> int: ...
def run(command: str, keywords: Mapping[str, _Value], program: str, tick: Callable[[int, int], None]) -> Reply: ...
def load(path: str) -> Reply: ...
def missing_points(path: str) -> list[tuple[int, int]]: ...
def restate(
    study: str, columns: Sequence[str], axes: Sequence[tuple[str, str]], points: int
) -> tuple[str, str | None]: ...
