//! A checked request: the task, and the points to solve it at.

mod checking;
mod dimension_axes;
mod doubts;
mod in_time;
mod inputs;
mod real_units;
mod recorded;
mod single;
mod stable_side;
mod text;

use std::ops::Range;
use std::sync::Arc;

use self::checking::key_of;
pub use self::in_time::material_history;
pub(crate) use self::inputs::LOST_LAW;
use self::inputs::PointList;
pub(crate) use self::real_units::source_value;
pub(crate) use self::recorded::{before_status, has_measures, holds_study, job_of};
pub(crate) use self::single::save_labelled;
pub use self::single::write_table;
pub(crate) use self::stable_side::stable_points;
use crate::model::units::Dimensions;
use crate::model::{Column, Job, Outcomes, Parameter, Point, Points, Precision, Table, Task};
use crate::solve::{Backend, Engine};
use crate::store::labels::Label;
use crate::store::layout::{Block, Grid, Layout, Record};
use crate::store::names::Vocabulary;
use crate::store::{Destination, Extension, Format, Input};
use crate::wording::{EXTEND, Key, OUT, POINTS};
use crate::{Error, Result};

/// The most points in a grid.
const MAX_POINTS: u64 = 1_000_000_000;

/// A task and its points, checked and ready to run. [`Settings::study`](crate::Settings::study) makes one.
#[derive(Clone, Debug)]
pub struct Study {
    pub(crate) task: Task,
    pub(crate) grid: Grid,
    /// The parameter of each of the grid's first coordinates. Any others are real dimensions.
    pub(crate) parameters: Vec<Parameter>,
    /// Those that follow from the real dimensions that are axes.
    derived: Vec<Parameter>,
    /// The parameters that come from a table of points.
    pub(crate) listed: Vec<String>,
    /// That table's other columns.
    pub(crate) labels: Arc<[Label]>,
    pub(crate) dimensions: Option<Dimensions>,
    pub(crate) inputs: Vec<Input>,
    /// The study as a study file.
    pub(crate) text: String,
    pub(crate) warnings: Vec<String>,
    pub(crate) hardware: Hardware,
    /// The state that [`Study::solve`] gives.
    state: usize,
}

/// Where a study's settings ask for it to run. This is no part of its record.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Hardware {
    pub backend: Backend,
    pub device: Option<usize>,
    pub precision: Option<Precision>,
    pub threads: Option<usize>,
}

impl Hardware {
    pub fn open(self) -> Result<Engine> {
        let engine = self.device.map_or_else(|| Engine::open(self.backend), Engine::open_device)?;
        Ok(self.precision.into_iter().fold(engine, Engine::with_precision))
    }
}

pub(crate) fn extension_needs_store() -> Error {
    EXTEND.refuse(format!("{EXTEND} needs a store; give {OUT} a .zarr or a .nc"))
}

impl Study {
    /// What is computed at each point.
    pub fn task(&self) -> &Task {
        &self.task
    }

    /// Opens the backend, the adapter and the precision that its settings name.
    pub fn engine(&self) -> Result<Engine> {
        self.hardware.open()
    }

    /// How many points there are.
    pub fn point_count(&self) -> u64 {
        self.grid.points()
    }

    /// The points in a range of places. The last axis varies fastest.
    pub fn points(&self, places: Range<u64>) -> Vec<Point> {
        let places = places.start..places.end.min(self.point_count());
        self.points_in(&[places]).iter().collect()
    }

    /// The points in several ranges of places, one after another.
    pub(crate) fn points_in(&self, ranges: &[Range<u64>]) -> Points {
        let count = ranges.iter().map(|range| range.clone().count()).sum();
        let growth_time = self.dimensions.unwrap_or_default().growth_time;
        let mut shared = Point { growth_time, ..Point::defaults(self.task.job) };
        let coordinates = || self.parameters.iter().copied().zip(&self.grid.coordinates);
        for (parameter, coordinate) in coordinates() {
            shared = shared.with(parameter, coordinate.column.values[0]);
        }
        let mut points = Points::repeating(shared, count);
        for (parameter, coordinate) in coordinates().filter(|(_, coordinate)| coordinate.dimension.is_some())
        {
            let mut values = Vec::with_capacity(count);
            ranges.iter().for_each(|range| values.extend(self.grid.values(coordinate, range.clone())));
            points.set(parameter, values);
        }
        self.set_dimensions(&mut points, ranges);
        points
    }

    /// The one point of a study that is not a sweep.
    pub fn single_point(&self) -> Result<Point> {
        let cause = match self.axes().next() {
            _ if self.point_count() == 1 => return Ok(self.points(0..1)[0]),
            Some((parameter, column)) => {
                format!("{} has {} values", key_of(parameter, &column.name), column.values.len())
            }
            None => match self.dimension_axes().first() {
                Some(axis) => {
                    format!("{} has {} values", Key::typed(&axis.column.name), axis.column.values.len())
                }
                None => format!("{POINTS} has {} rows", self.point_count()),
            },
        };
        Err(Error::Input(format!("{cause}, but this command takes one point; `cryptrod sweep` takes many")))
    }

    /// Refuses a material that is out of bounds at any point, for a command that has no status to say so in.
    pub(crate) fn require_material(&self) -> Result<()> {
        let count = if self.task.growth.has_material() { self.point_count() } else { 0 };
        (0..count).try_for_each(|index| self.task.require_material(&self.points(index..index + 1)[0]))
    }

    /// The axes of the grid that have more than one value, slowest first. A table of points has none, and real dimensions are left out.
    pub fn axes(&self) -> impl Iterator<Item = (Parameter, &Column)> {
        let named = self
            .parameters
            .iter()
            .copied()
            .zip(self.grid.coordinates.iter().map(|coordinate| &coordinate.column));
        named.filter(|(_, column)| self.grid.dimensions.iter().any(|dimension| dimension.name == column.name))
    }

    /// The parameter of this name, built in or the user's own.
    pub fn parameter(&self, name: &str) -> Option<Parameter> {
        let vocabulary = Vocabulary::of_points(self.task.job, self.task.growth.parameter_names());
        let (name, _) = vocabulary.find(name)?;
        self.task.named_parameters().iter().find(|named| named.1 == name).map(|named| named.0)
    }

    /// The whole study as the text of a study file. Stores record it, and resume only if it is the same.
    pub fn to_toml(&self) -> &str {
        &self.text
    }

    /// Refuses a destination that would overwrite the study's table of points or its signal. Writing checks this
    /// too, but only after the work.
    pub fn check_destination(&self, destination: &Destination) -> Result<()> {
        destination.check_spares(&self.inputs)
    }

    /// What was odd in the request or its tables, such as a column that was ignored.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How many consecutive points hold all the values of l and σ for their other parameters.
    pub(crate) fn run_length(&self) -> u64 {
        let shares_work =
            |parameter| matches!(parameter, Parameter::L | Parameter::SigmaRe | Parameter::SigmaIm);
        self.axes()
            .position(|(parameter, _)| shares_work(parameter))
            .map_or(1, |first| self.grid.span(self.dimension_axes().len() + first))
    }

    pub(crate) fn record(&self, adapter: String) -> Record {
        Record { study: self.text.clone(), adapter, inputs: self.inputs.clone() }
    }

    /// The rows and profiles of points that were solved for [`Study::task_to_solve`].
    pub(crate) fn rows(&self, points: &Points, outcomes: Outcomes, with_parameters: bool) -> Block {
        let solved = self.task_to_solve();
        let (table, profiles) = outcomes.into_rows(&solved, points, with_parameters);
        let mut block = Block { table, profiles };
        self.add_real_columns(&solved, &mut block);
        block
    }

    /// The columns of its result.
    pub(crate) fn no_rows(&self) -> Table {
        self.rows(&self.points_in(&[]), Outcomes::new(&self.task_to_solve(), 0), true).table
    }

    pub(crate) fn layout(&self, adapter: String) -> Layout {
        let samples = self.task.profile_samples;
        let names = self.task.profile_names().into_iter().chain(self.real_profiles().map(|real| real.name));
        let profile_names = names.filter(|_| samples > 0).map(str::to_owned).collect();
        Layout {
            has_states: self.task.all_states,
            profile_names,
            samples,
            labels: self.labels.clone(),
            is_quick: matches!(self.task.job, Job::Growth | Job::Homeostasis | Job::Determinant)
                && self.task.tol >= self.task.job.default_tolerance()
                && self.listed.is_empty(),
            ..Layout::new(self.grid.clone(), &self.no_rows(), self.record(adapter))
        }
    }

    /// The layout of its result at `destination`, and if that is to be extended, the rows that it holds. The destination
    /// may then be replaced.
    pub(crate) fn stored_in(
        &self,
        destination: &Destination,
        adapter: String,
        extends: bool,
    ) -> Result<(Layout, Destination, Option<Extension>)> {
        let mut layout = self.layout(adapter);
        let extension = match destination.path().filter(|_| destination.format != Format::Csv) {
            _ if !extends => None,
            Some(path) => Extension::of(path, &layout)?,
            None => return Err(extension_needs_store()),
        };
        if let Some(extension) = &extension {
            layout.grid = extension.grid.clone();
            layout.record.add_adapter(&extension.adapter);
        }
        let destination = destination.clone().force(destination.is_forced() || extension.is_some());
        Ok((layout, destination, extension))
    }

    /// Limits that tie parameters together are inequalities, so the grid's corners decide them.
    fn check_grid(&self) -> Result<()> {
        if self.point_count() > MAX_POINTS {
            let sizes: Vec<_> = self
                .axes()
                .map(|(parameter, axis)| format!("{} ({})", key_of(parameter, &axis.name), axis.values.len()))
                .collect();
            return Err(Error::Input(format!(
                "the grid of {} has more than {MAX_POINTS} points, which is the limit; use fewer values",
                sizes.join(" × ")
            )));
        }
        let extreme =
            |axis: &Column, pick: fn(f64, f64) -> f64| axis.values.iter().copied().fold(f64::NAN, pick);
        let ends: Vec<_> = self
            .axes()
            .map(|(parameter, axis)| (parameter, [extreme(axis, f64::min), extreme(axis, f64::max)]))
            .collect();
        let first = self.points(0..1)[0];
        (0..1usize << ends.len()).try_for_each(|corner| {
            let moves =
                ends.iter().enumerate().map(|(bit, (parameter, ends))| (*parameter, ends[corner >> bit & 1]));
            moves.fold(first, |point, (parameter, value)| point.with(parameter, value)).check(self.task.job)
        })
    }

    fn check_list(&self, list: &PointList) -> Result<()> {
        let job = self.task.job;
        (0..list.table.rows()).try_for_each(|row| {
            let mut point = Point::defaults(job);
            let cells = self.grid.coordinates.iter().map(|coordinate| &coordinate.column.values);
            for (parameter, values) in self.parameters.iter().zip(cells) {
                let value = values[row.min(values.len() - 1)];
                parameter.check(job, value).map_err(|cause| list.refuse(row, cause))?;
                point = point.with(*parameter, value);
            }
            point.check(job).map_err(|cause| list.refuse(row, cause))
        })
    }
}
