//! `branch` and `boundary`.

use super::{Caller, Request};
use crate::wording::Key;
use crate::{Error, Event, Job, Parameter, Result, Settings, Table};

const VARY: Key = Key::of("vary");
const FROM: Key = Key::of("from");
const TO: Key = Key::of("to");

pub(super) fn branch(request: &Request, caller: &dyn Caller) -> Result<()> {
    let settings = request.steady_settings();
    let typed = request.details.vary.as_deref().unwrap_or_default();
    let from = request.details.from.unwrap_or_default();
    let to = request.details.to.unwrap_or_default();
    let (name, is_user_parameter) = varied(&settings, typed)?;
    let is_given = settings.axes.contains_key(&name) && !settings.origins.contains_key(&Key::typed(&name));
    if is_given && !is_user_parameter {
        return Err(VARY.refuse(format!(
            "{} takes its values from {FROM} and {TO}; leave out its own flag or keyword",
            VARY.with(&name)
        )));
    }
    if from == to {
        return Err(TO.refuse(format!("{FROM} and {TO} are the same; give two different values")));
    }
    let study_at = |end: Key, values: String| {
        let set = if is_user_parameter { Settings::with_param } else { Settings::with };
        set(settings.clone(), &name, &values)
            .study()
            .and_then(|study| study.require_material().map(|()| study))
            .map_err(|cause| end.refuse(format!("at {end}: {cause}")))
    };
    let study = study_at(FROM, from.to_string())?;
    // With both ends as an axis, the warnings also tell if the law never reads the parameter.
    caller.warn_all(study_at(TO, format!("{from}, {to}"))?.warnings());
    let start = study.single_point()?;
    let destination = request.destination(&study)?;
    let vary = study.parameter(&name).ok_or_else(|| cannot_vary(typed))?;

    let engine = caller.engine(&settings)?;
    let table = engine.branch(study.task(), &start, vary, to)?;
    caller.deliver(&table, &study, &engine, &destination)?;
    list_events(caller, &table, &name);
    Ok(())
}

/// The proper name of the varied parameter, and whether it is the user's own.
fn varied(settings: &Settings, typed: &str) -> Result<(String, bool)> {
    let built_in = Settings::new(Job::Homeostasis).study()?.parameter(typed);
    let is_user_parameter =
        settings.declares(typed) || settings.undeclared_words(&[]).iter().any(|word| word == typed);
    match built_in.filter(|parameter| !(is_user_parameter && parameter.yields_its_name())) {
        Some(parameter) if parameter.is_continuous() => Ok((parameter.name().to_owned(), false)),
        None if is_user_parameter => Ok((typed.to_owned(), true)),
        _ => Err(cannot_vary(typed)),
    }
}

fn cannot_vary(typed: &str) -> Error {
    let continuous = Parameter::BUILT_IN.iter().filter(|parameter| parameter.is_continuous());
    let names = Vec::from_iter(continuous.map(|parameter| parameter.name())).join(", ");
    VARY.refuse_value(
        typed,
        format_args!("must be {names} or a parameter of the growth law or of the material"),
    )
}

fn list_events(caller: &dyn Caller, table: &Table, varied: &str) {
    for (row, value) in table.values(varied).unwrap_or_default().iter().enumerate() {
        if let Some(event) = table.get::<Event>("event", row).filter(|event| *event != Event::None) {
            caller.note(format!("  {} at {varied} = {value:.5}", event.name()));
        }
    }
}

pub(super) fn boundary(request: &Request, caller: &dyn Caller) -> Result<()> {
    let settings = request.steady_settings();
    let event = request.details.event.unwrap_or(Event::None);
    let study = caller.checked(&settings)?;
    let axes = Vec::from_iter(study.axes().map(|(parameter, axis)| (parameter, axis.values.as_slice())));
    let is_continuous = |(parameter, _): &(Parameter, _)| parameter.is_continuous();
    let plane = <[_; 2]>::try_from(axes).ok().filter(|plane| plane.iter().all(is_continuous));
    let plane = plane.filter(|_| study.dimension_axes().is_empty()).ok_or_else(|| {
        Error::Input(format!(
            "boundary needs a range for exactly two parameters, other than law, mode and the real dimensions, such as {} and {}",
            Parameter::K.key().with("log:100:5000:16"),
            Parameter::Phi.key().with("lin:0:1.5:16")
        ))
    })?;
    study.require_material()?;
    let destination = request.destination(&study)?;

    let engine = caller.engine(&settings)?;
    let table = engine.boundary_of(study.task(), &study.points(0..1)[0], event, plane)?;
    if table.rows() == 0 {
        caller.warn(format!(
            "no {} boundary was found in this plane; try wider ranges or more values",
            event.name()
        ));
    }
    caller.deliver(&table, &study, &engine, &destination)
}
