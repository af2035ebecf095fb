//! A steady crypt of fixed length that is dented or injured, and then followed in time.

use std::array::from_fn;
use std::f64::consts::FRAC_PI_2;

use super::Injury;
use super::flowing::{
    AT_PULSE, Crypt, Drive, Flowing, ORIGIN, STORED, flux_slack, length, loading, mark_origins, restarted,
    speed,
};
use super::following::Following;
use crate::model::Status;
use crate::model::instability::FASTEST_SWING;
use crate::reference::homeostasis::equations::{QX, Shape, W, scales};
use crate::reference::homeostasis::meshing::{Resolution, fitted, kinks, solve_on_fitted_mesh};
use crate::reference::homeostasis::{Reach, rightmost};
use crate::reference::landings::Landings;
use crate::reference::law::Tissue;
use crate::reference::numerics::search::highest;
use crate::reference::numerics::time_stepping::{Dynamics, Implicit, Stage, Step, TimeStepper, Tolerances};
use crate::reference::numerics::{largest, newton};
use crate::reference::rod::{LARGEST_TURN, THETA, X, Y, turn};

/// A time so short that the crypt stays put, and yet its rates stand out from round-off.
const INSTANT: f64 = 1e-6;
const FIRST_STEP: f64 = 1e-3;
const SHORTEST_STEP: f64 = 1e-9;
/// Two times can differ by round-off alone, and a step that short would be all noise.
const SAME_TIME: f64 = 1e-7;
/// How much of a dent the first step presses in.
const FIRST_PRESS: f64 = 0.005;
/// The rod feels only the smooth part of an error in the foundation, and shows that in its position. The rest, such as
/// the ripples behind a jump in q, may be this many times as large.
const FOUNDATION_SLACK: f64 = 30.0;
/// The error in the origin of the cells adds up from step to step, so each may make only this share of it.
const ORIGIN_SHARE: f64 = 0.1;
/// The widest element that two are merged into behind the edge of a clone.
const WIDEST_MERGED: f64 = 0.05;
/// Only a share of the rod feeds back, so g may be this many times as far out as the position.
const GROWTH_SLACK: f64 = 10.0;

/// Errors in time count against the distance from the steady state plus this: while something drives the rod, after
/// that, and throughout if the state is unstable.
const DRIVEN_FLOOR: f64 = 1e-2;
const FREE_FLOOR: f64 = 1e-4;
const UNSTABLE_FLOOR: f64 = 1e-9;
/// Newton's method is asked for no less than this in a stable crypt, and in an unstable one.
const LEAST_NEWTON: f64 = 1e-9;
const LEAST_UNSTABLE_NEWTON: f64 = 1e-11;
/// A step may turn a growing mode by this angle, even while round-off hides it.
const LONGEST_PHASE_STEP: f64 = 0.8;

/// The fastest growth and the largest |σ| among the modes that grow.
#[derive(Clone, Copy)]
pub struct Instability {
    pub rate: f64,
    frequency: f64,
}

impl Instability {
    /// `None` if the state is stable.
    pub fn of<const N: usize>(tissue: &Tissue, steady: &Shape<N>) -> Option<Self> {
        let Ok(roots) = rightmost(tissue, steady, 1, 1e-3, Reach::Usual) else {
            return Some(Self { rate: 0.0, frequency: FASTEST_SWING });
        };
        let frequency = roots.iter().filter(|root| root.re > 0.0).map(|root| root.norm()).reduce(f64::max)?;
        Some(Self { rate: roots[0].re, frequency })
    }
}

/// The steady state near `rough`, on the mesh that a run starts with.
pub fn steady_state<const N: usize>(
    tissue: &Tissue,
    rough: &Shape<N>,
    injury: Option<&Injury>,
    accuracy: f64,
) -> Result<Shape<N>, Status> {
    let resolution = Resolution { degree: 6, tail: 0.1 * accuracy, reach: 3.0, fading: None };
    let shape = solve_on_fitted_mesh(tissue, rough, resolution)?;
    let length = tissue.point.l;
    // The kinks will move, so short elements flank them.
    let mut edges: Vec<f64> =
        kinks(tissue, &shape).iter().flat_map(|kink| [kink - 0.004, kink + 0.004]).collect();
    edges.extend(injury.iter().flat_map(|injury| [injury.from, injury.to]));
    edges.retain(|s| s.min(length - s) > 1e-8 * length);
    let mut shape = shape.on(fitted(tissue, &shape, resolution, &edges)?);
    let scales = scales(tissue, &shape);
    newton::solve(tissue, &mut shape, &mut None, &scales, 1e-10)?;
    Ok(shape)
}

/// The dynamics, with errors measured against the distance from the steady state.
#[derive(Clone, Copy)]
struct Relaxing<'a, const N: usize> {
    flowing: Flowing<'a>,
    steady: &'a Shape<N>,
    instability: Option<Instability>,
    accuracy: f64,
}

impl<const N: usize> Relaxing<'_, N> {
    /// |r − r_steady| at one place.
    fn gap(&self, shape: &Shape<N>, s: f64) -> f64 {
        let own = shape.at(s);
        let steady = self.steady.at(s);
        (own[X] - steady[X]).hypot(own[Y] - steady[Y])
    }
}

impl<const N: usize> Dynamics<N, STORED> for Relaxing<'_, N> {
    fn stage<'a>(&'a self, implicit: Implicit<'a, STORED>) -> impl Stage<N, STORED> {
        self.flowing.stage(implicit)
    }

    fn coarseness(&self, now: &Crypt<N>) -> Result<Vec<f64>, Status> {
        self.flowing.coarseness(now, self.accuracy)
    }

    fn tolerances(&self, now: &Crypt<N>, dt: f64) -> Tolerances<N, STORED> {
        // Errors in time count against the disturbance, so that its rate of decay stays true as it fades.
        let floor = match self.flowing.drive {
            Drive::Living(_) if self.instability.is_some() => UNSTABLE_FLOOR,
            Drive::Living(None) if !self.flowing.tissue.growth.is_treated() => FREE_FLOOR,
            _ => DRIVEN_FLOOR,
        };
        let least_newton = if self.instability.is_some() { LEAST_UNSTABLE_NEWTON } else { LEAST_NEWTON };
        let distance = largest(now.fields.mesh.edges.iter().map(|s| self.gap(&now.fields, *s)));
        // At the very start there is no distance yet, and the step's own motion stands in for it.
        let motion = if self.instability.is_some() { dt * speed(now) } else { 0.0 };
        let step = self.accuracy * (distance + motion + floor).min(0.3);
        let tissue = self.flowing.tissue_of(now);
        let scales = scales(&tissue, &now.fields);
        let mut newton = scales.map(|scale| scale * (0.1 * step).max(least_newton));
        newton[W] *= flux_slack(dt);
        let sensed = tissue.sensed_tolerance(loading(&now.fields), GROWTH_SLACK * step, dt);
        let foundation = FOUNDATION_SLACK * step;
        let of_mark = |field, allowed| if self.flowing.watches(field) { allowed } else { f64::INFINITY };
        Tolerances {
            newton,
            // The stretch follows from the foundation and the position, by the balance of forces.
            step: [
                f64::INFINITY,
                foundation,
                foundation,
                sensed,
                step,
                step,
                step,
                of_mark(ORIGIN, ORIGIN_SHARE * self.accuracy),
                of_mark(AT_PULSE, ORIGIN_SHARE * self.accuracy),
            ],
            // When inflow starts at the top it brings a jump in q, which travels and which no mesh resolves.
            // So the force, which sums q, is watched instead, and only down to a least width.
            finest: 0.4 * self.accuracy.powf(0.25) * (1e3 / tissue.point.k).powf(0.25).min(1.0),
            field_tails: from_fn(|field| match field {
                ..QX => scales[field] * self.accuracy,
                ORIGIN | AT_PULSE => of_mark(field, scales[field] * self.accuracy),
                _ => f64::INFINITY,
            }),
            stored_tails: [f64::INFINITY; STORED],
        }
    }

    fn widest_merged(&self, _: &Crypt<N>) -> f64 {
        if self.flowing.tissue.growth.reads_origin() { WIDEST_MERGED } else { 0.0 }
    }

    fn reconciled(&self, now: Crypt<N>) -> Result<Crypt<N>, Status> {
        let allowed = self.tolerances(&now, 1.0).newton;
        self.flowing.balanced(now, &allowed)
    }

    fn admits(&self, before: &Crypt<N>, after: &Crypt<N>) -> bool {
        turn(&before.fields, &after.fields) < LARGEST_TURN
            && !self.flowing.outruns_stress_bump(before, after)
            && !self.flowing.outruns_bump(before, after, self.accuracy)
    }
}

/// A run in progress.
pub struct Disturbance<'a, const N: usize> {
    dynamics: Relaxing<'a, N>,
    stepper: TimeStepper<N, STORED>,
    landings: Landings,
    pub following: Following<N>,
}

impl<'a, const N: usize> Disturbance<'a, N> {
    /// The steady crypt just after its foundation is dented by `size`. The run may take `work` nodes times steps, and
    /// goes on once it is [resumed](Self::resume).
    pub fn dented(
        tissue: Tissue<'a>,
        steady: &'a Shape<N>,
        instability: Option<Instability>,
        size: f64,
        accuracy: f64,
        work: usize,
    ) -> Result<Self, Status> {
        let flowing = Flowing::new(tissue, true);
        let mut dynamics = Relaxing { flowing, steady, instability, accuracy };
        let mut now = flowing.crypt(steady.clone(), 0.0);
        let mut following = Following::new(accuracy);
        following.give_pulse_if_due(&flowing, &mut now);
        let mut stepper = TimeStepper { now, dt: FIRST_PRESS, shortest: SHORTEST_STEP, work };
        if size != 0.0 {
            // The depth of the dent so far stands in for the time.
            let velocity = |s: f64| {
                let (sin, cos) = steady.at(s)[THETA].sin_cos();
                let shape = size.signum() * (FRAC_PI_2 * s / steady.mesh.length()).cos().powi(2);
                [shape * sin, -shape * cos]
            };
            let pressing =
                Relaxing { flowing: Flowing { drive: Drive::Pressed(&velocity), ..flowing }, ..dynamics };
            stepper.now = restarted(&pressing, stepper.now, INSTANT)?;
            while stepper.now.t < size.abs() {
                stepper.step(&pressing, size.abs()).map_err(|status| flowing.diagnosis(&stepper, status))?;
            }
        }
        mark_origins(&mut stepper.now.fields);
        stepper.now = flowing.crypt(stepper.now.fields, 0.0);
        dynamics.flowing.holds_length = !tissue.growth.has_free_length();
        following.start(&mut dynamics.flowing);
        Ok(Self { dynamics, stepper, landings: Landings::default(), following })
    }

    pub fn now(&self) -> &Crypt<N> {
        &self.stepper.now
    }

    /// What is left of the budget.
    pub fn work(&self) -> usize {
        self.stepper.work
    }

    pub fn flowing(&self) -> &Flowing<'a> {
        &self.dynamics.flowing
    }

    /// The largest |r − r_steady|.
    pub fn distance(&self) -> f64 {
        let shape = &self.now().fields;
        highest(|s| self.dynamics.gap(shape, s), &shape.mesh.positions()).height
    }

    /// Lets a crypt that nothing has disturbed wait until the time `t`.
    pub fn wait_until(&mut self, t: f64) {
        self.stepper.now.t = t;
    }

    /// Starts a phase with this injury, or with none.
    pub fn resume(&mut self, injury: Option<&'a Injury>) -> Result<(), Status> {
        self.dynamics.flowing.drive = Drive::Living(injury);
        self.stepper.now = restarted(&self.dynamics, self.now().clone(), INSTANT)?;
        self.stepper.dt = FIRST_STEP;
        Ok(())
    }

    /// Runs on to the time `until`, and shows each step to `watch`, which may end the run.
    pub fn advance(
        &mut self,
        until: f64,
        mut watch: impl FnMut(&Flowing, &Step<N, STORED>) -> Result<(), Status>,
    ) -> Result<(), Status> {
        while until - self.now().t > SAME_TIME {
            let flowing = self.dynamics.flowing;
            let landing = self.landings.next(
                &flowing.tissue,
                length(&self.stepper.now.fields),
                self.stepper.now.t,
                until,
            )?;
            if let Some(mode) = self.dynamics.instability {
                self.stepper.dt = self.stepper.dt.min(LONGEST_PHASE_STEP / mode.frequency);
            } else if flowing.tissue.growth.reads_time() {
                self.stepper.dt = self.stepper.dt.min(flowing.longest_undamped_step(&self.stepper.now));
            }
            let step = self.stepper.step(&self.dynamics, landing);
            let step = step.map_err(|status| flowing.diagnosis(&self.stepper, status))?;
            watch(&flowing, &step)?;
            self.stepper.dt = self.stepper.dt.min(self.following.follow(&mut self.dynamics.flowing, &step));
            self.following.give_pulse_if_due(&self.dynamics.flowing, &mut self.stepper.now);
        }
        Ok(())
    }
}
