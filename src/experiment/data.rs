//! Tables of what was measured: counts of labelled cells, or values with their standard deviations.

use std::sync::LazyLock;

use super::trial::{LABEL_SCALE, check_value};
use super::{Measurement, Reading};
use crate::model::sampling::OPTIONAL_COLUMNS;
use crate::model::units::{REAL_PROFILES, REAL_RESULTS};
use crate::model::{Dimensions, Job, Kind, Parameter, Table, Task};
use crate::request::{Settings, TableSource};
use crate::store::names::Vocabulary;
use crate::store::text::{Lines, TextTable};
use crate::study::Study;
use crate::{Error, Result};

/// The most rows in a table of measurements.
const MAX_ROWS: usize = 1_000_000;

const COUNTS: [&str; 4] = ["hours", "cell", "labelled", "cells"];
const VALUES: [&str; 3] = ["quantity", "value", "sd"];
/// Each column, and the other names that it goes by.
const SPELLINGS: [(&str, &[&str]); 7] = [
    ("hours", &["hour", "h", "time", "time (h)", "time (hours)"]),
    ("cell", &["position", "cell position"]),
    ("labelled", &["labeled", "positive"]),
    ("cells", &["total"]),
    ("value", &[]),
    ("sd", &["std", "stdev", "standard deviation"]),
    ("s", &["arc length"]),
];

static QUANTITIES: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let results = Job::ALL.iter().flat_map(|job| Task { stability: true, ..Task::new(*job) }.result_names());
    let profiles =
        Job::ALL.iter().flat_map(|job| job.profile_names().iter().copied()).chain(OPTIONAL_COLUMNS);
    let real = REAL_RESULTS.iter().chain(REAL_PROFILES).map(|column| column.name);
    let mut names: Vec<&str> = results.chain(profiles).chain(real).collect();
    names.sort_unstable();
    names.dedup();
    names
});

/// A table of measurements whose every row is possible.
#[derive(Clone, Debug)]
pub struct Data {
    /// The columns of its kind, and then those that set a parameter. There an empty cell sets nothing.
    pub table: Table,
    /// Where each row came from, such as `counts.csv, line 7`.
    pub origins: Vec<String>,
    /// What was odd about it.
    pub warnings: Vec<String>,
}

impl Data {
    /// `name` stands for a table in memory. A column may set any word of the settings' expressions.
    pub fn read(source: &TableSource, name: &str, settings: &Settings) -> Result<Self> {
        let own = settings.undeclared_words(&[]);
        let plain = settings.job.map(Settings::new).unwrap_or_default().study()?;
        let vocabulary = vocabulary(plain.task.job, &own);
        let (mut origins, mut warnings) = (Vec::new(), Vec::new());
        let (name, table, unknown): (_, _, Vec<String>) = match source {
            TableSource::Table(table) => (name.to_owned(), table.clone(), Vec::new()),
            TableSource::Frame(frame) => {
                let (table, labels) = frame.read(name, &vocabulary, &mut warnings)?;
                (name.to_owned(), table, labels.into_iter().map(|label| label.name).collect())
            }
            TableSource::File(path) => {
                let mut text = TextTable::open(Lines::open(path)?, &vocabulary)?;
                text.keep(|name| vocabulary.find(name).is_some());
                let (mut table, mut row) = (text.columns(), Vec::new());
                while let Some(line) = text.read_row(&mut row)? {
                    if origins.len() == MAX_ROWS {
                        return Err(text.refuse(line, format!("the table has more than {MAX_ROWS} rows")));
                    }
                    table.columns.iter_mut().zip(&row).for_each(|(column, value)| column.values.push(*value));
                    origins.push(format!("{}, line {line}", text.name()));
                }
                warnings.append(&mut text.warnings);
                (
                    text.name().to_owned(),
                    table,
                    text.unknown.iter().map(|column| column.name.clone()).collect(),
                )
            }
        };
        origins.extend((origins.len()..table.rows()).map(|row| format!("{name}, row {}", row + 1)));
        warnings
            .extend(unknown.iter().map(|column| format!("{name}: ignoring the unknown column '{column}'")));
        let data = Self { table, origins, warnings };
        data.check(&name, &plain, &own).map(|()| data)
    }

    fn check(&self, name: &str, study: &Study, own: &[String]) -> Result<()> {
        let has = |names: &[&str]| names.iter().filter(|name| self.table.column(name).is_some()).count();
        let are_counts = has(&COUNTS) == COUNTS.len() && has(&VALUES) + has(&["s"]) == 0;
        if !are_counts && (has(&VALUES) < VALUES.len() || has(&["hours", "labelled", "cells"]) > 0) {
            let found = Vec::from_iter(self.table.columns.iter().map(|column| column.name.as_str()));
            return Err(Error::Input(format!(
                "{name} has the columns {}, but needs either {} for counts of labelled cells, or {} for measured \
                 values; give the two kinds as two tables",
                found.join(", "),
                COUNTS.join(", "),
                VALUES.join(", ")
            )));
        } else if self.table.rows() == 0 {
            return Err(Error::Input(format!("{name} has no rows; give one for each measurement")));
        }
        self.origins.iter().enumerate().try_for_each(|(row, origin)| {
            let checked = self.check_row(row, if are_counts { &COUNTS } else { &VALUES }, study, own);
            checked.map_err(|cause| Error::Input(format!("{origin}: {cause}")))
        })
    }

    fn check_row(&self, row: usize, needed: &[&str], study: &Study, own: &[String]) -> Result<()> {
        let cell = |name: &str| self.table.values(name).map_or(f64::NAN, |values| values[row]);
        let refuse = |cause: String| Err(Error::Input(cause));
        if let Some(name) = needed.iter().find(|name| !cell(name).is_finite()) {
            return refuse(format!("{name} is empty or not finite; give it a value, or remove the row"));
        }
        let is_a_count = |name: &&str| cell(name).is_nan() || cell(name) >= 0.0 && cell(name).fract() == 0.0;
        if let Some(name) = ["labelled", "cells"].into_iter().find(|name| !is_a_count(name)) {
            return refuse(format!(
                "{name} is {}, but must be a whole number of cells, not a share",
                cell(name)
            ));
        } else if cell("labelled") > cell("cells") {
            return refuse(format!(
                "labelled is {}, but there are only {} cells",
                cell("labelled"),
                cell("cells")
            ));
        } else if cell("sd") <= 0.0 {
            return refuse(format!("sd is {}, but must be greater than 0", cell("sd")));
        }
        let quantity = self.table.column("quantity").and_then(|column| column.label(row)).map(str::to_owned);
        let given = |name| Some(cell(name)).filter(|value| !value.is_nan());
        let measurement = match (quantity, given("s"), given("cell")) {
            (None, ..) => Measurement::Labelled { hours: cell("hours"), cell: cell("cell") },
            (Some(quantity), None, None) => Measurement::Result(quantity),
            (Some(quantity), Some(s), None) => Measurement::AtLength(quantity, s),
            (Some(quantity), None, Some(cell)) => Measurement::AtCell(quantity, cell),
            (Some(_), Some(_), Some(_)) => return refuse("it has both s and cell; leave one empty".into()),
        };
        Reading::of(measurement, study.task.job)?;
        let is_measured =
            |name: &str| name == "quantity" || SPELLINGS.iter().any(|(known, _)| *known == name);
        let names = self.table.columns.iter().map(|column| &column.name);
        let mut set = names.filter(|name| !is_measured(name) && !cell(name).is_nan());
        set.try_for_each(|name| match own.contains(name) {
            true if cell(name).is_finite() => Ok(()),
            true => refuse(format!("{name} is not finite; give it a value, or leave it empty")),
            false => check_value(study, name, cell(name)),
        })
    }
}

fn vocabulary(job: Job, own: &[String]) -> Vocabulary {
    let mut vocabulary = Vocabulary::with_example("hours,cell,labelled,cells");
    vocabulary.add_guarded("quantity", Kind::Label(&QUANTITIES));
    for (name, others) in SPELLINGS {
        vocabulary.add_guarded(name, Kind::Real);
        others.iter().for_each(|spelling| vocabulary.add(spelling, name, Kind::Real));
    }
    let others = own.iter().map(String::as_str).chain(Dimensions::NAMES).chain([LABEL_SCALE]);
    others.for_each(|name| vocabulary.add_guarded(name, Kind::Real));
    let released = Parameter::BUILT_IN.iter().filter(|parameter| !parameter.yields_its_name());
    released.for_each(|parameter| vocabulary.add_guarded(parameter.name(), parameter.kind()));
    vocabulary.add_later_parameters(job);
    vocabulary
}
