//! One set of parameters to predict for: a crypt, its real dimensions, and the strength of the label.

use super::Experiment;
use crate::model::labelling::{MOST_SPREAD_CELLS, Pulse};
use crate::model::{Column, Dimensions, GrowthModel, Job, Kind, Parameter, Point, Table};
use crate::store::names::near_miss;
use crate::study::Study;
use crate::{Error, Result};

/// The parameters of the label.
pub(super) const LABEL: [&str; 3] = ["label_scale", "label_spread", "label_time"];
/// The final time of a job in time, in real units.
const HOURS: &str = "hours";

#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub point: Point,
    pub dimensions: Dimensions,
    pub label_scale: f64,
    pub label_spread: f64,
    pub label_time: f64,
    /// Its place in the table of trials.
    pub row: usize,
}

/// What a column of trials sets.
#[derive(Clone, Copy, PartialEq)]
enum Target<'a> {
    Parameter(Parameter),
    Dimension(&'a str),
    LabelScale,
    LabelSpread,
    LabelTime,
    Hours,
}

impl<'a> Target<'a> {
    fn named(study: &Study, name: &'a str) -> Result<Self> {
        let parameters = study.task.named_parameters();
        if let Some((parameter, _)) = parameters.iter().find(|named| named.1 == name) {
            let is_held = study.task.job == Job::Recovery && !study.task.growth.has_free_length();
            if *parameter == Parameter::ShedRate && is_held {
                return Err(parameter
                    .key()
                    .refuse_that("varies, but the length is held; set it too, to free that"));
            }
            return Ok(Self::Parameter(*parameter));
        } else if Dimensions::NAMES.contains(&name) {
            return Ok(Self::Dimension(name));
        } else if let Some(index) = LABEL.iter().position(|known| *known == name) {
            return Ok([Self::LabelScale, Self::LabelSpread, Self::LabelTime][index]);
        } else if name == HOURS && Parameter::T.is_used_by(study.task.job) {
            return Ok(Self::Hours);
        }
        let names =
            Vec::from_iter(parameters.iter().map(|named| named.1).chain(Dimensions::NAMES).chain(LABEL));
        let remedy = match near_miss(name, &names) {
            Some(near) => format!("did you mean {near}?"),
            None => format!("choose from {}, or use it in an expression", names.join(", ")),
        };
        Err(Error::Input(format!("{name} is not a parameter of {}; {remedy}", study.task.job.name())))
    }
}

/// Refuses a value that no trial may have, whatever its other parameters.
pub(super) fn check_value(study: &Study, name: &str, value: f64) -> Result<()> {
    match Target::named(study, name)? {
        Target::Parameter(Parameter::User(_)) if !value.is_finite() => {
            Err(Error::Input(format!("{name} is {value}, but must be a finite number")))
        }
        Target::Hours if value == 0.0 => Parameter::T.check(study.task.job, value),
        Target::Parameter(parameter) => parameter.check(study.task.job, value),
        Target::LabelScale | Target::LabelSpread | Target::LabelTime if value == 0.0 => Ok(()),
        Target::LabelTime if value < 0.0 => Err(Error::Input(format!(
            "{name} is {value}, but the run starts at 0; start the treatment later, as in between(hours, 17, 27)"
        ))),
        _ if value > 0.0 && value.is_finite() => Ok(()),
        _ => Err(Error::Input(format!("{name} is {value}, but must be a positive number"))),
    }
}

impl Trial {
    pub fn all(study: &Study, table: &Table) -> Result<Vec<Self>> {
        let targets = table.columns.iter().map(|column| Target::named(study, &column.name));
        let targets: Vec<Target> = targets.collect::<Result<_>>()?;
        if table.columns.iter().any(|column| column.values.len() != table.rows()) {
            return Err(Error::Input("the columns of the trials must all have the same length".into()));
        }
        let dimensions = study.dimensions.unwrap_or_default();
        let base = Self {
            point: study.single_point()?,
            dimensions,
            label_scale: 1.0,
            label_spread: 0.0,
            label_time: 0.0,
            row: 0,
        };
        let trial = |row: usize| {
            let cells =
                targets.iter().zip(&table.columns).map(|(target, column)| (*target, column.values[row]));
            Self { row, ..base }.with(study, cells.filter(|(_, value)| !value.is_nan()))
        };
        Ok((0..table.rows()).map(trial).collect())
    }

    fn with<'a>(mut self, study: &Study, cells: impl Iterator<Item = (Target<'a>, f64)> + Clone) -> Self {
        let mut hours = None;
        // The study's own point follows from its dimensions already.
        let mut has_sizes = false;
        let mut has_times = self.dimensions.relaxation_time != Dimensions::default().relaxation_time;
        for (target, value) in cells.clone() {
            match target {
                Target::Parameter(parameter) => self.point = self.point.with(parameter, value),
                Target::LabelScale => self.label_scale = value,
                Target::LabelSpread => self.label_spread = value,
                Target::LabelTime => self.label_time = value,
                Target::Hours => hours = Some(value),
                Target::Dimension(name) => {
                    self.dimensions.field(name).into_iter().for_each(|field| *field = value);
                    has_sizes |= !name.ends_with("_time");
                    has_times |= name == "relaxation_time";
                }
            }
        }
        if let Some(hours) = hours {
            self.point.t = hours / self.dimensions.growth_time;
        }
        self.point.growth_time = self.dimensions.growth_time;
        let real = self.dimensions.apply(self.point);
        for (parameter, follows) in
            [(Parameter::K, has_sizes), (Parameter::Stretchability, has_sizes), (Parameter::Rho, has_times)]
        {
            let is_set = study.task.set_parameters.contains(&parameter)
                || cells.clone().any(|(target, _)| target == Target::Parameter(parameter));
            if follows && !is_set {
                self.point = self.point.with(parameter, real.get(parameter));
            }
        }
        self
    }

    pub fn check(&self, job: Job) -> Result<()> {
        let Dimensions { cell_width, crypt_size, growth_time, .. } = self.dimensions;
        if ![cell_width, crypt_size, growth_time].iter().all(|value| *value > 0.0 && value.is_finite()) {
            return self.dimensions.check();
        }
        if self.label_spread > 0.0 && self.point.l > MOST_SPREAD_CELLS * self.cell_width() {
            return Err(Error::Input(format!(
                "label_spread needs a crypt of at most {MOST_SPREAD_CELLS} cells; are cell_width and crypt_size in µm?"
            )));
        }
        self.point.check(job)
    }

    pub fn pulse<'a>(&'a self, growth: &'a GrowthModel) -> Pulse<'a> {
        let scale = self.label_scale;
        let spread = self.label_spread;
        Pulse { growth, point: &self.point, scale, spread, cell_width: self.cell_width() }
    }

    /// The width of a cell in the model's units.
    pub fn cell_width(&self) -> f64 {
        self.dimensions.cell_width / self.dimensions.crypt_size
    }

    /// The arc length of the middle of a cell.
    pub fn position_of(&self, cell: f64) -> f64 {
        (cell - 0.5) * self.cell_width()
    }
}

impl Experiment {
    /// Refuses a table of trials with a name that the model lacks, or with a value outside its parameter's range.
    pub fn check(&self, trials: &Table) -> Result<()> {
        trials.columns.iter().try_for_each(|Column { name, values, .. }| {
            values
                .iter()
                .filter(|value| !value.is_nan())
                .try_for_each(|value| check_value(&self.study, name, *value))
        })
    }

    /// Every parameter and dimension of the crypts of these trials. Fails for a crypt that has no meaning.
    pub fn crypts(&self, trials: &Table) -> Result<Table> {
        let (trials, task) = (Trial::all(&self.study, trials)?, &self.study.task);
        trials.iter().try_for_each(|trial| trial.check(task.job))?;
        let points: Vec<Point> = trials.iter().map(|trial| trial.point).collect();
        let parameter = |(parameter, name): (Parameter, &str)| {
            Column::new(name, parameter.kind(), points.iter().map(|point| point.get(parameter)).collect())
        };
        let dimension = |name| {
            let values = trials.iter().filter_map(|trial| trial.dimensions.clone().field(name).copied());
            Column::new(name, Kind::Real, values.collect())
        };
        let parameters = task.parameter_columns(&task.points(&points)).into_iter().map(parameter);
        Ok(Table::new(parameters.chain(Dimensions::NAMES.map(dimension)).collect()))
    }
}
