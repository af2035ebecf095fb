//! `cryptrod status`

use std::path::PathBuf;

use clap::Args;
use indicatif::HumanCount;

use super::report::{print, status_lines};
use crate::commands::counted;
use crate::{Result, ResultFile};

/// How many runs of missing points, or unfinished shards, are listed.
const LISTED: usize = 12;

/// What is done in a result, and what is missing
#[derive(Args)]
pub struct Arguments {
    /// A Zarr store, which may still be being written, or any other result
    store: PathBuf,
    /// Print the recorded study instead, as a file for --config
    #[arg(long)]
    study: bool,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let file = ResultFile::open(&self.store)?;
        if self.study {
            let study = file.study().unwrap_or("# This result records no study.");
            return print(study.trim_end());
        }
        let inventory = file.inventory()?;
        let missing: u64 = inventory.missing.iter().map(|run| run.end - run.start).sum();
        let state = if missing == 0 { "complete" } else { "unfinished" };
        let done = HumanCount(inventory.points - missing);
        let all = counted(inventory.points, "point");
        print(format_args!("{} is {state}: {done} of {all} done", self.store.display()))?;
        status_lines(&inventory.statuses).try_for_each(print)?;
        if missing > 0 {
            let runs = inventory.missing.iter().map(|run| format!("{}-{}", run.start, run.end - 1));
            print(format_args!("Missing points: {}", listed(runs)))?;
        }
        if let Some(shards) = inventory.shards.filter(|_| missing > 0) {
            let unfinished = inventory.unfinished_shards.iter().map(|shard| format!("{shard}/{shards}"));
            print(format_args!("Unfinished shards: {}", listed(unfinished)))?;
        }
        let mut replacement = self.store.components().as_path().as_os_str().to_owned();
        replacement.push(".partial");
        if PathBuf::from(&replacement).is_dir() {
            print(format_args!(
                "Its replacement is not finished; see `cryptrod status {}`",
                replacement.display()
            ))?;
        }
        Ok(())
    }
}

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let more =
        items.len().checked_sub(LISTED).filter(|more| *more > 0).map(|more| format!("and {more} more"));
    items.take(LISTED).chain(more).collect::<Vec<_>>().join(", ")
}
