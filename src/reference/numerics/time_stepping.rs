//! Time stepping with control of the error in time and in space.
//!
//! The method is Kennedy and Carpenter's ESDIRK4(3)6L\[2\]SA: fourth order, L-stable and stiffly accurate.
//! Each stage is a boundary value problem for `N` fields, in which the `M` quantities that have a time
//! derivative obey stored = history + lag·rate.

use std::array::from_fn;

use super::collocation::Problem;
use super::mesh::{Fields, Mesh};
use super::staircase::Staircase;
use super::{add_scaled, largest, newton};
use crate::model::Status;

const DIAGONAL: f64 = 0.25;
const TIMES: [f64; 6] = [0.0, 0.5, 83.0 / 250.0, 31.0 / 50.0, 17.0 / 20.0, 1.0];
const WEIGHTS: [f64; 6] =
    [82889.0 / 524892.0, 0.0, 15625.0 / 83664.0, 69875.0 / 102672.0, -2260.0 / 8211.0, DIAGONAL];
const THIRD_ORDER_WEIGHTS: [f64; 6] = [
    4586570599.0 / 29645900160.0,
    0.0,
    178811875.0 / 945068544.0,
    814220225.0 / 1159782912.0,
    -3700637.0 / 11593932.0,
    61727.0 / 225920.0,
];
/// The weights of the earlier rates in each implicit stage.
const TABLEAU: [&[f64]; 5] = [
    &[0.25],
    &[8611.0 / 62500.0, -1743.0 / 31250.0],
    &[5012029.0 / 34652500.0, -654441.0 / 2922500.0, 174375.0 / 388108.0],
    &[
        15267082809.0 / 155376265600.0,
        -71443401.0 / 120774400.0,
        730878875.0 / 902184768.0,
        2285395.0 / 8070912.0,
    ],
    WEIGHTS.split_at(5).0,
];

const MAX_ELEMENTS: usize = 2000;
/// An element this far beyond its tolerance has spoilt the step, which is taken again on a finer mesh.
const TOO_ROUGH: f64 = 4.0;
/// When any element is beyond its tolerance, all that are beyond this share of it are split.
const SPLIT_ABOVE: f64 = 0.7;
/// Two elements are merged if as one they stay below this share of it.
const MERGE_BELOW: f64 = 0.1;

/// The state at one time.
#[derive(Clone, Debug)]
pub struct Snapshot<const N: usize, const M: usize> {
    pub t: f64,
    pub fields: Fields<N>,
    pub stored: Vec<[f64; M]>,
    /// The time derivative of what is stored.
    pub rates: Vec<[f64; M]>,
    /// Roughly the time derivative of the fields, for first guesses.
    pub field_rates: Vec<[f64; N]>,
}

impl<const N: usize, const M: usize> Snapshot<N, M> {
    /// The state at t = 0, with no rates yet.
    pub fn initial(fields: Fields<N>, stored: Vec<[f64; M]>) -> Self {
        let nodes = stored.len();
        Self { t: 0.0, fields, stored, rates: vec![[0.0; M]; nodes], field_rates: vec![[0.0; N]; nodes] }
    }

    pub fn stored_at(&self, position: f64) -> [f64; M] {
        self.fields.mesh.interpolate(&self.stored, position)
    }

    fn on(&self, mesh: Mesh) -> Self {
        let old = &self.fields.mesh;
        Self {
            t: self.t,
            stored: old.transfer(&self.stored, &mesh),
            rates: old.transfer(&self.rates, &mesh),
            field_rates: old.transfer(&self.field_rates, &mesh),
            fields: self.fields.on(mesh),
        }
    }
}

/// The errors that one step may make.
pub struct Tolerances<const N: usize, const M: usize> {
    /// In solving for the fields.
    pub newton: [f64; N],
    /// In time, for what is stored.
    pub step: [f64; M],
    /// In the highest coefficients of the fields on any element.
    pub field_tails: [f64; N],
    /// The same for what is stored.
    pub stored_tails: [f64; M],
    /// Elements this narrow are not split again.
    pub finest: f64,
}

/// What an implicit stage is given: at the time `t`, stored = `history` + `lag`·rate.
#[derive(Clone, Copy)]
pub struct Implicit<'a, const M: usize> {
    pub mesh: &'a Mesh,
    pub history: &'a [[f64; M]],
    pub t: f64,
    pub lag: f64,
}

/// The problem of one implicit stage.
pub trait Stage<const N: usize, const M: usize>: Problem<N> {
    /// The rates at a node at which the stage has found `z`.
    fn rates(&self, node: usize, position: f64, z: &[f64; N]) -> Result<[f64; M], Status>;
}

/// A system that evolves in time.
pub trait Dynamics<const N: usize, const M: usize> {
    fn stage<'a>(&'a self, implicit: Implicit<'a, M>) -> impl Stage<N, M>;

    /// For a step of length `dt`.
    fn tolerances(&self, now: &Snapshot<N, M>, dt: f64) -> Tolerances<N, M>;

    /// How many times too wide each element is for what its nodes cannot show.
    fn coarseness(&self, now: &Snapshot<N, M>) -> Result<Vec<f64>, Status> {
        Ok(vec![0.0; now.fields.mesh.elements()])
    }

    /// The widest element that two may be merged into. By default every edge stays.
    fn widest_merged(&self, _now: &Snapshot<N, M>) -> f64 {
        0.0
    }

    /// Restores whatever interpolation to a new mesh has upset.
    fn reconciled(&self, now: Snapshot<N, M>) -> Result<Snapshot<N, M>, Status> {
        Ok(now)
    }

    /// Whether a step has stayed on its branch of solutions.
    fn admits(&self, _before: &Snapshot<N, M>, _after: &Snapshot<N, M>) -> bool {
        true
    }
}

/// Solves one implicit stage from the guess `fields`. Its field rates are left at zero.
pub fn solve_stage<const N: usize, const M: usize>(
    stage: &impl Stage<N, M>,
    Implicit { mesh, history, t, lag }: Implicit<M>,
    mut fields: Fields<N>,
    factors: &mut Option<Staircase<f64>>,
    allowed: &[f64; N],
) -> Result<Snapshot<N, M>, Status> {
    newton::solve(stage, &mut fields, factors, allowed, 1.0)?;
    let nodes = mesh.positions().into_iter().zip(&fields.values).enumerate();
    let rates = nodes.map(|(node, (position, z))| stage.rates(node, position, z));
    let rates = rates.collect::<Result<Vec<_>, _>>()?;
    let mut stored = history.to_vec();
    add_scaled(&mut stored, lag, &rates);
    Ok(Snapshot { t, rates, ..Snapshot::initial(fields, stored) })
}

/// One step of backward Euler from the guess `fields`. It needs no rates to start from.
pub fn backward_euler<const N: usize, const M: usize>(
    dynamics: &impl Dynamics<N, M>,
    from: &Snapshot<N, M>,
    fields: Fields<N>,
    lag: f64,
    allowed: &[f64; N],
) -> Result<Snapshot<N, M>, Status> {
    let implicit = Implicit { mesh: &from.fields.mesh, history: &from.stored, t: from.t + lag, lag };
    solve_stage(&dynamics.stage(implicit), implicit, fields, &mut None, allowed)
}

/// One step, all on one mesh.
pub struct Step<const N: usize, const M: usize> {
    stages: Vec<Snapshot<N, M>>,
    /// In units of the tolerance.
    error: f64,
}

impl<const N: usize, const M: usize> Step<N, M> {
    pub fn start(&self) -> &Snapshot<N, M> {
        &self.stages[0]
    }

    pub fn end(&self) -> &Snapshot<N, M> {
        &self.stages[TABLEAU.len()]
    }

    /// The integral of `f` over the time of the step.
    pub fn integral(&self, f: impl Fn(&Snapshot<N, M>) -> f64) -> f64 {
        let mean: f64 = self.stages.iter().zip(WEIGHTS).map(|(stage, weight)| weight * f(stage)).sum();
        mean * (self.end().t - self.start().t)
    }
}

fn attempt<const N: usize, const M: usize>(
    dynamics: &impl Dynamics<N, M>,
    start: &Snapshot<N, M>,
    dt: f64,
    tolerances: &Tolerances<N, M>,
) -> Result<Step<N, M>, Status> {
    let mut stages = vec![start.clone()];
    let mut factors = None;
    for (i, weights) in TABLEAU.iter().enumerate() {
        let mut history = start.stored.clone();
        for (weight, stage) in weights.iter().zip(&stages) {
            add_scaled(&mut history, weight * dt, &stage.rates);
        }
        let latest = &stages[i];
        let interval = (TIMES[i + 1] - TIMES[i]) * dt;
        let mut guess = latest.fields.clone();
        add_scaled(&mut guess.values, interval, &latest.field_rates);
        let t = start.t + TIMES[i + 1] * dt;
        let lag = DIAGONAL * dt;
        let implicit = Implicit { mesh: &start.fields.mesh, history: &history, t, lag };
        let mut stage =
            solve_stage(&dynamics.stage(implicit), implicit, guess, &mut factors, &tolerances.newton)?;
        add_scaled(&mut stage.field_rates, interval.recip(), &stage.fields.values);
        add_scaled(&mut stage.field_rates, -interval.recip(), &latest.fields.values);
        stages.push(stage);
    }
    let mut error = vec![[0.0; M]; start.stored.len()];
    for (i, stage) in stages.iter().enumerate() {
        add_scaled(&mut error, (WEIGHTS[i] - THIRD_ORDER_WEIGHTS[i]) * dt, &stage.rates);
    }
    // A mean, because some node or other is always passing a kink of the growth law.
    let spread: [f64; M] =
        from_fn(|i| error.iter().map(|error| (error[i] / tolerances.step[i]).powi(2)).sum());
    Ok(Step { stages, error: (largest(spread) / error.len() as f64).sqrt() })
}

/// A run in progress.
#[derive(Clone)]
pub struct TimeStepper<const N: usize, const M: usize> {
    pub now: Snapshot<N, M>,
    /// The size of the next step to try.
    pub dt: f64,
    /// A run that needs a shorter step than this has stalled.
    pub shortest: f64,
    /// What is left of the budget, in nodes times steps.
    pub work: usize,
}

impl<const N: usize, const M: usize> TimeStepper<N, M> {
    pub fn has_stalled(&self) -> bool {
        self.dt < self.shortest
    }

    /// Takes one step, which ends no later than `until`, and adapts the mesh if it has become too coarse.
    pub fn step(&mut self, dynamics: &impl Dynamics<N, M>, until: f64) -> Result<Step<N, M>, Status> {
        let mut failure = Status::NoConvergence;
        let mut most_growth = 4.0;
        while !self.has_stalled() {
            self.work = self.work.checked_sub(self.now.stored.len()).ok_or(Status::ToleranceNotMet)?;
            let left = until - self.now.t;
            let dt = if left <= 1.05 * self.dt { left } else { self.dt.min(0.5 * left) };
            let step = match attempt(dynamics, &self.now, dt, &dynamics.tolerances(&self.now, dt)) {
                Ok(step) if step.error > 1.0 || dynamics.admits(&self.now, step.end()) => step,
                rejected => {
                    let cause = rejected.err();
                    log::trace!(
                        "step of {dt:.1e} from t = {:.6} is rejected: {}",
                        self.now.t,
                        cause.map_or("it left its branch", Status::name)
                    );
                    failure = cause.unwrap_or(Status::NoConvergence);
                    self.dt = 0.4 * dt;
                    most_growth = 1.0;
                    continue;
                }
            };
            log::trace!(
                "step of {dt:.1e} from t = {:.6}: error {:.2} of its tolerance",
                self.now.t,
                step.error
            );
            self.dt = dt * (0.85 * step.error.powf(-0.25)).clamp(0.2, most_growth);
            if step.error > 1.0 {
                most_growth = 1.0;
                continue;
            }
            let indicator = error_indicator(dynamics, step.end(), dt)?;
            let worst = largest(indicator.iter().copied());
            if worst <= TOO_ROUGH {
                self.now = step.end().clone();
                if dt == left {
                    // A step that was cut short to land is no sign of a stall.
                    self.now.t = until;
                    self.dt = self.dt.max(self.shortest);
                }
            }
            if worst > 1.0 {
                let mesh = adapted(dynamics, [&self.now, step.end()], &indicator, dt)?;
                log::trace!("remeshing to {} elements", mesh.elements());
                if mesh.elements() > MAX_ELEMENTS {
                    return Err(Status::ToleranceNotMet);
                }
                self.now = dynamics.reconciled(self.now.on(mesh))?;
            }
            if worst <= TOO_ROUGH {
                return Ok(step);
            }
            self.dt = dt;
        }
        Err(failure)
    }
}

/// The mesh of two states with its rough elements split, and with those merged that a front has left behind.
fn adapted<const N: usize, const M: usize>(
    dynamics: &impl Dynamics<N, M>,
    states: [&Snapshot<N, M>; 2],
    indicator: &[f64],
    dt: f64,
) -> Result<Mesh, Status> {
    let mesh = &states[0].fields.mesh;
    let widest = dynamics.widest_merged(states[0]);
    let mut needless: Vec<usize> = Vec::new();
    for edge in 1..mesh.elements() {
        let is_smooth = indicator[edge - 1].max(indicator[edge]) < MERGE_BELOW;
        if is_smooth
            && mesh.width(edge - 1) + mesh.width(edge) <= widest
            && needless.last() != Some(&(edge - 1))
        {
            needless.push(edge);
        }
    }
    for state in states {
        if !needless.is_empty() {
            let merged = error_indicator(dynamics, &state.on(mesh.without(&needless)), dt)?;
            // Each edge that goes takes one from the numbers of the elements above it.
            let stays_smooth = |(gone, edge): &(usize, usize)| merged[edge - 1 - gone] < MERGE_BELOW;
            needless = needless.into_iter().enumerate().filter(stays_smooth).map(|(_, edge)| edge).collect();
        }
    }
    let mut adapted = mesh.split(|element| indicator[element] > SPLIT_ABOVE);
    adapted.edges.retain(|position| needless.iter().all(|edge| mesh.edges[*edge] != *position));
    Ok(adapted)
}

/// The tails of each element in units of their tolerance, or its coarseness if that is worse.
fn error_indicator<const N: usize, const M: usize>(
    dynamics: &impl Dynamics<N, M>,
    now: &Snapshot<N, M>,
    dt: f64,
) -> Result<Vec<f64>, Status> {
    let mesh = &now.fields.mesh;
    let tolerances = dynamics.tolerances(now, dt);
    let coarseness = dynamics.coarseness(now)?;
    let fields = mesh.tails(&now.fields.values, &tolerances.field_tails);
    let stored = mesh.tails(&now.stored, &tolerances.stored_tails);
    let worst = |element: usize| {
        let tails =
            if mesh.width(element) > tolerances.finest { fields[element].max(stored[element]) } else { 0.0 };
        tails.max(coarseness[element])
    };
    Ok((0..mesh.elements()).map(worst).collect())
}

#[cfg(test)]
mod tests {
    use super::super::collocation::{Condition, Site, Terms};
    use super::super::dual::Dual;
    use super::*;

    /// z′ = c with z(0) = 0, and ċ = −c². From c = 1, z(1) = 1/(1 + t).
    struct Decay;
    struct DecayStage(f64);

    fn implicit(history: f64, lag: f64) -> f64 {
        2.0 * history / (1.0 + (1.0 + 4.0 * lag * history).sqrt())
    }

    impl Problem<1> for DecayStage {
        fn conditions(&self) -> Vec<Condition> {
            vec![Condition::Base(0, 0.0)]
        }

        fn terms(&self, _: Site, _: [Dual<1>; 1]) -> Result<Terms<1>, Status> {
            Ok(Terms::plain([Dual::constant(self.0)]))
        }
    }

    impl Stage<1, 1> for DecayStage {
        fn rates(&self, _: usize, _: f64, _: &[f64; 1]) -> Result<[f64; 1], Status> {
            Ok([-self.0.powi(2)])
        }
    }

    impl Dynamics<1, 1> for Decay {
        fn stage<'a>(&'a self, Implicit { history, lag, .. }: Implicit<'a, 1>) -> impl Stage<1, 1> {
            DecayStage(implicit(history[0][0], lag))
        }

        fn tolerances(&self, _: &Snapshot<1, 1>, _: f64) -> Tolerances<1, 1> {
            Tolerances { newton: [1e-14], step: [1.0], field_tails: [1.0], stored_tails: [1.0], finest: 0.0 }
        }
    }

    /// The error at t = 1, and the estimate for the last step.
    fn errors(steps: usize) -> [f64; 2] {
        let fields = Fields::from_fn(Mesh::new(2, vec![0.0, 1.0]), |s| [s]);
        let mut now = Snapshot { rates: vec![[-1.0]; 3], ..Snapshot::initial(fields, vec![[1.0]; 3]) };
        let mut estimate = 0.0;
        for _ in 0..steps {
            let step = attempt(&Decay, &now, 1.0 / steps as f64, &Decay.tolerances(&now, 0.0)).unwrap();
            (now, estimate) = (step.end().clone(), step.error);
        }
        [(now.fields.top()[0] - 0.5).abs(), estimate]
    }

    #[test]
    fn the_steps_and_their_error_estimate_are_of_fourth_order() {
        for (coarse, fine) in errors(32).into_iter().zip(errors(64)) {
            assert!(((coarse / fine).log2() - 4.0).abs() < 0.2, "{coarse} {fine}");
        }
    }
}
