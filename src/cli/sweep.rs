//! `cryptrod sweep`

use std::path::{Path, PathBuf};

use super::progress::Meter;
use super::report::{note, summarise, warn, warn_of, wrote};
use super::terminal::Terminal;
use crate::commands::sweep::Plan;
use crate::commands::{Caller, Command, Request, counted};
use crate::{Destination, Engine, Error, Result, Settings, Summary, TableSource};

/// `program` is this command's own path, if that is not the running executable's.
pub fn run(request: &Request, program: Option<PathBuf>) -> Result<()> {
    let settings = &request.settings;
    let plan = Plan::of(request, &Terminal)?;
    let default_out = PathBuf::from(format!("{}.csv", plan.study.task().job.name()));
    let destination = request.destination_at(&plan.study, settings.out.as_ref().unwrap_or(&default_out))?;
    if request.details.slurm.is_some() {
        let program = program.map_or_else(std::env::current_exe, Ok).map_err(|cause| {
            Error::Failed(format!("cannot find this program for the job script: {cause}"))
        })?;
        return plan.submit(&Terminal, &program, &destination);
    }

    let engine = Terminal.engine(settings)?;
    let summary = write(&plan, &engine, &destination)?;
    warn_of(&engine);
    if summary.points > 0 {
        summarise(&summary, !request.details.no_self_check);
    }
    let needs_study = settings.expressions().next().is_some() || settings.wnt.is_some();
    match summary.missing {
        0 if destination.path().is_none() && needs_study => {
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

/// The numbers are safe by now, so a picture that cannot be drawn is only a warning.
fn draw_default(table: &Path) {
    let mut request = Request::of(Command::Plot, Settings::default());
    request.details.file = Some(TableSource::File(table.to_owned()));
    if let Err(cause) = super::plot::run(&request) {
        warn(format_args!("no picture: {cause}"));
    }
}

fn write(plan: &Plan, engine: &Engine, destination: &Destination) -> Result<Summary> {
    let mut meter = None;
    let sweep = plan.sweep(engine).on_progress(move |progress| {
        let meter = meter.get_or_insert_with(|| {
            announce(plan, engine, progress.total);
            Meter::start()
        });
        for warning in engine.take_warnings() {
            meter.aside(|| warn(warning));
        }
        meter.show(progress);
    });
    sweep.write(destination)
}

fn announce(Plan { request, study }: &Plan, engine: &Engine, to_solve: u64) {
    let axes =
        Vec::from_iter(study.grid.dimensions.iter().map(|axis| format!("{} {}", axis.length, axis.name)));
    let shape = if axes.len() > 1 { format!(" ({})", axes.join(" × ")) } else { String::new() };
    let size = counted(study.point_count(), "point");
    note(format_args!("Sweeping {} over {size}{shape} on {}", study.task().job.name(), engine.description()));
    let left = counted(to_solve, "point");
    match request.details.shard {
        Some(shard) => note(format_args!("Shard {}/{} has {left} left to solve", shard.index, shard.count)),
        None if request.details.extend && to_solve < study.point_count() => {
            note(format_args!("Extending: {left} left to solve"))
        }
        None if to_solve < study.point_count() => note(format_args!("Resuming: {left} left to solve")),
        None => {}
    }
}
