//! One way to write rows in order, whatever the format.

use std::ops::Range;
use std::sync::Arc;

#[cfg(feature = "arrays")]
use super::arrays::ArrayWriter;
use super::csv_writer::{CsvWriter, Text};
pub(crate) use super::destination::Mode;
use super::destination::{Destination, Format};
use super::layout::{Block, Layout, mark_as_typed};
use crate::{Error, Result};

/// A block, made ready for its format.
pub(crate) enum Piece {
    Text(Text),
    Values(Block),
}

impl Piece {
    pub fn new(mut block: Block, layout: &Layout, format: Format) -> Self {
        if layout.has_typed_law {
            block.table.columns.iter_mut().filter(|column| column.name == "law").for_each(mark_as_typed);
        }
        match format {
            Format::Csv => Self::Text(Text::of(&block, layout)),
            Format::Zarr | Format::NetCdf => Self::Values(block),
        }
    }
}

pub(crate) type WriteAt = dyn Fn(u64, &Block) -> Result<()> + Sync;

pub(crate) enum Writer {
    Csv {
        writer: Box<CsvWriter>,
        points: u64,
    },
    #[cfg(feature = "arrays")]
    Arrays {
        writer: Arc<ArrayWriter>,
        /// Of the next rows that come in order.
        position: u64,
    },
}

impl Writer {
    /// Refuses an output that cannot be written. An earlier result is untouched until [`Writer::finish`].
    pub fn create(destination: &Destination, layout: &Layout, mode: Mode) -> Result<Self> {
        destination.check_spares(&layout.record.inputs)?;
        Ok(match (destination.path(), destination.format) {
            (path, Format::Csv) | (path @ None, _) => {
                Self::Csv { writer: Box::new(CsvWriter::create(path, layout)?), points: layout.grid.points() }
            }
            #[cfg(not(feature = "arrays"))]
            (Some(path), _) => return Err(super::destination::needs_arrays(path)),
            #[cfg(feature = "arrays")]
            (Some(path), format) => Self::Arrays {
                writer: Arc::new(ArrayWriter::create(path, format, layout, mode, destination.force)?),
                position: 0,
            },
        })
    }

    /// The points whose rows are expected, in order.
    pub fn wanted(&self) -> Vec<Range<u64>> {
        match self {
            Self::Csv { points, .. } => std::iter::once(0..*points).collect(),
            #[cfg(feature = "arrays")]
            Self::Arrays { writer, .. } => writer.wanted(),
        }
    }

    /// The shards, out of `count`, that have work left in a store.
    pub fn unfinished_shards(&self, count: u64) -> Vec<u64> {
        match self {
            Self::Csv { .. } => Vec::new(),
            #[cfg(feature = "arrays")]
            Self::Arrays { writer, .. } => writer.unfinished_shards(count),
        }
    }

    /// A way for any thread to write any rows, given their position among the wanted points. Text has none.
    pub fn in_any_order(&self) -> Option<Box<WriteAt>> {
        match self {
            Self::Csv { .. } => None,
            #[cfg(feature = "arrays")]
            Self::Arrays { writer, .. } => {
                let writer = Arc::clone(writer);
                Some(Box::new(move |position, block| writer.write(position, block).map(drop)))
            }
        }
    }

    pub fn write(&mut self, piece: Piece) -> Result<()> {
        match (self, piece) {
            (Self::Csv { writer, .. }, Piece::Text(text)) => writer.write(&text),
            #[cfg(feature = "arrays")]
            (Self::Arrays { writer, position }, Piece::Values(block)) => {
                writer.write(*position, &block).map(|points| *position += points)
            }
            _ => Err(Error::Failed("rows were prepared for another format; please report this".into())),
        }
    }

    /// Publishes the result, and returns how many points other shards still owe.
    pub fn finish(self) -> Result<u64> {
        self.finish_on(None)
    }

    /// The same, and records what the work ran on in the end.
    pub fn finish_on(self, adapter: Option<&str>) -> Result<u64> {
        match self {
            Self::Csv { writer, .. } => writer.finish().map(|()| 0),
            #[cfg(feature = "arrays")]
            Self::Arrays { writer, .. } => {
                Arc::into_inner(writer).expect("no worker outlives its sweep").finish(adapter)
            }
        }
    }
}
