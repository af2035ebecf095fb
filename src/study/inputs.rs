//! The two tables that a study reads: its points, and a measured signal.

use std::path::Path;

use super::dimension_axes::RealDimensions;
use super::recorded::{holds_study, study_of};
use crate::model::{Column, Job, Parameter, Point, TYPED_LAW, Table};
use crate::request::{Settings, TableSource};
use crate::store::labels::{Label, summary_word};
use crate::store::names::{Vocabulary, near_miss};
use crate::store::text::{Lines, TextTable};
use crate::store::{Format, ResultFile};
use crate::wording::{GROWTH, Key, WNT};
use crate::{Error, Result};

/// The most rows in a table of points.
const MAX_POINTS: usize = 20_000_000;
/// The most rows in a table of a signal.
const MAX_SAMPLES: usize = 100_000;

pub(super) const POINTS_IN_MEMORY: &str = "the table of points";
const SIGNAL_IN_MEMORY: &str = "the table of the signal";

/// What is said of a row whose typed law is not at hand.
pub(crate) const LOST_LAW: &str =
    "its growth law was typed, and the table has no NAME.study.toml beside it to say how; give it with";

/// The parameter columns of a table of points.
pub(super) struct PointList {
    pub table: Table,
    /// Its other columns, which pass to the result.
    pub labels: Vec<Label>,
    name: String,
    /// The line of each row, for a text file.
    lines: Vec<u64>,
}

impl PointList {
    /// Reads the columns that are parameters of `job`, or that are named in `own`. The table may be a result whose
    /// `earlier_own` parameters were the user's, and those never turn into built-in ones.
    pub fn read(
        source: &TableSource,
        job: Job,
        own: &[String],
        earlier_own: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut vocabulary = Vocabulary::of_points(job, own);
        let disowned =
            earlier_own.iter().filter(|name| !own.contains(name) && Parameter::named(name).is_some());
        disowned.for_each(|name| vocabulary.forget(name));
        let is_known = |name: &str| vocabulary.find(name).is_some();
        let wanted = |name: &str| {
            job.used_parameters().iter().any(|parameter| parameter.name() == name) && is_known(name)
                || own.iter().any(|own| own == name)
        };
        let (mut list, names) = match source {
            TableSource::Table(table) => Self::in_memory(POINTS_IN_MEMORY, table.clone()),
            TableSource::Frame(frame) => {
                let (table, labels) = frame.read(POINTS_IN_MEMORY, &vocabulary, warnings)?;
                let (list, names) = Self::in_memory(POINTS_IN_MEMORY, table);
                warnings.extend(labels.iter().map(|label| copied_column(POINTS_IN_MEMORY, &label.name)));
                (Self { labels, ..list }, names)
            }
            TableSource::File(path) if matches!(Format::of(path), Some(Format::Zarr | Format::NetCdf)) => {
                let file = ResultFile::open(path)?;
                warnings.extend_from_slice(file.warnings());
                let (table, labels) = file.labelled_table()?;
                let (list, names) = Self::in_memory(&path.display().to_string(), table);
                (Self { labels, ..list }, names)
            }
            TableSource::File(path) => {
                let mut text = TextTable::open(Lines::open(path)?, &vocabulary)?;
                let name = text.name().to_owned();
                let unknown = text.unknown.iter().filter(|column| !column.follows_results);
                warnings.extend(unknown.map(|column| copied_column(&name, &column.name)));
                text.gather_labels(|_| true);
                let names = names_of(&text.columns());
                text.keep(wanted);
                let (table, lines) = read_all(&mut text, MAX_POINTS)?;
                warnings.append(&mut text.warnings);
                let labels = text.take_labels();
                if let Some((word, line)) = summary_word(&labels).zip(lines.last()) {
                    warnings.push(format!(
                        "{name}: line {line} is labelled '{word}', but is solved as a point like any other"
                    ));
                }
                (Self { table, labels, name, lines }, names)
            }
        };
        list.table.columns.retain(|column| wanted(&column.name));
        // For every job but the determinant, σ is a result.
        let foreign = Parameter::BUILT_IN
            .iter()
            .filter(|parameter| !matches!(parameter, Parameter::SigmaRe | Parameter::SigmaIm));
        for name in foreign.map(|parameter| parameter.name()).filter(|name| !wanted(name) && is_known(name)) {
            if names.iter().any(|column| column == name) {
                warnings.push(format!(
                    "{}: ignoring the column {name}, which {} does not use",
                    list.name,
                    job.name()
                ));
            }
        }
        if list.table.columns.is_empty() {
            let allowed: Vec<_> = job.used_parameters().iter().map(|parameter| parameter.name()).collect();
            return Err(Error::Input(format!(
                "{} has no parameter column; use any of {}",
                list.name,
                allowed.join(", ")
            )));
        }
        if list.table.rows() == 0
            || list.table.columns.iter().any(|column| column.values.len() != list.table.rows())
        {
            return Err(Error::Input(format!("{} has no complete rows; give one for each point", list.name)));
        }
        Ok(list)
    }

    fn in_memory(name: &str, table: Table) -> (Self, Vec<String>) {
        let names = names_of(&table);
        (Self { table, labels: Vec::new(), name: name.to_owned(), lines: Vec::new() }, names)
    }

    /// Settles a `law` column that stands for a typed law: one that says so, or any if the result `was_typed`.
    /// The rows then take the typed law that is given, or else the built-in one that is.
    pub fn settle_law(&mut self, job: Job, was_typed: bool, settings: &Settings) -> Result<()> {
        let Some(place) = self.table.columns.iter().position(|column| column.name == "law") else {
            return Ok(());
        };
        let typed_row = self.table.columns[place].values.iter().position(|code| *code == TYPED_LAW);
        if settings.growth.is_some() {
            let codes = self.table.columns[place].values.iter_mut().filter(|code| **code == TYPED_LAW);
            codes.for_each(|code| *code = Point::defaults(job).get(Parameter::Law));
        } else if settings.axes.contains_key("law")
            && (was_typed || typed_row.is_some())
            && self.table.columns.len() > 1
        {
            self.table.columns.remove(place);
        } else if let Some(row) = typed_row {
            return Err(self.refuse(row, GROWTH.refuse(format!("{LOST_LAW} {GROWTH}"))));
        }
        Ok(())
    }

    /// A refusal that points at a row.
    pub fn refuse(&self, row: usize, cause: Error) -> Error {
        let place =
            self.lines.get(row).map_or_else(|| format!("row {}", row + 1), |line| format!("line {line}"));
        cause.reworded(|cause| format!("{}, {place}: {cause}", self.name))
    }
}

fn copied_column(table: &str, column: &str) -> String {
    let near = near_miss(column, &[Parameter::Delay.name()]).filter(|near| *near != column);
    let hint = near.map(|near| format!("; did you mean {near}?")).unwrap_or_default();
    format!("{table}: the unknown column '{column}' sets no parameter, and is copied to the result{hint}")
}

fn names_of(table: &Table) -> Vec<String> {
    table.columns.iter().map(|column| column.name.clone()).collect()
}

/// The pairs of s and W, in the model's units.
pub(super) fn read_signal(
    source: &TableSource,
    dimensions: &RealDimensions,
    warnings: &mut Vec<String>,
) -> Result<Vec<(f64, f64)>> {
    let (name, table) = match source {
        TableSource::Table(table) => (SIGNAL_IN_MEMORY.to_owned(), table.clone()),
        TableSource::Frame(frame) => {
            let (mut table, unknown) = frame.read(SIGNAL_IN_MEMORY, &Vocabulary::of_signals(), warnings)?;
            let unknown = unknown.into_iter().map(|label| label.name).collect();
            let chosen = signal_columns(SIGNAL_IN_MEMORY, names_of(&table), unknown, warnings)?;
            table.columns.retain(|column| chosen.contains(&column.name));
            (SIGNAL_IN_MEMORY.to_owned(), table)
        }
        TableSource::File(path) if holds_study(path) => {
            let lacking = || WNT.refuse_value(path.display(), "that records no signal");
            let signal = study_of(path)?.wnt.filter(|signal| matches!(signal, TableSource::Table(_)));
            return read_signal(&signal.ok_or_else(lacking)?, dimensions, warnings);
        }
        TableSource::File(path) => (path.display().to_string(), signal_file(path, warnings)?),
    };
    let s = table.values("s").or(table.values("x"));
    let wnt = SIGNAL_VALUES.iter().find_map(|name| table.values(name));
    let (s, wnt, unit) = match (s, table.values("s_um"), wnt) {
        (Some(s), _, Some(wnt)) => (s, wnt, 1.0),
        (None, Some(s), Some(wnt)) => {
            if dimensions.axes.iter().any(|(axis, _)| *axis == "crypt_size") {
                let cause = format!(
                    "has several values, but {name} is in µm, so each would give another signal; give one"
                );
                return Err(Key::of("crypt_size").refuse_that(cause));
            }
            let crypt = dimensions.first.unwrap_or_default();
            if dimensions.first.is_none() {
                let size = crypt.crypt_size;
                warnings.push(format!("{name}: s is in µm, and is divided by the paper's crypt size, {size} µm; {} sets another", Key::of("crypt_size")));
            }
            (s, wnt, crypt.crypt_size)
        }
        _ => {
            return Err(Error::Input(format!(
                "{name} needs two columns, named s and W, or s_um and W if s is in µm"
            )));
        }
    };
    Ok(s.iter().map(|s| s / unit).zip(wnt.iter().copied()).collect())
}

/// The columns that may hold a signal's positions and its values, the likeliest first.
const SIGNAL_POSITIONS: [&str; 3] = ["s", "s_um", "x"];
const SIGNAL_VALUES: [&str; 3] = ["wnt", "gray_value", "y"];

/// Which of a table's known columns hold the signal. It warns of all the others.
fn signal_columns(
    table: &str,
    known: Vec<String>,
    unknown: Vec<String>,
    warnings: &mut Vec<String>,
) -> Result<Vec<String>> {
    let first_of =
        |names: [&'static str; 3]| names.into_iter().find(|name| known.iter().any(|own| own == name));
    let position = first_of(SIGNAL_POSITIONS);
    let value = first_of(SIGNAL_VALUES);
    if position.is_none() && known.iter().any(|name| name == "distance_(pixels)") {
        return Err(Error::Input(format!(
            "{table} has its distances in pixels; set the image's scale, or convert them and name the column s_um"
        )));
    } else if position == Some("x") {
        warnings
            .push(format!("{table}: X is taken as s, in the model's units; if it is in µm, name it s_um"));
    }
    let (chosen, idle): (Vec<_>, Vec<_>) =
        known.into_iter().partition(|name| [position, value].contains(&Some(name.as_str())));
    warnings.extend(
        unknown.iter().chain(&idle).map(|name| format!("{table}: ignoring the unknown column '{name}'")),
    );
    Ok(chosen)
}

fn signal_file(path: &Path, warnings: &mut Vec<String>) -> Result<Table> {
    let mut text = TextTable::open(Lines::open(path)?, &Vocabulary::of_signals())?;
    let unknown = Vec::from_iter(text.unknown.iter().map(|column| column.name.clone()));
    let mut known = names_of(&text.columns());
    known.retain(|name| !unknown.contains(name));
    let chosen = signal_columns(text.name(), known, unknown, warnings)?;
    text.keep(|name| chosen.iter().any(|own| own == name));
    let (table, _) = read_all(&mut text, MAX_SAMPLES)?;
    warnings.append(&mut text.warnings);
    Ok(table)
}

/// Every row, with its line number. No cell may be empty.
fn read_all(text: &mut TextTable, limit: usize) -> Result<(Table, Vec<u64>)> {
    let mut table = text.columns();
    let mut lines = Vec::new();
    let mut row = Vec::new();
    while let Some(line) = text.read_row(&mut row)? {
        if lines.len() == limit {
            return Err(
                text.refuse(line, format!("the table has more than {limit} rows, which is the limit"))
            );
        }
        for (Column { name, values, .. }, value) in table.columns.iter_mut().zip(&row) {
            if !value.is_finite() {
                return Err(text.refuse(line, format!("{name} is empty or not finite; give it a value")));
            }
            values.push(*value);
        }
        lines.push(line);
    }
    Ok((table, lines))
}
