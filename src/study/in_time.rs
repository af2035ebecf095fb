//! One crypt at several times: its shapes as it grows, and the history of its material.

use super::Study;
use super::single::answer;
use crate::model::history::History;
use crate::model::{Column, Job, Kind, Outcome, Parameter, Point, Table};
use crate::solve::Engine;
use crate::store::names::STEADY_SHAPE;
use crate::wording::Key;
use crate::{Error, Result};

const FRAMES: Key = Key::of("frames");
/// The most rows in a table of several times.
const MAX_ROWS: usize = 10_000_000;

impl Study {
    /// The profiles of the study's one point at `count` evenly spaced times, from 0 to its own, one after
    /// another and with the column `t` in front. [`Settings::profiles`](crate::Settings::profiles) sets their length.
    ///
    /// Development adds each time's `depth`, `length` and `sloughing_rate`. Recovery has `distance` in place of
    /// `length`, and the steady shape as `x_steady` and `y_steady`.
    pub fn frames(&self, engine: &Engine, count: usize) -> Result<Table> {
        let (frames, failure) = self.solved_frames(engine, count)?;
        failure.map_or(Ok(frames), Err)
    }

    /// Those of the frames that can be solved, and the error that says why any others cannot.
    pub(crate) fn solved_frames(&self, engine: &Engine, count: usize) -> Result<(Table, Option<Error>)> {
        let point = self.single_point()?;
        let samples = self.task.profile_samples;
        if !self.task.job.runs_in_time() {
            return Err(FRAMES.refuse_that(
"is for the jobs that run in time; `solve recovery` and `cryptrod evolve` follow a steady crypt",
            ));
        }
        self.task.require_material(&point)?;
        let most = MAX_ROWS / samples.max(1);
        if samples == 0 || !(2..=most).contains(&count) {
            return Err(FRAMES.refuse_value(count, format!("must be from 2 to {most}, each with a profile")));
        }
        let at = |frame: usize| point.with(Parameter::T, point.t * frame as f64 / (count - 1) as f64);
        let points: Vec<_> = (0..count).map(at).collect();
        let steady = self.steady_shape(engine, &point)?;
        let mut frames = Vec::new();
        let mut failures = Vec::new();
        for (point, states) in points.iter().zip(engine.solve(&self.task, &points)?) {
            match answer(states) {
                Ok(outcome) => frames.push((point.t, self.frame(outcome, &steady))),
                Err(cause) => failures.push((point.t, cause)),
            }
        }
        let Some((t, cause)) = failures.first() else { return Ok((stacked(frames), None)) };
        if frames.is_empty() {
            return Err(Error::Failed(format!("at t = {t}: {cause}")));
        }
        let missing = failures.len();
        let failure =
            Error::Failed(format!("{missing} of {count} frames are left out, the first at t = {t}: {cause}"));
        Ok((stacked(frames), Some(failure)))
    }

    /// What a recovery returns to. Its first frame is already dented.
    fn steady_shape(&self, engine: &Engine, point: &Point) -> Result<Vec<Column>> {
        if self.task.job != Job::Recovery {
            return Ok(Vec::new());
        }
        let undisturbed = Point { t: 0.0, perturb: 0.0, ..*point };
        let profile = answer(engine.solve(&self.task, &[undisturbed])?.concat())?.profile.unwrap_or_default();
        let column = |(source, name)| Some(Column::new(name, Kind::Real, profile.values(source)?.to_vec()));
        Ok(["x", "y"].into_iter().zip(STEADY_SHAPE).filter_map(column).collect())
    }

    fn frame(&self, mut outcome: Outcome, steady: &[Column]) -> Table {
        let mut frame = outcome.profile.take().unwrap_or_default();
        frame.columns.extend_from_slice(steady);
        let results: &[&str] = match self.task.job {
            Job::Development => &["depth", "length", "sloughing_rate"],
            Job::Recovery if self.task.growth.is_treated() => {
                &["depth", "distance", "sloughing_rate", "length"]
            }
            Job::Recovery => &["depth", "distance", "sloughing_rate"],
            _ => &[],
        };
        for name in results {
            frame.columns.push(Column::new(
                *name,
                Kind::Real,
                vec![self.task.value(&outcome, name); frame.rows()],
            ));
        }
        frame
    }
}

/// The closed forms along a homeostatic `profile` at each of `times`: the columns `t`, `s`, `x`, `y`,
/// `g`, `gamma`, `s0`, and `l_mu`, the share of the material of time 0 that still has descendants in the crypt.
/// Fails for a state with a stagnation point, where they do not hold.
pub fn material_history(profile: &Table, times: &[f64]) -> Result<Table> {
    if times.is_empty()
        || !times.iter().all(|time| time.is_finite())
        || times.len().saturating_mul(profile.rows()) > MAX_ROWS
    {
        return Err(Key::of("times")
            .refuse_that(format!("must be finite numbers, for at most {MAX_ROWS} rows in all")));
    }
    let history = History::new(profile)?;
    let places = profile.values("s").unwrap_or_default();
    let at = |time: &f64| {
        let mut columns: Vec<Column> =
            ["s", "x", "y", "g"].iter().filter_map(|name| profile.column(name)).cloned().collect();
        let mut add = |name, form: &dyn Fn(f64) -> f64| {
            columns.push(Column::new(name, Kind::Real, places.iter().copied().map(form).collect()))
        };
        add("gamma", &|s| history.gamma(s, *time));
        add("s0", &|s| history.s0(s, *time));
        add("l_mu", &|_| history.remaining(*time));
        (*time, Table::new(columns))
    };
    Ok(stacked(times.iter().map(at)))
}

/// Tables with the same columns, one under another, each with its time in front.
fn stacked(frames: impl IntoIterator<Item = (f64, Table)>) -> Table {
    let timed = frames.into_iter().map(|(time, mut frame)| {
        frame.columns.insert(0, Column::new("t", Kind::Real, vec![time; frame.rows()]));
        frame
    });
    let append = |mut all: Table, frame: Table| {
        all.columns.iter_mut().zip(frame.columns).for_each(|(all, more)| all.values.extend(more.values));
        all
    };
    timed.reduce(append).unwrap_or_default()
}
