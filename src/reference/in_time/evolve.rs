//! A steady crypt, disturbed and followed in time.

use super::disturbance::{Disturbance, Instability, steady_state};
use super::{Evolution, Scenario};
use crate::model::evenly_spaced;
use crate::model::{Job, Point, Status, Table, Task};
use crate::reference::homeostasis::equations::{DELAYED, UNDELAYED, W, sensed_stress};
use crate::reference::homeostasis::states;
use crate::reference::law::Tissue;
use crate::reference::rod::{X, Y};
use crate::{Error, Result};

/// The budget of a run, in nodes times steps, beyond the steps that its samples force.
const WORK: usize = 4_000_000;

/// Disturbs the primary state of `point` and follows the full nonlinear system in time.
///
/// `task` gives the growth law, the material and the tolerance. The tolerance bounds the error of each step, relative to
/// the disturbance; errors can add up over a long run.
///
/// ```
/// use cryptrod::{Job, Parameter, Point, Scenario, Task, evolve};
///
/// let point = Point::defaults(Job::Homeostasis).with(Parameter::L, 4.0);
/// let mut scenario = Scenario::new(10.0);
/// (scenario.perturb, scenario.samples) = (0.01, 11);
/// let series = evolve(&Task::new(Job::Homeostasis), &point, &scenario)?.series;
/// let distance = series.values("distance").expect("a column of the series");
/// assert!(distance[10] < distance[5]);
/// # Ok::<(), cryptrod::Error>(())
/// ```
///
/// # Errors
/// If the point or the scenario is out of range, if the point has no steady state, or if the dent is too
/// deep to be made. A run that breaks down later comes back with [`Evolution::stopped`] set.
pub fn evolve(task: &Task, point: &Point, scenario: &Scenario) -> Result<Evolution> {
    point.check(Job::Homeostasis)?;
    if task.growth.is_treated() {
        return Err(Error::Input("evolve takes no treatment and no free length; solve a recovery".into()));
    }
    scenario.check(point)?;
    task.require_material(point)?;
    Job::Homeostasis.check_tolerance(task.tol)?;
    let point = Point { t: scenario.t, ..*point };
    let tol = task.tol.clamp(1e-7, 1e-3);
    let tissue = Tissue { point, growth: &task.growth };
    if point.delay > 0.0 {
        follow::<DELAYED>(tissue, scenario, tol)
    } else {
        follow::<UNDELAYED>(tissue, scenario, tol)
    }
}

fn follow<const N: usize>(tissue: Tissue, scenario: &Scenario, tol: f64) -> Result<Evolution> {
    let steady = || {
        tissue.growth.check_material(&tissue.point, tissue.point.l)?;
        let rough = states::find::<N>(tissue, false).map_err(|failure| failure.status)?.swap_remove(0);
        steady_state(&tissue, &rough, scenario.injury.as_ref(), tol)
    };
    let steady = steady().map_err(|status| {
        Error::Failed(format!("there is no steady state to disturb: {}", status.advice()))
    })?;
    let work = WORK + 4 * (scenario.samples + scenario.frames) * steady.values.len();
    let instability = Instability::of(&tissue, &steady);
    let crypt =
        Disturbance::dented(tissue, &steady, instability, scenario.perturb, tol, work).map_err(|_| {
            Error::Failed(format!("the rod snaps under a dent of {}; try a smaller one", scenario.perturb))
        })?;

    let mut run = Run { crypt, grown: 0.0, shed: 0.0, series: Vec::new(), frames: Vec::new() };
    let stopped = run.play(scenario).err().map(|status| {
        let cause = match status {
            Status::LawNotFinite | Status::Crushed => status.advice(),
            Status::SnapsThrough => "the rod snaps through, which a model without inertia cannot follow",
            Status::ToleranceNotMet => {
                "the run has used up its budget of work; try a larger tolerance or an earlier t"
            }
            _ => "the solver gave up; try another tolerance or a milder disturbance",
        };
        format!("stopped at t = {:.4}: {cause}", run.crypt.now().t)
    });
    Ok(Evolution {
        series: Table::from_rows(&["t", "depth", "sloughing_rate", "distance", "grown", "shed"], &run.series),
        frames: (scenario.frames > 0).then(|| Table::from_rows(&["t", "s", "x", "y", "g"], &run.frames)),
        stopped,
    })
}

/// Something to do at a set time. At one time, they are done in this order.
#[derive(Clone, Copy)]
enum Action {
    Start,
    Injure,
    Heal,
    Sample,
    Frame,
}

struct Run<'a, const N: usize> {
    crypt: Disturbance<'a, N>,
    grown: f64,
    shed: f64,
    series: Vec<[f64; 6]>,
    frames: Vec<[f64; 5]>,
}

impl<'a, const N: usize> Run<'a, N> {
    fn play(&mut self, scenario: &'a Scenario) -> Result<(), Status> {
        let mut actions = vec![(0.0, Action::Start)];
        actions.extend(evenly_spaced(scenario.t, scenario.samples).map(|t| (t, Action::Sample)));
        actions.extend(evenly_spaced(scenario.t, scenario.frames).map(|t| (t, Action::Frame)));
        if let Some(injury) = &scenario.injury {
            actions.extend([(injury.start, Action::Injure), (injury.end(), Action::Heal)]);
        }
        actions.retain(|(t, _)| *t <= scenario.t);
        actions.sort_by(|a, b| a.0.total_cmp(&b.0).then((a.1 as u8).cmp(&(b.1 as u8))));
        for (t, action) in actions {
            self.crypt.advance(t, |flowing, step| {
                self.grown += step.integral(|stage| flowing.growth(stage));
                self.shed += step.integral(|stage| stage.fields.top()[W]);
                Ok(())
            })?;
            match action {
                Action::Start | Action::Heal => self.crypt.resume(None)?,
                Action::Injure => self.crypt.resume(scenario.injury.as_ref())?,
                Action::Sample => self.sample(t),
                Action::Frame => self.frame(t, scenario.frame_samples),
            }
        }
        Ok(())
    }

    fn sample(&mut self, t: f64) {
        let shape = &self.crypt.now().fields;
        self.series.push([t, -shape.base()[Y], shape.top()[W], self.crypt.distance(), self.grown, self.shed]);
    }

    fn frame(&mut self, t: f64, samples: usize) {
        let now = self.crypt.now();
        let flowing = self.crypt.flowing();
        let tissue = flowing.tissue_of(now);
        self.frames.extend(evenly_spaced(tissue.point.l, samples).map(|s| {
            let z = now.fields.at(s);
            [t, s, z[X], z[Y], flowing.factor(s) * tissue.g(s, sensed_stress(&z))]
        }));
    }
}
