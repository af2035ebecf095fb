//! Pseudo-arclength continuation of steady shapes in one parameter λ, through folds.

use std::array::from_fn;
use std::cell::Cell;
use std::ops::RangeInclusive;

use super::equations::{Disturbed, Shape, W, scales, sensed_stress};
use super::meshing::{Resolution, features, fitted, snapped, stretched};
use crate::model::results::CRUSHED_STRETCH;
use crate::model::turns::Turns;
use crate::model::{Point, Status};
use crate::reference::law::Tissue;
use crate::reference::numerics::add_scaled;
use crate::reference::numerics::collocation::Collocation;
use crate::reference::numerics::newton::{ConvergenceTest, Verdict, scaled_max_norm};
use crate::reference::numerics::staircase::Staircase;
use crate::reference::rod::{M, NX, NY, THETA, axial_stress};

const SHORTEST_STEP: f64 = 1e-6;
/// Steps this short are taken even round a corner or across another branch.
const FORCED_STEP: f64 = 3e-4;
/// A step is trusted if the tangent turns by at most this angle, and the corrector moves by at most this share of it.
const LARGEST_TURN: f64 = 0.6;
const LARGEST_CORRECTION: f64 = 0.3;
/// A feature of the law is narrow if a correction of λ could carry it out of the elements that were fitted to it.
const NARROW: f64 = 0.02;
/// With such features, λ is held during the correction if it makes up this share of the tangent, far from any fold.
const HELD_SHARE: f64 = 0.4;

/// What λ means.
#[derive(Clone, Copy)]
pub enum Route<'a> {
    /// The share of the way along the straight line from this point to the continuation's own.
    From(&'a Point),
    /// The length.
    Length,
}

/// Follows branches of one crypt along one route.
pub struct Continuation<'a, const N: usize> {
    pub tissue: Tissue<'a>,
    pub route: Route<'a>,
    pub resolution: Resolution,
    /// The longest step, in the norm of [`Metric`].
    pub max_step: f64,
    /// What is left of the budget, in nodes times steps.
    pub work: &'a Cell<usize>,
}

/// Where a continuation starts, and what it looks for.
pub struct Goal {
    pub start: f64,
    /// Whether λ rises at first.
    pub rising: bool,
    pub wanted: f64,
    /// It ends when λ leaves this range.
    pub bounds: RangeInclusive<f64>,
    /// Whether to go on after the first crossing.
    pub every_crossing: bool,
}

/// What a continuation met, in order.
#[derive(Default)]
pub struct BranchRecord<const N: usize> {
    pub crossings: Vec<Shape<N>>,
    pub folds: Vec<f64>,
    pub turns: Turns,
    /// Whether it ended because the rod was crushed.
    pub is_crushed: bool,
    /// Why it was given up, if it was.
    pub failure: Option<Status>,
}

/// A change of the shape and of λ.
#[derive(Clone)]
struct Direction<const N: usize> {
    fields: Vec<[f64; N]>,
    lambda: f64,
}

/// A solution on the branch, with the unit tangent there.
struct BranchPoint<const N: usize> {
    lambda: f64,
    shape: Shape<N>,
    tangent: Direction<N>,
    /// The sign of the Jacobian bordered by the tangent. It holds through folds, and changes on a jump
    /// to a branch that passes close by.
    orientation: bool,
}

impl<const N: usize> BranchPoint<N> {
    fn reverse(&mut self) {
        self.tangent.fields.as_flattened_mut().iter_mut().for_each(|entry| *entry = -*entry);
        self.tangent.lambda = -self.tangent.lambda;
        self.orientation = !self.orientation;
    }
}

/// The inner product in which steps are measured.
struct Metric<const N: usize> {
    nodes: Vec<f64>,
    fields: [f64; N],
    lambda: f64,
}

impl<const N: usize> Metric<N> {
    fn dot(&self, a: &Direction<N>, b: &Direction<N>) -> f64 {
        let at_node =
            |node: usize| (0..N).map(|i| self.fields[i] * a.fields[node][i] * b.fields[node][i]).sum::<f64>();
        let fields: f64 = self.nodes.iter().enumerate().map(|(node, weight)| weight * at_node(node)).sum();
        fields + self.lambda * a.lambda * b.lambda
    }
}

impl<'a, const N: usize> Continuation<'a, N> {
    fn tissue_at(&self, lambda: f64) -> Tissue<'a> {
        let point = match self.route {
            Route::From(start) => start.towards(&self.tissue.point, lambda),
            Route::Length => Point { l: lambda, ..self.tissue.point },
        };
        Tissue { point, ..self.tissue }
    }

    fn metric(&self, shape: &Shape<N>) -> Metric<N> {
        let sizes = shape.sizes();
        let length = shape.mesh.length();
        let scale = |field| match field {
            THETA => 1.0,
            M => 2.0 * sizes[M].max(1.0),
            NX | NY => sizes[NX].max(sizes[NY]).max(2.0),
            W => 2.0 * sizes[W].max(0.15),
            _ => f64::INFINITY,
        };
        Metric {
            nodes: shape.mesh.weights().into_iter().map(|weight| weight / length.min(2.0)).collect(),
            fields: from_fn(|field| scale(field).powi(-2)),
            lambda: if matches!(self.route, Route::Length) { length.powi(-2) } else { 0.25 },
        }
    }

    /// The residual at λ, with the mesh of `shape` stretched to the length there.
    fn residual(&self, shape: &Shape<N>, lambda: f64) -> Result<Vec<[f64; N]>, Status> {
        let tissue = self.tissue_at(lambda);
        let shape = Shape { mesh: stretched(&tissue, &shape.mesh)?, values: shape.values.clone() };
        Ok(Collocation::new(&tissue, &shape, false)?.residual())
    }

    /// The Jacobian, and the change of the solution for a unit change of λ.
    fn linearise(&self, shape: &Shape<N>, lambda: f64) -> Result<(Staircase<f64>, Direction<N>), Status> {
        const NUDGE: f64 = 1e-7;
        let system = Collocation::new(&Disturbed { tissue: self.tissue_at(lambda), shape }, shape, true)?;
        let jacobian = system.factor(0.0)?;
        let mut change = vec![[0.0; N]; shape.values.len()];
        add_scaled(&mut change, NUDGE.recip(), &self.residual(shape, lambda + NUDGE)?);
        add_scaled(&mut change, -NUDGE.recip(), &system.residual());
        let fields = jacobian.solve(change);
        Ok((jacobian, Direction { fields, lambda: 1.0 }))
    }

    /// The branch point at a solution, with its tangent on the side of `direction`.
    fn branch_point(
        &self,
        shape: Shape<N>,
        lambda: f64,
        direction: &Direction<N>,
    ) -> Result<BranchPoint<N>, Status> {
        let (jacobian, mut tangent) = self.linearise(&shape, lambda)?;
        let metric = self.metric(&shape);
        let factor = metric.dot(&tangent, direction).signum() / metric.dot(&tangent, &tangent).sqrt();
        tangent.fields.as_flattened_mut().iter_mut().for_each(|entry| *entry *= factor);
        tangent.lambda = factor;
        Ok(BranchPoint { lambda, shape, tangent, orientation: jacobian.is_positive() == (factor > 0.0) })
    }

    /// Newton's method across `direction`, or at fixed λ if there is none. Returns the whole correction.
    fn correct(
        &self,
        shape: &mut Shape<N>,
        lambda: &mut f64,
        direction: Option<&Direction<N>>,
    ) -> Result<Direction<N>, Status> {
        let metric = self.metric(shape);
        let scales = scales(&self.tissue_at(*lambda), shape);
        let mut total = Direction { fields: vec![[0.0; N]; shape.values.len()], lambda: 0.0 };
        let mut convergence = ConvergenceTest::new(self.resolution.tail.min(1e-4));
        let (mut jacobian, mut response) = self.linearise(shape, *lambda)?;
        loop {
            let mut update =
                Direction { fields: jacobian.solve(self.residual(shape, *lambda)?), lambda: 0.0 };
            if let Some(direction) = direction {
                update.lambda = -metric.dot(direction, &update) / metric.dot(direction, &response);
                add_scaled(&mut update.fields, update.lambda, &response.fields);
            }
            add_scaled(&mut shape.values, 1.0, &update.fields);
            add_scaled(&mut total.fields, 1.0, &update.fields);
            *lambda += update.lambda;
            total.lambda += update.lambda;
            shape.mesh = stretched(&self.tissue_at(*lambda), &shape.mesh)?;
            if metric.dot(&total, &total) > self.max_step.powi(2) {
                return Err(Status::NoConvergence);
            }
            match convergence.judge(scaled_max_norm(&update.fields, &scales).max(update.lambda.abs()))? {
                Verdict::Converged => return Ok(total),
                Verdict::RenewJacobian => (jacobian, response) = self.linearise(shape, *lambda)?,
                Verdict::Continue => {}
            }
        }
    }

    /// The shape that the tangent foresees after a step of this size, on a mesh that fits it, and the tangent there.
    fn predict(
        &self,
        from: &BranchPoint<N>,
        size: f64,
        lambda: f64,
        has_narrow: bool,
    ) -> Result<(Shape<N>, Direction<N>), Status> {
        let tissue = self.tissue_at(lambda);
        let mut guess =
            Shape { mesh: stretched(&tissue, &from.shape.mesh)?, values: from.shape.values.clone() };
        add_scaled(&mut guess.values, size, &from.tangent.fields);
        if has_narrow {
            // The nodes slide past the features of g. To first order that gives the flux a spike, where in truth
            // it has a step that stays put.
            let positions = from.shape.mesh.positions().into_iter().zip(guess.mesh.positions());
            for ((z, old), (s, moved)) in guess.values.iter_mut().zip(&from.shape.values).zip(positions) {
                let slope = self.tissue_at(from.lambda).rate(s, sensed_stress(old))?.g
                    / tissue.stretch(s, axial_stress(old));
                let moved = moved.min(from.shape.mesh.length());
                z[W] += from.shape.at(moved)[W] - old[W] - (moved - s) * slope;
            }
        }
        let shape = guess.on(fitted(&tissue, &guess, self.resolution, &[])?);
        let fields = guess.mesh.transfer(&from.tangent.fields, &shape.mesh);
        Ok((shape, Direction { fields, ..from.tangent }))
    }

    /// One step of this size, or one that lands on λ = `landing`. With it comes its difficulty, which is 1 for
    /// the sharpest turn that can be trusted.
    fn step(
        &self,
        from: &BranchPoint<N>,
        size: f64,
        landing: Option<f64>,
    ) -> Result<(BranchPoint<N>, f64), Status> {
        let features = features(&self.tissue_at(from.lambda), &from.shape, self.resolution.tail)?;
        let has_narrow = matches!(self.route, Route::Length)
            && features.iter().any(|feature| feature.span.width() < NARROW);
        let mut lambda = landing.unwrap_or(from.lambda + size * from.tangent.lambda);
        let (mut shape, mut direction) = self.predict(from, size, lambda, has_narrow)?;
        let share = direction.lambda.abs() * self.metric(&shape).lambda.sqrt();
        let is_held = landing.is_some() || has_narrow && share > HELD_SHARE;
        let correction = self.correct(&mut shape, &mut lambda, (!is_held).then_some(&direction))?;
        let corrected = self.metric(&shape).dot(&correction, &correction).sqrt();
        // The tangent is only true with the kinks on edges, and with the features resolved.
        let tissue = self.tissue_at(lambda);
        let mesh = if has_narrow {
            fitted(&tissue, &shape, self.resolution, &[])?
        } else {
            snapped(&tissue, &shape).0
        };
        if has_narrow {
            direction.fields = shape.mesh.transfer(&direction.fields, &mesh);
        }
        let branch_point = self.branch_point(shape.on(mesh), lambda, &direction)?;

        let metric = self.metric(&branch_point.shape);
        let cosine =
            metric.dot(&direction, &branch_point.tangent) / metric.dot(&direction, &direction).sqrt();
        // A new mesh alone moves the solution a little, however short the step.
        let miss = corrected / (size + 10.0 * self.resolution.tail);
        let difficulty = (cosine.min(1.0).acos() / LARGEST_TURN).max(miss / LARGEST_CORRECTION);
        Ok((branch_point, difficulty))
    }

    /// Follows the branch through `shape`, which need only be close to a solution.
    pub fn run(&self, shape: Shape<N>, goal: &Goal) -> BranchRecord<N> {
        let mut record =
            BranchRecord { turns: Turns::starting_at(goal.start, goal.rising), ..BranchRecord::default() };
        record.failure = match self.follow(shape, goal, &mut record) {
            Err(Status::NoConvergence) if record.turns.is_snaking() => Some(Status::BranchSnakes),
            ended => ended.err(),
        };
        log::debug!(
            "continuation to λ = {}: {} crossings, folds at {:.4?}, failure {:?}",
            goal.wanted,
            record.crossings.len(),
            record.folds,
            record.failure
        );
        record
    }

    fn follow(&self, mut shape: Shape<N>, goal: &Goal, record: &mut BranchRecord<N>) -> Result<(), Status> {
        if !self.tissue.is_featureless() {
            // The first tangent must already see the features of what is blended in.
            shape = shape.on(fitted(&self.tissue_at(goal.start), &shape, self.resolution, &[])?);
        }
        let lambda = if goal.rising { 1.0 } else { -1.0 };
        let direction = Direction { fields: vec![[0.0; N]; shape.values.len()], lambda };
        self.correct(&mut shape, &mut goal.start.clone(), None)?;
        let mut here = self.branch_point(shape, goal.start, &direction)?;
        let mut size = 0.5 * self.max_step;
        let mut failure = Status::NoConvergence;
        let mut most_growth = 2.0;
        loop {
            let tissue = self.tissue_at(here.lambda);
            let mut nodes = here.shape.mesh.positions().into_iter().zip(&here.shape.values);
            if nodes.any(|(s, z)| tissue.stretch(s, axial_stress(z)) < CRUSHED_STRETCH) {
                record.is_crushed = true;
                return Ok(());
            }
            if here.lambda == goal.wanted {
                record.crossings.push(here.shape.clone());
            }
            let arrived = !goal.every_crossing && !record.crossings.is_empty();
            if arrived || record.turns.has_turned_back_for_good() || !goal.bounds.contains(&here.lambda) {
                return Ok(());
            }
            let mut next = loop {
                self.work.set(self.work.get().saturating_sub(here.shape.values.len()));
                if self.work.get() == 0 || size < SHORTEST_STEP {
                    return Err(failure);
                }
                size = size.min(self.longest_step(&here));
                let to_wanted = (goal.wanted - here.lambda) / here.tangent.lambda;
                let landing = (to_wanted > 0.0 && to_wanted <= 1.1 * size).then_some(goal.wanted);
                let taken = if landing.is_some() { to_wanted } else { size };
                let result = self.step(&here, taken, landing);
                let share = match result {
                    Ok((next, difficulty)) => {
                        match self.retry_share(&here, &next, taken, difficulty, goal.wanted, record) {
                            Some(share) => share,
                            None => {
                                let growth = (0.65 / difficulty).clamp(0.5, most_growth);
                                size = (size * growth).max(0.5 * FORCED_STEP);
                                most_growth = 2.0;
                                break next;
                            }
                        }
                    }
                    Err(status) => {
                        failure = if status == Status::LawNotFinite { status } else { Status::NoConvergence };
                        0.4
                    }
                };
                log::trace!(
                    "step of {taken:.1e} from λ = {:.6} is rejected; trying {share:.2} of it",
                    here.lambda
                );
                size = taken * share;
                most_growth = 1.2;
            };
            // At a fold the orientation holds. Without that, a forced step has only mistaken the tangent's side.
            if here.tangent.lambda * next.tangent.lambda < 0.0 && here.orientation != next.orientation {
                next.reverse();
            }
            if here.tangent.lambda * next.tangent.lambda < 0.0 {
                let further = (next.lambda > here.lambda) == (here.tangent.lambda > 0.0);
                record.folds.push(if further { next.lambda } else { here.lambda });
            }
            log::trace!("λ = {:.6} on {} elements", next.lambda, next.shape.mesh.elements());
            record.turns.pass(next.lambda);
            here = next;
        }
    }

    /// The longest step, cut so that a step cannot pass through the flat rod into the mirror image.
    fn longest_step(&self, here: &BranchPoint<N>) -> f64 {
        if matches!(self.route, Route::Length) && here.tangent.lambda < 0.0 {
            self.max_step.min(0.7 * (self.tissue.point.half_width - here.lambda) / here.tangent.lambda)
        } else {
            self.max_step
        }
    }

    /// If a step will not do, the share of it to try next.
    fn retry_share(
        &self,
        here: &BranchPoint<N>,
        next: &BranchPoint<N>,
        size: f64,
        difficulty: f64,
        wanted: f64,
        record: &BranchRecord<N>,
    ) -> Option<f64> {
        let before = here.tangent.lambda;
        let after = next.tangent.lambda;
        let is_forced = size <= FORCED_STEP;
        if !is_forced && (difficulty > 1.0 || here.orientation != next.orientation) {
            return Some((0.6 / difficulty).clamp(0.25, 0.5));
        }
        if (here.lambda - wanted) * (next.lambda - wanted) < 0.0 {
            // Stop just short, so that the next step lands.
            return Some(0.8 * (wanted - here.lambda) / (next.lambda - here.lambda));
        }
        if is_forced {
            return None;
        }
        if before * after < 0.0 {
            // A crossing could hide beyond both ends of the step, and the nearest fold is itself a result.
            // So one end must lie on the fold, unless that is plainly too far away to matter.
            let overshoot = 0.5 * size * before.abs().min(after.abs()).powi(2) / (before - after).abs();
            let distance = (here.lambda - wanted).abs().min((next.lambda - wanted).abs()) - 4.0 * overshoot;
            let matters = record.folds.iter().all(|fold| distance < (fold - wanted).abs());
            return (matters && overshoot > 0.02 * self.resolution.tail)
                .then(|| (before / (before - after)).min(0.95));
        }
        // Less progress than both tangents promise is the sign of two folds within the step.
        ((next.lambda - here.lambda) / (size * (before + after)) < 0.2 && size > 30.0 * FORCED_STEP)
            .then_some(0.5)
    }
}
