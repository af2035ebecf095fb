//! What each command does with its [`Request`], whichever front end made that.
//!
//! This module serves the `cryptrod` executable and the Python package. It has no stable API.

mod curves;
mod evolve;
mod in_memory;
mod model;
mod one_crypt;
mod overlay;
pub(crate) mod plot;
mod session;
pub(crate) mod sweep;
pub(crate) mod verify;

use std::path::Path;
use std::sync::Arc;

use indicatif::HumanCount;

pub use self::in_memory::{Reply, Report};
pub use self::model::Model;
pub use self::session::Session;
pub use crate::experiment::Data;
pub use crate::request::{Command, Entries, Request, Spelling, Value};
pub use crate::store::frame::{Cells, Frame};
pub use crate::store::{Array, Dataset, TextArray};
use crate::{Destination, Engine, Error, Job, Precision, Producer, Result, Settings, Study, Table};

/// Where a command's messages and results go, and where its engine comes from.
pub(crate) trait Caller {
    fn note(&self, text: String);

    fn warn(&self, text: String);

    /// The backend that the settings ask for.
    fn engine(&self, settings: &Settings) -> Result<Arc<Engine>>;

    /// Hands over the table of a command that is not a sweep.
    fn deliver(&self, table: &Table, study: &Study, engine: &Engine, destination: &Destination)
    -> Result<()>;

    /// Offers a further table, which has no destination.
    fn offer(&self, _table: &Table, _study: &Study, _engine: &Engine) {}

    fn warn_all(&self, warnings: &[String]) {
        warnings.iter().for_each(|warning| self.warn(warning.clone()));
    }

    /// Checks the settings, and passes on their warnings.
    fn checked(&self, settings: &Settings) -> Result<Study> {
        let study = settings.study()?;
        self.warn_all(study.warnings());
        Ok(study)
    }
}

impl Request {
    /// Runs a command that delivers a table.
    pub(crate) fn run(&self, caller: &dyn Caller) -> Result<()> {
        match self.command {
            Command::Solve => one_crypt::solve(self, caller),
            Command::Spectrum => one_crypt::spectrum(self, caller),
            Command::History => one_crypt::history(self, caller),
            Command::Branch => curves::branch(self, caller),
            Command::Boundary => curves::boundary(self, caller),
            Command::Evolve => evolve::evolve(self, caller),
            other => Err(Error::Input(format!("{} gives no table", other.name()))),
        }
    }

    /// The settings of a command about steady crypts. A study file's options for its sweep are dropped.
    fn steady_settings(&self) -> Settings {
        let job = Some(Job::Homeostasis);
        Settings {
            job,
            stability: true,
            measures: false,
            all_states: false,
            state: 0,
            profiles: 0,
            at: Vec::new(),
            ..self.settings.clone()
        }
    }

    /// Where the result goes, which is standard output by default.
    fn destination(&self, study: &Study) -> Result<Destination> {
        self.destination_at(study, self.settings.out.as_deref().unwrap_or("-".as_ref()))
    }

    pub(crate) fn destination_at(&self, study: &Study, path: &Path) -> Result<Destination> {
        let destination = Destination::new(path)?.force(self.details.force);
        study.check_destination(&destination).map(|()| destination)
    }
}

/// "1 point" or "2,048 points".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// "cpu in f32".
pub(crate) fn backend_name(producer: Producer, precision: Precision) -> String {
    format!("{} in {}", Producer::NAMES[producer as usize], Precision::NAMES[precision as usize])
}

/// The long name of a column, and its unit if it has one. `None` for a name that cryptrod gives to no column.
pub fn describe_column(name: &str) -> Option<(&'static str, Option<&'static str>)> {
    crate::model::columns::describe(name).map(|column| (column.long_name, column.unit))
}
