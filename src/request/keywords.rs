//! Python's keywords. Unlike flags, they may also name the parameters of the user's expressions.

use super::options::PARAM;
use super::value::OptionType;
use super::{Command, Entries, Request, Value};
use crate::model::Parameter;
use crate::model::expression::Role;
use crate::{Result, releases};

impl Request {
    /// The request of a Python call.
    pub fn of_keywords(command: Command, keywords: Entries) -> Result<Self> {
        let start = Self::starting(command, &keywords)?;
        let words = start.words_of_expressions(&keywords);
        let declared = keywords.get(PARAM).and_then(|value| Entries::read(value.clone()).ok());
        // `param` can give a word such as `stiffness` its values, and leave the keyword to the option of that name.
        let is_left_to_option = |name: &str| {
            Parameter::named(name).is_none() && declared.as_ref().is_some_and(|own| own.get(name).is_some())
        };
        let mut options = Entries::default();
        let mut user_parameters = Entries::default();
        for (name, value) in keywords.0 {
            // `from` is a reserved word in Python.
            let option = command.declaration(name.trim_end_matches('_'));
            let gives_way =
                !releases::keeps_keyword(&name, command == Command::Evolve) && !is_left_to_option(&name);
            match option {
                _ if words.contains(&name) && (option.is_none() || gives_way) => {
                    user_parameters.push(&name, value)
                }
                Some(option) if option.name == PARAM && declared.is_some() => {
                    user_parameters.0.extend(declared.iter().flat_map(|own| own.0.clone()));
                }
                Some(option) => options.push(option.name, value),
                None => return Err(command.unknown(&name, &words)),
            }
        }
        if !user_parameters.0.is_empty() {
            options.push(PARAM, Value::Section(user_parameters));
        }
        start.filled(options)
    }

    /// The words that could be the user's own parameters, once the expressions among the keywords are set.
    fn words_of_expressions(&self, keywords: &Entries) -> Vec<String> {
        if self.command.declaration(PARAM).is_none() {
            return Vec::new();
        }
        let mut settings = self.settings.clone();
        for role in Role::ALL {
            if let Some(Value::Text(text)) = keywords.get(role.key()) {
                settings.set_expression(role, text);
            }
        }
        settings.undeclared_words(&[])
    }
}
