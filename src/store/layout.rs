//! The shape of a result, and the rows that fill it. Every format is written from these.

use std::ops::Range;
use std::sync::Arc;

use super::labels::Label;
pub(crate) use super::record::Record;
use crate::model::{Column, Kind, LAW_LABELS, TYPED_LAW, Table};

/// The version of the stored formats. Every later release opens all earlier versions.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// A direction along which the points are laid out.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dimension {
    pub name: String,
    pub length: u64,
}

/// A column whose values are known before any work: along one dimension, or the same everywhere.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Coordinate {
    pub column: Column,
    pub dimension: Option<usize>,
}

/// Points in row-major order over some dimensions.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Grid {
    pub dimensions: Vec<Dimension>,
    pub coordinates: Vec<Coordinate>,
}

impl Grid {
    /// The product of these columns. One with a single value adds no dimension.
    pub fn product(axes: Vec<Column>) -> Self {
        let mut grid = Self::default();
        for column in axes {
            let length = column.values.len() as u64;
            let dimension = (length > 1).then_some(grid.dimensions.len());
            if length > 1 {
                grid.dimensions.push(Dimension { name: column.name.clone(), length });
            }
            grid.coordinates.push(Coordinate { column, dimension });
        }
        grid
    }

    /// A list of `length` points. Each column has one value for each, or one for all.
    pub fn list(length: u64, columns: Vec<Column>) -> Self {
        let coordinate =
            |column: Column| Coordinate { dimension: (column.values.len() > 1).then_some(0), column };
        let dimensions = vec![Dimension { name: "point".into(), length }];
        Self { dimensions, coordinates: columns.into_iter().map(coordinate).collect() }
    }

    pub fn points(&self) -> u64 {
        self.span(0)
    }

    /// How many points the dimensions from `first` on span.
    pub fn span(&self, first: usize) -> u64 {
        self.dimensions.iter().skip(first).map(|dimension| dimension.length).fold(1, u64::saturating_mul)
    }

    /// A coordinate's value at each of a range of points.
    pub fn values<'a>(
        &self,
        coordinate: &'a Coordinate,
        points: Range<u64>,
    ) -> impl Iterator<Item = f64> + use<'a> {
        let values = &coordinate.column.values;
        let stride = coordinate.dimension.map_or(u64::MAX, |dimension| self.span(dimension + 1));
        let mut index = (points.start / stride) as usize % values.len();
        let mut left = stride - points.start % stride;
        points.map(move |_| {
            if left == 0 {
                index = (index + 1) % values.len();
                left = stride;
            }
            left -= 1;
            values[index]
        })
    }
}

/// Everything about a result but its rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub grid: Grid,
    /// The name and kind of every column, coordinates included, in order.
    pub columns: Vec<(String, Kind)>,
    /// Whether the `state` column numbers several rows of one point.
    pub has_states: bool,
    /// The columns of the profile that each row has.
    pub profile_names: Vec<String>,
    /// The length of each profile.
    pub samples: usize,
    /// Text that follows the columns, in a list of points.
    pub labels: Arc<[Label]>,
    /// Whether the `law` column says `typed`, whatever the rows hold.
    pub has_typed_law: bool,
    /// Whether rows come so fast that an interruption loses little time, however large a store's chunks are.
    pub is_quick: bool,
    /// How many of them come at once, where that is more than a chunk would hold. Smaller chunks would save no work.
    pub rows_at_once: u64,
    pub record: Record,
}

impl Layout {
    /// The layout of rows like those of `table`, with no profiles.
    pub fn new(grid: Grid, table: &Table, record: Record) -> Self {
        let columns = table.columns.iter().map(|column| (column.name.clone(), column.kind)).collect();
        let mut layout = Self { grid, columns, record, ..Self::default() };
        layout.name_typed_law();
        layout
    }

    /// A point names a built-in law even where a typed one takes its place. A result says `typed` there.
    pub fn name_typed_law(&mut self) {
        if !self.record.has("growth") {
            return;
        }
        self.columns
            .iter_mut()
            .filter(|(name, _)| name == "law")
            .for_each(|(_, kind)| *kind = Kind::Label(LAW_LABELS));
        let coordinates = self.grid.coordinates.iter_mut().map(|coordinate| &mut coordinate.column);
        coordinates.filter(|column| column.name == "law").for_each(mark_as_typed);
        self.has_typed_law = true;
    }

    /// Whether a column tells which point or state a row belongs to.
    pub fn is_key(&self, name: &str) -> bool {
        self.has_states && name == "state"
            || self.grid.coordinates.iter().any(|coordinate| coordinate.column.name == name)
    }

    /// The stored name of a profile column.
    pub fn profile_title(&self, name: &str) -> String {
        profile_title(name, self.columns.iter().any(|(column, _)| column == name))
    }

    /// The columns, with no rows.
    pub fn empty_table(&self) -> Table {
        Table::new(self.columns.iter().map(|(name, kind)| Column::new(name, *kind, Vec::new())).collect())
    }
}

/// A growth law's own parameter keeps its name when a profile column clashes with it.
pub(super) fn profile_title(name: &str, clashes: bool) -> String {
    if clashes { format!("profile_{name}") } else { name.to_owned() }
}

/// Makes a `law` column say `typed` throughout.
pub(super) fn mark_as_typed(law: &mut Column) {
    law.kind = Kind::Label(LAW_LABELS);
    law.values.fill(TYPED_LAW);
}

/// Consecutive rows of a result.
#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    pub table: Table,
    /// For each profile column, the samples of every row, one row after another.
    pub profiles: Vec<Vec<f64>>,
}

impl Block {
    /// The columns that the grid knows may be left empty, but never the last.
    pub fn rows(&self) -> usize {
        self.table.columns.last().map_or(0, |column| column.values.len())
    }

    /// Adds the rows to a table with the same columns.
    pub fn append_to(self, table: &mut Table) {
        table
            .columns
            .iter_mut()
            .zip(self.table.columns)
            .for_each(|(all, more)| all.values.extend(more.values));
    }
}
