//! What a result says about itself, and how two studies differ.

use toml::{Table, Value};

use super::Input;
use crate::model::expression::Role;
use crate::model::{Job, Kind, Parameter};
use crate::request::axis::Axis;

/// The longest value that a message quotes.
const MAX_QUOTED: usize = 60;
/// A coordinate that was saved as f32 is this close to its value.
const SAME_VALUE: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    /// The study, as the text of a study file. Empty if it is not known.
    pub study: String,
    /// The backend and its adapter.
    pub adapter: String,
    /// The files that the result is made from. They are not stored, but must not be written over.
    pub inputs: Vec<Input>,
}

impl Record {
    pub fn of_study(study: &str, adapter: &str) -> Self {
        Self { study: study.to_owned(), adapter: adapter.to_owned(), inputs: Vec::new() }
    }

    /// Whether the rows cannot be recomputed without the study: it has an expression or a signal.
    pub fn needs_study(&self) -> bool {
        Role::ALL.iter().any(|role| self.has(role.key())) || self.has("wnt")
    }

    pub fn has(&self, setting: &str) -> bool {
        entries(&self.study).iter().any(|(key, _)| key == setting)
    }

    /// The built-in parameters that are one number throughout.
    pub fn fixed_parameters(&self) -> Vec<(&'static str, f64)> {
        let fixed = |name: &'static str| Some((name, self.number(name)?));
        Parameter::BUILT_IN.iter().filter_map(|parameter| fixed(parameter.name())).collect()
    }

    /// A setting that is one number.
    pub fn number(&self, setting: &str) -> Option<f64> {
        let (_, value) = entries(&self.study).into_iter().find(|(key, _)| key == setting)?;
        value.as_float().or(value.as_integer().map(|whole| whole as f64))
    }

    pub fn job(&self) -> Option<Job> {
        let (_, name) = entries(&self.study).into_iter().find(|(key, _)| key == "job")?;
        Job::ALL.iter().copied().find(|job| name.as_str() == Some(job.name()))
    }

    /// The names of the user's own parameters.
    pub fn own_parameters(&self) -> Vec<String> {
        entries(&self.study)
            .iter()
            .filter_map(|(key, _)| key.strip_prefix("param ").map(str::to_owned))
            .collect()
    }

    /// Makes the study name the values that a result really has, after another program joined several results and kept
    /// the study of the first. Each axis is a name and a list of values. Returns what to say of the result, if anything.
    pub fn follow(&mut self, columns: &[String], axes: &[(String, String)], points: u64) -> Option<String> {
        let has = |name: &str| columns.iter().any(|column| column == name);
        let entries = entries(&self.study);
        // Only a sweep has the axes of its study.
        if !has("status") || has("event") || has("curve") || entries.is_empty() {
            return None;
        }
        let find = |key: &str| entries.iter().find(|entry| entry.0 == key).map(|entry| &entry.1);
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let listed =
            find("points_digest").and_then(|digest| text(digest).split(' ').next()?.parse::<u64>().ok());
        let mut joined = Vec::new();
        for (name, values) in axes {
            let of_user = find(&format!("param {name}"));
            let built_in = Parameter::named(name).filter(|_| of_user.is_none());
            let kind = built_in.map_or(Kind::Real, Parameter::kind);
            let is_covered = match of_user.or(built_in.and(find(name))) {
                Some(recorded) => covers(&text(recorded), values, kind),
                // A parameter at its default has no line, nor has one from a table.
                None => built_in.is_none() || listed.is_some() || !values.contains(','),
            };
            if !is_covered {
                self.set_line(name, values, of_user.is_some());
                joined.push(name.as_str());
            }
        }
        let cause = match listed {
            _ if !joined.is_empty() => {
                format!("has other values of {} than its study named", joined.join(" and "))
            }
            Some(rows) if axes.is_empty() && points > rows => "has more points than its study's table".into(),
            _ => return None,
        };
        Some(format!(
            "{cause}, as after xr.concat. Its axes are now taken from the data, and all other settings from the first \
             part; make sure that the parts share those"
        ))
    }

    /// Gives a parameter these values, in `[param]` if it is the user's.
    fn set_line(&mut self, name: &str, values: &str, is_users: bool) {
        let mut lines = Vec::from_iter(self.study.lines().map(str::to_owned));
        let section = lines.iter().position(|line| line == "[param]").filter(|_| is_users);
        let start = section.map_or(1, |header| header + 1).min(lines.len());
        let key = if name.is_ascii() { name.to_owned() } else { Value::from(name).to_string() };
        let mut within = lines[start..].iter().take_while(|line| !line.starts_with('['));
        let line = format!("{key} = \"{values}\"");
        match within.position(|line| line.starts_with(&format!("{key} = "))) {
            Some(index) => lines[start + index] = line,
            None => lines.insert(start, line),
        }
        self.study = lines.join("\n") + "\n";
    }

    /// Keeps the adapters of earlier runs on the same store.
    pub fn add_adapter(&mut self, earlier: &str) {
        self.adapter = match earlier {
            "" => return,
            _ if earlier.contains(&self.adapter) => earlier.to_owned(),
            _ => format!("{earlier}; {}", self.adapter),
        };
    }

    /// Each setting in which the `stored` study differs from this one.
    pub fn differences(&self, stored: &str) -> Vec<String> {
        self.differences_but(stored, |_| false)
    }

    /// The same, but for the settings whose keys `may_differ`.
    pub fn differences_but(&self, stored: &str, may_differ: impl Fn(&str) -> bool) -> Vec<String> {
        let here = entries(&self.study);
        let there = entries(stored);
        let find = |entries: &[(String, Value)], key: &str| {
            entries.iter().find(|entry| entry.0 == key).map(|entry| entry.1.clone())
        };
        let mut keys: Vec<&String> = here
            .iter()
            .chain(&there)
            .map(|(key, _)| key)
            // Another run of `evolve` from the same crypt replaces the last, as it does in any format.
            .filter(|key| *key != "format" && !key.starts_with("evolve ") && !may_differ(key))
            .collect();
        keys.sort();
        keys.dedup();
        if find(&here, "job") != find(&there, "job") {
            keys.retain(|key| *key == "job");
        }
        let describe = |key: &String| {
            let there = find(&there, key);
            let here = find(&here, key);
            let show = |value: Option<Value>| value.map_or("not set".into(), |value| value.to_string());
            let differs = there != here;
            let there = show(there);
            let here = show(here);
            let name = key.replace("points_digest", "the table of points");
            differs.then(|| match there.len().max(here.len()) > MAX_QUOTED {
                true => format!("{name} differs"),
                false => format!("{name} is {there} there and {here} here"),
            })
        };
        keys.into_iter().filter_map(describe).collect()
    }
}

/// Whether an axis has each value of another, as it has after any selection.
fn covers(recorded: &str, found: &str, kind: Kind) -> bool {
    let (Ok(mut recorded), Ok(found)) = (Axis::parse(recorded, kind, ""), Axis::parse(found, kind, ""))
    else {
        return true;
    };
    recorded.values.sort_by(f64::total_cmp);
    found.values.iter().all(|value| {
        let slack = SAME_VALUE * value.abs();
        let next = recorded.values.partition_point(|known| *known < value - slack);
        recorded.values.get(next).is_some_and(|known| *known <= value + slack)
    })
}

/// The settings of a study, with those of `[param]` as "param NAME".
fn entries(study: &str) -> Vec<(String, Value)> {
    let flatten = |(key, value): (String, Value)| match value {
        Value::Table(inner) => {
            inner.into_iter().map(|(name, value)| (format!("{key} {name}"), value)).collect()
        }
        _ => vec![(key, value)],
    };
    study.parse::<Table>().unwrap_or_default().into_iter().flat_map(flatten).collect()
}
