//! From settings to a study: every check, and the reading of its tables.

use super::dimension_axes::RealDimensions;
use super::inputs::{PointList, read_signal};
use super::text::{self, SpelledAxis};
use super::{Hardware, Study};
use crate::model::expression::{Expression, Role, Step};
use crate::model::{Column, GrowthModel, Job, Kind, Parameter, Point, Task};
use crate::request::axis::Axis;
use crate::request::{Choice, MAX_SAMPLES, Settings, TableSource, Values};
use crate::store::Input;
use crate::store::labels::rename_clashes;
use crate::store::layout::Grid;
use crate::store::names::{Vocabulary, near_miss};
use crate::wording::{AT, GROWTH, Key, POINTS, PROFILES, WNT, with_keys};
use crate::{Error, Result};

/// In place of values, says that a parameter of the user's own is a column of the table of points.
const FROM_POINTS: &str = "points";

/// The values of every parameter that a study has a column for.
#[derive(Default)]
struct Coordinates {
    parameters: Vec<Parameter>,
    columns: Vec<Column>,
    /// Those that its record lists.
    spelled: Vec<SpelledAxis>,
    /// Those that follow from real dimensions with several values, and so are no coordinates.
    derived: Vec<Parameter>,
}

impl Settings {
    /// Checks everything, reads the tables, and does no other work.
    pub fn study(&self) -> Result<Study> {
        with_keys(|| {
            let mut warnings = self.warnings.clone();
            let recorded = self.study_behind_points()?;
            let settings = self.inheriting(&recorded, &mut warnings);
            let study =
                settings.build(&recorded, &mut warnings).map_err(|error| self.explain(error, &warnings))?;
            Ok(Study { warnings: [warnings, study.doubts()].concat(), ..study })
        })
    }

    pub(crate) fn hardware(&self) -> Hardware {
        let Self { backend, device, precision, threads, .. } = *self;
        Hardware { backend: backend.unwrap_or_default(), device, precision, threads }
    }

    /// Adds to a refusal the line of the study file that set the option at fault.
    fn explain(&self, error: Error, warnings: &[String]) -> Error {
        let Some(key) = error.key().cloned() else { return error };
        let error = match self.origins.get(&key) {
            Some(origin) => error.reworded(|message| format!("{origin}: {message}")),
            None => error,
        };
        // The likely cause is a capital L that was read as the half-width, and a warning has said so.
        let is_length = [Parameter::L, Parameter::HalfWidth].iter().any(|length| length.key() == key);
        match is_length {
            true => error.reworded(|message| [&[message], warnings].concat().join(". ")),
            false => error,
        }
    }

    /// `recorded` is the study that the points are a result of.
    fn build(&self, recorded: &Self, warnings: &mut Vec<String>) -> Result<Study> {
        let job = self.checked_job()?;
        let mut user_names = self.own_names();
        let mut list = self.point_list(job, &mut user_names, &recorded.own_names(), warnings)?;
        let mut labels = Vec::new();
        if let Some(list) = &mut list {
            list.settle_law(job, recorded.growth.is_some(), self)?;
            labels = std::mem::take(&mut list.labels);
        }
        let table = list.as_ref().map(|list| &list.table);
        let listed =
            Vec::from_iter(table.iter().flat_map(|table| &table.columns).map(|own| own.name.clone()));

        let real = self.real_dimensions()?;
        if let Some((name, axis)) = real.axes.first().filter(|_| list.is_some()) {
            check_beside_list(&Key::of(name), axis, None)?;
        }
        let mut task = self.task(job, &user_names, warnings)?;
        let built_in = self.axes.keys().chain(&listed).filter(|name| !user_names.contains(name));
        task.set_parameters = built_in.filter_map(|name| Parameter::named(name)).collect();
        if job == Job::Recovery && task.set_parameters.contains(&Parameter::ShedRate) {
            task.growth = task.growth.with_free_length()?;
        }
        let coordinates = self.coordinates(&task, list.as_ref(), &real, warnings)?;
        if coordinates.have_delay(job) {
            task.growth = task.growth.with_delay();
        }
        rename_clashes(&mut labels, &task);

        let study = Study {
            text: text::write(self, &task, &coordinates.spelled, &real, table),
            task,
            grid: match table {
                Some(table) => Grid::list(table.rows() as u64, coordinates.columns),
                None => {
                    let mut grid = Grid::product([real.columns(), coordinates.columns].concat());
                    grid.coordinates.rotate_left(real.axes.len());
                    grid
                }
            },
            parameters: coordinates.parameters,
            derived: coordinates.derived,
            listed,
            labels: labels.into(),
            dimensions: real.first,
            inputs: self.inputs(),
            warnings: Vec::new(),
            hardware: self.hardware(),
            state: self.state,
        };
        list.map_or_else(|| study.check_grid(), |list| study.check_list(&list))?;
        Ok(study)
    }

    /// Takes each parameter from the table of points, or else from the settings, or else from the defaults.
    fn coordinates(
        &self,
        task: &Task,
        list: Option<&PointList>,
        real: &RealDimensions,
        warnings: &mut Vec<String>,
    ) -> Result<Coordinates> {
        let defaults = self.defaults(task.job)?;
        let mut coordinates = Coordinates::default();
        for (parameter, name) in task.parameter_columns(&task.points(&[])) {
            let kind = parameter.kind();
            let listed = list.and_then(|list| list.table.values(name));
            let axis = self.axis(task.job, parameter, name, listed.is_some(), warnings)?;
            if let (Some(_), Some(axis)) = (list, &axis) {
                check_beside_list(&key_of(parameter, name), axis, listed)?;
            }
            if axis.is_none() && real.vary(parameter, defaults) {
                coordinates.derived.push(parameter);
                continue;
            }
            let axis = axis.unwrap_or_else(|| Axis::list(vec![defaults.get(parameter)], kind));
            let text = match (listed, parameter) {
                (None, Parameter::Law) if self.growth.is_some() => None,
                (None, _) => Some(axis.text),
                (Some(_), Parameter::User(_)) => Some(FROM_POINTS.into()),
                (Some(_), _) => None,
            };
            coordinates.spelled.extend(text.map(|text| SpelledAxis { parameter, name: name.into(), text }));
            coordinates.parameters.push(parameter);
            coordinates.columns.push(Column::new(name, kind, listed.map_or(axis.values, <[f64]>::to_vec)));
        }
        Ok(coordinates)
    }

    fn inputs(&self) -> Vec<Input> {
        let input = |(role, source): (_, &Option<TableSource>)| match source {
            Some(TableSource::File(path)) => Some(Input { role, path: path.clone() }),
            _ => None,
        };
        [(POINTS, &self.points), (WNT, &self.wnt)].into_iter().filter_map(input).collect()
    }

    pub(super) fn defaults(&self, job: Job) -> Result<Point> {
        let point = Point::defaults(job);
        Ok(self.real_dimensions()?.first.map_or(point, |dimensions| dimensions.apply(point)))
    }

    fn checked_job(&self) -> Result<Job> {
        let job = self
            .job
            .ok_or_else(|| Error::Input(format!("name a job: one of {}", Job::names().join(", "))))?;
        self.check_parameter_names(job)?;
        let is_steady = job == Job::Homeostasis;
        let has_profile = job != Job::Determinant;
        let (key, cause) = if self.stability && !is_steady {
            (Key::of("stability"), "is for homeostasis only".into())
        } else if self.measures && !job.is_measurable() {
            (Key::of("measures"), "is for homeostasis, morphogenesis, development and recovery".into())
        } else if self.all_states && !is_steady {
            (Key::of("all_states"), "is for homeostasis only".into())
        } else if self.state > 0 && !is_steady {
            (Key::of("state"), "is for homeostasis only".into())
        } else if !has_profile && (self.profiles > 0 || !self.at.is_empty()) {
            (
                if self.profiles > 0 { PROFILES } else { AT },
                "is not for the determinant; sweep homeostasis".into(),
            )
        } else if !self.at.is_empty() && self.profiles > 0 {
            (AT, format!("takes the place of {PROFILES}; leave one out"))
        } else if self.growth.is_some() && self.axes.contains_key("law") {
            (Parameter::Law.key(), format!("has no effect beside {GROWTH}; leave one out"))
        } else if self.expressions().next().is_none() && !self.user_parameters.is_empty() {
            let keys = Role::ALL.map(|role| Key::of(role.key()).to_string());
            (Key::of("param"), format!("needs an expression that uses it: one of {}", keys.join(", ")))
        } else if self.needs_points && self.points.is_none() {
            return Err(POINTS.refuse(format!("this study was run on a table; give it with {POINTS}")));
        } else {
            return Ok(job);
        };
        Err(key.refuse_that(cause))
    }

    fn check_parameter_names(&self, job: Job) -> Result<()> {
        let used = Vec::from_iter(job.used_parameters().iter().map(|parameter| parameter.name()));
        if let Some(name) = self.axes.keys().find(|name| !used.contains(&name.as_str())) {
            let near = near_miss(name, &used).filter(|_| Parameter::named(name).is_none());
            let hint = near.map(|near| format!("; did you mean {near}?")).unwrap_or_default();
            let cause =
                format!("is not a parameter of {}, which takes {}{hint}", job.name(), used.join(", "));
            return Err(Key::typed(name).refuse_that(cause));
        }
        let is_set_twice = |name: &&String| {
            Parameter::named(name).is_some_and(Parameter::yields_its_name) && self.declares(name)
        };
        self.axes.keys().find(is_set_twice).map_or(Ok(()), |name| {
            Err(Key::user_parameter(name).refuse(format!(
                "{name} is set both as the built-in parameter and with {}; give your own another name",
                Key::of("param")
            )))
        })
    }

    /// Reads the points. A column that an expression names joins its `own` parameters.
    fn point_list(
        &self,
        job: Job,
        own: &mut Vec<String>,
        earlier_own: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<Option<PointList>> {
        let Some(source) = &self.points else { return Ok(None) };
        let candidates: Vec<String> = own.iter().cloned().chain(self.undeclared_words(own)).collect();
        let list = PointList::read(source, job, &candidates, earlier_own, warnings)?;
        own.extend(candidates[own.len()..].iter().filter(|name| list.table.column(name).is_some()).cloned());
        Ok(Some(list))
    }

    pub(crate) fn own_names(&self) -> Vec<String> {
        self.user_parameters.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The words of the expressions that could be parameters of the user's own, other than those in `own`.
    pub(crate) fn undeclared_words(&self, own: &[String]) -> Vec<String> {
        let taken = Vocabulary::of_first_release(own);
        let is_part = |letter: char| letter.is_alphanumeric() || letter == '_';
        let mut words: Vec<String> = Vec::new();
        for (role, text) in self.expressions() {
            for piece in text.split_inclusive(|letter| !is_part(letter)).filter(|piece| !piece.ends_with('('))
            {
                let word = &*Expression::in_ascii(piece.trim_end_matches(|letter| !is_part(letter)));
                let inputs: &[&str] = if role == Role::Treatment {
                    &["s", "n", "W", "g", "hours", "origin"]
                } else {
                    &["s", "n", "W"]
                };
                let is_free = taken.find(word).is_none_or(|found| found.0 != word)
                    && !Parameter::named(word).is_some_and(|known| role.may_read(Step::Parameter(known)))
                    && !inputs.contains(&word);
                if word.starts_with(char::is_alphabetic) && is_free && !words.iter().any(|seen| seen == word)
                {
                    words.push(word.to_owned());
                }
            }
        }
        words
    }

    /// The built-in parameter of this name, unless the user's own has taken the name.
    pub(crate) fn built_in(&self, name: &str) -> Option<Parameter> {
        let is_own = || self.declares(name) || self.undeclared_words(&[]).iter().any(|word| word == name);
        Parameter::named(name).filter(|parameter| !(parameter.yields_its_name() && is_own()))
    }

    /// The expressions, with these parameters of the user's own.
    fn laws(&self, job: Job, own: &[String], warnings: &mut Vec<String>) -> Result<GrowthModel> {
        let mut laws = GrowthModel::default();
        for (role, text) in self.expressions() {
            if self.is_evolved && matches!(role, Role::Shedding | Role::Treatment) {
                return Err(Key::of(role.key()).refuse_that("is not for evolve; use `solve recovery`"));
            }
            laws = laws.with_typed(role, text, own).map_err(|error| error.blamed_on(Key::of(role.key())))?;
        }
        for expression in laws.expressions() {
            let verdict = expression.check(if self.is_evolved { Job::Recovery } else { job });
            verdict.map_err(|error| error.blamed_on(Key::of(expression.role().key())))?;
        }
        if job == Job::Recovery && self.shedding.is_some() {
            laws = laws.with_free_length()?;
        }
        if !self.is_evolved {
            Task {
                growth: laws.clone(),
                measures: self.measures,
                stability: self.stability,
                ..Task::new(job)
            }
            .check_laws()?;
        }
        let reader = match Vec::from_iter(self.expressions())[..] {
            [(role, _)] => format!("{} never uses", Key::of(role.key())),
            _ => "no expression uses".into(),
        };
        let is_read =
            |index: u8| laws.expressions().any(|expression| expression.reads(Parameter::User(index)));
        let unused = (0..).zip(own).filter(|(index, _)| !is_read(*index));
        warnings.extend(unused.map(|(_, name)| format!("{reader} {}", Key::user_parameter(name))));
        Ok(laws)
    }

    /// The task, with these parameters of the user's own.
    pub(crate) fn task(&self, job: Job, own: &[String], warnings: &mut Vec<String>) -> Result<Task> {
        let mut growth = self.laws(job, own, warnings)?;
        if let Some(source) = &self.wnt {
            growth = growth.with_signal(&read_signal(source, &self.real_dimensions()?, warnings)?)?;
        }
        if let Some(name) = own.iter().find(|name| ["point", "sample"].contains(&name.as_str())) {
            return Err(Key::user_parameter(name)
                .refuse_that("has the name of a dimension of a store; choose another"));
        }
        if self.profiles == 1 || self.profiles > MAX_SAMPLES {
            return Err(PROFILES.refuse_value(self.profiles, format_args!("must be from 2 to {MAX_SAMPLES}")));
        }
        if self.at.len() > MAX_SAMPLES {
            return Err(
                AT.refuse_that(format_args!("has {} values, but may have {MAX_SAMPLES}", self.at.len()))
            );
        }
        if let Some(s) = self.at.iter().find(|s| !(s.is_finite() && **s >= 0.0)) {
            return Err(
                AT.refuse_that(format_args!("has {s}, but each arc length must be a number from 0 up"))
            );
        }
        let task = Task {
            tol: self.tol.unwrap_or(job.default_tolerance()),
            stability: self.stability,
            measures: self.measures,
            all_states: self.all_states,
            profile_samples: self.profiles,
            growth,
            ..Task::new(job)
        };
        job.check_tolerance(task.tol)?;
        Ok(if self.at.is_empty() { task } else { task.with_profile_at(&self.at) })
    }

    /// The axis that was given for a parameter, with every value in range.
    fn axis(
        &self,
        job: Job,
        parameter: Parameter,
        name: &str,
        is_listed: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Axis>> {
        let key = key_of(parameter, name);
        let kind = parameter.kind();
        let check_range = |values: &[f64]| values.iter().try_for_each(|value| parameter.check(job, *value));
        let declared = self.user_parameters.iter().find(|(known, _)| known == name).map(|(_, values)| values);
        let text = match declared.or(self.axes.get(name)) {
            None => return Ok(None),
            Some(Values::Text(text)) if is_listed && text == FROM_POINTS => return Ok(None),
            Some(Values::Numbers(numbers)) if !matches!(kind, Kind::Label(_)) && !numbers.is_empty() => {
                if let Some(value) = numbers.iter().find(|value| !value.is_finite()) {
                    return Err(
                        key.refuse_that(format_args!("has {value}, but each value must be a finite number"))
                    );
                }
                return check_range(numbers).map(|()| Some(Axis::list(numbers.clone(), kind)));
            }
            Some(values) => values.text(),
        };
        let shown = format!("'{text}'");
        let (low, high) = parameter.range(job);
        let axis = Axis::parse(&text, kind, &format!(", with values from {low} to {high:e}"))
            .map_err(|cause| key.refuse_value(&shown, cause))?;
        let doubt = Axis::mistaken_number(&text).map(|number| {
            let count = axis.values.len();
            format!(
                "{}, which is a list of {count} values; for one number, write it as {number}",
                key.is(&shown)
            )
        });
        check_range(&axis.values).map_err(|error| match &doubt {
            Some(doubt) => error.reworded(|message| format!("{message}. {doubt}")),
            None => error,
        })?;
        warnings.extend(doubt);
        Ok(Some(axis))
    }
}

impl Coordinates {
    /// A job that always has the column records its delay even at 0, and a study must not change when it is read back.
    fn have_delay(&self, job: Job) -> bool {
        let place = self.parameters.iter().position(|parameter| *parameter == Parameter::Delay);
        place.is_some_and(|place| {
            !Parameter::Delay.is_always_column_of(job)
                || self.columns[place].values.iter().any(|delay| *delay != 0.0)
        })
    }
}

pub(super) fn key_of(parameter: Parameter, name: &str) -> Key {
    if matches!(parameter, Parameter::User(_)) { Key::user_parameter(name) } else { parameter.key() }
}

/// Beside a table of points, a parameter's own option may only fill in what the table leaves out.
fn check_beside_list(key: &Key, axis: &Axis, listed: Option<&[f64]>) -> Result<()> {
    let cause = match (&axis.values[..], listed) {
        ([value], Some(listed)) if listed.iter().any(|cell| cell != value) => {
            format!("is also a column of {POINTS}; leave one out")
        }
        ([_], _) => return Ok(()),
        _ => format!(
            "has several values, but {POINTS} takes the place of a grid; give one value, or add a column"
        ),
    };
    Err(key.refuse_that(cause))
}
