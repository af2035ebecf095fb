//! `cryptrod sweep`

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Args;

use super::caller::{Caller, Terminal};
use super::flags::{StudyFlags, job_parser};
use super::plot::draw_file;
use super::progress::Meter;
use super::report::{counted, note, summarise, warn, warn_of, wrote};
use crate::{
    Destination, Engine, Error, Job, PlotOptions, Result, Settings, SlurmJob, Study, Summary, Sweep,
    TableSource,
};

const EXAMPLES: &str = "\
Each parameter takes 3, 1,2,5, lin:A:B:COUNT or log:A:B:COUNT. A sweep covers their product.
With no parameter it draws a default map. With no --out it writes JOB.csv and JOB.png here.

Examples:
  cryptrod sweep growth --k log:1:1e4:128 --phi log:0.1:10:128
  cryptrod sweep homeostasis --stability --k log:100:5000:64 --phi lin:0:1.5:64 --out map.zarr
  cryptrod sweep homeostasis --delay lin:0:1:21 --stiffness '1 - soft*W' --param soft=lin:0:0.8:17
  cryptrod sweep development --phi lin:0:0.2:9 --shed-rate log:0.05:1:9
  cryptrod sweep recovery --l 4 --injury-to lin:0.05:0.5:10 --injury-factor 0,0.5";

/// Solve every point of a grid or a table
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// What to solve; a study file may name it instead
    #[arg(value_parser = job_parser(Job::ALL), required_unless_present = "config")]
    job: Option<Job>,
    /// Homeostasis: add the rightmost eigenvalue and the elastic stability
    #[arg(long)]
    stability: bool,
    /// Homeostasis: one row for each coexisting state
    #[arg(long)]
    all_states: bool,
    /// A table of points in place of a grid; - is standard input
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    /// Also store each point's profile, at N evenly spaced places
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    profiles: Option<usize>,
    /// Or store it at these arc lengths, without gamma and s0, which is quicker
    #[arg(long, value_name = "S,...", allow_hyphen_values = true, conflicts_with = "profiles")]
    at: Option<String>,
    /// Leave out the check of a sample of rows against the reference path
    #[arg(long)]
    pub(super) no_self_check: bool,

    #[command(flatten)]
    pub(super) study: StudyFlags,
    /// Solve only share I of N, from 0, into a shared Zarr store
    #[arg(long, value_name = "I/N", value_parser = parse_shard, allow_hyphen_values = true, help_heading = "Clusters")]
    shard: Option<(u64, u64)>,
    /// Submit the sweep as a Slurm array of N tasks; run it again to submit only the unfinished ones
    #[arg(long, value_name = "N", conflicts_with = "shard", help_heading = "Clusters")]
    pub(super) slurm: Option<u64>,
    /// An option for sbatch, such as --sbatch=--time=1:00:00; may be repeated
    #[arg(
        long,
        value_name = "OPTION",
        requires = "slurm",
        allow_hyphen_values = true,
        help_heading = "Clusters"
    )]
    sbatch: Vec<OsString>,
    /// More options for sbatch
    #[arg(last = true, value_name = "SBATCH OPTIONS", requires = "slurm", help_heading = "Clusters")]
    more_sbatch: Vec<OsString>,
}

fn parse_shard(text: &str) -> Result<(u64, u64), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
    numbers.filter(|(index, count)| index < count).ok_or("write I/N with I from 0 to N - 1, as in 0/4")
}

/// The numbers are safe by now, so a picture that cannot be drawn is only a warning.
fn draw_default(table: &Path) {
    if let Err(cause) = draw_file(&Terminal, table, &PlotOptions::default(), &table.with_extension("png")) {
        warn(format_args!("no picture: {cause}"));
    }
}

impl Arguments {
    pub(super) fn study(&self, caller: &dyn Caller) -> Result<(Settings, Study)> {
        let mut settings = self.study.settings(caller, self.job)?;
        settings.stability |= self.stability;
        settings.all_states |= self.all_states;
        settings.points = self.points.clone().map(TableSource::File).or(settings.points);
        if let Some(count) = self.profiles {
            (settings.profiles, settings.at) = (count, Vec::new());
        } else if let Some(positions) = &self.at {
            settings = settings.with_at(positions)?;
        }
        let settings = settings.or_default_map();
        caller.checked(&settings).map(|study| (settings, study))
    }

    pub(super) fn sweep<'a>(&self, study: &'a Study, engine: &'a Engine, settings: &Settings) -> Sweep<'a> {
        let sweep = Sweep::new(study, engine).threads(settings.threads).self_check(!self.no_self_check);
        self.shard.into_iter().fold(sweep, |sweep, (index, count)| sweep.shard(index, count))
    }

    /// `program` is this command's own path, if that is not the running executable's.
    pub fn run(self, program: Option<PathBuf>) -> Result<()> {
        let (settings, study) = self.study(&Terminal)?;
        let default_out = PathBuf::from(format!("{}.csv", study.task().job.name()));
        let destination = self.study.destination_at(&study, settings.out.as_ref().unwrap_or(&default_out))?;
        if let Some(tasks) = self.slurm {
            let program = program.map_or_else(std::env::current_exe, Ok).map_err(|cause| {
                Error::Failed(format!("cannot find this program for the job script: {cause}"))
            })?;
            return self.submit(&Terminal, &program, tasks, (&study, &settings), &destination);
        }

        let engine = Terminal.engine(&settings)?;
        let summary = self.write(&study, &engine, &settings, &destination)?;
        warn_of(&engine);
        if summary.points > 0 {
            summarise(&summary, !self.no_self_check);
        }
        match summary.missing {
            0 if destination.path().is_none()
                && (settings.expressions().next().is_some() || settings.wnt.is_some()) =>
            {
                note(
                    "These rows do not record their growth law, material, shedding or signal; give `verify` the same flags",
                );
            }
            0 => wrote(&destination),
            missing => note(format_args!(
                "{destination} still lacks {}; see `cryptrod status`",
                counted(missing, "point")
            )),
        }
        if settings.out.is_none() {
            draw_default(&default_out);
        }
        summary.verdict()
    }

    pub(super) fn submit(
        &self,
        caller: &dyn Caller,
        program: &Path,
        tasks: u64,
        (study, settings): (&Study, &Settings),
        destination: &Destination,
    ) -> Result<()> {
        let mut job = SlurmJob::new(program, tasks);
        job.options = [self.sbatch.as_slice(), &self.more_sbatch].concat();
        job.self_check = !self.no_self_check;
        let submission = job.submit(study, settings, destination)?;
        caller.warn_all(&submission.warnings);
        let (submitted, queued) = (submission.shards.len() as u64, submission.queued.len() as u64);
        if submission.unfinished == 0 {
            caller.note(format!("{destination} is already complete"));
        }
        if queued > 0 {
            caller.note(format!(
                "{queued} of {tasks} tasks are already queued or running, and were not submitted again"
            ));
        }
        if let left_out @ 1.. = submission.unfinished - submitted - queued {
            caller.warn(format!(
                "--array leaves out {} with work left; --array=%N only limits how many run at once",
                counted(left_out, "task")
            ));
        }
        if submitted > 0 {
            caller.note(format!(
                "Submitted {submitted} of {tasks} tasks for {} with {}; follow them with `cryptrod status {destination}`",
                counted(study.point_count(), "point"),
                submission.script.display()
            ));
        }
        Ok(())
    }

    fn write(
        &self,
        study: &Study,
        engine: &Engine,
        settings: &Settings,
        destination: &Destination,
    ) -> Result<Summary> {
        let mut meter = None;
        let sweep = self.sweep(study, engine, settings).on_progress(move |progress| {
            let meter = meter.get_or_insert_with(|| {
                self.announce(study, engine, progress.total);
                Meter::start()
            });
            for warning in engine.take_warnings() {
                meter.aside(|| warn(warning));
            }
            meter.show(progress);
        });
        sweep.write(destination)
    }

    fn announce(&self, study: &Study, engine: &Engine, to_solve: u64) {
        let axes: Vec<_> =
            study.axes().map(|(_, axis)| format!("{} {}", axis.values.len(), axis.name)).collect();
        let shape = if axes.len() > 1 { format!(" ({})", axes.join(" × ")) } else { String::new() };
        let size = counted(study.point_count(), "point");
        note(format_args!(
            "Sweeping {} over {size}{shape} on {}",
            study.task().job.name(),
            engine.description()
        ));
        match self.shard {
            Some((index, count)) => {
                note(format_args!("Shard {index}/{count} has {} left to solve", counted(to_solve, "point")))
            }
            None if to_solve < study.point_count() => {
                note(format_args!("Resuming: {} left to solve", counted(to_solve, "point")))
            }
            None => {}
        }
    }
}
