//! What must be said of an option, and the macro that derives its field from that. The declarations themselves are in
//! `options.rs`.

use std::ops::RangeInclusive;

use super::value::{Shape, Value, Wanted};
use super::{Command, Request};
use crate::wording::Key;

/// The part of the help that lists an option. The order is that of the help.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Group {
    #[default]
    Main,
    Parameters,
    Study,
    Running,
    RealUnits,
    Injury,
    Clusters,
}

/// All that is said of an option beside its name, type and meaning.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    pub commands: Vec<Command>,
    /// What stands for its value in the help.
    pub placeholder: &'static str,
    pub group: Group,
    /// What the help says applies without it.
    pub default: Option<&'static str>,
    /// The help of the commands in which it means something else.
    pub other_help: Vec<(Command, &'static str)>,
    pub short: Option<char>,
    pub alias: Option<&'static str>,
    pub is_positional: bool,
    pub is_required: bool,
    /// The allowed values of a whole number.
    pub range: Option<RangeInclusive<usize>>,
    pub excludes: Option<&'static str>,
    pub needs: Option<&'static str>,
    /// Whether a result's record has it whenever it is set, so that a store resumes only with the same value.
    pub is_recorded: bool,
}

/// The rules of an option of these commands.
pub(super) fn of(commands: &[Command]) -> Rules {
    Rules { commands: commands.to_vec(), ..Rules::default() }
}

impl Rules {
    pub fn takes(self, placeholder: &'static str) -> Self {
        Self { placeholder, ..self }
    }

    pub fn under(self, group: Group) -> Self {
        Self { group, ..self }
    }

    pub fn by_default(self, default: &'static str) -> Self {
        Self { default: Some(default), ..self }
    }

    /// Adds a command, which has a help of its own.
    pub fn and(mut self, command: Command, help: &'static str) -> Self {
        self.commands.push(command);
        self.other_help.push((command, help));
        self
    }

    pub fn short(self, letter: char) -> Self {
        Self { short: Some(letter), ..self }
    }

    pub fn alias(self, alias: &'static str) -> Self {
        Self { alias: Some(alias), ..self }
    }

    pub fn positional(self) -> Self {
        Self { is_positional: true, ..self }
    }

    pub fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    pub fn within(self, range: RangeInclusive<usize>) -> Self {
        Self { range: Some(range), ..self }
    }

    pub fn excludes(self, other: &'static str) -> Self {
        Self { excludes: Some(other), ..self }
    }

    pub fn needs(self, other: &'static str) -> Self {
        Self { needs: Some(other), ..self }
    }

    pub fn recorded(self) -> Self {
        Self { is_recorded: true, ..self }
    }
}

/// An option or a parameter, with the way to its field of a [`Request`].
pub(crate) struct Declaration {
    pub name: &'static str,
    pub meaning: String,
    pub rules: Rules,
    pub shape: Shape,
    /// Whether it is one of the [`Settings`](crate::Settings), and so a key of study files.
    pub is_setting: bool,
    pub(super) set: fn(&mut Request, &'static str, Value) -> Result<(), Wanted>,
    pub(super) get: fn(&Request, &'static str) -> Option<Value>,
}

impl Declaration {
    pub fn key(&self) -> Key {
        if self.rules.is_positional { Key::positional(self.name) } else { Key::of(self.name) }
    }

    pub fn help(&self, command: Command) -> String {
        match (self.rules.other_help.iter().find(|(other, _)| *other == command), self.rules.default) {
            (Some((_, help)), _) => (*help).to_owned(),
            (None, Some(default)) => format!("{} [{default}]", self.meaning),
            (None, None) => self.meaning.clone(),
        }
    }

    /// Sets the option, or says what its value must be.
    pub(super) fn set_in(&self, request: &mut Request, value: Value) -> Result<(), Wanted> {
        let outcome = (self.set)(request, self.name, value);
        let Some(range) = &self.rules.range else { return outcome };
        match outcome.map(|()| self.value_in(request)) {
            Ok(Some(Value::Number(number))) if range.contains(&(number as usize)) => Ok(()),
            _ => Err(format!("a whole number from {} to {}", range.start(), range.end())),
        }
    }

    pub(super) fn value_in(&self, request: &Request) -> Option<Value> {
        (self.get)(request, self.name)
    }
}

/// A struct with a field for each option, which is the field `$place` of a request. Each entry is one line of
/// documentation, which is also the flag's help, and `name: Type = rules`. The fields after `and` are no options.
macro_rules! declare_options {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident in $place:ident {
            $(#[doc = $meaning:literal] $field:ident: $type:ty = $rules:expr;)*
        }
        $(and { $($other_fields:tt)* })?
    ) => {
        $(#[$attribute])*
        $visibility struct $name {
            $(#[doc = $meaning] pub $field: $type,)*
            $($($other_fields)*)?
        }

        impl $name {
            fn declarations(is_setting: bool) -> Vec<Declaration> {
                vec![$(Declaration {
                    name: stringify!($field),
                    meaning: $meaning.trim().trim_end_matches('.').to_owned(),
                    rules: $rules,
                    shape: <$type>::SHAPE,
                    is_setting,
                    set: |request, _, value| OptionType::read(value).map(|read| request.$place.$field = read),
                    get: |request, _| request.$place.$field.written(),
                }),*]
            }
        }
    };
}

pub(super) use declare_options;
