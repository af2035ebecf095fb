from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["STATUSES", "VERSION", "Experiment", "Model", "Reply", "describe", "load", "main", "run"]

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
# The quantity, or None for labelled cells, and then the hours, the cell and s.
_Measurement: TypeAlias = tuple[str | None, float, float, float]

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
    def read(self, source: str | _Frame, name: str) -> tuple[_Dataset, list[str], list[str]]: ...
    def experiment(self, columns: Sequence[str], rows: Sequence[_Measurement]) -> Experiment: ...

@final
class Experiment:
    @property
    def warnings(self) -> list[str]: ...
    def check(self, trials: Mapping[str, _Numbers]) -> None: ...
    def crypts(self, trials: Mapping[str, _Numbers]) -> _Dataset: ...
    def predict(self, trials: Mapping[str, _Numbers]) -> tuple[bytearray, bytes, list[str]]: ...

def describe(name: str) -> tuple[str, str | None] | None: ...
def main(arguments: Sequence[str], program: str) -> int: ...
def run(command: str, keywords: Mapping[str, _Value], program: str, tick: Callable[[int, int], None]) -> Reply: ...
def load(path: str) -> Reply: ...
