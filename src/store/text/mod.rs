//! Tables as people really save them, read row by row.

mod cells;
mod header;
mod lines;
mod size;

use std::borrow::Cow;
use std::collections::VecDeque;

pub(crate) use cells::{is_numeric, label_code, plain_number, text_value};
pub(crate) use lines::Lines;
pub(crate) use size::has_more_rows_than;

use self::cells::{Decimal, split, split_text};
use self::header::{comment, has_content, is_data};
use self::lines::Line;
use super::labels::{self, Label};
use super::names::{CAPITAL_L, Vocabulary, is_capital_l};
use crate::model::{Column, Kind, Table};
use crate::{Error, Result};

/// How many lines are looked at to find the header, the separator and the decimal mark.
const LOOK_AHEAD: usize = 2000;
/// How many lines a quoted cell may span.
const MAX_CELL_LINES: usize = 100;

/// What a first column of names is called if its header is empty.
const ROW_NAME: &str = "row_name";

/// A column of the file that is read.
struct Source {
    index: usize,
    name: String,
    kind: Kind,
    known: bool,
}

pub(crate) struct TextTable {
    lines: Lines,
    ahead: VecDeque<Line>,
    separator: char,
    decimal: Decimal,
    header: Vec<String>,
    sources: Vec<Source>,
    /// The first known column, if text comes before it. Only then can a row start as a comment does.
    first_after_text: Option<usize>,
    /// The columns whose names mean nothing here.
    pub unknown: Vec<Unknown>,
    /// The columns that are gathered as text, each with its index.
    labels: Vec<(usize, Label)>,
    /// What was read in one of two possible ways.
    pub warnings: Vec<String>,
    /// Whether a line that starts like a comment has been warned of: one that was skipped, and one that was read.
    has_warned_of_marks: [bool; 2],
}

/// A column outside the vocabulary.
#[derive(Clone)]
pub(crate) struct Unknown {
    index: usize,
    pub name: String,
    /// Whether it is also read as numbers.
    pub is_numeric: bool,
    /// Whether it follows the status, as the labels of a result do.
    pub follows_results: bool,
}

impl TextTable {
    /// Finds the header. Columns outside the vocabulary are kept if they hold numbers.
    pub fn open(mut lines: Lines, vocabulary: &Vocabulary) -> Result<Self> {
        let mut ahead = Vec::new();
        while ahead.len() < LOOK_AHEAD
            && let Some(line) = lines.read()?
        {
            if !line.1.trim().is_empty() {
                ahead.push(line);
            }
        }
        let Some(header) =
            header::find(&ahead, vocabulary).or_else(|| header::assume(&ahead, vocabulary.unnamed))
        else {
            return Err(match ahead.iter().find(|(_, line)| has_content(line)) {
                None => Error::Input(format!("{} is empty; it needs a header line and rows", lines.name)),
                Some((number, _)) => lines.refuse(
                    *number,
                    format!("no header names a known column; add one, such as {}", vocabulary.example()),
                ),
            });
        };

        let first_known = header.names.iter().position(|name| vocabulary.find(name).is_some());
        let mut table = Self {
            lines,
            ahead: ahead.into_iter().skip(header.above).collect(),
            separator: header.separator,
            decimal: Decimal::Point,
            header: header.names,
            sources: Vec::new(),
            first_after_text: first_known.filter(|index| *index > 0),
            unknown: Vec::new(),
            labels: Vec::new(),
            warnings: Vec::new(),
            has_warned_of_marks: [false; 2],
        };
        let ahead = std::mem::take(&mut table.ahead);
        let rows: Vec<&Line> = ahead.iter().filter(|(number, line)| table.is_row(*number, line)).collect();
        let rows: Vec<_> = rows.iter().map(|(_, line)| split(line, table.separator)).collect();
        table.choose_columns(vocabulary, &rows).map_err(|cause| table.refuse(header.line, cause))?;
        drop(rows);
        Ok(Self { ahead, ..table })
    }

    /// Sorts the columns into known and unknown ones, and finds the decimal mark, from the first rows.
    fn choose_columns(&mut self, vocabulary: &Vocabulary, rows: &[Vec<Cow<str>>]) -> Result<(), String> {
        let cells_at = |index: usize| rows.iter().filter_map(move |row| row.get(index)).map(|cell| &**cell);
        let names_half_width = |name: &String| {
            !is_capital_l(name) && vocabulary.find(name).is_some_and(|found| found.0 == "half_width")
        };
        for (index, typed) in self.header.iter().enumerate() {
            // As a number, 007 would lose its zeros.
            let is_padded = |cell: &str| matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..]);
            let is_numeric =
                cells_at(index).all(|cell| cell.is_empty() || is_numeric(cell) && !is_padded(cell));
            let typed = match typed.as_str() {
                "" if index == 0 && !is_numeric => ROW_NAME,
                "" => continue,
                // In a header that is all in capitals, L beside HALF_WIDTH can only be the length.
                typed if is_capital_l(typed) && self.header.iter().any(names_half_width) => "l",
                typed => typed,
            };
            let taken = |name: &str| self.sources.iter().any(|source| source.name == name);
            let is_known =
                |found: &(&str, Kind)| !(vocabulary.is_label_after_status(found.0) && taken("status"));
            if let Some((name, kind)) = vocabulary.find_over(typed, cells_at(index)).filter(is_known) {
                if taken(name) {
                    return Err(format!("two columns are both {name}; remove one"));
                }
                if is_capital_l(typed) && !self.header.iter().any(|other| other == "l") {
                    self.warnings.push(format!("{}: the column {CAPITAL_L}", self.lines.name));
                }
                self.sources.push(Source { index, name: name.to_owned(), kind, known: true });
            } else if let Some(cause) = vocabulary.refusal(typed) {
                return Err(cause);
            } else {
                let name = labels::from_cell(typed);
                let is_numeric = is_numeric && !taken(typed);
                self.unknown.push(Unknown { index, name, is_numeric, follows_results: taken("status") });
                if is_numeric {
                    self.sources.push(Source {
                        index,
                        name: typed.to_owned(),
                        kind: Kind::Real,
                        known: false,
                    });
                }
            }
        }
        let known = self.sources.iter().filter(|source| source.known);
        self.decimal = Decimal::detect(self.separator, known.flat_map(|source| cells_at(source.index)));
        Ok(())
    }

    /// Whether a line under the header is a row. One that starts as a comment does, such as `#1,1000`, is a row
    /// if the mark could be part of a label and the rest fits the header.
    fn is_row(&mut self, number: u64, line: &str) -> bool {
        let (Some(text), Some(first_known)) = (comment(line), self.first_after_text) else {
            return has_content(line);
        };
        let cells = split(line, self.separator);
        if cells.len() < self.width()
            || cells[self.width()..].iter().any(|cell| !cell.is_empty())
            || !is_data(&cells[first_known])
        {
            return false;
        }
        if line.trim_start().starts_with('"') {
            return true;
        }
        let is_row = !text.starts_with(char::is_whitespace)
            || line.trim_start()[1..].starts_with(self.separator) && self.separator != ' ';
        let reading = match is_row {
            true => {
                "starts with a comment's mark but fits the header, so such lines are read as rows; to skip one, put a space after the mark"
            }
            false => {
                "fits the header but starts with a comment's mark and a space, so such lines are skipped; to keep one, put its first cell in quotes"
            }
        };
        if !std::mem::replace(&mut self.has_warned_of_marks[usize::from(is_row)], true) {
            self.warnings.push(format!("{}: line {number} {reading}", self.lines.name));
        }
        is_row
    }

    /// How many cells a row has.
    fn width(&self) -> usize {
        self.header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1)
    }

    /// From now on, also gathers the text of the unknown columns that are `wanted`.
    pub fn gather_labels(&mut self, wanted: impl Fn(&Unknown) -> bool) {
        let label = |column: &Unknown| (column.index, Label { name: column.name.clone(), cells: Vec::new() });
        self.labels = self.unknown.iter().filter(|column| wanted(column)).map(label).collect();
    }

    /// The text that was gathered.
    pub fn take_labels(&mut self) -> Vec<Label> {
        self.labels.drain(..).map(|(_, label)| label).collect()
    }

    /// The columns that are read, with no rows.
    pub fn columns(&self) -> Table {
        Table::new(
            self.sources.iter().map(|source| Column::new(&source.name, source.kind, Vec::new())).collect(),
        )
    }

    /// Stops reading the columns that are not wanted, so that nothing in them can be an error.
    pub fn keep(&mut self, wanted: impl Fn(&str) -> bool) {
        self.sources.retain(|source| wanted(&source.name));
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.lines.name
    }

    /// A refusal that points at a line.
    pub fn refuse(&self, line: u64, cause: impl std::fmt::Display) -> Error {
        self.lines.refuse(line, cause)
    }

    /// Puts the values of the next row in `row`, and returns its line number.
    pub fn read_row(&mut self, row: &mut Vec<f64>) -> Result<Option<u64>> {
        while let Some((number, line)) = self.next_record()? {
            let cells = split(&line, self.separator);
            // Files that were joined end to end repeat their header.
            if cells.iter().map(|cell| cell.trim_start_matches('\u{feff}')).eq(&self.header) {
                continue;
            }
            let width = self.width();
            let needed = match self.separator {
                ' ' => width,
                _ => self.sources.last().map_or(0, |source| source.index + 1),
            };
            if cells.len() < needed || cells.iter().skip(width).any(|cell| !cell.is_empty()) {
                let hint = match cells.len() > width && self.separator == ',' {
                    true => "; with decimal commas, separate the cells by semicolons",
                    false => "; give every row one cell for each column",
                };
                let cause = format!("the row has {} cells, but the header has {width}{hint}", cells.len());
                return Err(self.refuse(number, cause));
            }
            row.clear();
            for Source { index, name, kind, known } in &self.sources {
                let cell = &cells[*index];
                row.push(match cells::value(cell, *kind, self.decimal) {
                    Ok(value) => value,
                    Err(_) if !known => f64::NAN,
                    Err(cause) => return Err(self.refuse(number, format!("{name} is '{}', but {cause}", excerpt(cell)))),
                });
            }
            if !self.labels.is_empty() {
                let texts = split_text(&line, self.separator);
                for (index, label) in &mut self.labels {
                    label
                        .cells
                        .push(texts.get(*index).map_or_else(String::new, |cell| labels::from_cell(cell)));
                }
            }
            return Ok(Some(number));
        }
        Ok(None)
    }

    /// The next line with content, joined to those that follow while a quoted cell is open.
    fn next_record(&mut self) -> Result<Option<Line>> {
        while let Some((number, mut line)) = self.next_line()? {
            if !self.is_row(number, &line) {
                continue;
            }
            for _ in 0..MAX_CELL_LINES {
                if !has_open_quote(&line, self.separator) {
                    return Ok(Some((number, line)));
                }
                let Some((_, more)) = self.next_line()? else { break };
                line = format!("{line} {more}");
            }
            return Err(self.refuse(number, "a quotation mark opens a cell and is never closed"));
        }
        Ok(None)
    }

    fn next_line(&mut self) -> Result<Option<Line>> {
        self.ahead.pop_front().map_or_else(|| self.lines.read(), |line| Ok(Some(line)))
    }
}

/// The start of a cell, made safe for a terminal.
fn excerpt(cell: &str) -> String {
    cell.chars().take(60).map(|letter| if letter.is_control() { '?' } else { letter }).collect()
}

/// Whether the line ends inside a quoted cell. A mark within a cell, as in `5" dish`, opens nothing.
fn has_open_quote(line: &str, separator: char) -> bool {
    if !line.contains('"') {
        return false;
    }
    let mut open = false;
    let mut may_open = true;
    for letter in line.chars() {
        let toggles = letter == '"' && (open || may_open);
        open ^= toggles;
        may_open = toggles || letter == separator;
    }
    open
}
