//! `evolve`

use super::plot::{check_picture_path, draw_table};
use super::{Caller, Request};
use crate::request::Details;
use crate::wording::{Key, OUT};
use crate::{Backend, Engine, Error, Injury, Job, Parameter, PlotOptions, Point, Result, Scenario, Settings};

const USUAL_DENT: f64 = 0.01;
const USUAL_FRAMES: usize = 61;
const USUAL_INJURY_DURATION: f64 = 1.0;

pub(super) fn evolve(request: &Request, caller: &dyn Caller) -> Result<()> {
    let details = &request.details;
    let mut settings = request.steady_settings();
    let t = final_time(&mut settings)?;
    settings.is_evolved = true;
    let mut study = caller.checked(&settings)?;
    let scenario = scenario(details, t, study.task().growth.reads_time());
    study.text += &study_section(&scenario);
    let point = study.single_point()?;
    let destination = request.destination(&study)?;
    let shapes = details.shapes.as_deref().map(|path| request.destination_at(&study, path)).transpose()?;
    if let Some(shapes) = shapes.as_ref().filter(|shapes| shapes.collides_with(&destination)) {
        let key = Key::of("shapes");
        return Err(key.refuse(format!(
            "{} and {} would overwrite each other; give one another name",
            key.with(shapes),
            OUT.with(&destination)
        )));
    }
    details.animation.as_deref().map_or(Ok(()), check_picture_path)?;
    if matches!(settings.backend, Some(Backend::Gpu | Backend::Cpu)) {
        caller.warn("evolve always runs on the reference path".into());
    }

    let evolution = crate::evolve(study.task(), &point, &scenario)?;
    let engine = Engine::open(Backend::Reference)?;
    caller.deliver(&evolution.series, &study, &engine, &destination)?;
    if let Some(frames) = &evolution.frames {
        if let Some(shapes) = &shapes {
            caller.deliver(frames, &study, &engine, shapes)?;
        }
        caller.offer(frames, &study, &engine);
        if let Some(path) = &details.animation {
            draw_table(caller, frames, &PlotOptions::default(), path)?;
        }
    }
    evolution.stopped.map_or(Ok(()), |cause| Err(Error::Failed(cause)))
}

/// What is done to the steady crypt, as a section of a study file.
fn study_section(scenario: &Scenario) -> String {
    let mut lines = vec![format!("t = {:?}", scenario.t), format!("perturb = {:?}", scenario.perturb)];
    if let Some(Injury { from, to, start, duration, factor, .. }) = scenario.injury {
        lines.push(format!("injury = \"{from}:{to}\""));
        lines.push(format!("injury_start = {start:?}"));
        lines.push(format!("injury_duration = {duration:?}"));
        lines.push(format!("injury_factor = {factor:?}"));
    }
    format!("\n[evolve]\n{}\n", lines.join("\n"))
}

/// Takes the final time out of the settings: a steady crypt has none of its own.
fn final_time(settings: &mut Settings) -> Result<f64> {
    let Some(text) = settings.remove("t") else { return Ok(Point::defaults(Job::Homeostasis).t) };
    text.trim()
        .parse()
        .map_err(|_| Parameter::T.key().refuse_value(format_args!("'{text}'"), "must be one number"))
}

/// An injury or a law in time is disturbance enough, and gets no dent unless one is asked for.
fn scenario(details: &Details, t: f64, has_law_in_time: bool) -> Scenario {
    let injury = details.injury.map(|span| Injury {
        from: span.from,
        to: span.to,
        start: details.injury_start.unwrap_or(0.0),
        duration: details.injury_duration.unwrap_or(USUAL_INJURY_DURATION),
        factor: details.injury_factor.unwrap_or(0.0),
    });
    let wants_shapes = details.shapes.is_some() || details.animation.is_some();
    let usual = Scenario::new(t);
    Scenario {
        perturb: details.perturb.unwrap_or(if injury.is_some() || has_law_in_time {
            0.0
        } else {
            USUAL_DENT
        }),
        injury,
        samples: details.samples.unwrap_or(usual.samples),
        frames: details.frames.unwrap_or(if wants_shapes { USUAL_FRAMES } else { 0 }),
        ..usual
    }
}
