//! Results as CSV, with the study and the profiles in files beside it.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::atomic::PendingFile;
use super::labels::{Label, as_cell};
use super::layout::{Block, Grid, Layout, mark_as_typed};
use super::record::Record;
use super::text::Lines;
use crate::model::sampling::OPTIONAL_COLUMNS;
use crate::model::units::REAL_PROFILES;
use crate::model::{Job, Kind, Task};
use crate::wording::{AT, OUT, PROFILES};
use crate::{Error, Result, Table};

/// Starts every study file that is ours to replace.
const STUDY_HEADING: &str = "# Written by cryptrod: the study behind the CSV of the same name.\n";

/// Says in a study file which release wrote it. It is a comment, since stores compare their studies.
pub(crate) const VERSION_COMMENT: &str = concat!("# cryptrod ", env!("CARGO_PKG_VERSION"), "\n");

/// Where the study of a CSV is kept.
pub(crate) fn study_path(table: &Path) -> PathBuf {
    table.with_extension("study.toml")
}

/// Where the profiles of a CSV are kept.
pub(super) fn profiles_path(table: &Path) -> PathBuf {
    table.with_extension("profiles.csv")
}

/// The shortest text that reads back as `value`.
pub(crate) fn number_text(value: f64) -> String {
    let mut text = Vec::new();
    push_cell(&mut text, value, Kind::Real);
    String::from_utf8_lossy(&text).into_owned()
}

fn push_cell(text: &mut Vec<u8>, value: f64, kind: Kind) {
    match kind {
        _ if value.is_nan() => {}
        Kind::Label(names) => match names.get(value as usize).copied().unwrap_or_default() {
            name if name.contains([',', '"', '\n']) => {
                text.extend(format!("\"{}\"", name.replace('"', "\"\"")).bytes())
            }
            name => text.extend(name.bytes()),
        },
        _ if value == 0.0 => text.push(b'0'),
        _ => {
            let mut buffer = ryu::Buffer::new();
            let digits = buffer.format(value);
            text.extend(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
        }
    }
}

/// Rows as text. Workers make it, so that the one writer has only bytes to copy.
pub(crate) struct Text {
    rows: Vec<u8>,
    profiles: Vec<u8>,
    /// For each row, whether it is the first of its point. Empty unless there are labels.
    starts_point: Vec<bool>,
}

impl Text {
    pub(super) fn of(block: &Block, layout: &Layout) -> Self {
        let columns = &block.table.columns;
        let mut rows = Vec::with_capacity(12 * columns.len() * block.table.rows());
        let mut profiles = Vec::new();
        let keys: Vec<usize> = key_indices(layout).collect();
        let mut spans = vec![0..0; columns.len()];
        for row in 0..block.table.rows() {
            for (column, span) in columns.iter().zip(&mut spans) {
                let start = rows.len();
                // Most parameters repeat, and copying a number is quicker than printing it.
                if row > 0 && column.values[row] == column.values[row - 1] {
                    rows.extend_from_within(span.clone());
                } else {
                    push_cell(&mut rows, column.values[row], column.kind);
                    rows.push(b',');
                }
                *span = start..rows.len();
            }
            for sample in row * layout.samples..(row + 1) * layout.samples {
                keys.iter().for_each(|key| profiles.extend(&rows[spans[*key].clone()]));
                for values in &block.profiles {
                    push_cell(&mut profiles, values[sample], Kind::Real);
                    profiles.push(b',');
                }
                end_line(&mut profiles);
            }
            // The last cell is copied with its line end, which is as good as a comma there.
            end_line(&mut rows);
        }
        let states = block.table.values("state").filter(|_| layout.has_states);
        let labelled_rows = if layout.labels.is_empty() { 0 } else { block.table.rows() };
        let starts_point =
            (0..labelled_rows).map(|row| states.is_none_or(|states| states[row] == 0.0)).collect();
        Self { rows, profiles, starts_point }
    }
}

/// A whole table of this study as CSV, in memory. Each label has a cell for each row.
pub(crate) fn csv_text(table: &Table, labels: &[Label], study: &str) -> Vec<u8> {
    let layout = Layout::new(Grid::list(table.rows() as u64, Vec::new()), table, Record::of_study(study, ""));
    let mut block = Block { table: table.clone(), profiles: Vec::new() };
    block
        .table
        .columns
        .iter_mut()
        .filter(|own| layout.has_typed_law && own.name == "law")
        .for_each(mark_as_typed);
    let names = table.columns.iter().map(|column| &column.name).chain(labels.iter().map(|label| &label.name));
    let text = Text { starts_point: vec![true; table.rows()], ..Text::of(&block, &layout) };
    [header(names.cloned()), with_labels(&text, labels, &mut 0)].concat()
}

/// The study as it is saved beside a CSV.
pub(crate) fn study_file_text(study: &str) -> String {
    let lines = study.lines().filter(|line| !line.starts_with('#')).map(|line| format!("{line}\n"));
    format!("{STUDY_HEADING}{VERSION_COMMENT}{}", lines.collect::<String>())
}

fn end_line(text: &mut Vec<u8>) {
    text.pop();
    text.push(b'\n');
}

/// The columns that tell whose profile a line belongs to.
fn key_indices(layout: &Layout) -> impl Iterator<Item = usize> {
    layout.columns.iter().enumerate().filter(|(_, (name, _))| layout.is_key(name)).map(|(index, _)| index)
}

fn header(names: impl Iterator<Item = String>) -> Vec<u8> {
    let cells: Vec<String> = names.map(|name| as_cell(&name).into_owned()).collect();
    (cells.join(",") + "\n").into_bytes()
}

/// Whether a file holds the profiles of a sweep: its header is parameters and then a profile's columns.
fn holds_profiles(path: &Path) -> bool {
    let Ok(Some((_, header))) = Lines::open(path).and_then(|mut lines| lines.read()) else { return false };
    let mut names: Vec<&str> = header.split(',').map(|name| name.trim_start_matches("profile_")).collect();
    let is_always_there = |name: &&str| !OPTIONAL_COLUMNS.contains(name);
    names.retain(|name| REAL_PROFILES.iter().all(|column| column.name != *name) && is_always_there(name));
    let at = |job| Task::new(job).with_profile_at(&[]);
    let ends_with = |mut columns: Vec<&str>| {
        columns.retain(is_always_there);
        names.ends_with(&columns)
    };
    let has_columns_of =
        |job: &Job| ends_with(job.profile_names().to_vec()) || ends_with(at(*job).profile_names());
    names.first() == Some(&"k") && Job::ALL.iter().any(has_columns_of)
}

pub(crate) struct CsvWriter {
    /// None for standard output.
    rows: Option<PendingFile>,
    profiles: Option<PendingFile>,
    study: Option<PendingFile>,
    /// The study or the profiles of an earlier result, which would pass for this one's.
    stale: Vec<PathBuf>,
    labels: Arc<[Label]>,
    /// How many points have been given their labels.
    labelled: usize,
}

impl CsvWriter {
    pub(super) fn create(path: Option<&Path>, layout: &Layout) -> Result<Self> {
        let rows = path.map(PendingFile::create).transpose()?;
        let labels = layout.labels.clone();
        let mut writer = Self { rows, profiles: None, study: None, stale: Vec::new(), labels, labelled: 0 };
        let names =
            layout.columns.iter().map(|(name, _)| name).chain(layout.labels.iter().map(|label| &label.name));
        let mut text = Text { rows: header(names.cloned()), profiles: Vec::new(), starts_point: Vec::new() };
        if let Some(old) = path.map(profiles_path).filter(|old| old.is_file()) {
            match (holds_profiles(&old), layout.samples) {
                (true, 0) => writer.stale.push(old),
                (false, 1..) => {
                    return Err(Error::Input(format!(
                        "this result's profiles would overwrite {}, which holds something else; rename it, or choose another {OUT}",
                        old.display()
                    )));
                }
                _ => {}
            }
        }
        if layout.samples > 0 {
            let path = path.ok_or_else(|| {
                OUT.refuse(format!(
                    "{PROFILES} and {AT} do not fit on standard output; give {OUT} a .zarr, .nc or .csv"
                ))
            })?;
            writer.profiles = Some(PendingFile::create(&profiles_path(path))?);
            let keys = key_indices(layout).map(|index| layout.columns[index].0.clone());
            text.profiles =
                header(keys.chain(layout.profile_names.iter().map(|name| layout.profile_title(name))));
        }
        if let Some(path) = path {
            writer.prepare_study(&study_path(path), layout)?;
        }
        writer.write(&text)?;
        Ok(writer)
    }

    fn prepare_study(&mut self, path: &Path, layout: &Layout) -> Result<()> {
        let ours = fs::read(path).ok().map(|text| text.starts_with(STUDY_HEADING.trim_end().as_bytes()));
        if ours == Some(false) {
            return Err(Error::Input(format!(
                "{} would be taken for this result's study, but cryptrod did not write it; rename it, or choose \
                 another {OUT}",
                path.display()
            )));
        }
        // A boundary's rows do not say which plane was searched, nor the frames of a crypt in time what befell it.
        let has = |wanted: &str| layout.columns.iter().any(|(name, _)| name == wanted);
        if layout.record.needs_study()
            || has("curve")
            || has("s") && has("depth") && !layout.record.study.is_empty()
        {
            let file = self.study.insert(PendingFile::create(path)?);
            file.write(study_file_text(&layout.record.study).as_bytes())?;
        } else if ours.is_some() {
            self.stale.push(path.to_owned());
        }
        Ok(())
    }

    pub(super) fn write(&mut self, text: &Text) -> Result<()> {
        let labelled =
            (!text.starts_point.is_empty()).then(|| with_labels(text, &self.labels, &mut self.labelled));
        let rows = labelled.as_ref().unwrap_or(&text.rows);
        match &mut self.rows {
            Some(file) => file.write(rows)?,
            None => io::stdout().write_all(rows).map_err(|cause| Error::io("standard output", cause))?,
        }
        self.profiles.iter_mut().try_for_each(|file| file.write(&text.profiles))
    }

    pub(super) fn finish(self) -> Result<()> {
        let files: Vec<PendingFile> = [self.study, self.profiles, self.rows].into_iter().flatten().collect();
        files.iter().try_for_each(PendingFile::sync)?;
        // Before the rows are published, since their lock keeps the next run from writing these files.
        self.stale
            .iter()
            .try_for_each(|path| fs::remove_file(path).map_err(|cause| Error::io(path, cause)))?;
        files.into_iter().try_for_each(PendingFile::publish)
    }
}

/// The rows with their labels at the end. `labelled` counts the points that have been given theirs.
fn with_labels(text: &Text, labels: &[Label], labelled: &mut usize) -> Vec<u8> {
    let mut rows = Vec::new();
    for (line, starts_point) in text.rows.split(|byte| *byte == b'\n').zip(&text.starts_point) {
        *labelled += usize::from(*starts_point);
        rows.extend(line);
        for label in labels {
            let cell = labelled.checked_sub(1).and_then(|point| label.cells.get(point));
            rows.push(b',');
            rows.extend(as_cell(cell.map_or("", String::as_str)).bytes());
        }
        rows.push(b'\n');
    }
    rows
}
