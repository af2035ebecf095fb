//! One crypt: its states, their profiles and its eigenvalues.

use serde_json::{Map, Value, json};

use super::handouts::Handouts;
use super::subject::Solved;
use super::view::{View, is_dimension, with_values};
use crate::model::sampling::OPTIONAL_COLUMNS;
use crate::plot::branch::EVENTS;
use crate::plot::canvas::Ramp;
use crate::plot::rows::Rows;
use crate::request::{Command, Request};
use crate::store::number_text;
use crate::{
    Column, Dimensions, Engine, Event, Job, Outcome, Parameter, Result, Settings, Status, Study, Table, Task,
};

/// Enough to show the sharp peaks of growth in a deep crypt.
const SAMPLES: usize = 1401;
const EIGENVALUES: usize = 4;
const COLOUR_STOPS: u32 = 64;
const PROFILE_COLUMNS: [&str; 8] = ["s", "x", "y", "g", "n", "velocity", "gamma", "s0"];

/// At a fold two states meet and vanish, so solving there may find neither. They are then looked for at lengths that
/// differ by these shares.
const NUDGES: [f64; 7] = [0.0, 1e-6, -1e-6, 1e-5, -1e-5, 1e-4, -1e-4];
/// A state is a row's if these results agree.
const TELLING_RESULTS: [&str; 3] = ["depth", "nx_base", "m_base"];
/// They do within this many tolerances. Beside a fold a state moves as the square root of the nudge, so there the best
/// match is taken if it is within that share of their size.
const SAME_STATE_TOLERANCES: f64 = 10.0;
const NEAR_STATE: f64 = 0.03;

/// The row of a map that was picked.
struct Row<'a> {
    solved: &'a Solved,
    index: usize,
}

impl Row<'_> {
    fn get<T: crate::Cell>(&self, name: &str) -> Option<T> {
        self.solved.table.get(name, self.index)
    }

    /// How far a state is from this row, on the scale of the tolerance.
    fn gap(&self, task: &Task, state: &Outcome) -> f64 {
        let gap = |name: &str| {
            let stored: f64 = self.get(name)?;
            Some(
                task.get::<f64>(state, name)
                    .map_or(f64::INFINITY, |found| (found - stored).abs() / stored.abs().max(1.0)),
            )
        };
        TELLING_RESULTS.into_iter().filter_map(gap).fold(0.0, f64::max)
    }
}

/// The states that `solve` gives for some settings, and the one to show first.
struct Found {
    settings: Settings,
    study: Study,
    states: Vec<Outcome>,
    first: usize,
    notes: Vec<String>,
}

/// `Crypt` in page/types.d.ts.
pub(super) fn describe(view: &View, handouts: &Handouts) -> Result<Value> {
    let index = view.get("row").and_then(|row| row.parse().ok());
    let solved = index.map(|_| handouts.solved(&view.map_request()?, view.subject)).transpose()?;
    let row = solved.as_deref().zip(index).map(|(solved, index)| Row { solved, index });
    let row = row.filter(|row| row.index < row.solved.table.rows());
    let mut settings = point_of(view, row.as_ref());
    let final_time = settings.study()?.single_point()?.t;
    if let Some(time) = view.get("time") {
        settings = settings.with("t", time);
    }
    let engine = &handouts.engine;
    let found = match &row {
        Some(row) if view.get("time").is_none() && has_failed(row) => stored_failure(settings, row)?,
        Some(row) if row.get::<Event>("event").is_some() => state_on_curve(settings, row, engine)?,
        _ => solve(settings, view.get("all_states").is_some(), engine)?,
    };

    let task = found.study.task();
    let point = found.study.single_point()?;
    let mut states = Vec::new();
    for (state, outcome) in found.states.iter().enumerate() {
        let request = Request::of(Command::Solve, Settings { state, ..found.settings.clone() });
        states.push(describe_state(&found.study, outcome, handouts.offer(&request, view.subject)?)?);
    }
    // Only the primary state has more than its rightmost eigenvalue, and only if they can all be pinned down.
    if task.stability
        && found.states[0].profile.is_some()
        && let Ok(spectrum) = engine.spectrum(task, &point, EIGENVALUES)
    {
        states[0]["eigenvalues"] = json!(Rows::all(&spectrum)?.positions("sigma_re", "sigma_im")?);
    }
    let event = row.as_ref().and_then(|row| row.get::<&str>("event"));
    let first_row = task.table(&[point], &[found.states[..1].to_vec()]);
    let mut parameters = found.settings.parameters_in(&first_row, 0);
    parameters
        .extend(found.settings.dimension_axes.iter().map(|(name, values)| (name.as_str(), values.text())));
    let colour = |stop| Ramp::Rising.at(f64::from(stop) / f64::from(COLOUR_STOPS)).0;
    Ok(json!({
        "parameters": Map::from_iter(parameters.into_iter().map(|(name, text)| (name.to_owned(), text.into()))),
        "labels": row.as_ref().map(|row| labels(row.solved, row.index)).unwrap_or_default(),
        "finalTime": final_time,
        "event": EVENTS.iter().find(|(name, ..)| Some(*name) == event).map(|(_, words, _)| words),
        "notes": found.notes,
        "states": states,
        "first": found.first,
        "isComplete": event.is_some() || found.states[0].profile.is_none() || task.job != Job::Homeostasis,
        "colours": Vec::from_iter((0..=COLOUR_STOPS).map(colour)),
    }))
}

/// The settings of the view's one point. That of a determinant is the steady crypt whose determinant it is.
fn point_of(view: &View, row: Option<&Row>) -> Settings {
    let model = view.model();
    let mut settings = match row {
        Some(row) => {
            let mut cells = model.parameters_in(&row.solved.table, row.index);
            let dimensions = Dimensions::NAMES.into_iter().filter(|name| is_dimension(name, &model));
            cells.extend(dimensions.filter_map(|name| Some((name, number_text(row.get(name)?)))));
            with_values(model, cells.iter().map(|(name, text)| (*name, text.as_str())))
        }
        None => with_values(model, view.sets()),
    };
    if settings.job == Some(Job::Determinant) {
        settings.job = Some(Job::Homeostasis);
        settings.remove(Parameter::SigmaRe.name());
        settings.remove(Parameter::SigmaIm.name());
    }
    settings.stability = settings.job == Some(Job::Homeostasis);
    settings
}

/// The columns of a row that are the user's own: text, and numbers after its status.
pub(super) fn labels(solved: &Solved, row: usize) -> Vec<[String; 2]> {
    let trailing = solved.table.columns.iter().skip_while(|column| column.name != "status");
    let unknown = trailing.filter(|column| crate::model::columns::describe(&column.name).is_none());
    let numbers =
        unknown.filter_map(|column| Some([column.name.clone(), number_text(*column.values.get(row)?)]));
    let text =
        solved.labels.iter().filter_map(|label| Some([label.name.clone(), label.cells.get(row)?.clone()]));
    text.chain(numbers).collect()
}

fn has_failed(row: &Row) -> bool {
    !matches!(row.get("status"), None | Some(Status::Ok | Status::StableWithoutRoots | Status::NotComputed))
}

/// A failure can take long to repeat, and the row already says what it was.
fn stored_failure(mut settings: Settings, row: &Row) -> Result<Found> {
    settings.stability &= row.solved.table.column("n_unstable").is_some();
    let study = settings.study()?;
    let status = row.get("status").unwrap_or(Status::NotComputed);
    let outcome = Outcome {
        fold_l: row.get("fold_l").unwrap_or(f64::NAN),
        t_snap: row.get("t_snap").unwrap_or(f64::NAN),
        ..Outcome::failed(study.task(), status, crate::Producer::Cpu, crate::Precision::F64)
    };
    Ok(Found { settings, study, states: vec![outcome], first: 0, notes: Vec::new() })
}

/// Stability is the page's own addition, so a state is shown without it where its eigenvalues fail.
fn solve(settings: Settings, all_states: bool, engine: &Engine) -> Result<Found> {
    let without_stability = |settings: Settings| -> Result<Found> {
        let mut found = solve(Settings { stability: false, ..settings }, all_states, engine)?;
        found.notes.push("Its eigenvalues could not be pinned down, so its stability is not known.".into());
        Ok(found)
    };
    let study = match (Settings { profiles: SAMPLES, ..settings.clone() }).study() {
        Err(_) if settings.stability => return without_stability(settings),
        study => study?,
    };
    let states = match settings.job == Some(Job::Homeostasis) && !all_states {
        // The history of a steady crypt is not drawn, and would cost most of a click's time.
        true => engine
            .solve(&Task { has_history: false, ..study.task().clone() }, &[study.single_point()?])?
            .concat(),
        false => study.states(engine, all_states)?,
    };
    if settings.stability && states.iter().any(|state| state.status == Status::RootsUnresolved) {
        return without_stability(settings);
    }
    Ok(Found { settings, study, states, first: 0, notes: Vec::new() })
}

/// A row of a branch or a boundary may be any of the states of its point.
fn state_on_curve(settings: Settings, row: &Row, engine: &Engine) -> Result<Found> {
    let length = settings.study()?.single_point()?.l;
    let mut best: Option<(f64, Found)> = None;
    for nudge in NUDGES {
        let beside = length * (1.0 + nudge);
        let mut found = solve(settings.clone().with_values("l", &[beside]).without_defaults(), true, engine)?;
        let task = found.study.task();
        let gaps = found.states.iter().map(|state| row.gap(task, state)).enumerate();
        let (nearest, gap) = gaps.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY));
        let is_same = gap <= SAME_STATE_TOLERANCES * task.tol;
        found.first = nearest;
        if nudge != 0.0 {
            found.notes.push(format!(
                "The row lies at a fold, so this is the state just beside it, at l = {beside}."
            ));
        }
        if best.as_ref().is_none_or(|(least, _)| gap < *least) {
            best = Some((gap, found));
        }
        // Once a nudge has found the state, a larger one only leads away from it.
        if is_same || nudge != 0.0 && gap <= NEAR_STATE {
            break;
        }
    }
    best.filter(|(gap, _)| *gap <= NEAR_STATE).map(|(_, found)| found).ok_or_else(|| {
        let depth = row.get("depth").unwrap_or(f64::NAN);
        crate::Error::Failed(format!(
            "This row, of depth {depth:.5}, is none of the states that following the length reaches, so it cannot be drawn."
        ))
    })
}

/// `State` in page/types.d.ts.
fn describe_state(study: &Study, outcome: &Outcome, handout: Value) -> Result<Value> {
    let task = study.task();
    let fields = task.result_fields().zip(outcome.values.iter().copied());
    let places = [("fold_l", outcome.fold_l), ("t_snap", outcome.t_snap)];
    let further = places
        .into_iter()
        .chain(study.in_real_units(outcome))
        .map(|(name, value)| ((name, crate::Kind::Real), value));
    let result = |((name, kind), value)| {
        let label = Column::new(name, kind, vec![value]).label(0);
        json!({ "name": name, "value": label.map_or(json!(value), Value::from) })
    };
    let leading = ["sigma_re", "sigma_im"].map(|name| task.value(outcome, name));
    Ok(json!({
        "status": outcome.status.name(),
        "advice": outcome.status.advice(),
        "results": Vec::from_iter(fields.chain(further).filter(|(_, value)| !value.is_nan()).map(result)),
        "profile": outcome.profile.as_ref().map(|table| profile(table, task.job)).transpose()?,
        "eigenvalues": Vec::from_iter(Some(leading).filter(|root| !root[0].is_nan())),
        "handout": handout,
    }))
}

fn profile(table: &Table, job: Job) -> Result<Map<String, Value>> {
    let rows = Rows::all(table)?;
    let is_drawn = |name: &&&str| job != Job::Homeostasis || !["gamma", "s0"].contains(name);
    let names = PROFILE_COLUMNS.iter().chain(&OPTIONAL_COLUMNS).filter(is_drawn);
    Ok(names.filter_map(|name| Some((name.to_string(), json!(rows.values(name).ok()?)))).collect())
}
