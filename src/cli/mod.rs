//! The commands. Each turns its flags into library calls and reports what happened.
//!
//! This module serves the `cryptrod` executable and the Python package. It has no stable API.

mod bench;
mod boundary;
mod branch;
mod caller;
mod completions;
mod devices;
pub mod embedded;
mod evolve;
mod explore;
mod export;
mod flags;
mod history;
mod overlay;
mod paper;
mod plot;
mod progress;
mod report;
mod solve;
mod spectrum;
mod stable_side;
mod status;
mod sweep;
mod units;
mod verify;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use clap::{Parser, Subcommand};

use self::caller::Terminal;
use crate::{Error, Result};

const EXAMPLES: &str = "\
Start with:
  cryptrod sweep homeostasis --stability    a stability map, as a CSV and a picture
  cryptrod solve homeostasis --l 4          the profile of one crypt
  cryptrod explore                          a map in the browser, where a click shows the crypt

Exit codes: 0 done, 2 bad input, 1 anything else.";

/// Checked phase diagrams of the intestinal crypt, modelled as a growing elastic rod
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Sweep(sweep::Arguments),
    Solve(solve::Arguments),
    Spectrum(spectrum::Arguments),
    Branch(branch::Arguments),
    Boundary(boundary::Arguments),
    Evolve(evolve::Arguments),
    History(history::Arguments),
    Verify(verify::Arguments),
    Plot(plot::Arguments),
    Explore(explore::Arguments),
    Export(export::Arguments),
    Status(status::Arguments),
    Units(units::Arguments),
    Bench(bench::Arguments),
    Devices(devices::Arguments),
    Paper(paper::Arguments),
    Completions(completions::Arguments),
}

/// Runs a command line, and returns its exit code. `program` is the command's path, if it is no executable of its own.
pub fn main(arguments: Vec<OsString>, program: Option<PathBuf>) -> u8 {
    // Only this crate's lines, since wgpu and naga would drown them.
    if let Ok(level) = std::env::var("RUST_LOG") {
        let filters = if level.contains(['=', ',']) { level } else { format!("cryptrod={level}") };
        env_logger::Builder::new().parse_filters(&filters).format_timestamp(None).try_init().ok();
    }
    let result = Cli::parse_from(arguments).run(program);
    std::io::stdout().flush().ok();
    match result {
        Ok(()) => 0,
        // The reader, such as `head`, has all that it wants.
        Err(Error::Io { source, .. }) if source.kind() == ErrorKind::BrokenPipe => 0,
        Err(error) => {
            report::note(format_args!("error: {error}"));
            if matches!(error, Error::Input(_)) { 2 } else { 1 }
        }
    }
}

impl Cli {
    fn run(self, program: Option<PathBuf>) -> Result<()> {
        match self.command {
            Command::Sweep(arguments) => arguments.run(program),
            Command::Solve(arguments) => arguments.run(&Terminal),
            Command::Paper(arguments) => arguments.run(),
            Command::History(arguments) => arguments.run(&Terminal),
            Command::Evolve(arguments) => arguments.run(&Terminal),
            Command::Bench(arguments) => arguments.run(),
            Command::Devices(arguments) => arguments.run(),
            Command::Spectrum(arguments) => arguments.run(&Terminal),
            Command::Branch(arguments) => arguments.run(&Terminal),
            Command::Boundary(arguments) => arguments.run(&Terminal),
            Command::Verify(arguments) => arguments.run(&Terminal),
            Command::Plot(arguments) => arguments.run(&Terminal),
            Command::Explore(arguments) => arguments.run(),
            Command::Export(arguments) => arguments.run(),
            Command::Status(arguments) => arguments.run(),
            Command::Units(arguments) => arguments.run(),
            Command::Completions(arguments) => arguments.run(),
        }
    }
}

/// Runs the command, and ends the process with its exit status.
pub fn main_and_exit(arguments: Vec<std::ffi::OsString>) -> ! {
    crate::backend::gpu::exit_after(|| main(arguments, None))
}

/// A program that keeps an engine to its end must call this before it exits.
pub fn wait_for_driver() {
    crate::backend::gpu::wait_for_background();
}
