"""The cost of a fit, -2 log L, for whole batches of points in the unit cube."""

import numpy as np

from . import noise
from .model import SOLVED, Model, Predictor, of_whole_crypt
from .noise import Expectation
from .observations import Observations
from .ranges import Ranges


class Objective:
    def __init__(self, model: Model, data: Observations, free: Ranges, stable_only: bool) -> None:
        self.model, self.data, self.free, self.stable_only = model, data, free, stable_only
        names = {parameter: data.names_of(parameter) for parameter in free.names}
        self.parameter_of = {name: parameter for parameter, own in names.items() for name in own}
        self.ranges = Ranges("free", {name: free.range_of(own) for name, own in self.parameter_of.items()})
        """The axes of the cube: one for each free parameter, or for each label of a separate one."""
        self._names = names
        self._noise = [name for name in free.names if model.is_noise(name)]
        stability = [of_whole_crypt("n_unstable")] if stable_only else []
        columns = [name for name in [*free.names, *data.settings] if name not in self._noise]
        rows = data.distinct
        always = [len(data.measurements)] if stable_only else []
        made = [[*rows.measurement[rows.condition == own].tolist(), *always] for own in range(data.condition_count)]
        self.predictor = Predictor(model, columns, [*data.measurements, *stability], made)
        self.predictor.check({name: ends for name, ends in free.ends().items() if name not in self._noise})
        for name in self._noise:
            for end in free.range_of(name):
                noise.check(name, end)

    def __reduce__(self) -> tuple[type["Objective"], tuple[Model, Observations, Ranges, bool]]:
        """A fit can be pickled, although the native module's objects cannot."""
        return Objective, (self.model, self.data, self.free, self.stable_only)

    def _by_condition(self, cube: np.ndarray) -> dict[str, np.ndarray]:
        """Each parameter that is free or that the data set, by point and condition."""
        values = self.ranges.values(cube)
        columns = {parameter: np.stack([values[name] for name in own], 1) for parameter, own in self._names.items()}
        for name, own in self.data.conditions.items():
            columns[name] = np.where(np.isnan(own), columns.get(name, np.full((len(cube), 1), np.nan)), own)
        return columns

    def trials(self, cube: np.ndarray) -> dict[str, np.ndarray]:
        """The crypts of the first point under each condition, then those of the second, and so on."""
        columns = {name: own.ravel() for name, own in self._by_condition(cube).items() if name not in self._noise}
        # Even if only the noise is free, each point needs its rows.
        return columns or {"growth_time": np.full(len(cube) * self.data.condition_count, np.nan)}

    def expectation(self, cube: np.ndarray) -> Expectation:
        """What each row of the data should show. It is NaN for a crypt that failed, or that is ruled out."""
        values, _ = self.predictor(self.trials(cube))
        if self.stable_only:
            values[values[:, -1] != 0] = np.nan
        model = self._of_rows(values)
        columns = self._by_condition(cube)
        parameters = {name: np.broadcast_to(own, model.shape) for name, own in self.model.noise.items()}
        parameters |= {name: columns[name][:, self.data.distinct.condition] for name in self._noise}
        return Expectation(self.data, model, parameters)

    def _of_rows(self, values: np.ndarray) -> np.ndarray:
        rows = self.data.distinct
        return values.reshape(-1, self.data.condition_count, values.shape[1])[:, rows.condition, rows.measurement]

    def row_beyond_the_top(self, cube: np.ndarray) -> str | None:
        """Names a row whose place none of these points' crypts reaches, if there is one."""
        values, statuses = self.predictor(self.trials(cube))
        is_solved = np.isin(statuses, SOLVED).reshape(len(cube), -1)[:, self.data.distinct.condition]
        is_lacking = (is_solved.any(axis=0) & np.isnan(self._of_rows(values)).all(axis=0))[self.data.distinct_row]
        has_place = self.data.measured.filter(["cell", "s", "s_um"]).notna().any(axis=1).to_numpy()
        if (origins := self.data.rows["origin"][is_lacking & has_place]).empty:
            return None
        return f"{origins.iloc[0]}: no crypt within the ranges has this value; if it lies beyond the top, raise l"

    def explain_failure(self, cube: np.ndarray) -> str:
        """Why none of these points has a cost."""
        values, statuses = self.predictor(self.trials(cube))
        if not np.isin(statuses, SOLVED).any():
            self.predictor.crypts(self.trials(cube[:1]))
        elif self.stable_only and not (values[:, -1] == 0).any():
            return "no crypt within the ranges is stable; widen them, or leave out stable_only"
        elif not self.predictor.failures():
            gaps = np.isnan(self._of_rows(values)).sum(axis=0)[self.data.distinct_row]
            return f"{self.data.rows['origin'][gaps.argmax()]}: no crypt within the ranges has this value"
        return f"no crypt within the ranges predicts every row: {self.predictor.describe_failures()}"
