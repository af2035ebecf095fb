//! `cryptrod devices`

use crate::{Backend, Engine, Job, Result, Task};
use clap::Args;

use super::report::{print, warn_of};

/// List the graphics adapters, and what each backend would run on
#[derive(Args)]
pub struct Arguments {}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let adapters = crate::list_adapters();
        print(if adapters.is_empty() { "Adapters: none" } else { "Adapters:" })?;
        adapters
            .iter()
            .enumerate()
            .try_for_each(|(index, adapter)| print(format_args!("  {index}: {adapter}")))?;
        print("Backends:")?;
        for (name, backend) in [("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu)] {
            let engine = Engine::open(backend);
            let for_large_map =
                |engine: &Engine| engine.description_for(&Task::new(Job::Homeostasis), u64::MAX);
            let state = engine.as_ref().map_or_else(|cause| format!("not available: {cause}"), for_large_map);
            print(format_args!("  {name:<6}{state}"))?;
            engine.iter().filter(|_| backend == Backend::Auto).for_each(warn_of);
        }
        Ok(())
    }
}
