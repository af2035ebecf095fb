//! A table that another program holds in memory, read by the same rules as one in a file.

use super::labels::Label;
use super::names::{CAPITAL_L, Vocabulary, is_capital_l};
use super::number_text;
use super::text::text_value;
use crate::model::{Column, Kind, Table};
use crate::{Error, Result};

/// The cells of one column.
#[derive(Clone, Debug)]
pub enum Cells {
    /// NaN stands for an empty cell.
    Numbers(Vec<f64>),
    /// Labels, or numbers as text.
    Text(Vec<String>),
}

/// Columns under the names that their user gave them.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// Each name with its cells.
    pub columns: Vec<(String, Cells)>,
    /// The text of the study that it is a result of. Empty if it is none.
    pub study: String,
}

impl Cells {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Text(cells) => cells.len(),
        }
    }

    fn column(&self, table: &str, name: &str, kind: Kind) -> Result<Column> {
        let value = |(row, cell): (usize, &String)| {
            text_value(cell.trim(), kind).map_err(|cause| {
                Error::Input(format!("{table}, row {}: {name} is '{cell}', but {cause}", row + 1))
            })
        };
        let values = match self {
            Self::Numbers(values) => values.clone(),
            Self::Text(cells) => cells.iter().enumerate().map(value).collect::<Result<_>>()?,
        };
        Ok(Column::new(name, kind, values))
    }

    fn words(&self) -> impl Iterator<Item = &str> {
        let cells = if let Self::Text(cells) = self { &cells[..] } else { &[] };
        cells.iter().map(String::as_str)
    }

    fn text(&self) -> Vec<String> {
        match self {
            Self::Numbers(values) => values.iter().map(|value| number_text(*value)).collect(),
            Self::Text(cells) => cells.clone(),
        }
    }
}

impl Frame {
    pub(crate) fn of(table: &Table) -> Self {
        let column = |own: &Column| (own.name.clone(), Cells::Numbers(own.values.clone()));
        Self { columns: table.columns.iter().map(column).collect(), study: String::new() }
    }

    /// The columns of the vocabulary, and the others as text. Messages call the table `name`.
    pub(crate) fn read(
        &self,
        name: &str,
        vocabulary: &Vocabulary,
        warnings: &mut Vec<String>,
    ) -> Result<(Table, Vec<Label>)> {
        self.check_lengths(name)?;
        let refuse = |cause: String| Err(Error::Input(format!("{name}: {cause}")));
        let mut table = Table::default();
        let mut labels = Vec::new();
        for (typed, cells) in &self.columns {
            match (vocabulary.find_over(typed, cells.words()), vocabulary.refusal(typed)) {
                (Some((known, _)), _) if table.column(known).is_some() => {
                    return refuse(format!("two columns are both {known}; remove one"));
                }
                (Some((known, kind)), _) => table.columns.push(cells.column(name, known, kind)?),
                (None, Some(cause)) => return refuse(cause),
                (None, None) => labels.push(Label { name: typed.clone(), cells: cells.text() }),
            }
            if is_capital_l(typed) && self.columns.iter().all(|(other, _)| other != "l") {
                warnings.push(format!("{name}: the column {CAPITAL_L}"));
            }
        }
        Ok((table, labels))
    }

    /// The rows of a result, whose columns have their proper names. Other numbers are kept, and other text is not.
    pub(super) fn rows(&self, name: &str, vocabulary: &Vocabulary) -> Result<Table> {
        self.check_lengths(name)?;
        let column = |(own, cells): &(String, Cells)| match (vocabulary.find_over(own, cells.words()), cells)
        {
            (Some((known, kind)), _) if known == own => Some(cells.column(name, own, kind)),
            (_, Cells::Numbers(_)) => Some(cells.column(name, own, Kind::Real)),
            (_, Cells::Text(_)) => None,
        };
        self.columns.iter().filter_map(column).collect::<Result<_>>().map(Table::new)
    }

    fn check_lengths(&self, name: &str) -> Result<()> {
        match self.columns.windows(2).find(|pair| pair[0].1.len() != pair[1].1.len()) {
            Some([(first, some), (second, more)]) => Err(Error::Input(format!(
                "{name}: {first} has {} values and {second} has {}; give every column one for each row",
                some.len(),
                more.len()
            ))),
            _ => Ok(()),
        }
    }
}
