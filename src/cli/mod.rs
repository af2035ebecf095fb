//! The command line. It turns flags into requests or library calls, and reports what happened.
//!
//! This module serves the `cryptrod` executable and the Python package. It has no stable API.

mod bench;
mod completions;
mod devices;
mod explore;
mod export;
mod flags;
mod notes;
mod paper;
mod plot;
mod progress;
mod report;
mod status;
mod sweep;
mod terminal;
mod units;
mod verify;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use clap::{Parser, Subcommand};

use self::flags::Flags;
use self::terminal::Terminal;
use crate::commands::{Command as Of, Value};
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
    /// Solve every point of a grid or a table
    #[command(after_help = notes::SWEEP)]
    Sweep {
        #[command(flatten)]
        flags: Flags<{ Of::Sweep as usize }>,
        /// More options for sbatch
        #[arg(last = true, value_name = "SBATCH OPTIONS", help_heading = "Clusters")]
        more_sbatch: Vec<String>,
    },
    /// The profile of one crypt
    #[command(after_help = notes::SOLVE)]
    Solve(Flags<{ Of::Solve as usize }>),
    /// The rightmost eigenvalues of one steady crypt, a complex pair as one row
    #[command(after_help = notes::SPECTRUM)]
    Spectrum(Flags<{ Of::Spectrum as usize }>),
    /// Follow a steady crypt as one parameter changes, through its folds, with its special points
    #[command(after_help = notes::BRANCH)]
    Branch(Flags<{ Of::Branch as usize }>),
    /// A boundary between kinds of steady crypt, as a curve in two parameters
    #[command(after_help = notes::BOUNDARY)]
    Boundary(Flags<{ Of::Boundary as usize }>),
    /// Follow a disturbed or injured steady crypt in time
    #[command(after_help = notes::EVOLVE)]
    Evolve(Flags<{ Of::Evolve as usize }>),
    /// The paths of cells up a steady crypt, or the history of its material
    #[command(after_help = notes::HISTORY)]
    History(Flags<{ Of::History as usize }>),
    /// Recompute rows of a result on the reference path, and fail if one is off
    #[command(after_help = notes::VERIFY)]
    Verify(Flags<{ Of::Verify as usize }>),
    /// Draw any result
    #[command(after_help = notes::PLOT)]
    Plot(Flags<{ Of::Plot as usize }>),
    Explore(explore::Arguments),
    Export(export::Arguments),
    Status(status::Arguments),
    /// Turn the sizes of cells and crypts, and their time scales, into k, S and rho
    #[command(after_help = notes::UNITS)]
    Units(Flags<{ Of::Units as usize }>),
    Bench(bench::Arguments),
    Devices(devices::Arguments),
    /// Compute the paper's figures afresh, with a page that sets its claims beside our values
    Paper(Flags<{ Of::Paper as usize }>),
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
            if error.is_refusal() { 2 } else { 1 }
        }
    }
}

impl Cli {
    fn run(self, program: Option<PathBuf>) -> Result<()> {
        match self.command {
            Command::Sweep { mut flags, more_sbatch } => {
                flags.append("sbatch", more_sbatch.into_iter().map(Value::Text).collect());
                sweep::run(&flags.request()?, program)
            }
            Command::Solve(flags) => flags.request()?.run(&Terminal),
            Command::Spectrum(flags) => flags.request()?.run(&Terminal),
            Command::Branch(flags) => flags.request()?.run(&Terminal),
            Command::Boundary(flags) => flags.request()?.run(&Terminal),
            Command::Evolve(flags) => flags.request()?.run(&Terminal),
            Command::History(flags) => flags.request()?.run(&Terminal),
            Command::Verify(flags) => verify::run(&flags.request()?),
            Command::Plot(flags) => plot::run(&flags.request()?),
            Command::Units(flags) => units::run(&flags.request()?),
            Command::Paper(flags) => paper::run(&flags.request()?),
            Command::Explore(arguments) => arguments.run(),
            Command::Export(arguments) => arguments.run(),
            Command::Status(arguments) => arguments.run(),
            Command::Bench(arguments) => arguments.run(),
            Command::Devices(arguments) => arguments.run(),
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
