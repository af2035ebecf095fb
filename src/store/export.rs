//! A result copied from one format to another.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;

use super::csv_writer::profiles_path;
use super::labels::Label;
use super::layout::{Block, Grid, Layout};
use super::result_file::{ResultFile, Rows};
use super::writer::{Piece, Writer};
use super::{Destination, Format, Input, Mode};
use crate::model::{Column, Parameter, Table};
use crate::wording::Key;
use crate::{Error, Result};

/// A column with more distinct values than this is not taken for an axis.
const MAX_AXIS_VALUES: usize = 10_000_000;

/// Converts a result between CSV, Zarr and NetCDF, and returns warnings about it.
/// A table whose rows cover a grid in order gets one dimension for each axis.
pub fn export(from: &Path, to: &Destination) -> Result<Vec<String>> {
    to.check_spares(&[Input { role: Key::positional("from"), path: from.to_owned() }])?;
    let mut source = ResultFile::open(from)?;
    source.check_complete()?;
    let mut warnings = source.warnings().to_vec();
    let labels = text_columns(&source, &mut warnings)?;
    let layout = match source.layout() {
        Some(layout) if to.path().is_none() => {
            Layout { samples: 0, profile_names: Vec::new(), ..layout.clone() }
        }
        Some(layout) => layout.clone(),
        None if !labels.is_empty() => {
            let grid = Grid::list(labels[0].cells.len() as u64, Vec::new());
            Layout { labels: labels.into(), ..Layout::new(grid, &source.columns(), source.record.clone()) }
        }
        None if to.format == Format::Csv => {
            Layout::new(Grid::default(), &source.columns(), source.record.clone())
        }
        None if !from.is_file() => {
            return Err(Error::Input("a table is read twice to find its grid; give it as a file".into()));
        }
        None => infer_layout(ResultFile::open(from)?)?,
    };
    if matches!(source.rows, Rows::Text(_)) && profiles_path(from).exists() {
        warnings.push(format!("the profiles in {} are not copied", profiles_path(from).display()));
    }
    let mut writer = Writer::create(to, &layout, Mode::Replace)?;
    let mut held = source.columns();
    while let Some(mut block) = source.read(layout.samples > 0)? {
        if layout.has_states && matches!(source.rows, Rows::Text(_)) {
            block.append_to(&mut held);
            block = Block { table: take_whole_points(&mut held), profiles: Vec::new() };
        }
        writer.write(Piece::new(block, &layout, to.format))?;
    }
    if held.rows() > 0 {
        writer.write(Piece::new(Block { table: held, profiles: Vec::new() }, &layout, to.format))?;
    }
    writer.finish()?;
    Ok(warnings)
}

/// The columns of a text table that hold words, from a reading of their own.
pub(super) fn text_columns(source: &ResultFile, warnings: &mut Vec<String>) -> Result<Vec<Label>> {
    let Rows::Text(text) = &source.rows else { return Ok(Vec::new()) };
    let Some(first) = text.unknown.iter().find(|column| !column.is_numeric) else { return Ok(Vec::new()) };
    if !source.path.is_file() {
        warnings.push(format!("columns of text, such as '{}', are copied only from a file", first.name));
        return Ok(Vec::new());
    }
    let Rows::Text(mut text) = ResultFile::open(&source.path)?.rows else { return Ok(Vec::new()) };
    text.gather_labels(|column| !column.is_numeric);
    text.keep(|_| false);
    while text.read_row(&mut Vec::new())?.is_some() {}
    Ok(text.take_labels())
}

/// Takes all but the last point, which may have more states to come.
fn take_whole_points(held: &mut Table) -> Table {
    let last =
        held.values("state").and_then(|states| states.iter().rposition(|state| *state == 0.0)).unwrap_or(0);
    let take =
        |column: &mut Column| Column::new(&column.name, column.kind, column.values.drain(..last).collect());
    Table::new(held.columns.iter_mut().map(take).collect())
}

/// A leading parameter column, as a candidate for an axis.
struct Candidate {
    /// Its distinct values, in the order in which they first come.
    axis: Column,
    seen: HashSet<u64>,
    /// Stands for the whole column, to compare with the grid's without keeping either.
    digest: DefaultHasher,
}

impl Candidate {
    fn see(&mut self, value: f64) {
        self.digest.write_u64(value.to_bits());
        if self.axis.values.len() <= MAX_AXIS_VALUES && self.seen.insert(value.to_bits()) {
            self.axis.values.push(value);
        }
    }
}

/// Reads a text table once, to learn whether it is a grid or a list of rows.
pub(super) fn infer_layout(mut source: ResultFile) -> Result<Layout> {
    let columns = source.columns();
    let own = source.record.own_parameters();
    let is_parameter =
        |column: &&Column| own.contains(&column.name) || Parameter::named(&column.name).is_some();
    let candidate =
        |axis: &Column| Candidate { axis: axis.clone(), seen: HashSet::new(), digest: DefaultHasher::new() };
    let mut candidates: Vec<Candidate> =
        columns.columns.iter().take_while(is_parameter).map(candidate).collect();
    let has_status = columns.column("status").is_some();
    let is_curve = ["event", "curve"].iter().any(|name| columns.column(name).is_some());
    let mut rows = 0;
    let mut points = 0;
    let mut last_state = -1.0;
    let mut in_order = has_status && !is_curve;
    while let Some(Block { table, .. }) = source.read(false)? {
        let states = table.values("state");
        for row in 0..table.rows() {
            let state = states.map_or(0.0, |states| states[row]);
            in_order &= state == 0.0 || state == last_state + 1.0;
            rows += 1;
            points += u64::from(state == 0.0);
            last_state = state;
            if in_order && state == 0.0 {
                candidates
                    .iter_mut()
                    .zip(&table.columns)
                    .for_each(|(candidate, column)| candidate.see(column.values[row]));
            }
        }
    }
    let grid = Grid::product(candidates.iter().map(|candidate| candidate.axis.clone()).collect());
    let matches = |(coordinate, candidate): (_, &Candidate)| {
        let mut digest = DefaultHasher::new();
        grid.values(coordinate, 0..points).for_each(|value| digest.write_u64(value.to_bits()));
        digest.finish() == candidate.digest.finish()
    };
    if in_order
        && points > 0
        && grid.points() == points
        && grid.coordinates.iter().zip(&candidates).all(matches)
    {
        return Ok(Layout {
            has_states: columns.column("state").is_some(),
            ..Layout::new(grid, &columns, source.record)
        });
    }
    Ok(Layout::new(Grid::list(rows, Vec::new()), &columns, source.record))
}
