"""The ranges of the parameters that vary, mapped onto the unit cube."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _arguments

# A range whose ends differ by more than this factor is on a log scale.
_LOG_RATIO = 10
# A difference must stand above the solver's noise. It spans this share of the range, or of the value if that is less.
_STEP_IN_RANGE = 2e-4
_STEP_IN_VALUE = 1e-3
_DISCRETE = {"law", "mode"}


class Ranges:
    """A uniform distribution on the cube is the prior of a fit, and the design of a sensitivity analysis."""

    def __init__(self, keyword: str, ranges: Mapping[str, Any]) -> None:
        if not isinstance(ranges, Mapping) or not ranges:
            raise ValueError(f'{keyword} must give each parameter its range, as in {{"k": (100, 5000)}}')
        self.names = list(ranges)
        ends = [_arguments.floats(f"the range of {name}", own) for name, own in ranges.items()]
        for name, own in zip(self.names, ends, strict=True):
            if name in _DISCRETE:
                raise ValueError(f"{name} has no range to search; set it, and compare the results for its values")
            if len(own) != 2 or own[0] >= own[1]:
                raise ValueError(f"the range of {name} is {ranges[name]!r}, but must be (low, high) with low < high")
        self.low, self.high = np.transpose(ends)
        sizes = np.sort(np.abs(ends))
        self.is_log = (self.low * self.high > 0) & (sizes[:, 1] > _LOG_RATIO * sizes[:, 0])

    def __len__(self) -> int:
        return len(self.names)

    def values(self, cube: np.ndarray) -> dict[str, np.ndarray]:
        """Each parameter at the points of the cube, whose last axis runs over the parameters."""
        columns = {}
        for index, (name, low, high) in enumerate(zip(self.names, self.low, self.high, strict=True)):
            share = cube[..., index]
            values = low * (high / low) ** share if self.is_log[index] else low + (high - low) * share
            columns[name] = np.clip(values, low, high)
        return columns

    def ends(self) -> dict[str, np.ndarray]:
        return {name: np.array(ends) for name, *ends in zip(self.names, self.low, self.high, strict=True)}

    def range_of(self, name: str) -> tuple[float, float]:
        index = self.names.index(name)
        return float(self.low[index]), float(self.high[index])

    def places(self, name: str, values: np.ndarray) -> np.ndarray:
        """Where these values of one parameter lie along its axis."""
        low, high = self.range_of(name)
        if ((values < low) | (values > high)).any():
            raise ValueError(f"the values of {name} must lie within its range, {low:g} to {high:g}")
        if self.is_log[self.names.index(name)]:
            return np.asarray(np.log(values / low) / np.log(high / low))
        return (values - low) / (high - low)

    def least_steps(self, cube: np.ndarray) -> np.ndarray:
        """The shortest step along each axis that a finite difference may take at these points."""
        relative = _STEP_IN_VALUE * abs(self.low / (self.high - self.low) + cube)
        return np.where(self.is_log, _STEP_IN_RANGE, np.minimum(relative, _STEP_IN_RANGE))
