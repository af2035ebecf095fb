//! What an embedding program keeps between its calls: the open engines, and the budget of the self-check.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::error::unpoisoned;
use crate::study::Hardware;
use crate::sweep::SELF_CHECK_SHARE;
use crate::{Backend, Engine, Error, Result, Settings, Summary};

/// A sweep of this many points always checks itself.
const ALWAYS_CHECKED: u64 = 1000;

const FORKED: &str = "this process was forked from one that had opened a GPU, and a driver does not survive a fork; \
                      start workers with multiprocessing.get_context(\"spawn\") to use the GPU in them";

/// The state of one process. Any number of threads may share it.
#[derive(Default)]
pub struct Session {
    engines: Mutex<Vec<(Hardware, Arc<Engine>)>>,
    has_opened_gpu: AtomicBool,
    is_gpu_lost: bool,
    /// The seconds by which checks have overspent their share.
    check_debt: Mutex<f64>,
}

impl Session {
    /// The session of a forked child. The parent's engines must be neither used nor dropped there.
    #[must_use]
    pub fn forked(&self) -> Self {
        Self { is_gpu_lost: self.is_gpu_lost || self.has_opened_gpu.load(Relaxed), ..Self::default() }
    }

    /// The engine that the settings ask for. It keeps its compiled shaders.
    pub(super) fn engine(&self, settings: &Settings, warn: &dyn Fn(String)) -> Result<Arc<Engine>> {
        let request = Hardware { threads: None, ..settings.hardware() };
        let mut engines = unpoisoned(&self.engines);
        if let Some((_, engine)) = engines.iter().find(|(known, _)| *known == request) {
            return Ok(Arc::clone(engine));
        }
        let mut hardware = request;
        match request.backend {
            Backend::Gpu if self.is_gpu_lost => return Err(Error::Device(FORKED.into())),
            Backend::Auto if self.is_gpu_lost => {
                warn(format!("using the CPU, because {FORKED}"));
                hardware.backend = Backend::Cpu;
            }
            _ => {}
        }
        let engine = Arc::new(hardware.open()?);
        engines.push((request, Arc::clone(&engine)));
        Ok(engine)
    }

    /// The warnings of an engine that has done some work. `auto` may have opened a GPU for it.
    pub(super) fn after_work(&self, engine: &Engine) -> Vec<String> {
        self.has_opened_gpu.fetch_or(engine.has_opened_gpu(), Relaxed);
        engine.take_warnings()
    }

    /// One check can cost as much as a hundred small sweeps, so those share a budget as the batches of one sweep do.
    pub(super) fn can_afford_check(&self, points: u64) -> bool {
        points >= ALWAYS_CHECKED || *unpoisoned(&self.check_debt) <= 0.0
    }

    pub(super) fn account_for(&self, summary: &Summary) {
        let mut debt = unpoisoned(&self.check_debt);
        let overspent = summary.check_time.as_secs_f64() - SELF_CHECK_SHARE * summary.host_time.as_secs_f64();
        *debt = (*debt + overspent).max(0.0);
    }
}
