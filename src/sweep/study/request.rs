//! From settings to a study: every check, and the reading of its tables.

use super::Study;
use crate::model::expression::Step;
use crate::model::{Column, GrowthModel, Job, Kind, Parameter, Point, Task};
use crate::store::Input;
use crate::store::labels::rename_clashes;
use crate::store::layout::Grid;
use crate::store::names::{CAPITAL_L, Vocabulary, near_miss};
use crate::sweep::axis::Axis;
use crate::sweep::inputs::{PointList, read_signal};
use crate::sweep::settings::{Settings, TableSource, Values};
use crate::sweep::study_text;
use crate::{Error, Result};

/// The most samples in a profile.
const MAX_SAMPLES: usize = 1_000_000;
const MAX_TOLERANCE: f64 = 0.1;
/// In place of values, says that a parameter of the user's own is a column of the table of points.
const FROM_POINTS: &str = "points";

impl Settings {
    /// Checks everything, reads the tables, and does no other work.
    pub fn study(&self) -> Result<Study> {
        let mut warnings = self.warnings.clone();
        let recorded = self.study_behind_points()?;
        match self
            .inheriting(&recorded, &mut warnings)
            .build(&recorded, &mut warnings)
            .map_err(|error| self.locate(error))
        {
            Ok(study) => Ok(Study { warnings: [warnings, study.doubts()].concat(), ..study }),
            // How L was read is the likely cause.
            Err(Error::Input(text))
                if text.contains("half-width")
                    && warnings.iter().any(|warning| warning.ends_with(CAPITAL_L)) =>
            {
                Err(Error::Input(format!("{text}. {CAPITAL_L}")))
            }
            Err(error) => Err(error),
        }
    }

    /// `recorded` is the study that the points are a result of.
    fn build(&self, recorded: &Self, warnings: &mut Vec<String>) -> Result<Study> {
        let job = self.checked_job()?;
        let mut own = self.own_names();
        let mut list = self.point_list(job, &mut own, &recorded.own_names(), warnings)?;
        list.iter_mut().try_for_each(|list| list.settle_law(job, recorded.growth.is_some(), self))?;
        let mut labels = list.as_mut().map(|list| std::mem::take(&mut list.labels)).unwrap_or_default();
        let mut task = self.task(job, &own, warnings)?;
        let listed = list.iter().flat_map(|list| &list.table.columns).map(|column| &column.name);
        task.set_parameters = self
            .axes
            .keys()
            .chain(listed)
            .filter(|name| !own.contains(name))
            .filter_map(|name| Parameter::named(name))
            .collect();

        let defaults = self.defaults(job)?;
        let (mut columns, mut spelled) = (Vec::new(), Vec::new());
        let parameters: Vec<Parameter> =
            task.parameter_columns(&task.points(&[])).iter().map(|named| named.0).collect();
        for (parameter, Column { name, kind, .. }) in parameters.iter().zip(task.table(&[], &[]).columns) {
            let listed = list.as_ref().and_then(|list| list.table.values(&name));
            let axis = self.axis(job, *parameter, &name, kind, listed.is_some(), warnings)?;
            if let (Some(_), Some(axis)) = (&list, &axis) {
                check_beside_list(&flag(*parameter, &name), axis, listed)?;
            }
            let axis = axis.unwrap_or_else(|| Axis::list(vec![defaults.get(*parameter)], kind));
            let is_replaced = *parameter == Parameter::Law && self.growth.is_some();
            match (listed, parameter) {
                (None, _) if !is_replaced => spelled.push((*parameter, name.clone(), axis.text)),
                (Some(_), Parameter::User(_)) => spelled.push((*parameter, name.clone(), FROM_POINTS.into())),
                _ => {}
            }
            columns.push(Column::new(name, kind, listed.map_or(axis.values, <[f64]>::to_vec)));
        }
        // A later job records its delay even at 0, and a study must not change when it is read back.
        let is_delay = |(parameter, column): (&Parameter, &Column)| {
            *parameter == Parameter::Delay
                && (job.is_in_first_release() || column.values.iter().any(|delay| *delay != 0.0))
        };
        if parameters.iter().zip(&columns).any(is_delay) {
            task.growth = task.growth.with_delay();
        }
        rename_clashes(&mut labels, &task);
        let grid = match &list {
            Some(list) => Grid::list(list.table.rows() as u64, columns),
            None => Grid::product(columns),
        };
        let text = study_text::write(&task, &spelled, list.as_ref().map(|list| &list.table), self.dimensions);
        let listed =
            list.iter().flat_map(|list| &list.table.columns).map(|column| column.name.clone()).collect();
        let (labels, dimensions, inputs) = (labels.into(), self.dimensions, self.inputs());
        let study =
            Study { task, grid, parameters, listed, labels, dimensions, inputs, text, warnings: Vec::new() };
        list.map_or_else(|| study.check_grid(), |list| study.check_list(&list))?;
        Ok(study)
    }

    fn inputs(&self) -> Vec<Input> {
        let input = |(role, source): (_, &Option<TableSource>)| match source {
            Some(TableSource::File(path)) => Some(Input { role, path: path.clone() }),
            _ => None,
        };
        [("--points", &self.points), ("--wnt", &self.wnt)].into_iter().filter_map(input).collect()
    }

    fn defaults(&self, job: Job) -> Result<Point> {
        let point = Point::defaults(job);
        self.dimensions.map_or(Ok(point), |dimensions| dimensions.check().map(|()| dimensions.apply(point)))
    }

    fn checked_job(&self) -> Result<Job> {
        let jobs: Vec<_> = Job::ALL.iter().map(|job| job.name()).collect();
        let job = self.job.ok_or_else(|| Error::Input(format!("name a job: one of {}", jobs.join(", "))))?;
        let used: Vec<_> = job.used_parameters().iter().map(|parameter| parameter.name()).collect();
        if let Some(name) = self.axes.keys().find(|name| !used.contains(&name.as_str())) {
            let exists = Parameter::named(name).is_some();
            let hint =
                near_miss(name, &used).filter(|_| !exists).map(|near| format!("; did you mean {near}?"));
            return Err(Error::Input(format!(
                "--{} is not a parameter of {}, which takes {}{}",
                name.replace('_', "-"),
                job.name(),
                used.join(", "),
                hint.unwrap_or_default()
            )));
        }
        let yields = |name: &str| Parameter::named(name).is_some_and(Parameter::yields_its_name);
        if let Some((name, _)) =
            self.own.iter().find(|(name, _)| yields(name) && self.axes.contains_key(name))
        {
            return Err(Error::Input(format!(
                "{name} is set both as the built-in parameter and with --param; give your own another name"
            )));
        }
        let conflicts = [
            (self.stability && job != Job::Homeostasis, "--stability is for homeostasis only"),
            (self.all_states && job != Job::Homeostasis, "--all-states is for homeostasis only"),
            (
                self.profiles > 0 && job == Job::Determinant,
                "--profiles is not for the determinant; sweep homeostasis",
            ),
            (
                !self.at.is_empty() && job == Job::Determinant,
                "--at is not for the determinant; sweep homeostasis",
            ),
            (!self.at.is_empty() && self.profiles > 0, "--at takes the place of --profiles; leave one out"),
            (
                self.growth.is_some() && self.axes.contains_key("law"),
                "--law has no effect beside --growth; leave one out",
            ),
            (
                self.expressions().next().is_none() && !self.own.is_empty(),
                "--param needs an expression that uses it: --growth, --stiffness, --attachment, --curvature or --shedding",
            ),
            (
                self.needs_points && self.points.is_none(),
                "this study was run on a table; give it with --points",
            ),
        ];
        conflicts
            .iter()
            .find(|conflict| conflict.0)
            .map_or(Ok(job), |(_, text)| Err(Error::Input((*text).into())))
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
        self.own.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The words of the expressions that could be parameters of the user's own, other than those in `own`.
    pub(crate) fn undeclared_words(&self, own: &[String]) -> Vec<String> {
        let taken = Vocabulary::of_first_release(own);
        let is_part = |letter: char| letter.is_alphanumeric() || letter == '_';
        let mut words: Vec<String> = Vec::new();
        for (role, text) in self.expressions() {
            for piece in text.split_inclusive(|letter| !is_part(letter)).filter(|piece| !piece.ends_with('('))
            {
                let word = piece.trim_end_matches(|letter| !is_part(letter));
                let is_free = taken.find(word).is_none_or(|found| found.0 != word)
                    && !Parameter::named(word).is_some_and(|known| role.may_read(Step::Parameter(known)))
                    && !["s", "n", "W"].contains(&word);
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
        let typed = |laws: GrowthModel, (role, text)| laws.with_typed(role, text, own);
        let laws = self.expressions().try_fold(GrowthModel::default(), typed)?;
        if self.is_evolved {
            laws.expressions().try_for_each(|expression| expression.check(Job::Recovery))?;
        } else {
            Task { growth: laws.clone(), ..Task::new(job) }.check_laws()?;
        }
        let reader = match Vec::from_iter(self.expressions())[..] {
            [(role, _)] => format!("--{} never uses", role.key()),
            _ => "no expression uses".into(),
        };
        let is_read =
            |index: u8| laws.expressions().any(|expression| expression.reads(Parameter::User(index)));
        let unused = (0..).zip(own).filter(|(index, _)| !is_read(*index));
        warnings.extend(unused.map(|(_, name)| format!("{reader} --param {name}")));
        Ok(laws)
    }

    /// The task, with these parameters of the user's own.
    pub(crate) fn task(&self, job: Job, own: &[String], warnings: &mut Vec<String>) -> Result<Task> {
        let mut growth = self.laws(job, own, warnings)?;
        if let Some(source) = &self.wnt {
            growth = growth.with_signal(&read_signal(source, self.dimensions, warnings)?)?;
        }
        if let Some(name) = own.iter().find(|name| ["point", "sample"].contains(&name.as_str())) {
            return Err(Error::Input(format!(
                "--param {name} has the name of a dimension of a store; choose another"
            )));
        }
        if self.profiles == 1 || self.profiles > MAX_SAMPLES {
            return Err(Error::Input(format!(
                "--profiles is {}, but must be from 2 to {MAX_SAMPLES}",
                self.profiles
            )));
        }
        if self.at.len() > MAX_SAMPLES {
            return Err(Error::Input(format!(
                "--at has {} values, but may have {MAX_SAMPLES}",
                self.at.len()
            )));
        }
        if let Some(s) = self.at.iter().find(|s| !(s.is_finite() && **s >= 0.0)) {
            return Err(Error::Input(format!(
                "--at has {s}, but each arc length must be a number from 0 up"
            )));
        }
        let tol = self.tol.unwrap_or(job.default_tolerance());
        check_tolerance(job, tol)?;
        let (stability, all_states) = (self.stability, self.all_states);
        let task =
            Task { tol, stability, all_states, profile_samples: self.profiles, growth, ..Task::new(job) };
        Ok(if self.at.is_empty() { task } else { task.with_profile_at(&self.at) })
    }

    /// The axis that was given for a parameter, with every value in range.
    fn axis(
        &self,
        job: Job,
        parameter: Parameter,
        name: &str,
        kind: Kind,
        is_listed: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Axis>> {
        let own = self.own.iter().find(|(own, _)| own == name).map(|(_, values)| values);
        let text = &match own.or(self.axes.get(name)) {
            None => return Ok(None),
            Some(Values::Text(text)) if is_listed && text == FROM_POINTS => return Ok(None),
            Some(Values::Numbers(numbers)) if !matches!(kind, Kind::Label(_)) && !numbers.is_empty() => {
                if let Some(value) = numbers.iter().find(|value| !value.is_finite()) {
                    let flag = flag(parameter, name);
                    return Err(Error::Input(format!(
                        "{flag} has {value}, but each value must be a finite number"
                    )));
                }
                numbers.iter().try_for_each(|value| parameter.check(job, *value))?;
                return Ok(Some(Axis::list(numbers.clone(), kind)));
            }
            Some(values) => values.text(),
        };
        let axis = Axis::parse(text, kind).map_err(|cause| {
            let (low, high) = parameter.range(job);
            let range = if kind == Kind::Real {
                format!(", with values from {low} to {high:e}")
            } else {
                String::new()
            };
            let range = if cause.contains("finite") { range } else { String::new() };
            Error::Input(format!("{} is '{text}', but {cause}{range}", flag(parameter, name)))
        })?;
        let doubt = Axis::mistaken_number(text).map(|number| {
            let (flag, count) = (flag(parameter, name), axis.values.len());
            format!(
                "{flag} is '{text}', which is a list of {count} values; for one number, write it as {number}"
            )
        });
        let in_range = axis.values.iter().try_for_each(|value| parameter.check(job, *value));
        in_range.map_err(|error| match &doubt {
            Some(doubt) => Error::Input(format!("{error}. {doubt}")),
            None => error,
        })?;
        warnings.extend(doubt);
        Ok(Some(axis))
    }
}

pub(super) fn flag(parameter: Parameter, name: &str) -> String {
    if matches!(parameter, Parameter::User(_)) { format!("--param {name}") } else { parameter.flag() }
}

/// Beside a table of points, a flag may only fill in what the table leaves out.
fn check_beside_list(flag: &str, axis: &Axis, listed: Option<&[f64]>) -> Result<()> {
    let cause = match (&axis.values[..], listed) {
        ([value], Some(listed)) if listed.iter().any(|cell| cell != value) => {
            "is also a column of --points; leave one out"
        }
        ([_], _) => return Ok(()),
        _ => "has several values, but --points takes the place of a grid; give one value, or add a column",
    };
    Err(Error::Input(format!("{flag} {cause}")))
}

/// Refuses a tolerance that the reference path could not check.
pub(crate) fn check_tolerance(job: Job, tol: f64) -> Result<()> {
    let least = if matches!(job, Job::Homeostasis | Job::Determinant) { 1e-8 } else { 1e-6 };
    if (least..=MAX_TOLERANCE).contains(&tol) {
        return Ok(());
    }
    Err(Error::Input(format!(
        "--tol is {tol:e}, but for {} must be from {least:e} to {MAX_TOLERANCE}",
        job.name()
    )))
}
