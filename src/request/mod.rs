//! What a user asks for, before it is checked. The command line, a study file, a Python call and the explorer's page all
//! fill the one [`Request`], and [`Request::spelled`] turns it back into any of the first three.

pub(crate) mod axis;
mod declaration;
mod keywords;
mod options;
mod settings;
mod spelling;
mod study_file;
#[cfg(test)]
mod tests;
mod value;

use serde::{Deserialize, Serialize};

pub(crate) use self::declaration::{Declaration, Group};
pub use self::options::Settings;
pub(crate) use self::options::{Details, MAX_SAMPLES, MAX_THREADS};
pub use self::settings::TableSource;
pub(crate) use self::settings::Values;
pub use self::spelling::Spelling;
pub(crate) use self::value::Choice;
pub use self::value::{Entries, Value};
use crate::solve::Backend;
use crate::store::names::near_miss;
use crate::wording::{BACKEND, DEVICE, Key};
use crate::{Error, Result};

/// What is done with a request's settings. Each is the command of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Command {
    Sweep,
    Solve,
    Spectrum,
    Branch,
    Boundary,
    Evolve,
    History,
    Verify,
    Plot,
    Units,
    Paper,
}

impl Command {
    /// Every command, in the order of their declaration.
    pub(crate) const ALL: [Self; 11] = [
        Self::Sweep,
        Self::Solve,
        Self::Spectrum,
        Self::Branch,
        Self::Boundary,
        Self::Evolve,
        Self::History,
        Self::Verify,
        Self::Plot,
        Self::Units,
        Self::Paper,
    ];

    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The command of this name.
    pub fn named(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|command| command.name() == name);
        found.ok_or_else(|| Error::Input(format!("there is no command {name}")))
    }

    /// Its options and parameters, in the order of its help.
    pub(crate) fn declarations(self) -> impl Iterator<Item = &'static Declaration> {
        options::declarations().iter().filter(move |declaration| declaration.rules.commands.contains(&self))
    }

    fn declaration(self, name: &str) -> Option<&'static Declaration> {
        self.declarations().find(|declaration| declaration.name == name)
    }

    /// The refusal of a name that is none of its options, nor one of `words`.
    fn unknown(self, name: &str, words: &[String]) -> Error {
        let options = self.declarations().map(|declaration| declaration.name);
        let names = Vec::from_iter(options.chain(words.iter().map(String::as_str)));
        Key::typed(name).refuse(match near_miss(name, &names) {
            Some(near) => format!("there is no keyword {name}; did you mean {near}?"),
            None => format!(
                "there is no keyword {name}, and no growth law or other expression uses it; choose from {}",
                names.join(", ")
            ),
        })
    }
}

/// A command with all its options. For serde it is a map of their names, and of `command`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Entries", into = "Entries")]
pub struct Request {
    pub(crate) command: Command,
    pub(crate) settings: Settings,
    pub(crate) details: Details,
}

impl Request {
    pub(crate) fn of(command: Command, settings: Settings) -> Self {
        Self { command, settings, details: Details::default() }
    }

    /// The request with these options, over those of the study file that `config` names.
    pub(crate) fn new(command: Command, entries: Entries) -> Result<Self> {
        Self::starting(command, &entries)?.filled(entries)
    }

    /// The request that has only what the study file in `entries` says.
    fn starting(command: Command, entries: &Entries) -> Result<Self> {
        let mut request = Self::of(command, Settings::default());
        if let Some(path) = entries.get("config") {
            request.set("config", path.clone())?;
        }
        if let Some(path) = &request.details.config {
            let (settings, Entries(scenario)) = Settings::read_with_scenario(path)?;
            request.settings = settings;
            if command == Command::Evolve {
                scenario.into_iter().try_for_each(|(name, value)| request.set(&name, value))?;
            }
        }
        // A study file's `out` is for its sweep.
        request.settings.out.take_if(|_| command != Command::Sweep);
        Ok(request)
    }

    fn filled(mut self, Entries(mut entries): Entries) -> Result<Self> {
        // Python passes a switch that was not mentioned as off, which must not undo a study file's.
        let is_switch = |name: &str| self.command.declaration(name).is_some_and(|own| own.shape.is_switch);
        entries.retain(|(name, value)| !(matches!(value, Value::Switch(false)) && is_switch(name)));
        let names = Vec::from_iter(entries.iter().map(|(name, _)| name.as_str()));
        self.check_combination(&names)?;
        names.iter().for_each(|name| self.settings.clear_rivals_of(name));
        entries.into_iter().try_for_each(|(name, value)| self.set(&name, value))?;
        if self.settings.device.is_some() {
            if matches!(self.settings.backend, Some(Backend::Cpu | Backend::Reference)) {
                return Err(DEVICE.refuse_that(format_args!(
                    "picks a graphics adapter, which {} and reference do not use; leave one out",
                    BACKEND.with("cpu")
                )));
            }
            self.settings.backend = Some(Backend::Gpu);
        }
        Ok(self)
    }

    fn check_combination(&self, given: &[&str]) -> Result<()> {
        for declaration in self.command.declarations() {
            let rules = &declaration.rules;
            let cause = if !given.contains(&declaration.name) {
                rules.is_required.then(|| format!("is missing; {} needs it", self.command.name()))
            } else if let Some(other) = rules.excludes.filter(|other| given.contains(other)) {
                Some(format!("cannot be used with {}; leave one out", Key::of(other)))
            } else {
                let missing = rules.needs.filter(|other| !given.contains(other));
                missing.map(|other| format!("has no effect without {}", Key::of(other)))
            };
            cause.map_or(Ok(()), |cause| Err(declaration.key().refuse_that(cause)))?;
        }
        Ok(())
    }

    /// Sets one option of the command.
    pub(crate) fn set(&mut self, name: &str, value: Value) -> Result<()> {
        let declaration = self.command.declaration(name).ok_or_else(|| self.command.unknown(name, &[]))?;
        let key = declaration.key();
        // Only a short value is kept for the message: an axis may have millions of numbers.
        let shown = match &value {
            Value::Numbers(numbers) if numbers.is_empty() => {
                return Err(key.refuse(format!("{name} is empty; give it at least one value")));
            }
            Value::Number(_) | Value::Switch(_) => value.text(),
            Value::Text(text) => {
                Some(text.parse::<f64>().map_or_else(|_| format!("'{text}'"), |_| text.clone()))
            }
            _ => None,
        };
        self.settings.origins.remove(&key);
        declaration.set_in(self, value).map_err(|wanted| match shown {
            Some(shown) => key.refuse_value(shown, format_args!("must be {wanted}")),
            None => key.refuse_that(format_args!("must be {wanted}")),
        })
    }

    /// The value of each of these options that is set to something else than its default.
    fn values<'a>(
        &self,
        declarations: impl Iterator<Item = &'a Declaration>,
    ) -> impl Iterator<Item = (&'a Declaration, Value)> {
        let blank = Self::of(self.command, Settings::default());
        declarations.filter_map(move |declaration| {
            let value = declaration.value_in(self)?;
            let is_default = declaration.value_in(&blank).is_some_and(|usual| usual.text() == value.text());
            // The study file has been read, so the other options say all that it did.
            (!is_default && declaration.name != "config").then_some((declaration, value))
        })
    }
}

impl TryFrom<Entries> for Request {
    type Error = Error;

    fn try_from(mut entries: Entries) -> Result<Self> {
        let command = Command::named(&entries.get("command").and_then(Value::text).unwrap_or_default())?;
        entries.0.retain(|(name, _)| name != "command");
        Self::new(command, entries)
    }
}

impl From<Request> for Entries {
    fn from(request: Request) -> Self {
        let command = ("command".to_owned(), Value::Text(request.command.name()));
        let options = request.values(request.command.declarations());
        Self([command].into_iter().chain(options.map(|(own, value)| (own.name.to_owned(), value))).collect())
    }
}

impl TryFrom<Entries> for Settings {
    type Error = Error;

    fn try_from(entries: Entries) -> Result<Self> {
        Request::new(Command::Sweep, entries).map(|request| request.settings)
    }
}

impl From<Settings> for Entries {
    fn from(settings: Settings) -> Self {
        let Self(entries) = Request::of(Command::Sweep, settings).into();
        Self(entries.into_iter().filter(|(name, _)| name != "command").collect())
    }
}
