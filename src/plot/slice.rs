//! Picks the rows at one value of a column.

use super::rows::Rows;
use crate::wording::Key;
use crate::{Column, Kind, Result};

const SLICE: Key = Key::of("slice");

/// How the user would ask for a slice.
pub(super) fn slice_option(name: &str, value: &str) -> String {
    SLICE.with_entry(name, value)
}

/// The level nearest to `target`.
pub(super) fn nearest(levels: &[f64], target: f64) -> Option<f64> {
    levels.iter().copied().min_by(|a, b| (a - target).abs().total_cmp(&(b - target).abs()))
}

/// A value of a column as a user would type it.
pub(super) fn typed_value(column: &Column, value: f64) -> String {
    match column.kind {
        Kind::Label(names) if (value as usize) < names.len() => names[value as usize].into(),
        _ => format!("{value:.5e}").parse().unwrap_or(value).to_string(),
    }
}

/// The rows in which the column `name` is nearest to the value in `text`.
pub(super) fn slice<'a>(
    rows: &Rows<'a>,
    name: &str,
    text: &str,
    notes: &mut Vec<String>,
) -> Result<Rows<'a>> {
    let levels = rows.levels(name)?;
    let refuse = |reason: String| SLICE.refuse(format!("{}: {reason}", slice_option(name, text)));
    let (Some(&low), Some(&high)) = (levels.values.first(), levels.values.last()) else {
        return Err(refuse("this column is empty".into()));
    };
    if let Kind::Label(_) = levels.kind {
        let names = Vec::from_iter(levels.values.iter().map(|value| typed_value(&levels, *value)));
        let index = names.iter().position(|known| known.eq_ignore_ascii_case(text.trim()));
        let index = index.ok_or_else(|| refuse(format!("the table has only {}", names.join(", "))))?;
        return rows.at(name, levels.values[index]);
    }
    let target: f64 = text.trim().replace('−', "-").parse().map_err(|_| refuse("give one number".into()))?;
    let found = nearest(&levels.values, target).unwrap_or(low);
    let is_close = (found - target).abs() <= 1e-5 * found.abs();
    if !is_close && !(low..=high).contains(&target) {
        let [low, high] = [low, high].map(|end| typed_value(&levels, end));
        let range =
            if low == high { format!("is {low} throughout") } else { format!("runs from {low} to {high}") };
        return Err(refuse(format!("in this table {name} {range}")));
    }
    if !is_close {
        notes.push(format!("showing {name} = {}, the nearest to {text}", typed_value(&levels, found)));
    }
    rows.at(name, found)
}
