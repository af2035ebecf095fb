//! `cryptrod export`

use std::path::PathBuf;

use clap::Args;

use super::report::{warn, wrote};
use crate::wording::Key;
use crate::{Destination, Result};

/// Convert a result between .csv, .zarr and .nc
#[derive(Args)]
#[command(after_help = "Example:\n  cryptrod export map.zarr map.nc")]
pub struct Arguments {
    /// The result to read
    from: PathBuf,
    /// The result to write; - is CSV on standard output
    to: PathBuf,
    /// Replace a Zarr store that holds a different study
    #[arg(long)]
    force: bool,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let destination = Destination::given_as(&Key::positional("to"), &self.to)?.force(self.force);
        crate::export(&self.from, &destination)?.iter().for_each(warn);
        wrote(&destination);
        Ok(())
    }
}
