//! A result in any format, read a block at a time.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::Format;
#[cfg(feature = "arrays")]
use super::arrays::{ArrayReader, ChunkState, ZarrStore};
use super::csv_writer::study_path;
use super::frame::Frame;
use super::labels::Label;
use super::layout::{Block, Layout, Record, mark_as_typed};
use super::names::{Vocabulary, identifier};
use super::text::{Lines, TextTable, has_more_rows_than};
use crate::model::{Column, Kind, Table};
use crate::{Error, Result};

/// How many rows of a text table are read at once.
const BLOCK_ROWS: usize = 4096;
/// The most rows that are loaded into memory.
const MAX_LOADED_ROWS: usize = 50_000_000;

/// Reads the chunk of a store that has this number, with its profiles.
pub(super) type ChunkReader = Box<dyn FnMut(u64) -> Result<Block> + Send>;

pub(super) enum Rows {
    Text(Box<TextTable>),
    /// Those that have not been read yet.
    Memory(Table),
    #[cfg(feature = "arrays")]
    Arrays {
        reader: Box<ArrayReader>,
        next: u64,
    },
}

/// A result on disk: a Zarr store, a NetCDF file, or a text table saved in any common way.
///
/// ```no_run
/// let table = cryptrod::ResultFile::open("map.zarr")?.table()?;
/// println!("{:?}", table.values("depth"));
/// # Ok::<(), cryptrod::Error>(())
/// ```
pub struct ResultFile {
    pub(super) path: PathBuf,
    pub(super) rows: Rows,
    pub(super) record: Record,
    /// The chunks of a Zarr store that have not been written whole, and are not to be read.
    pub(super) absent_chunks: Vec<u64>,
    /// The runs of points that have not been computed, none longer than a chunk, each with its chunk.
    pub(super) missing: Vec<(u64, Range<u64>)>,
    warnings: Vec<String>,
}

impl ResultFile {
    /// Opens a result and reads its header. `-` is a text table on standard input.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path.as_ref(), &[])
    }

    /// Also knows the columns in `own`, which a growth law may name.
    pub(crate) fn open_with(path: &Path, own: &[String]) -> Result<Self> {
        let path: PathBuf = path.components().collect();
        let format = if path.is_dir() { Some(Format::Zarr) } else { Format::of(&path) };
        if let Some(format @ (Format::Zarr | Format::NetCdf)) = format {
            return Self::open_arrays(path, format);
        }
        let study = Some(study_path(&path)).filter(|study| study.is_file());
        let study = study.map(|study| Lines::open(&study)?.into_text()).transpose()?;
        let record = Record::of_study(&study.unwrap_or_default(), "");
        let own = [record.own_parameters(), own.to_vec()].concat();
        let text = TextTable::open(Lines::open(&path)?, &Vocabulary::of_results(&own))?;
        // The benchmark names its adapter in words.
        let unknown =
            text.unknown.iter().filter(|column| column.name != "adapter" && !column.follows_results);
        let warnings =
            unknown.map(|column| format!("{}: the column '{}' is unknown", text.name(), column.name));
        let warnings = warnings.chain(text.warnings.clone()).collect();
        let rows = Rows::Text(Box::new(text));
        Ok(Self { path, rows, record, absent_chunks: Vec::new(), missing: Vec::new(), warnings })
    }

    /// Rows that another program holds, with their study. Messages call them `name`.
    pub(crate) fn of_frame(name: &Path, frame: &Frame, study: &str, own: &[String]) -> Result<Self> {
        let record = Record::of_study(study, "");
        let vocabulary = Vocabulary::of_results(&[record.own_parameters(), own.to_vec()].concat());
        let rows = Rows::Memory(frame.rows(&name.to_string_lossy(), &vocabulary)?);
        let (absent_chunks, missing, warnings) = Default::default();
        Ok(Self { path: name.to_owned(), rows, record, absent_chunks, missing, warnings })
    }

    #[cfg(feature = "arrays")]
    fn open_arrays(path: PathBuf, format: Format) -> Result<Self> {
        let mut reader = Box::new(ArrayReader::open(&path, format)?);
        let chunks = reader.chunks.clone();
        let store = (format == Format::Zarr).then(|| ZarrStore::new(&path, &reader.layout, chunks.clone()));
        let mut absent_chunks = Vec::new();
        let mut missing = Vec::new();
        if let Some(store) = store.filter(|store| !store.was_resaved) {
            absent_chunks
                .extend((0..chunks.count()).filter(|chunk| store.state_of(*chunk) == ChunkState::Missing));
            missing.extend(absent_chunks.iter().map(|chunk| (*chunk, chunks.points(*chunk))));
        } else if reader.is_marked_unfinished() {
            // Another program may have cut the chunks anew, so only the statuses tell.
            for chunk in 0..chunks.count() {
                missing.extend(reader.not_computed(chunk)?.into_iter().map(|run| (chunk, run)));
            }
        }
        let warnings = std::mem::take(&mut reader.warnings);
        let record = reader.layout.record.clone();
        let rows = Rows::Arrays { reader, next: 0 };
        let mut file = Self { path, rows, record, absent_chunks, missing, warnings };
        file.warnings.extend(file.check_complete().err().map(|error| error.to_string()));
        Ok(file)
    }

    #[cfg(not(feature = "arrays"))]
    fn open_arrays(path: PathBuf, _: Format) -> Result<Self> {
        Err(super::destination::needs_arrays(&path))
    }

    /// The layout of a store. A text table has none.
    pub(super) fn layout(&self) -> Option<&Layout> {
        match &self.rows {
            #[cfg(feature = "arrays")]
            Rows::Arrays { reader, .. } => Some(&reader.layout),
            Rows::Text(_) | Rows::Memory(_) => None,
        }
    }

    /// A store's layout, the first point of each chunk, and their reader. A text table has none.
    pub(super) fn into_chunks(self) -> Option<(Layout, Vec<u64>, ChunkReader)> {
        match self.rows {
            #[cfg(feature = "arrays")]
            Rows::Arrays { mut reader, .. } => {
                let starts =
                    (0..reader.chunks.count()).map(|chunk| reader.chunks.points(chunk).start).collect();
                Some((reader.layout.clone(), starts, Box::new(move |chunk| reader.block(chunk, true, true))))
            }
            Rows::Text(_) | Rows::Memory(_) => None,
        }
    }

    /// What is odd about the file, such as an unknown column or an unfinished store.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The study that made the result, as the text of a study file, if it is recorded.
    pub fn study(&self) -> Option<&str> {
        Some(self.record.study.as_str()).filter(|study| !study.is_empty())
    }

    /// The columns of text, with a cell for each row. This reads the result once more, if it has any.
    pub(crate) fn labels(&self, warnings: &mut Vec<String>) -> Result<Vec<Label>> {
        match self.layout() {
            Some(layout) if !layout.labels.is_empty() => Ok(Self::open(&self.path)?.labelled_table()?.1),
            _ => super::export::text_columns(self, warnings),
        }
    }

    /// All the rows of a store, with the labels of each.
    pub(crate) fn labelled_table(self) -> Result<(Table, Vec<Label>)> {
        let Some(layout) = self.layout() else { return Ok((self.table()?, Vec::new())) };
        let mut labels = layout.labels.to_vec();
        let has_states = layout.has_states;
        let table = self.table()?;
        if let Some(states) = table.values("state").filter(|_| has_states) {
            for label in &mut labels {
                let points = states.chunk_by(|_, next| *next > 0.0).zip(&label.cells);
                label.cells = points.flat_map(|(rows, cell)| vec![cell.clone(); rows.len()]).collect();
            }
        }
        Ok((table, labels))
    }

    /// All the rows, without profiles. Those that an unfinished store lacks are `not_computed`.
    pub fn table(mut self) -> Result<Table> {
        let mut table = self.columns();
        let too_many = |rows: u64| {
            let cause = "which is the limit for loading a result; take a slice of it in xarray";
            (rows > MAX_LOADED_ROWS as u64)
                .then(|| Error::Input(format!("the result has over {MAX_LOADED_ROWS} rows, {cause}")))
        };
        let foreseen = match self.layout() {
            Some(layout) => layout.grid.points(),
            None if has_more_rows_than(&self.path, MAX_LOADED_ROWS as u64) => u64::MAX,
            None => 0,
        };
        too_many(foreseen).map_or(Ok(()), Err)?;
        while let Some(block) = self.read(false)? {
            block.append_to(&mut table);
            too_many(table.rows() as u64).map_or(Ok(()), Err)?;
        }
        Ok(table)
    }

    /// The rows as a picture should see them: with the recorded parameters as columns if the rows lack them,
    /// and with `typed` for the built-in law that an older result names in the place of a typed one.
    pub fn table_to_plot(self) -> Result<Table> {
        let record = self.record.clone();
        let mut table = self.table()?;
        if table.column("status").is_none() {
            let absent =
                record.fixed_parameters().into_iter().filter(|(name, _)| table.column(name).is_none());
            let columns: Vec<_> = absent
                .map(|(name, value)| Column::new(name, Kind::Real, vec![value; table.rows()]))
                .collect();
            table.columns.splice(0..0, columns);
        }
        table
            .columns
            .iter_mut()
            .filter(|column| column.name == "law" && record.has("growth"))
            .for_each(mark_as_typed);
        Ok(table)
    }

    /// Fails for a store that lacks chunks.
    pub(crate) fn check_complete(&self) -> Result<()> {
        let Some(layout) = self.layout() else { return Ok(()) };
        match self.missing.iter().map(|(_, run)| run.end - run.start).sum() {
            0_u64 => Ok(()),
            count => Err(Error::Failed(format!(
                "{} is unfinished: {count} of its {} points are missing. Run its sweep again to finish it",
                self.path.display(),
                layout.grid.points()
            ))),
        }
    }

    /// The columns, with no rows.
    pub(crate) fn columns(&self) -> Table {
        match &self.rows {
            #[cfg(feature = "arrays")]
            Rows::Arrays { reader, .. } => reader.layout.empty_table(),
            Rows::Memory(table) => Table::new(
                table.columns.iter().map(|own| Column::new(&own.name, own.kind, Vec::new())).collect(),
            ),
            Rows::Text(text) => {
                let mut table = text.columns();
                table.columns.iter_mut().for_each(|column| column.name = identifier(&column.name));
                table
            }
        }
    }

    /// The next rows. A store's blocks hold whole points.
    pub(crate) fn read(&mut self, with_profiles: bool) -> Result<Option<Block>> {
        let mut table = self.columns();
        match &mut self.rows {
            #[cfg(feature = "arrays")]
            Rows::Arrays { reader, next } if *next < reader.chunks.count() => {
                *next += 1;
                let is_there = self.absent_chunks.binary_search(&(*next - 1)).is_err();
                reader.block(*next - 1, is_there, with_profiles).map(Some)
            }
            #[cfg(feature = "arrays")]
            Rows::Arrays { .. } => Ok(None),
            Rows::Memory(rows) => {
                std::mem::swap(rows, &mut table);
                Ok((table.rows() > 0).then_some(Block { table, profiles: Vec::new() }))
            }
            Rows::Text(text) => {
                let mut row = Vec::new();
                while table.rows() < BLOCK_ROWS && text.read_row(&mut row)?.is_some() {
                    table.columns.iter_mut().zip(&row).for_each(|(column, value)| column.values.push(*value));
                }
                Ok((table.rows() > 0).then_some(Block { table, profiles: Vec::new() }))
            }
        }
    }
}
