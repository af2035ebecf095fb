//! What was found for many points, as columns.

use std::collections::BTreeMap;

use super::{Column, Kind, Outcome, Point, Points, Precision, Producer, Status, Table, Task};

/// The columns hold the first state of each point. One that is not computed is still open to another attempt.
pub(crate) struct Outcomes {
    pub status: Vec<Status>,
    pub producer: Vec<Producer>,
    pub precision: Vec<Precision>,
    pub error: Vec<f64>,
    fold_l: Vec<f64>,
    t_snap: Vec<f64>,
    /// One for each of [`Task::result_names`].
    pub values: Vec<Vec<f64>>,
    /// One for each column of the profile, with the samples of one point after another.
    pub profiles: Vec<Vec<f64>>,
    profile_names: Vec<&'static str>,
    samples: usize,
    /// The further states of the few points that have any.
    further: BTreeMap<usize, Vec<Outcome>>,
}

/// Whether another attempt could change a state.
pub(crate) fn is_open(status: Status) -> bool {
    status.is_solver_failure() || matches!(status, Status::NotComputed | Status::LawNotFinite)
}

impl Outcomes {
    /// For so many points, none of them computed.
    pub fn new(task: &Task, points: usize) -> Self {
        let samples = task.profile_samples;
        let profile_names = if samples > 0 { task.profile_names() } else { Vec::new() };
        Self {
            status: vec![Status::NotComputed; points],
            producer: vec![Producer::Cpu; points],
            precision: vec![Precision::F64; points],
            error: vec![f64::NAN; points],
            fold_l: vec![f64::NAN; if task.job.has_steady_state() { points } else { 0 }],
            t_snap: vec![f64::NAN; if task.job.has_snap_column() { points } else { 0 }],
            values: task.result_fields().map(|_| vec![f64::NAN; points]).collect(),
            profiles: profile_names.iter().map(|_| vec![f64::NAN; points * samples]).collect(),
            profile_names,
            samples,
            further: BTreeMap::new(),
        }
    }

    pub fn of(task: &Task, states: impl ExactSizeIterator<Item = Vec<Outcome>>) -> Self {
        let mut outcomes = Self::new(task, states.len());
        for (index, states) in states.enumerate() {
            outcomes.set(index, states);
        }
        outcomes
    }

    pub fn len(&self) -> usize {
        self.status.len()
    }

    /// The points that another attempt could change.
    pub fn open(&self) -> Vec<usize> {
        let has_open_state =
            |index: &usize| self.further_states(*index).iter().any(|state| is_open(state.status));
        (0..self.len()).filter(|index| is_open(self.status[*index]) || has_open_state(index)).collect()
    }

    pub fn all_further_states(&self) -> impl Iterator<Item = &Outcome> {
        self.further.values().flatten()
    }

    fn further_states(&self, index: usize) -> &[Outcome] {
        self.further.get(&index).map_or(&[], Vec::as_slice)
    }

    /// Sets the results of a point from the column `first` on.
    #[inline]
    pub fn set_values(&mut self, index: usize, first: usize, values: impl IntoIterator<Item = f64>) {
        for (column, value) in self.values[first..].iter_mut().zip(values) {
            column[index] = value;
        }
    }

    pub fn value(&self, index: usize, column: usize) -> f64 {
        self.values[column][index]
    }

    /// Sets the leading columns of one sample of a point's profile.
    pub fn set_sample(&mut self, index: usize, sample: usize, cells: impl IntoIterator<Item = f64>) {
        for (column, cell) in self.profiles.iter_mut().zip(cells) {
            column[index * self.samples + sample] = cell;
        }
    }

    /// Replaces all that is known of a point.
    pub fn set(&mut self, index: usize, states: impl IntoIterator<Item = Outcome>) {
        let mut states = states.into_iter();
        let Some(first) = states.next() else { return };
        self.status[index] = first.status;
        self.producer[index] = first.producer;
        self.precision[index] = first.precision;
        self.error[index] = first.error;
        for (column, value) in [(&mut self.fold_l, first.fold_l), (&mut self.t_snap, first.t_snap)] {
            if let Some(cell) = column.get_mut(index) {
                *cell = value;
            }
        }
        self.set_values(index, 0, first.values);
        for (name, column) in self.profile_names.iter().zip(&mut self.profiles) {
            let found = first.profile.as_ref().and_then(|profile| profile.values(name)).unwrap_or_default();
            for (sample, cell) in column[index * self.samples..][..self.samples].iter_mut().enumerate() {
                *cell = found.get(sample).copied().unwrap_or(f64::NAN);
            }
        }
        let further: Vec<Outcome> = states.collect();
        if further.is_empty() {
            self.further.remove(&index);
        } else {
            self.further.insert(index, further);
        }
    }

    /// Replaces the points with these indices by all those of `others`.
    pub fn replace(&mut self, indices: &[usize], others: &Self) {
        for (other, index) in indices.iter().enumerate() {
            self.set(*index, others.states(other));
        }
    }

    /// Fills in the last columns of the profiles, which hold the material.
    pub fn add_material(&mut self, task: &Task, points: &Points) {
        let roles: Vec<_> = task.growth.material_profiles().map(|profile| profile.role()).collect();
        let Some(first) = self.profiles.len().checked_sub(roles.len()).filter(|first| *first > 1) else {
            return;
        };
        let length_column = task.result_fields().position(|(name, _)| name == "length");
        let (solved, materials) = self.profiles.split_at_mut(first);
        for (index, point) in points.iter().enumerate() {
            let length = length_column.map_or(point.l, |column| self.values[column][index]);
            let samples = index * self.samples..(index + 1) * self.samples;
            let [s, other] = [0, 1].map(|column| &solved[column][samples.clone()]);
            for (role, column) in roles.iter().zip(&mut *materials) {
                let cells = task.growth.material_column(*role, &point, length, s, other);
                column[samples.clone()].iter_mut().zip(cells).for_each(|(cell, value)| *cell = value);
            }
            let further = self.further.get_mut(&index).into_iter().flatten();
            for profile in further.filter_map(|state| state.profile.as_mut()) {
                task.growth.add_material_columns(&point, length, profile);
            }
        }
    }

    /// The states of a point, the first first.
    pub fn states(&self, index: usize) -> Vec<Outcome> {
        let status = self.status[index];
        let has_profile = self.samples > 0 && matches!(status, Status::Ok | Status::StableWithoutRoots);
        let column = |(name, column): (&&str, &Vec<f64>)| {
            Column::new(*name, Kind::Real, column[index * self.samples..][..self.samples].to_vec())
        };
        let profile = || Table::new(self.profile_names.iter().zip(&self.profiles).map(column).collect());
        let first = Outcome {
            status,
            producer: self.producer[index],
            precision: self.precision[index],
            error: self.error[index],
            values: self.values.iter().map(|column| column[index]).collect(),
            fold_l: self.fold_l.get(index).copied().unwrap_or(f64::NAN),
            t_snap: self.t_snap.get(index).copied().unwrap_or(f64::NAN),
            profile: has_profile.then(profile),
        };
        [&[first], self.further_states(index)].concat()
    }

    pub fn into_states(self) -> Vec<Vec<Outcome>> {
        (0..self.len()).map(|index| self.states(index)).collect()
    }

    /// A row for each state, and the columns of the profiles. The parameters are left out unless `with_parameters`.
    pub fn into_rows(self, task: &Task, points: &Points, with_parameters: bool) -> (Table, Vec<Vec<f64>>) {
        if self.further.is_empty() {
            let states = vec![0.0; if task.all_states { self.len() } else { 0 }];
            return self.into_columns(task, points, states, with_parameters);
        }
        let mut owners = Vec::new();
        let mut numbers = Vec::new();
        let mut rows = Vec::new();
        for (index, states) in self.into_states().into_iter().enumerate() {
            for (number, state) in states.into_iter().enumerate() {
                owners.push(index);
                numbers.push(number as f64);
                rows.push(vec![state]);
            }
        }
        Self::of(task, rows.into_iter()).into_columns(task, &points.select(&owners), numbers, with_parameters)
    }

    fn into_columns(
        self,
        task: &Task,
        points: &Points,
        states: Vec<f64>,
        with_parameters: bool,
    ) -> (Table, Vec<Vec<f64>>) {
        let mut columns = Vec::new();
        // A parameter that follows from real dimensions is no coordinate, so only the rows have it.
        let with_parameters = with_parameters || !points.dimensions.is_empty();
        for (parameter, name) in task.parameter_columns(points) {
            let values = if with_parameters { points.values(parameter) } else { Vec::new() };
            columns.push(Column::new(name, parameter.kind(), values));
        }
        columns.extend(points.dimensions.iter().cloned());
        if task.all_states {
            columns.push(Column::new("state", Kind::Count, states));
        }
        for ((name, kind), values) in task.result_fields().zip(self.values) {
            columns.push(Column::new(name, kind, values));
        }
        // No backend produced a row that was not computed.
        let if_computed = |code: &dyn Fn(usize) -> u8| {
            let cell =
                |(row, status)| if status == &Status::NotComputed { f64::NAN } else { code(row).into() };
            self.status.iter().enumerate().map(cell).collect()
        };
        let statuses = self.status.iter().map(|status| f64::from(*status as u8)).collect();
        columns.extend([
            Column::new("status", Kind::Label(Status::NAMES), statuses),
            Column::new(
                "backend",
                Kind::Label(Producer::NAMES),
                if_computed(&|row| self.producer[row] as u8),
            ),
            Column::new("tol", Kind::Real, vec![task.tol; self.status.len()]),
            Column::new("error", Kind::Real, self.error),
            Column::new(
                "precision",
                Kind::Label(Precision::NAMES),
                if_computed(&|row| self.precision[row] as u8),
            ),
        ]);
        if task.job.has_steady_state() {
            columns.push(Column::new("fold_l", Kind::Real, self.fold_l));
        }
        if task.job.has_snap_column() {
            columns.push(Column::new("t_snap", Kind::Real, self.t_snap));
        }
        (Table::new(columns), self.profiles)
    }
}

impl Task {
    pub(crate) fn points(&self, points: &[Point]) -> Points {
        Points::of(points, Point::defaults(self.job))
    }

    /// The rows of a sweep: parameters, results, and how far to trust them. `outcomes` holds the
    /// states of each point.
    pub fn table(&self, points: &[Point], outcomes: &[Vec<Outcome>]) -> Table {
        let solved = points.iter().zip(outcomes).filter(|(_, states)| !states.is_empty());
        let (points, outcomes): (Vec<Point>, Vec<Vec<Outcome>>) =
            solved.map(|(point, states)| (*point, states.clone())).unzip();
        let task = Self { profile_samples: 0, ..self.clone() };
        Outcomes::of(&task, outcomes.into_iter()).into_rows(&task, &self.points(&points), true).0
    }
}
