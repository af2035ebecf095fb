//! A person at a terminal, as the caller of a command.

use std::sync::Arc;

use super::report::{note, warn, wrote};
use crate::commands::Caller;
use crate::{Destination, Engine, Result, Settings, Study, Table};

pub struct Terminal;

impl Caller for Terminal {
    fn note(&self, text: String) {
        note(text);
    }

    fn warn(&self, text: String) {
        warn(text);
    }

    fn engine(&self, settings: &Settings) -> Result<Arc<Engine>> {
        if let Some(threads) = settings.threads {
            // Every library call takes its number of threads from this pool.
            rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().ok();
        }
        let engine = settings.hardware().open()?;
        self.warn_all(&engine.take_warnings());
        Ok(Arc::new(engine))
    }

    fn deliver(
        &self,
        table: &Table,
        study: &Study,
        engine: &Engine,
        destination: &Destination,
    ) -> Result<()> {
        self.warn_all(&engine.take_warnings());
        study.save(table, engine, destination)?;
        wrote(destination);
        Ok(())
    }
}
