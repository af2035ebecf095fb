//! How a message names an option: as a flag, as a Python keyword, or as a box of the explorer's page.
//!
//! The library writes a [`Key`] into its messages, and never a flag. Like an [`Interrupt`](crate::Interrupt), the front
//! end's choice goes with the thread and not through the arguments, since any layer may refuse something.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt::{self, Display};

use crate::{Error, Result};

thread_local! {
    static CURRENT: Cell<Option<Wording>> = const { Cell::new(None) };
}

/// The terms in which messages name an option.
///
/// Use it to learn which option was refused, for example to point at a field of a form. Without it, a refusal is a plain
/// [`Error::Input`] that names flags.
///
/// ```
/// use cryptrod::{Error, Job, Settings, Wording};
///
/// let settings = Settings::new(Job::Growth).with("sigma_w", "-1");
/// let Err(Error::Refused { key, message }) = Wording::Keywords.apply(|| settings.study()) else { panic!() };
/// assert_eq!(key.name(), "sigma_w");
/// assert!(message.starts_with("sigma_w=-1, but must be"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wording {
    /// `--sigma-w`
    Flags,
    /// `sigma_w=`
    Keywords,
    /// `sigma_w`
    Names,
}

/// Gives the thread back its earlier wording, even after a panic.
struct Restore(Option<Wording>);

impl Drop for Restore {
    fn drop(&mut self) {
        CURRENT.set(self.0);
    }
}

impl Wording {
    /// Runs `work` on this thread. Its errors and warnings use these terms, and its refusal of an option is an
    /// [`Error::Refused`].
    pub fn apply<T>(self, work: impl FnOnce() -> T) -> T {
        let _restore = Restore(CURRENT.replace(Some(self)));
        work()
    }

    fn current() -> Self {
        CURRENT.get().unwrap_or(Self::Flags)
    }
}

/// Runs `work`, which may look at the keys of its own refusals whether or not its caller has asked for them.
pub(crate) fn with_keys<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    Wording::current().apply(work).map_err(|error| match error {
        Error::Refused { key, message } => key.refuse(message),
        other => other,
    })
}

/// An option or a parameter, which prints in the current [`Wording`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    name: Cow<'static, str>,
    form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Option,
    Positional,
    UserParameter,
}

// Those that many messages name.
pub(crate) const AT: Key = Key::of("at");
pub(crate) const BACKEND: Key = Key::of("backend");
pub(crate) const DEVICE: Key = Key::of("device");
pub(crate) const FORCE: Key = Key::of("force");
pub(crate) const EXTEND: Key = Key::of("extend");
pub(crate) const GROWTH: Key = Key::of("growth");
pub(crate) const OUT: Key = Key::of("out");
pub(crate) const POINTS: Key = Key::of("points");
pub(crate) const PROFILES: Key = Key::of("profiles");
pub(crate) const THREADS: Key = Key::of("threads");
pub(crate) const TOL: Key = Key::of("tol");
pub(crate) const WNT: Key = Key::of("wnt");

impl Key {
    /// An option or a built-in parameter.
    pub(crate) const fn of(name: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), form: Form::Option }
    }

    pub(crate) fn typed(name: &str) -> Self {
        Self { name: name.to_owned().into(), form: Form::Option }
    }

    /// An argument that has no flag.
    pub(crate) const fn positional(name: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), form: Form::Positional }
    }

    pub(crate) fn user_parameter(name: &str) -> Self {
        Self { name: name.to_owned().into(), form: Form::UserParameter }
    }

    /// Its name in a study file, such as `sigma_w`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The error that this key is at fault. The message should name it.
    pub(crate) fn refuse(&self, message: impl Into<String>) -> Error {
        match CURRENT.get() {
            Some(_) => Error::Refused { key: self.clone(), message: message.into() },
            None => Error::Input(message.into()),
        }
    }

    /// Such as `--k is -1, but {reason}`.
    pub(crate) fn refuse_value(&self, value: impl Display, reason: impl Display) -> Error {
        self.refuse(format!("{}, but {reason}", self.is(value)))
    }

    /// Such as `--k {predicate}`.
    pub(crate) fn refuse_that(&self, predicate: impl Display) -> Error {
        self.refuse(format!("{self} {predicate}"))
    }

    /// What the user gave: `--k is 3`, or `k=3`.
    pub(crate) fn is(&self, value: impl Display) -> String {
        match Wording::current() {
            Wording::Keywords => format!("{self}{value}"),
            _ => format!("{self} is {value}"),
        }
    }

    /// What the user could give: `--backend cpu`, or `backend="cpu"`.
    pub(crate) fn with(&self, value: impl Display) -> String {
        let value = value.to_string();
        match (Wording::current(), self.form) {
            (Wording::Flags, Form::UserParameter) => format!("{self}={value}"),
            (Wording::Flags, _) => format!("{self} {value}"),
            (Wording::Keywords, _) if value.starts_with(char::is_lowercase) => format!("{self}\"{value}\""),
            (Wording::Keywords, _) => format!("{self}{value}"),
            (Wording::Names, _) => format!("{self} = {value}"),
        }
    }

    /// For an option that maps names to values: `--slice l=7`, or `slice={"l": 7}`.
    pub(crate) fn with_entry(&self, name: &str, value: &str) -> String {
        match Wording::current() {
            Wording::Flags => format!("{self} {name}={value}"),
            Wording::Keywords => format!("{self}{{\"{name}\": {value}}}"),
            Wording::Names => format!("{name} = {value}"),
        }
    }
}

impl Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        match (Wording::current(), self.form) {
            (Wording::Flags, Form::Option) => write!(formatter, "--{}", name.replace('_', "-")),
            (Wording::Flags, Form::Positional) => formatter.write_str(&name.to_uppercase()),
            (Wording::Flags, Form::UserParameter) => write!(formatter, "--param {name}"),
            (Wording::Keywords, _) => write!(formatter, "{name}="),
            (Wording::Names, _) => formatter.write_str(name),
        }
    }
}
