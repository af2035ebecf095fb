//! Named columns of numbers: what is stored, plotted and returned.

use super::{Event, Status};

/// How the numbers of a column are to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Any number.
    Real,
    /// A whole number.
    Count,
    /// 0 for no and 1 for yes.
    Flag,
    /// The index of a name in this list.
    Label(&'static [&'static str]),
}

/// A type that a cell can be read as: `f64` for any number, `u32` for a count, `bool` for a flag, and `&str`, [`Status`]
/// or [`Event`] for a label.
pub trait Cell: Sized {
    /// `None` if the cell is empty, or of another kind.
    fn of(kind: Kind, value: f64) -> Option<Self>;
}

impl Cell for f64 {
    fn of(kind: Kind, value: f64) -> Option<Self> {
        (matches!(kind, Kind::Real | Kind::Count) && !value.is_nan()).then_some(value)
    }
}

impl Cell for u32 {
    fn of(kind: Kind, value: f64) -> Option<Self> {
        (kind == Kind::Count && value >= 0.0).then_some(value as Self)
    }
}

impl Cell for bool {
    fn of(kind: Kind, value: f64) -> Option<Self> {
        (kind == Kind::Flag && !value.is_nan()).then_some(value != 0.0)
    }
}

impl Cell for &'static str {
    fn of(kind: Kind, value: f64) -> Option<Self> {
        match kind {
            Kind::Label(names) if value >= 0.0 => names.get(value as usize).copied(),
            _ => None,
        }
    }
}

impl Cell for Status {
    fn of(kind: Kind, value: f64) -> Option<Self> {
        let name = <&str>::of(kind, value)?;
        Self::ALL.into_iter().find(|status| status.name() == name)
    }
}

impl Cell for Event {
    fn of(kind: Kind, value: f64) -> Option<Self> {
        let name = <&str>::of(kind, value)?;
        Self::named(name).or(name.is_empty().then_some(Self::None))
    }
}

/// One column of a [`Table`]. NaN stands for an empty cell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The name in the header.
    pub name: String,
    /// How to read the values.
    pub kind: Kind,
    /// One value for each row.
    pub values: Vec<f64>,
}

impl Column {
    /// A column with these values.
    pub fn new(name: impl Into<String>, kind: Kind, values: Vec<f64>) -> Self {
        Self { name: name.into(), kind, values }
    }

    /// The name that a cell of a label column stands for.
    pub fn label(&self, row: usize) -> Option<&'static str> {
        Cell::of(self.kind, *self.values.get(row)?)
    }
}

/// Columns of equal length.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The columns, in the order in which they are written.
    pub columns: Vec<Column>,
}

impl Table {
    /// A table of these columns.
    pub fn new(columns: Vec<Column>) -> Self {
        Self { columns }
    }

    /// A table of real columns, from its rows.
    pub(crate) fn from_rows<Row: AsRef<[f64]>>(names: &[&str], rows: &[Row]) -> Self {
        let column = |(index, name): (usize, &&str)| {
            Column::new(*name, Kind::Real, rows.iter().map(|row| row.as_ref()[index]).collect())
        };
        Self::new(names.iter().enumerate().map(column).collect())
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.values.len())
    }

    /// The column of this name.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// One cell. `None` if it is empty, or if the table has no column of that name and type.
    pub fn get<T: Cell>(&self, name: &str, row: usize) -> Option<T> {
        let column = self.column(name)?;
        T::of(column.kind, *column.values.get(row)?)
    }

    /// The values of the column of this name.
    pub fn values(&self, name: &str) -> Option<&[f64]> {
        self.column(name).map(|column| column.values.as_slice())
    }
}
