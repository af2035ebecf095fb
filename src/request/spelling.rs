//! A request written out, so that it can be run again.

use super::options::declarations;
use super::{Declaration, Request, Value};
use crate::Result;

/// A way to write a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// Its settings, as a file for `config`.
    StudyFile,
    /// For a POSIX shell.
    CommandLine,
    /// A call of the package `cryptrod`.
    Python,
}

impl Request {
    /// The text that asks for the same. Fails if it has a table in memory that the text cannot hold.
    pub fn spelled(&self, spelling: Spelling) -> Result<String> {
        let mut options = match spelling {
            Spelling::StudyFile => {
                Vec::from_iter(self.values(declarations().iter().filter(|own| own.is_setting)))
            }
            _ => Vec::from_iter(self.values(self.command.declarations())),
        };
        options.sort_by_key(|(option, _)| !option.rules.is_positional);
        let spell = |(option, value): &(&Declaration, Value)| {
            let text = match spelling {
                Spelling::StudyFile => study_line(option.name, value),
                Spelling::CommandLine => flag(option, value),
                Spelling::Python => keyword(option, value),
            };
            text.ok_or_else(|| option.key().refuse_that("is a table in memory; save it, and give its path"))
        };
        let parts = options.iter().map(spell).collect::<Result<Vec<_>>>()?;
        let command = self.command.name();
        Ok(match spelling {
            Spelling::StudyFile => format!("{}{}\n", crate::store::VERSION_COMMENT, parts.join("\n")),
            Spelling::CommandLine => [vec!["cryptrod".into(), command], parts].concat().join(" "),
            Spelling::Python => format!("cryptrod.{command}({})", parts.join(", ")),
        })
    }

    /// The lines of a result's record for the options that are declared as recorded.
    pub(crate) fn recorded_lines(&self) -> impl Iterator<Item = (&'static str, String)> {
        let recorded = self.values(declarations().iter().filter(|option| option.rules.is_recorded));
        recorded.filter_map(|(option, value)| Some((option.name, study_line(option.name, &value)?)))
    }
}

/// One word for the shell, in which no character has any effect.
fn shell_word(word: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_-+.,:/=".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

fn flag(option: &Declaration, value: &Value) -> Option<String> {
    let name = format!("--{}", option.name.replace('_', "-"));
    let values = match value {
        Value::Switch(_) => return Some(name),
        _ if option.rules.is_positional => return Some(shell_word(&value.text()?)),
        Value::Section(entries) => {
            let pair = |(name, value): &(String, Value)| Some(format!("{name}={}", value.text()?));
            entries.0.iter().map(pair).collect::<Option<_>>()?
        }
        Value::List(items) if option.shape.is_repeated => {
            items.iter().map(Value::text).collect::<Option<_>>()?
        }
        Value::List(_) => return None,
        single => vec![single.text()?],
    };
    Some(Vec::from_iter(values.iter().map(|text| format!("{name} {}", shell_word(text)))).join(" "))
}

fn keyword(option: &Declaration, value: &Value) -> Option<String> {
    let value = literal(value, Spelling::Python)?;
    Some(match option.name {
        _ if option.rules.is_positional => value,
        "from" => format!("from_={value}"),
        name => format!("{name}={value}"),
    })
}

fn study_line(name: &str, value: &Value) -> Option<String> {
    Some(format!("{name} = {}", literal(value, Spelling::StudyFile)?))
}

/// A value in TOML or in Python, which differ only in their truth values and their maps.
fn literal(value: &Value, spelling: Spelling) -> Option<String> {
    let is_python = spelling == Spelling::Python;
    Some(match value {
        Value::Switch(is_on) if is_python => if *is_on { "True" } else { "False" }.into(),
        Value::Switch(_) | Value::Number(_) => value.text()?,
        Value::Text(_) | Value::Path(_) => quoted(&value.text()?),
        Value::Numbers(_) | Value::List(_) => {
            let items = value.clone().into_items();
            format!(
                "[{}]",
                items.iter().map(|item| literal(item, spelling)).collect::<Option<Vec<_>>>()?.join(", ")
            )
        }
        Value::Section(entries) => {
            let mark = if is_python { ": " } else { " = " };
            let entry = |(name, value): &(String, Value)| {
                Some(format!("{}{mark}{}", quoted(name), literal(value, spelling)?))
            };
            format!("{{{}}}", entries.0.iter().map(entry).collect::<Option<Vec<_>>>()?.join(", "))
        }
        Value::Table(_) => return None,
    })
}

fn quoted(text: &str) -> String {
    let escaped = |letter: char| match letter {
        '"' | '\\' => format!("\\{letter}"),
        _ if letter.is_control() => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
