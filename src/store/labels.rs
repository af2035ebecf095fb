//! Columns of text, such as a mouse's id, that pass from a table of points to its result.

use std::borrow::Cow;

use super::names::Vocabulary;
use super::text::is_numeric;
use crate::model::{Parameter, Task};

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 10] = ['=', '+', '-', '@', '\t', '\r', '＝', '＋', '－', '＠'];

/// One column of text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Label {
    pub name: String,
    /// One for each point.
    pub cells: Vec<String>,
}

/// Gives a prefix to each label that a reader of the result would take for another column.
pub(crate) fn rename_clashes(labels: &mut [Label], task: &Task) {
    let vocabulary = Vocabulary::of_results(task.growth.parameter_names());
    let columns = task.table(&[], &[]);
    let profiles = task.profile_names();
    // A recent name stays free for a label wherever it has no meaning.
    let clashes = |label: &Label| {
        let as_parameter = vocabulary.find_over(&label.name, label.cells.iter().map(String::as_str));
        vocabulary.find(&label.name).is_some_and(|(name, _)| {
            !vocabulary.is_recent(name)
                || columns.column(name).is_some()
                || profiles.contains(&name)
                || as_parameter.and(Parameter::named(name)).is_some_and(|own| own.is_used_by(task.job))
        })
    };
    for index in 0..labels.len() {
        while clashes(&labels[index])
            || labels[..index].iter().any(|earlier| earlier.name == labels[index].name)
        {
            labels[index].name.insert_str(0, "label_");
        }
    }
}

fn would_run(text: &str) -> bool {
    text.trim_start_matches(' ').starts_with(FORMULA_STARTS) && !is_numeric(text)
}

/// Text as a cell of a CSV. An apostrophe in front keeps a spreadsheet from running it.
pub(super) fn as_cell(text: &str) -> Cow<'_, str> {
    let text = if would_run(text) { Cow::Owned(format!("'{text}")) } else { Cow::Borrowed(text) };
    // A spreadsheet may split at semicolons or tabs too.
    if text.contains([',', ';', '\t', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}

/// The text of a cell, without the apostrophe of [`as_cell`].
pub(super) fn from_cell(cell: &str) -> String {
    cell.strip_prefix('\'').filter(|text| would_run(text)).unwrap_or(cell).to_owned()
}

/// The label of the last row, if it reads like a spreadsheet's summary of the rows above.
pub(crate) fn summary_word(labels: &[Label]) -> Option<&String> {
    let is_summary = |cell: &&String| {
        ["total", "totals", "sum", "mean", "average"].iter().any(|word| cell.eq_ignore_ascii_case(word))
    };
    labels.iter().filter_map(|label| label.cells.last()).find(is_summary)
}
