//! Moore–Penrose continuation along a line of parameters, through folds.
//!
//! It chooses its steps with no regard to the points that are wanted from it. Those are then found
//! within its arcs, each by itself, so no point depends on another.

use std::rc::Rc;

use super::Rejection;
use super::predictor_corrector::{
    AIMED_CORRECTION, BranchArc, BranchPoint, PredictorCorrector, SHORT_STEP, STRAYING_CORRECTION,
};
use crate::model::results::CRUSHED_STRETCH;
use crate::model::turns::Turns;
use crate::model::{Parameter, evenly_spaced};
use crate::solve::gap::largest_gap;

/// The most that one step may change the shape or the stress, and the parameters, in relative terms.
const LARGEST_CHANGE: f64 = 0.5;
const LARGEST_MOVE: f64 = 0.6;
/// The same for a typed law. It is compared at so many places along the rod, and so many times within the step.
const LARGEST_LAW_CHANGE: f64 = 0.1;
const LAW_PLACES: usize = 33;
const LAW_LOOKS: usize = 128;
/// A bump or a step of a law in the parameter itself takes at least so many steps, however narrow or low it is.
const STEPS_ACROSS_WINDOW: f64 = 3.0;
/// The corrector may slide by this share of a step in t, or by so little that the law changes by no more than this.
const LONGEST_SLIDE: f64 = 0.3;
const SLIGHT_LAW_CHANGE: f64 = 1e-3;
const FIRST_STEP: f64 = 0.1;
const SHORTEST_STEP: f64 = 1e-4;
/// The least cosine of the angle by which the direction may turn in one step.
const SHARPEST_TURN: f64 = 0.75;
/// The work that one continuation may do, as the segments of the steps that it tries.
const MOST_WORK: usize = 60_000;
/// Before the last resort, a step that is short counts as this much work, since it is a sign of a mesh too coarse.
const SHORT_STEP_WORK: usize = MOST_WORK / 48;
/// A step this short may turn by a right angle. A branch has a corner where a kink or a stagnation point appears.
const CORNER_STEP: f64 = 2.0 * SHORT_STEP;
/// The shares of a refused step that are tried next: at first, and from then on.
const FIRST_CUT: f64 = 0.5;
const LATER_CUT: f64 = 0.3;

/// A branch being followed.
pub struct Continuation<'a, 'line> {
    stepper: PredictorCorrector<'a, 'line>,
    pub here: Rc<BranchPoint<'a>>,
    /// t stays within these, and lands exactly on them.
    limits: [f64; 2],
    distance: f64,
    work: usize,
    /// The parameter that t is, if typed laws are watched.
    watched: Option<Parameter>,
    beyond_fold: Option<BranchArc<'a>>,
    pub turns: Turns,
}

impl<'a, 'line> Continuation<'a, 'line> {
    pub fn new(stepper: PredictorCorrector<'a, 'line>, start: BranchPoint<'a>, limits: [f64; 2]) -> Self {
        Self {
            stepper,
            turns: Turns::starting_at(start.t, start.advance > 0.0),
            here: Rc::new(start),
            limits,
            distance: FIRST_STEP,
            work: 0,
            watched: None,
            beyond_fold: None,
        }
    }

    /// Also keeps each step so short that a typed law changes little within it. A law can change and change back
    /// between two states that look alike, which matters if the states on the way are wanted.
    pub fn watching_law(self, parameter: Parameter) -> Self {
        let has_typed_law = self.stepper.kernels.growth().expressions().next().is_some();
        Self { watched: has_typed_law.then_some(parameter), ..self }
    }

    /// g at some places and stresses of the present state, as it would be at `t`.
    fn rates_at(&self, t: f64) -> Vec<f64> {
        let crypt = &self.here.crypt;
        let growth = self.stepper.kernels.growth();
        let stresses = [crypt.solution.landmarks.nx_base, crypt.point.n_star - 1.0, crypt.point.n_star + 1.0];
        let point = self.stepper.line.at(t);
        // The places crowd towards the base, where the signal is.
        let places = evenly_spaced(1.0, LAW_PLACES).map(|x| crypt.point.l * x * x);
        places.flat_map(|s| stresses.map(|n| growth.rate(&point, s, n).g)).collect()
    }

    /// How far t may move from here before the typed law has changed by more than is allowed.
    fn reach_of_law(&self, furthest: f64) -> f64 {
        let now = self.rates_at(self.here.t);
        let looks = (1..=LAW_LOOKS).map(|look| furthest * look as f64 / LAW_LOOKS as f64);
        let is_alike =
            |move_by: &f64| largest_gap(&now, &self.rates_at(self.here.t + move_by)) <= LARGEST_LAW_CHANGE;
        looks.take_while(is_alike).last().unwrap_or(furthest / LAW_LOOKS as f64)
    }

    /// The branch ends a little further on, where the rod's stretch falls to zero.
    pub fn is_crushed(&self) -> bool {
        self.here.crypt.solution.least_stretch < CRUSHED_STRETCH
    }

    /// Whether it has arrived at one of its limits, has turned back for good, or is crushed.
    pub fn has_ended(&self) -> bool {
        let is_at_limit = self.here.t == self.limits[usize::from(self.here.advance > 0.0)];
        self.beyond_fold.is_none()
            && (is_at_limit || self.turns.has_turned_back_for_good() || self.is_crushed())
    }

    /// The next arc, or why the shortest step was refused.
    pub async fn next_arc(&mut self) -> Result<BranchArc<'a>, Rejection> {
        if let Some(arc) = self.beyond_fold.take() {
            return Ok(arc);
        }
        let here = Rc::clone(&self.here);
        let rate =
            (here.change_rate / LARGEST_CHANGE).max(self.stepper.line.pace(&here.crypt.point) / LARGEST_MOVE);
        self.distance = self.distance.min(1.0 / (here.advance.abs() * rate));
        if let Some(parameter) = self.watched {
            let to_limit = (self.limits[usize::from(here.advance > 0.0)] - here.t) / here.advance;
            let furthest = self.distance.min(to_limit) * here.advance;
            self.distance =
                self.distance.min((self.reach_of_law(furthest) / here.advance).max(2.0 * SHORTEST_STEP));
            let growth = self.stepper.kernels.growth();
            let clear =
                growth.reach_in(&here.crypt.point, parameter, STEPS_ACROSS_WINDOW * furthest) / here.advance;
            self.distance = self.distance.min(clear / STEPS_ACROSS_WINDOW);
        }
        let mut cut = FIRST_CUT;
        while self.work < MOST_WORK {
            self.work += here.crypt.state.segments;
            let mut attempt = self.attempt(&here, false).await;
            // Where a typed law peaks in t, the state turns round more sharply than a step along the branch can.
            if attempt.is_err() && self.watched.is_some() && self.distance <= CORNER_STEP {
                attempt = Box::pin(self.attempt(&here, true)).await;
            }
            let t = here.t;
            let distance = self.distance;
            match &attempt {
                Ok(arc) => log::debug!(
                    "step of {distance:.2e} from t = {t:.6} to {:.6}, depth {:.4}, sloughing {:.4}, least stretch {:.3}, {} segments{}",
                    arc.to.t,
                    arc.to.crypt.solution.depth,
                    arc.to.crypt.solution.landmarks.sloughing,
                    arc.to.crypt.solution.least_stretch,
                    arc.to.crypt.state.segments,
                    if arc.ends_at_fold { ", a fold" } else { "" }
                ),
                Err(why) => log::debug!("step of {distance:.2e} from t = {t:.6} rejected: {why:?}"),
            }
            match attempt {
                Err(why) if self.distance < SHORTEST_STEP || why == Rejection::HeapFull => return Err(why),
                Err(_) => self.distance *= std::mem::replace(&mut cut, LATER_CUT),
                arc => return arc,
            }
        }
        Err(Rejection::OutOfWork)
    }

    /// Whether the corrector has slid back along the branch, or on past a feature of a watched law.
    fn has_slipped(&self, here: &BranchPoint, next: &BranchPoint) -> bool {
        let moved = next.t - here.t;
        let growth = self.stepper.kernels.growth();
        let aimed = self.distance * here.advance;
        // Newton's method takes the law for linear in t, so a state that has slid far is not on the branch.
        let has_slid = || {
            (moved - aimed).abs() > LONGEST_SLIDE * aimed.abs()
                && largest_gap(&self.rates_at(here.t + aimed), &self.rates_at(next.t)) > SLIGHT_LAW_CHANGE
        };
        self.watched.is_some_and(|parameter| {
            moved * here.advance < 0.0
                || has_slid()
                || growth.reach_in(&here.crypt.point, parameter, moved) != moved
        })
    }

    async fn attempt(
        &mut self,
        here: &Rc<BranchPoint<'a>>,
        holds_parameter: bool,
    ) -> Result<BranchArc<'a>, Rejection> {
        let stepper = self.stepper;
        let limit = self.limits[usize::from(here.advance > 0.0)];
        let to_limit = (limit - here.t) / here.advance;
        let lands = to_limit <= 1.1 * self.distance;
        let mut next = if lands {
            self.distance = to_limit;
            stepper.step_to(here, limit).await?
        } else if holds_parameter {
            stepper.step_to(here, here.t + self.distance * here.advance).await?
        } else {
            stepper.step(here, self.distance, stepper.passing_tolerance()).await?
        };
        let distance = self.distance;
        let is_shortest = distance < 2.0 * SHORTEST_STEP;
        let seems_to_fold = here.advance * next.advance < 0.0;
        if is_shortest && seems_to_fold && !holds_parameter && here.agreement(&next) < -0.5 {
            // The determinant changes sign here with no fold: another branch crosses. Keep straight on.
            next.turn_round();
        }
        let folds = (next.advance > 0.0) != (here.advance > 0.0);
        let [lowest, highest] = self.limits;
        let is_within = |point: &BranchPoint| (lowest..=highest).contains(&point.t);
        let sharpest_turn = if distance <= CORNER_STEP && !folds { 0.0 } else { SHARPEST_TURN };
        if next.first_correction > STRAYING_CORRECTION {
            return Err(Rejection::Strayed);
        } else if here.agreement(&next) < sharpest_turn && !is_shortest && !holds_parameter {
            return Err(Rejection::SharpTurn);
        } else if folds && holds_parameter {
            return Err(Rejection::CrossedFold);
        } else if !(folds || holds_parameter)
            && distance > SHORT_STEP
            && may_turn_back([here.advance, next.advance], (next.t - here.t) / distance)
        {
            return Err(Rejection::MayHideFolds);
        } else if !folds && self.has_slipped(here, &next) {
            return Err(Rejection::Strayed);
        } else if (folds && lands) || !is_within(&next) {
            return Err(Rejection::PassedLimit);
        }

        if distance <= SHORT_STEP && !lands && !folds && !stepper.kernels.is_retry {
            // A short step keeps its mesh. Left to go stale, that would make every longer step look like a jump.
            self.stepper = stepper.with_fine_meshes();
            self.work += SHORT_STEP_WORK;
            let fresh = Box::pin(self.stepper.remeshed(&next)).await.ok();
            next =
                fresh.filter(|fresh| fresh.advance * next.advance > 0.0 && is_within(fresh)).unwrap_or(next);
        }

        let next = Rc::new(next);
        let mut arc = BranchArc::of_step(here, &next, distance);
        if folds {
            let advances = [here.advance, next.advance];
            let (fold, at) =
                stepper.locate_event(&arc, advances, 1e-2, async |point| Some(point.advance)).await?;
            if !is_within(&fold) {
                return Err(Rejection::PassedLimit);
            }
            self.turns.pass(fold.t);
            let [before, after] = arc.cut_at(fold, at, true);
            arc = before;
            self.beyond_fold = Some(after);
        }
        self.distance *= (AIMED_CORRECTION / next.first_correction).sqrt().clamp(0.6, 2.0);
        self.turns.pass(next.t);
        self.here = next;
        Ok(arc)
    }
}

/// Whether t could stall inside a step, given dt/ds at its ends and on average. Two folds could hide there.
fn may_turn_back([start, end]: [f64; 2], mean: f64) -> bool {
    let slope = |x: f64| start + x * (end - start) + 6.0 * x * (1.0 - x) * (mean - 0.5 * (start + end));
    [0.25, 0.5, 0.75].into_iter().any(|x| slope(x) * start.signum() < 0.4 * start.abs().min(end.abs()))
}
