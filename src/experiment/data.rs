//! Tables of what was measured: counts of labelled cells, or values with their standard deviations.

use std::sync::LazyLock;

use super::measurement::every_result;
use super::trial::{LABEL, check_value};
use super::{Measurement, Reading};
use crate::model::sampling::OPTIONAL_COLUMNS;
use crate::model::units::{REAL_PROFILES, REAL_RESULTS};
use crate::model::{Dimensions, Job, Kind, Parameter, Table};
use crate::request::{Settings, TableSource};
use crate::store::labels::{Label, summary_word};
use crate::store::names::Vocabulary;
use crate::store::number_text;
use crate::store::text::{Lines, TextTable};
use crate::study::Study;
use crate::{Error, Result};

/// The most rows in a table of measurements.
const MAX_ROWS: usize = 1_000_000;

const COUNTS: [&str; 4] = ["hours", "cell", "labelled", "cells"];
const VALUES: [&str; 2] = ["quantity", "value"];
/// A row in which one of these is empty has measured nothing.
const READINGS: [&str; 3] = ["labelled", "cells", "value"];
/// Each column, and the other names that it goes by.
const SPELLINGS: [(&str, &[&str]); 7] = [
    ("hours", &["hour", "h"]),
    ("cell", &["position", "cell position"]),
    ("labelled", &["labeled", "positive"]),
    ("cells", &["total"]),
    ("value", &[]),
    ("sd", &["std", "stdev", "standard deviation"]),
    ("s", &["arc length"]),
];

/// A column of times or places in real units.
struct Unit {
    column: &'static str,
    /// The column that it is converted to, and the factor.
    becomes: &'static str,
    factor: f64,
    /// How a header may write the unit.
    symbols: &'static [&'static str],
}

const UNITS: [Unit; 7] = [
    Unit { column: "hours", becomes: "hours", factor: 1.0, symbols: &["h", "hr", "hrs", "hour", "hours"] },
    Unit { column: "days", becomes: "hours", factor: 24.0, symbols: &["d", "day", "days"] },
    Unit { column: "weeks", becomes: "hours", factor: 168.0, symbols: &["wk", "week", "weeks"] },
    Unit { column: "minutes", becomes: "hours", factor: 1.0 / 60.0, symbols: &["min", "mins", "minutes"] },
    Unit { column: "seconds", becomes: "hours", factor: 1.0 / 3600.0, symbols: &["s", "sec", "seconds"] },
    // The micro sign and the Greek letter look alike.
    Unit {
        column: "s_um",
        becomes: "s_um",
        factor: 1.0,
        symbols: &["um", "µm", "μm", "micron", "microns", "micrometres", "micrometers"],
    },
    Unit { column: "s_mm", becomes: "s_um", factor: 1000.0, symbols: &["mm"] },
];
/// A time with no unit. Counts have it in hours, but for values it could as well be the model's t.
const TIME: &str = "time";

static QUANTITIES: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let results = Job::ALL.iter().copied().flat_map(every_result);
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
    /// The columns that mean nothing to the model, such as a mouse's name, with the text of each row.
    pub labels: Vec<(String, Vec<String>)>,
    /// What was odd about it.
    pub warnings: Vec<String>,
}

impl Data {
    /// `name` stands for a table in memory. A column may set any word of the settings' expressions. Times come out
    /// as `hours`, and places in real units as `s_um`.
    pub fn read(source: &TableSource, name: &str, settings: &Settings) -> Result<Self> {
        let mut plain = settings.job.map(Settings::new).unwrap_or_default().study()?;
        if plain.task.job == Job::Recovery {
            // So that a column may set the shedding rate.
            plain.task.growth = plain.task.growth.with_free_length()?;
        }
        let job = plain.task.job;
        let own = Self::own_words(settings);
        let (mut data, name) = Self::load(source, name, &vocabulary(job, &own))?;
        data.convert_units(&name, job, &own)?;
        let needed = data.needed_columns(&name, job, &own)?;
        data.drop_rows_without_measurement();
        if data.table.rows() == 0 {
            return Err(Error::Input(format!("{name} has no rows; give one for each measurement")));
        }
        for (row, origin) in data.origins.iter().enumerate() {
            let checked = data.check_row(row, needed, &plain, &own);
            checked.map_err(|cause| Error::Input(format!("{origin}: {cause}")))?;
        }
        Ok(data)
    }

    /// The words of the settings' expressions that a column or a trial may set.
    pub fn own_words(settings: &Settings) -> Vec<String> {
        let mut words = settings.undeclared_words(&[]);
        words.retain(|word| word != TIME || !Self::has_times(settings) || settings.declares(TIME));
        words
    }

    /// Whether the settings' job runs in time, so that values may have one.
    pub fn has_times(settings: &Settings) -> bool {
        settings.job.is_some_and(Job::runs_in_time)
    }

    /// The table as it stands, and what messages call it.
    fn load(source: &TableSource, name: &str, vocabulary: &Vocabulary) -> Result<(Self, String)> {
        let mut origins = Vec::new();
        let mut warnings = Vec::new();
        let mut name = name.to_owned();
        let (table, labels) = match source {
            TableSource::Table(table) => (table.clone(), Vec::new()),
            TableSource::Frame(frame) => frame.read(&name, vocabulary, &mut warnings)?,
            TableSource::File(path) => {
                let mut text = TextTable::open(Lines::open(path)?, vocabulary)?;
                name = text.name().to_owned();
                text.keep(|name| vocabulary.find(name).is_some());
                text.gather_labels(|_| true);
                let mut table = text.columns();
                let mut row = Vec::new();
                while let Some(line) = text.read_row(&mut row)? {
                    if origins.len() == MAX_ROWS {
                        return Err(text.refuse(line, format!("the table has more than {MAX_ROWS} rows")));
                    }
                    table.columns.iter_mut().zip(&row).for_each(|(column, value)| column.values.push(*value));
                    origins.push(format!("{name}, line {line}"));
                }
                warnings.append(&mut text.warnings);
                (table, text.take_labels())
            }
        };
        origins.extend((origins.len()..table.rows()).map(|row| format!("{name}, row {}", row + 1)));
        if let Some((word, origin)) = summary_word(&labels).zip(origins.last()) {
            warnings.push(format!(
                "{origin}: the last row is labelled '{word}', and is fitted as data; remove it if it sums up the others"
            ));
        }
        let labels = labels.into_iter().map(|Label { name, cells }| (name, cells)).collect();
        Ok((Self { table, origins, labels, warnings }, name))
    }

    fn has(&self, name: &str) -> bool {
        self.table.column(name).is_some()
    }

    /// Brings times to hours, and places to µm. A time that nothing can use is kept as a label.
    fn convert_units(&mut self, name: &str, job: Job, own: &[String]) -> Result<()> {
        let is_own = |column: &str| own.iter().any(|word| word == column);
        let are_counts = self.has("labelled");
        if self.has(TIME) && !is_own(TIME) && !are_counts {
            return Err(Error::Input(format!(
                "{name}: the column {TIME} has no unit; call it hours, days or minutes, or t for the model's time"
            )));
        }
        let bare_time = Unit { column: TIME, ..UNITS[0] };
        for unit in [bare_time].iter().chain(&UNITS).filter(|unit| unit.column != unit.becomes) {
            let index = self.table.columns.iter().position(|column| column.name == unit.column);
            let Some(index) = index.filter(|_| !is_own(unit.column)) else { continue };
            let is_idle_time =
                unit.becomes == "hours" && !are_counts && (self.has("t") || !job.runs_in_time());
            if is_idle_time || self.has(unit.becomes) || is_own(unit.becomes) {
                let column = self.table.columns.remove(index);
                self.labels.push((column.name, column.values.into_iter().map(number_text).collect()));
            } else {
                let column = &mut self.table.columns[index];
                column.name = unit.becomes.to_owned();
                column.values.iter_mut().for_each(|value| *value *= unit.factor);
            }
        }
        Ok(())
    }

    /// The columns of the table's kind, which every row must fill.
    fn needed_columns(&self, name: &str, job: Job, own: &[String]) -> Result<&'static [&'static str]> {
        let has = |column: &&str| self.has(column) && !own.iter().any(|word| word == column);
        if COUNTS.iter().all(|column| self.has(column)) && !["quantity", "value", "sd", "s"].iter().any(has) {
            return Ok(&COUNTS);
        }
        let cause = if !VALUES.iter().all(|column| self.has(column))
            || self.has("labelled")
            || self.has("cells")
        {
            let found = Vec::from_iter(self.table.columns.iter().map(|column| column.name.as_str()));
            format!(
                "has the columns {}, but needs either {} for counts of labelled cells, or {}, sd for measured \
                 values; give the two kinds as two tables",
                found.join(", "),
                COUNTS.join(", "),
                VALUES.join(", ")
            )
        } else if has(&"hours") && !job.runs_in_time() {
            format!("has hours, but {} has no time; remove the column, or choose a job in time", job.name())
        } else {
            return Ok(&VALUES);
        };
        Err(Error::Input(format!("{name} {cause}")))
    }

    fn drop_rows_without_measurement(&mut self) {
        let readings = Vec::from_iter(READINGS.iter().filter_map(|name| self.table.values(name)));
        let is_empty = |row: &usize| readings.iter().any(|values| values[*row].is_nan());
        let (empty, kept): (Vec<usize>, Vec<usize>) = (0..self.table.rows()).partition(is_empty);
        let Some(first) = empty.first().map(|row| &self.origins[*row]) else { return };
        self.warnings.push(match empty.len() {
            1 => format!("{first}: the row has no measurement, and is dropped"),
            count => {
                format!("{first}: this and {} more rows have no measurement, and are dropped", count - 1)
            }
        });
        for column in &mut self.table.columns {
            column.values = kept.iter().map(|row| column.values[*row]).collect();
        }
        for cells in self.labels.iter_mut().map(|(_, cells)| cells).chain([&mut self.origins]) {
            *cells = kept.iter().map(|row| std::mem::take(&mut cells[*row])).collect();
        }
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
        } else if cell("sd") <= 0.0 || cell("sd").is_infinite() {
            return refuse(format!("sd is {}, but must be greater than 0, or empty", cell("sd")));
        }
        let quantity = self.table.column("quantity").and_then(|column| column.label(row)).map(str::to_owned);
        let is_own = |name: &str| own.iter().any(|word| word == name);
        let given = |name| Some(cell(name)).filter(|value| !value.is_nan());
        let in_real_units = |name| given(name).filter(|_| !is_own(name));
        let is_count = quantity.is_none();
        let measurement = match (quantity, given("s"), given("cell"), in_real_units("s_um")) {
            (None, ..) => Measurement::Labelled { hours: cell("hours"), cell: cell("cell") },
            (Some(quantity), None, None, None) => Measurement::Result(quantity),
            (Some(quantity), Some(s), None, None) => Measurement::AtLength(quantity, s),
            (Some(quantity), None, Some(cell), None) => Measurement::AtCell(quantity, cell),
            (Some(quantity), None, None, Some(s)) => Measurement::AtMicrometres(quantity, s),
            _ => return refuse("it has more than one of s, s_um and cell; leave the others empty".into()),
        };
        if let Some(hours) = in_real_units("hours").filter(|_| !is_count) {
            if given("t").is_some() {
                return refuse("it has both hours and t; leave one empty".into());
            }
            check_value(study, "hours", hours)?;
        }
        Reading::of(measurement, study.task.job)?;
        let is_measured = |name: &str| {
            ["quantity", "s_um"].contains(&name) || SPELLINGS.iter().any(|(known, _)| *known == name)
        };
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
    for Unit { column, becomes, symbols, .. } in UNITS {
        let is_time = becomes == "hours";
        let stems: &[&str] =
            if is_time { &["t", TIME] } else { &["s", "arc length", "distance", "position"] };
        vocabulary.add(column, column, Kind::Real);
        for (stem, symbol) in stems.iter().flat_map(|stem| symbols.iter().map(move |symbol| (stem, symbol))) {
            for (open, close) in [("(", ")"), ("[", "]"), ("/", ""), ("in", "")] {
                vocabulary.add(&format!("{stem}{open}{symbol}{close}"), column, Kind::Real);
            }
            // Without brackets, a symbol of one letter would take such names as td and times.
            if symbol.len() > 1 || *symbol == "h" {
                vocabulary.add(&format!("{stem}_{symbol}"), column, Kind::Real);
            }
        }
    }
    vocabulary.add(TIME, TIME, Kind::Real);
    if job.runs_in_time() {
        // In a steady crypt these more likely name a batch of animals.
        for (spelling, column) in [("day", "days"), ("week", "weeks"), ("minute", "minutes")] {
            vocabulary.add(spelling, column, Kind::Real);
        }
    }
    let others = own.iter().map(String::as_str).chain(Dimensions::NAMES).chain(LABEL);
    others.for_each(|name| vocabulary.add_guarded(name, Kind::Real));
    let released = Parameter::BUILT_IN.iter().filter(|parameter| !parameter.yields_its_name());
    released.for_each(|parameter| vocabulary.add_guarded(parameter.name(), parameter.kind()));
    vocabulary.add_later_parameters(job);
    vocabulary
}
