//! What the columns and their labels are called in a picture.

use super::canvas::text::{literal, number};
use crate::model::columns;
use crate::{Column, Kind};

fn sweep_entry(name: &str) -> Option<(&'static str, &'static str)> {
    columns::of_sweep(name)?.label
}

fn joined((words, symbol): (&str, &str)) -> String {
    format!("{words}  {symbol}").trim().to_owned()
}

/// The text along the axis of any column but a parameter.
pub(crate) fn label(name: &str) -> String {
    columns::describe(name).and_then(|column| column.label).map_or_else(|| literal(name), joined)
}

/// The text along the axis of a parameter, or of a sweep's result.
pub(crate) fn sweep_label(name: &str) -> String {
    sweep_entry(name).map_or_else(|| literal(name), joined)
}

/// The label of a column as the title of a figure.
pub(super) fn heading(name: &str) -> String {
    match sweep_entry(name) {
        Some(("", symbol)) => symbol.into(),
        Some((words, _)) => words[..1].to_uppercase() + &words[1..],
        None => {
            let mut letters = name.chars();
            letters.next().map_or_else(String::new, |first| {
                literal(&format!("{}{}", first.to_uppercase(), letters.as_str()))
            })
        }
    }
}

/// A value of a column, as a word where it stands for one.
pub(super) fn value(kind: Kind, value: f64) -> String {
    match kind {
        Kind::Label(names) => names.get(value as usize).map_or_else(|| number(value), |name| class(name)),
        Kind::Flag => if value == 0.0 { "no" } else { "yes" }.into(),
        Kind::Real | Kind::Count => number(value),
    }
}

/// One name of a label column, in words.
pub(super) fn class(name: &str) -> String {
    match name {
        "wnt_driven" => "Wnt-driven".into(),
        "base_peaked" => "peaked at the base".into(),
        _ => literal(&name.replace('_', " ")),
    }
}

/// Such as "k = 100" or "linear law".
pub(super) fn setting(column: &Column, at: f64) -> String {
    let shown = value(column.kind, at);
    match sweep_entry(&column.name) {
        _ if column.name == "law" => format!("{shown} law"),
        Some((words, "")) => format!("{words} = {shown}"),
        Some((_, symbol)) => format!("{symbol} = {shown}"),
        None => format!("{} = {shown}", literal(&column.name)),
    }
}
