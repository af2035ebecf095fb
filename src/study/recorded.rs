//! The expressions and the signal that a result records, for when its points are run again.

use std::path::Path;

use super::inputs::POINTS_IN_MEMORY;
use crate::model::expression::Role;
use crate::model::{Column, Dimensions, Job, Parameter, Point, Table, Task};
use crate::request::axis::Axis;
use crate::request::{Settings, TableSource};
use crate::store::text::Lines;
use crate::store::{Format, ResultFile, number_text, study_path};
use crate::wording::{GROWTH, Key, WNT};
use crate::{Error, Result};

fn is_study_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// Whether a file has a study in itself: it is a store or a study file.
pub(crate) fn holds_study(path: &Path) -> bool {
    is_study_file(path) || matches!(Format::of(path), Some(Format::Zarr | Format::NetCdf))
}

/// The study that a result records, which is empty if the file is none.
pub(super) fn study_of(path: &Path) -> Result<Settings> {
    let text = match Format::of(path) {
        Some(Format::Zarr | Format::NetCdf) => ResultFile::open(path)?.study().map(str::to_owned),
        _ if is_study_file(path) => return Settings::read(path),
        _ if study_path(path).is_file() => Some(Lines::open(&study_path(path))?.into_text()?),
        _ => None,
    };
    settings_of(text.as_deref(), &path.display().to_string())
}

fn settings_of(study: Option<&str>, name: &str) -> Result<Settings> {
    // Only a study that cryptrod wrote starts with its format. The user's own may describe anything.
    let is_a_record = |text: &&str| text.lines().any(|line| line.starts_with("format = "));
    let unreadable = |cause| Error::Input(format!("cannot read the study of {name}: {cause}"));
    study.filter(is_a_record).map_or_else(|| Ok(Settings::default()), Settings::from_toml).map_err(unreadable)
}

/// The columns that may hold a result's parameters: all but the labels, which follow its status.
pub(crate) fn before_status(table: &Table) -> impl Iterator<Item = &Column> {
    let is_label = |column: &Column| Parameter::named(&column.name).is_none_or(Parameter::yields_its_name);
    let status = table.columns.iter().position(|column| column.name == "status").unwrap_or(usize::MAX);
    table
        .columns
        .iter()
        .enumerate()
        .filter(move |(index, column)| *index < status || !is_label(column))
        .map(|own| own.1)
}

/// Whether a result has any of the measures, and not a parameter or a label of the same name.
pub(crate) fn has_measures(table: &Table, recorded: &Settings) -> bool {
    let user_names = [recorded.own_names(), recorded.undeclared_words(&[])].concat();
    let mut results = table.columns.iter().map(|column| &column.name).take_while(|name| *name != "status");
    results.any(|name| Task::is_measure(name) && !user_names.contains(name))
}

impl Settings {
    /// What made a table of results, with none of its parameters set. `None` if it has no point in each row.
    pub(crate) fn of_result(table: &Table, study: Option<&str>) -> Option<Self> {
        let has = |name: &str| table.column(name).is_some();
        let job = job_of(&has)?;
        let recorded = study.and_then(|study| Self::from_toml(study).ok()).unwrap_or_default();
        let settings = Self {
            stability: job == Job::Homeostasis && has("n_unstable"),
            measures: job.is_measurable() && has_measures(table, &recorded),
            tol: recorded
                .tol
                .or_else(|| (0..table.rows()).find_map(|row| table.get("tol", row)))
                .filter(|tol| *tol != job.default_tolerance()),
            dimensions: recorded.dimensions.or_else(|| units_in(table)),
            wnt: recorded.wnt.clone().filter(|signal| matches!(signal, TableSource::Table(_))),
            ..Self::new(job).with_expressions_of(&recorded)
        };
        // One that no expression uses would otherwise pass for the built-in parameter of its name.
        let words = recorded.undeclared_words(&[]);
        let idle = recorded
            .own_names()
            .into_iter()
            .filter(|name| Parameter::named(name).is_some() && !words.contains(name));
        Some(idle.fold(settings, |settings, name| settings.with_param(&name, "0")))
    }

    /// Sets a built-in parameter, or else one of the user's own. A typed law takes the place of `law`, and an optional
    /// parameter at its default stays unset.
    pub(crate) fn with_any(self, name: &str, values: &str) -> Self {
        let is_idle = |parameter: Parameter, job: Job| {
            !parameter.is_always_column_of(job) && values.parse() == Ok(Point::defaults(job).get(parameter))
        };
        match self.built_in(name) {
            Some(Parameter::Law) if self.growth.is_some() => self,
            Some(parameter)
                if self.job.is_some_and(|job| parameter.is_used_by(job) && is_idle(parameter, job)) =>
            {
                self
            }
            Some(_) => self.with(name, values),
            None => self.with_param(name, values),
        }
    }

    /// Unsets each parameter that has the value that it would have anyway, so that the request is short to write.
    pub(crate) fn without_defaults(mut self) -> Self {
        let Some(job) = self.job else { return self };
        let Ok(defaults) = self.defaults(job) else { return self };
        self.axes.retain(|name, values| {
            let Some(parameter) = Parameter::named(name).filter(|own| own.is_always_column_of(job)) else {
                return true;
            };
            let axis = Axis::parse(&values.text(), parameter.kind(), "");
            !axis.is_ok_and(|axis| axis.values == [defaults.get(parameter)])
        });
        self
    }

    /// The name and the value of each parameter in one row of a result.
    pub(crate) fn parameters_in<'a>(&self, table: &'a Table, row: usize) -> Vec<(&'a str, String)> {
        let own = self.undeclared_words(&[]);
        let is_parameter = |column: &&Column| match Parameter::named(&column.name) {
            _ if own.contains(&column.name) => true,
            Some(parameter) => {
                !self.declares(&column.name) && self.job.is_some_and(|job| parameter.is_used_by(job))
            }
            None => false,
        };
        let cell = |column: &'a Column| {
            (
                column.name.as_str(),
                column.label(row).map_or_else(|| number_text(column.values[row]), str::to_owned),
            )
        };
        before_status(table).filter(is_parameter).map(cell).collect()
    }

    /// The study that the points are a result of. It is empty if they are none.
    pub(super) fn study_behind_points(&self) -> Result<Self> {
        match &self.points {
            Some(TableSource::File(path)) => study_of(path),
            Some(TableSource::Frame(frame)) => settings_of(Some(&frame.study), POINTS_IN_MEMORY),
            _ => Ok(Self::default()),
        }
    }

    /// These settings, with the expressions and the signal of that study, unless they name their own.
    pub(super) fn inheriting(&self, recorded: &Self, warnings: &mut Vec<String>) -> Self {
        let mut settings = self.clone();
        let name = match &self.points {
            Some(TableSource::File(path)) => path.display().to_string(),
            _ => POINTS_IN_MEMORY.into(),
        };
        for (role, text) in recorded.expressions().filter(|(role, _)| self.expression(*role).is_none()) {
            let noun = role.noun();
            let rival = match (role, self.job) {
                (Role::Growth, _) if self.axes.contains_key("law") => continue,
                (Role::Shedding | Role::Treatment, job)
                    if job != recorded.job && job != Some(Job::Development) =>
                {
                    continue;
                }
                (Role::Curvature, Some(Job::Growth)) => {
                    warnings.push(format!("ignoring {noun} that {name} records, since a line cannot bend"));
                    continue;
                }
                (Role::Growth, _) => format!("{GROWTH} or {}", Parameter::Law.key()),
                _ => Key::of(role.key()).to_string(),
            };
            warnings.push(format!("using {noun} that {name} records, {text}; {rival} overrides it"));
            settings.set_expression(role, text);
        }
        if recorded.wnt.is_some() && self.wnt.is_none() {
            warnings.push(format!("using the signal that {name} records; {WNT} overrides it"));
            settings.wnt.clone_from(&recorded.wnt);
        }
        settings
    }
}

/// The units of length and time that a table's columns in real units imply. A CSV records no others.
fn units_in(table: &Table) -> Option<Dimensions> {
    let combined = |[real, plain]: [&str; 2], combine: fn(f64, f64) -> f64| {
        let values =
            table.values(real)?.iter().zip(table.values(plain)?).map(|(real, plain)| combine(*real, *plain));
        // Rounding takes off the error of the division.
        values.filter(|value| value.is_normal()).find_map(|value| format!("{value:.11e}").parse().ok())
    };
    let crypt_size = combined(["depth_um", "depth"], |micrometres, depth| micrometres / depth)?;
    let growth_time = combined(["turnover_days", "sloughing_rate"], |days, rate| 24.0 * days * rate);
    let usual = Dimensions::default();
    Some(Dimensions { crypt_size, growth_time: growth_time.unwrap_or(usual.growth_time), ..usual })
}

/// The job whose results a table holds.
pub(crate) fn job_of(has: &dyn Fn(&str) -> bool) -> Option<Job> {
    let any = |names: &[&str]| names.iter().any(|name| has(name));
    let shared = ["g_base", "g_max", "g_min", "s_peak"];
    match () {
        () if has("s") => None,
        // A later job's column may be a parameter or a label of the user's own, so none tells a job by itself.
        () if has("t")
            && any(&["l", "sloughing_rate"])
            && any(&["distance_max", "t_recover"])
            && !has("settled") =>
        {
            Some(Job::Recovery)
        }
        () if has("length") && has("sloughing_rate") => Some(Job::Development),
        () if has("distance") && !has("status") => None,
        () if any(&["log_abs_det", "arg_det"]) => Some(Job::Determinant),
        () if any(&["regime", "wnt_gap", "n_base", "n_top", "ln_gamma_base"]) => Some(Job::Growth),
        () if any(&["length", "nx_top", "t_buckle", "imperfection"]) || has("t") && has("depth") => {
            Some(Job::Morphogenesis)
        }
        () if any(&["depth", "nx_base", "m_base", "sloughing_rate", "n_unstable"])
            || has("l") && any(&shared) =>
        {
            Some(Job::Homeostasis)
        }
        () => any(&shared).then_some(Job::Growth),
    }
}
