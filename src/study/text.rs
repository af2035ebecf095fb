//! A study written as a study file, in the one standard spelling that stores record and compare. It must never change.

use toml::Value;

use super::dimension_axes::RealDimensions;
use crate::model::sampling::Positions;
use crate::model::units::Dimensions;
use crate::model::{Parameter, Table, Task};
use crate::request::{Command, Request, Settings};
use crate::store::layout::FORMAT_VERSION;
use crate::store::number_text;

/// A parameter with its values in their standard spelling.
pub(super) struct SpelledAxis {
    pub parameter: Parameter,
    pub name: String,
    pub text: String,
}

/// The recorded switches that a record has even when they are off.
const ALWAYS_WRITTEN: [&str; 2] = ["stability", "all_states"];

/// The study file of a task, with its axes as they are spelled and its table of points, if any.
pub(super) fn write(
    settings: &Settings,
    task: &Task,
    axes: &[SpelledAxis],
    real: &RealDimensions,
    list: Option<&Table>,
) -> String {
    let mut lines = vec![
        format!("format = {FORMAT_VERSION}"),
        format!("job = \"{}\"", task.job.name()),
        format!("tol = {:e}", task.tol),
        format!("stability = {}", task.stability),
        format!("all_states = {}", task.all_states),
        match &task.positions {
            Positions::At(at) => {
                format!("at = [{}]", Vec::from_iter(at.iter().map(|s| number_text(*s))).join(", "))
            }
            _ => format!("profiles = {}", task.profile_samples),
        },
    ];
    let request = Request::of(Command::Sweep, Settings { points: None, ..settings.clone() });
    lines.extend(
        request.recorded_lines().filter(|(name, _)| !ALWAYS_WRITTEN.contains(name)).map(|(_, line)| line),
    );
    let entry = |SpelledAxis { name, text, .. }: &SpelledAxis| {
        let key = if name.is_ascii() { name.clone() } else { quoted(name) };
        format!("{key} = {}", if text.parse::<f64>().is_ok() { text.clone() } else { quoted(text) })
    };
    let (own, built_in): (Vec<_>, Vec<_>) =
        axes.iter().partition(|axis| matches!(axis.parameter, Parameter::User(_)));
    lines.extend(built_in.into_iter().map(entry));
    lines.extend(list.map(|list| format!("points_digest = \"{} rows, {:016x}\"", list.rows(), digest(list))));
    lines.extend(
        task.growth.expressions().map(|own| format!("{} = {}", own.role().key(), quoted(own.text()))),
    );
    if let Some(signal) = task.growth.signal() {
        let pair = |(s, wnt): &(f64, f64)| format!("    [{}, {}],\n", number_text(*s), number_text(*wnt));
        lines.push(format!("wnt = [\n{}]", signal.samples.iter().map(pair).collect::<String>()));
    }
    if !own.is_empty() {
        lines.push("\n[param]".into());
        lines.extend(own.into_iter().map(entry));
    }
    if let Some(mut dimensions) = real.first {
        lines.push("\n[units]".into());
        let entry = |name| match real.axes.iter().find(|(known, _)| *known == name) {
            Some((_, axis)) => Some(format!("{name} = {}", quoted(&axis.text))),
            None => Some(format!("{name} = {}", number_text(*dimensions.field(name)?))),
        };
        lines.extend(Dimensions::NAMES.into_iter().filter_map(entry));
    }
    lines.join("\n") + "\n"
}

fn quoted(text: &str) -> String {
    Value::from(text).to_string()
}

/// FNV-1a of the names and values. It is stored, so it must never change, as the standard hasher may.
fn digest(list: &Table) -> u64 {
    let mut columns: Vec<_> = list.columns.iter().collect();
    columns.sort_by_key(|column| &column.name);
    let bytes = columns.into_iter().flat_map(|column| {
        column.name.bytes().chain(column.values.iter().flat_map(|value| value.to_le_bytes()))
    });
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}
