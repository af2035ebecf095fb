//! `solve`, `spectrum` and `history`.

use super::{Caller, Request, backend_name};
use crate::wording::Key;
use crate::{Column, Engine, History, Job, Kind, Outcome, Result, Study, material_history};

const USUAL_SAMPLES: usize = 1001;
const USUAL_EIGENVALUES: usize = 5;
/// Enough samples of the profile for the closed forms to keep its accuracy.
const HISTORY_SAMPLES: usize = 801;
const PATH_SAMPLES: usize = 101;
/// Where the cells start by default, as shares of l. They crowd near the base, where cells are born.
const CELL_STARTS: [f64; 6] = [0.005, 0.015, 0.04, 0.1, 0.25, 0.5];

pub(super) fn solve(request: &Request, caller: &dyn Caller) -> Result<()> {
    let mut settings = request.settings.clone();
    if settings.job == Some(Job::Determinant) {
        return Err(
            Key::positional("job").refuse("the determinant has no profile; sweep it, or solve homeostasis")
        );
    }
    settings.all_states = false;
    settings.profiles =
        if settings.at.is_empty() { request.details.samples.unwrap_or(USUAL_SAMPLES) } else { 0 };
    let study = caller.checked(&settings)?;
    study.single_point()?;
    let destination = request.destination(&study)?;

    let engine = caller.engine(&settings)?;
    if let Some(count) = request.details.frames {
        let (frames, failure) = study.solved_frames(&engine, count)?;
        caller.deliver(&frames, &study, &engine, &destination)?;
        return failure.map_or(Ok(()), Err);
    }
    let outcome = study.solve(&engine)?;
    caller.deliver(&outcome.profile.clone().unwrap_or_default(), &study, &engine, &destination)?;
    report_results(outcome, &study, &engine, caller)
}

fn report_results(outcome: Outcome, study: &Study, engine: &Engine, caller: &dyn Caller) -> Result<()> {
    caller.note(format!(
        "{}, by {}, with an estimated error of {:.1e}",
        outcome.status.name(),
        backend_name(outcome.producer, outcome.precision),
        outcome.error
    ));
    let real = study.in_real_units(&outcome);
    let mut row = study.task().table(&[study.single_point()?], &[vec![Outcome { profile: None, ..outcome }]]);
    for column in study.task().result_names().into_iter().filter_map(|name| row.column(name)) {
        let value = column.values[0];
        let number = if value.fract() == 0.0 { value.to_string() } else { format!("{value:.6}") };
        if !value.is_nan() {
            caller.note(format!("  {:<24}{}", column.name, column.label(0).unwrap_or(&number)));
        }
    }
    real.iter().for_each(|(name, value)| caller.note(format!("  {name:<24}{value:.2}")));
    if row.values("stagnation_points").is_some_and(|count| count[0] > 0.0) {
        caller.note(
            "gamma and s0 are empty: their closed forms do not hold where the flow has a stagnation point"
                .into(),
        );
    }
    row.columns.extend(real.into_iter().map(|(name, value)| Column::new(name, Kind::Real, vec![value])));
    caller.offer(&row, study, engine);
    Ok(())
}

pub(super) fn spectrum(request: &Request, caller: &dyn Caller) -> Result<()> {
    let settings = request.steady_settings();
    let study = caller.checked(&settings)?;
    let point = study.single_point()?;
    let destination = request.destination(&study)?;
    let engine = caller.engine(&settings)?;
    let roots = engine.spectrum(study.task(), &point, request.details.count.unwrap_or(USUAL_EIGENVALUES))?;
    caller.deliver(&roots, &study, &engine, &destination)
}

pub(super) fn history(request: &Request, caller: &dyn Caller) -> Result<()> {
    let mut settings = request.steady_settings();
    settings.stability = false;
    settings.profiles = HISTORY_SAMPLES;
    let study = caller.checked(&settings)?;
    let point = study.single_point()?;
    let destination = request.destination(&study)?;

    let engine = caller.engine(&settings)?;
    let profile = study.solve(&engine)?.profile.unwrap_or_default();
    let details = &request.details;
    if !details.times.is_empty() {
        return caller.deliver(&material_history(&profile, &details.times)?, &study, &engine, &destination);
    }
    let history = History::new(&profile)?;
    let usual_starts = CELL_STARTS.map(|share| share * point.l);
    let starts = if details.cells.is_empty() { &usual_starts[..] } else { &details.cells };
    caller.deliver(&history.paths(starts, PATH_SAMPLES)?, &study, &engine, &destination)?;
    for start in starts {
        let time = history.transit_time(*start);
        let days =
            settings.dimensions.map(|crypt| format!(" ({:.2} days)", crypt.days(time))).unwrap_or_default();
        caller.note(format!("  from s = {start:.4}, the top is reached at t = {time:.4}{days}"));
    }
    Ok(())
}
