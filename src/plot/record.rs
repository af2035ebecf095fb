//! What a picture takes from the study that made its table.

use super::PlotOptions;
use super::canvas::Axis;
use super::canvas::text::literal;
use super::labels::{self, sweep_label};
use crate::model::expression::Role;
use crate::{Column, Kind, Law, Settings};

/// A longer law is cut short, so that it fits on one line.
const LONGEST_LAW: usize = 72;
/// By [`Role`].
const SYMBOLS: [&str; Role::ALL.len()] = ["$g$", "$E$", "$K$", "$κ$", "d$μ$/d$t$", "treated $g$"];

fn study(options: &PlotOptions) -> Option<toml::Table> {
    options.study.as_deref()?.parse().ok()
}

/// The values of a parameter, as the study spells them.
fn setting(options: &PlotOptions, name: &str) -> Option<String> {
    let study = study(options)?;
    let own = study.get("param").and_then(|own| own.get(name));
    own.or(study.get(name))?.as_str().map(str::to_owned)
}

/// Puts the study's expressions before the other facts of a picture.
pub(super) fn add_expressions(facts: &mut Vec<String>, options: &PlotOptions) {
    let Some(study) = study(options) else { return };
    let formula = |(role, symbol): (Role, &str)| {
        let text = study.get(role.key())?.as_str()?;
        let cut = if text.chars().count() > LONGEST_LAW { "…" } else { "" };
        Some(format!("{symbol} = {}{cut}", literal(&String::from_iter(text.chars().take(LONGEST_LAW)))))
    };
    let formulas = Vec::from_iter(Role::ALL.into_iter().zip(SYMBOLS).filter_map(formula));
    if formulas.is_empty() {
        return;
    }
    facts.retain(|fact| fact != "typed law");
    // The rows leave out a built-in law beside the user's own parameters, and a profile has no column for those.
    let law = study.get("law").and_then(toml::Value::as_str).filter(|law| Law::NAMES.contains(law));
    let own = study.get("param").and_then(toml::Value::as_table).into_iter().flatten().filter_map(
        |(name, value)| {
            let value = value.as_float().or(value.as_integer().map(|whole| whole as f64))?;
            Some(labels::setting(&Column::new(name, Kind::Real, Vec::new()), value))
        },
    );
    let lacking = Vec::from_iter(
        law.map(|law| format!("{law} law")).into_iter().chain(own).filter(|fact| !facts.contains(fact)),
    );
    *facts = [formulas, std::mem::take(facts), lacking].concat();
}

/// The range of a parameter that the study searched, on its own scale, and widened to hold these values.
pub(super) fn searched_axis(options: &PlotOptions, name: &str, values: &[f64]) -> Option<Axis> {
    let text = setting(options, name)?;
    let numbers = |items: &[&str]| items.iter().map(|item| item.parse().ok()).collect::<Option<Vec<f64>>>();
    let (searched, is_log) = match Vec::from_iter(text.split(':'))[..] {
        [spacing, from, to, _] => (numbers(&[from, to])?, spacing == "log"),
        _ => {
            let mut listed = numbers(&Vec::from_iter(text.split(',')))?;
            listed.sort_by(f64::total_cmp);
            let is_log = Axis::suiting("", &listed).is_log();
            (listed, is_log)
        }
    };
    let label = sweep_label(name);
    let all = searched.iter().chain(values).copied();
    Some(if is_log { Axis::log(label, all) } else { Axis::linear(label, all) }.padded(0.02))
}

/// When the treatment or the injury of the study's one point acts.
pub(super) fn doses(options: &PlotOptions) -> Option<Vec<[f64; 2]>> {
    // A measured signal has no say in that, and its file may be gone.
    let settings = Settings { wnt: None, ..Settings::from_toml(options.study.as_deref()?).ok()? };
    let study = settings.study().ok()?;
    Some(study.task().growth.clone().treated().ok()?.doses(&study.single_point().ok()?))
}
