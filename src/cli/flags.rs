//! The flags of a command, made from the declarations of its options.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, value_parser};

use crate::Result;
use crate::request::{Command, Declaration, Entries, Group, Request, Value};

/// What was typed for the command at this place in [`Command::ALL`].
pub struct Flags<const COMMAND: usize>(Entries);

impl<const COMMAND: usize> Flags<COMMAND> {
    const COMMAND: Command = Command::ALL[COMMAND];

    /// Gives more values to an option that may be repeated.
    pub fn append(&mut self, name: &str, more: Vec<Value>) {
        match self.0.0.iter_mut().find(|(given, _)| given == name) {
            Some((_, value)) => *value = Value::List([value.clone().into_items(), more].concat()),
            None if more.is_empty() => {}
            None => self.0.push(name, Value::List(more)),
        }
    }

    pub fn request(self) -> Result<Request> {
        Request::new(Self::COMMAND, self.0)
    }
}

fn heading(group: Group) -> Option<&'static str> {
    match group {
        Group::Main => None,
        Group::Parameters => Some("Parameters"),
        Group::Study => Some("Study"),
        Group::Running => Some("Running"),
        Group::RealUnits => Some("Real units"),
        Group::Injury => Some("Injury"),
        Group::Clusters => Some("Clusters"),
    }
}

fn argument(option: &Declaration, command: Command) -> Arg {
    let Declaration { name, rules, shape, .. } = option;
    let mut argument = Arg::new(name)
        .help(option.help(command))
        .help_heading(heading(rules.group))
        .required(rules.is_required);
    if !rules.is_positional {
        let with_underscores = name.contains('_').then_some(*name);
        argument = argument.long(name.replace('_', "-")).short(rules.short);
        argument = argument.aliases(with_underscores.into_iter().chain(rules.alias));
    }
    if shape.is_switch {
        return argument.action(ArgAction::SetTrue);
    }
    let action = if shape.is_repeated { ArgAction::Append } else { ArgAction::Set };
    argument = argument.value_name(rules.placeholder).action(action);
    match shape.choices {
        Some(choices) => argument.value_parser(PossibleValuesParser::new(choices())),
        None if shape.is_path => argument.value_parser(value_parser!(PathBuf)),
        // A number or an expression may start with a minus.
        None => argument.allow_hyphen_values(true),
    }
}

fn given(option: &Declaration, matches: &ArgMatches) -> Option<Value> {
    if option.shape.is_switch {
        return Some(Value::Switch(matches.get_flag(option.name)));
    }
    let mut values: Vec<Value> = match option.shape.is_path {
        true => matches.get_many(option.name)?.cloned().map(Value::Path).collect(),
        false => matches.get_many(option.name)?.cloned().map(Value::Text).collect(),
    };
    if values.len() > 1 { Some(Value::List(values)) } else { values.pop() }
}

impl<const COMMAND: usize> Args for Flags<COMMAND> {
    fn augment_args(parser: clap::Command) -> clap::Command {
        parser.args(Self::COMMAND.declarations().map(|option| argument(option, Self::COMMAND)))
    }

    fn augment_args_for_update(parser: clap::Command) -> clap::Command {
        Self::augment_args(parser)
    }
}

impl<const COMMAND: usize> FromArgMatches for Flags<COMMAND> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let entry = |option: &Declaration| Some((option.name.to_owned(), given(option, matches)?));
        Ok(Self(Entries(Self::COMMAND.declarations().filter_map(entry).collect())))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
