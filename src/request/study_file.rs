//! Study files: the flags of a sweep, kept as TOML.

use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::options::{PARAM, declarations};
use super::value::OptionType;
use super::{Command, Declaration, Entries, Group, Request, Settings, Value, Values};
use crate::store::folder_of;
use crate::store::layout::FORMAT_VERSION;
use crate::store::names::{CAPITAL_L, fold, is_capital_l, near_miss};
use crate::store::text::Lines;
use crate::wording::Key;
use crate::{Error, Result, releases};

/// The section that may hold the real dimensions.
const UNITS: &str = "units";
/// The section for what `evolve` does to the steady crypt, and its keys. Other commands pass over it.
const EVOLVE: &str = "evolve";
const EVOLVE_KEYS: [&str; 6] = ["t", "perturb", "injury", "injury_start", "injury_duration", "injury_factor"];
/// The keys that only a result's record has.
const FORMAT: &str = "format";
const POINTS_DIGEST: &str = "points_digest";

impl Settings {
    /// Reads a study file. Paths in it are relative to its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::read_with_scenario(path.as_ref())?.0)
    }

    /// The same, with the options of its `[evolve]` section.
    pub(super) fn read_with_scenario(path: &Path) -> Result<(Self, Entries)> {
        Self::parse(&Lines::open(path)?.into_text()?, &path.display().to_string(), folder_of(path))
    }

    /// Reads the text of a study file, such as the one that a result records.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::parse(text, "the study", Path::new("")).map(|(settings, _)| settings)
    }

    fn parse(text: &str, name: &str, folder: &Path) -> Result<(Self, Entries)> {
        let request = Request::of(Command::Sweep, Self::default());
        let mut reader =
            Reader { text, name, folder, request, scenario: Entries::default(), seen: Vec::new() };
        let parsed = DeTable::parse(text);
        // Text that is pasted from a page brings spaces that TOML has only within quotes.
        if parsed.is_err() && text.contains(is_odd_space) {
            return Self::parse(&text.replace(is_odd_space, " "), name, folder);
        }
        let document = parsed.map_err(|fault| {
            let start = fault.span().map_or(0, |span| span.start);
            let line = text.lines().nth(reader.line_of(start) - 1).unwrap_or_default().trim();
            let is_spaced = line.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b' ', b'0'..=b'9']));
            let hint = match is_spaced {
                true => "write a number with no space or no-break space in it, and a list as [1, 2, 5]",
                false => "put ranges and words in straight quotes, as in k = \"log:1:100:9\", and use decimal points",
            };
            reader.refuse(start, format!("{} in `{line}`; {hint}", fault.message()))
        })?;
        let keys = settings().map(|option| option.name).chain([UNITS, EVOLVE, FORMAT, POINTS_DIGEST]);
        reader.read_table(document.get_ref(), &Vec::from_iter(keys))?;
        Ok((reader.request.settings, reader.scenario))
    }
}

fn settings() -> impl Iterator<Item = &'static Declaration> {
    declarations().iter().filter(|option| option.is_setting)
}

/// A no-break, thin or zero-width space, or the like.
fn is_odd_space(letter: char) -> bool {
    !letter.is_ascii() && letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

struct Reader<'a> {
    text: &'a str,
    name: &'a str,
    folder: &'a Path,
    request: Request,
    scenario: Entries,
    seen: Vec<&'static str>,
}

impl Reader<'_> {
    fn line_of(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    fn origin(&self, offset: usize) -> String {
        format!("{}, line {}", self.name, self.line_of(offset))
    }

    fn refuse(&self, offset: usize, cause: String) -> Error {
        Error::Input(format!("{}: {cause}", self.origin(offset)))
    }

    fn read_table(&mut self, table: &DeTable, keys: &[&'static str]) -> Result<()> {
        for (offset, typed, value) in in_order(table) {
            let meant = if is_capital_l(typed) { "half_width" } else { typed };
            if meant != typed && !table.keys().any(|other| other.get_ref() == "l") {
                self.request.settings.warnings.push(format!("{}: {CAPITAL_L}", self.origin(offset)));
            }
            let Some(key) = keys.iter().copied().find(|key| fold(key) == fold(meant)) else {
                let usual =
                    Vec::from_iter(keys.iter().copied().filter(|key| ![FORMAT, POINTS_DIGEST].contains(key)));
                let hint = match near_miss(typed, keys) {
                    Some(near) => format!("did you mean {near}?"),
                    None => format!("the keys here are {}", usual.join(", ")),
                };
                return Err(self.refuse(offset, format!("unknown key '{typed}'; {hint}")));
            };
            if self.seen.contains(&key) {
                return Err(self.refuse(offset, format!("{key} is set twice; remove one")));
            }
            self.seen.push(key);
            match (key, value) {
                (UNITS, DeValue::Table(units)) => {
                    self.request.settings.dimensions.get_or_insert_default();
                    let dimensions = settings().filter(|option| option.rules.group == Group::RealUnits);
                    self.read_table(units, &Vec::from_iter(dimensions.map(|option| option.name)))?;
                }
                (EVOLVE, DeValue::Table(section)) => self.read_scenario(section)?,
                (PARAM, DeValue::Table(section)) => self.read_user_parameters(section)?,
                _ => self
                    .set(key, value_of(value))
                    .map_err(|wanted| self.refuse(offset, format!("{key} must be {wanted}")))?,
            }
            let origin = self.origin(offset);
            self.request.settings.origins.insert(Key::of(key), origin);
        }
        Ok(())
    }

    fn read_scenario(&mut self, section: &DeTable) -> Result<()> {
        for (offset, key, value) in in_order(section) {
            if !EVOLVE_KEYS.contains(&key) {
                let cause = format!("unknown key '{key}'; the keys here are {}", EVOLVE_KEYS.join(", "));
                return Err(self.refuse(offset, cause));
            }
            self.scenario.push(key, value_of(value));
        }
        Ok(())
    }

    fn read_user_parameters(&mut self, section: &DeTable) -> Result<()> {
        for (offset, name, value) in in_order(section) {
            // A key below the heading is most likely misplaced, unless a record or an expression vouches for it.
            let is_meant = self.seen.contains(&FORMAT)
                || self.request.settings.undeclared_words(&[]).iter().any(|word| word == name);
            if releases::keeps_study_key(name) && !is_meant {
                let cause = format!("{name} is not a parameter of your own; move it above [param]");
                return Err(self.refuse(offset, cause));
            }
            let values = Values::read(value_of(value))
                .map_err(|wanted| self.refuse(offset, format!("{name} must be {wanted}")))?;
            let origin = self.origin(offset);
            self.request.settings.set_user_parameter(name, values);
            self.request.settings.origins.insert(Key::user_parameter(name), origin);
        }
        Ok(())
    }

    /// Sets one key, or says what its value must be.
    fn set(&mut self, key: &str, value: Value) -> Result<(), String> {
        match (key, settings().find(|option| option.name == key)) {
            (FORMAT, _) if usize::read(value.clone())? <= FORMAT_VERSION as usize => Ok(()),
            (FORMAT, _) => Err(format!("at most {FORMAT_VERSION} for this release; update cryptrod")),
            (POINTS_DIGEST, _) => {
                self.request.settings.needs_points = true;
                Ok(())
            }
            (PARAM, _) | (_, None) => Err(format!("a section that starts with the line [{key}]")),
            (_, Some(option)) => {
                let value = match value {
                    Value::Text(path) if option.shape.is_path && path != "-" => {
                        Value::Path(self.folder.join(path))
                    }
                    other => other,
                };
                option.set_in(&mut self.request, value)
            }
        }
    }
}

/// A table's entries as they stand in the file, each with the offset of its key.
fn in_order<'a, 'text>(table: &'a DeTable<'text>) -> Vec<(usize, &'a str, &'a DeValue<'text>)> {
    let mut entries: Vec<_> =
        table.iter().map(|(key, value)| (key.span().start, &**key.get_ref(), value.get_ref())).collect();
    entries.sort_by_key(|entry| entry.0);
    entries
}

/// What no option takes, such as a date, becomes an empty section, which each refuses in its own words.
fn value_of(value: &DeValue) -> Value {
    let number = |text: &str| text.parse().map_or_else(|_| Value::Text(text.to_owned()), Value::Number);
    match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Float(float) => number(float.as_str()),
        DeValue::Integer(integer) if integer.radix() == 10 => number(integer.as_str()),
        DeValue::Boolean(is_on) => Value::Switch(*is_on),
        DeValue::Array(items) => Value::List(items.iter().map(|item| value_of(item.get_ref())).collect()),
        _ => Value::Section(Default::default()),
    }
}
