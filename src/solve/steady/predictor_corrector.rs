//! Single moves along a branch: an Euler predictor, a new mesh, and Newton's method.

use std::rc::Rc;

use super::crypt::{Crypt, Guess};
use super::newton::{Corrected, Corrector, Tangent, correct};
use super::parameter_line::ParameterLine;
use super::{Rejection, density};
use crate::backend::records::Density;
use crate::solve::bracket::{Bracket, Spot};
use crate::solve::gauss;
use crate::solve::kernels::Kernels;

/// A step is sized so that its guess needs about this correction, and is refused if it needs that one.
pub const AIMED_CORRECTION: f64 = 0.06;
pub const STRAYING_CORRECTION: f64 = 3.0 * AIMED_CORRECTION;
/// Shorter steps keep their mesh, since a new one would move the state by as much as they do.
pub const SHORT_STEP: f64 = 4e-3;
/// A state gets a new mesh, up to so many times, while an error indicator is this many times the one aimed at.
const MOST_REMESHINGS: usize = 4;
const TOO_ROUGH: f64 = 12.0;
/// A guess that needed less correction than this had its kinks where they belong.
const ALIGNED_CORRECTION: f64 = 0.02;
const MOST_SEARCH_STEPS: usize = 24;

/// A state on a branch, with the branch's direction there.
pub struct BranchPoint<'a> {
    pub crypt: Crypt<'a>,
    pub t: f64,
    /// The move of t to which the crypt's tangent is the response.
    dt: f64,
    /// The largest relative change of the shape or the stress for a unit of t.
    pub change_rate: f64,
    /// dt/ds, where s is the length along the branch in the direction of travel.
    pub advance: f64,
    /// The direction of travel in a few measures that do not depend on the mesh, as a unit vector.
    direction: [f64; 6],
    pub first_correction: f64,
}

impl<'a> BranchPoint<'a> {
    /// `sense` times the sign of the Jacobian's determinant is the sign of dt/ds, all along a branch.
    fn new(
        Corrected { crypt, tangent, first_correction, .. }: Corrected<'a>,
        line: &ParameterLine,
        sense: f64,
    ) -> Self {
        let Tangent { t, dt, response } = *tangent.expect("a corrector along a line finds the tangent");
        let moving = ParameterLine::WEIGHT * line.pace(&crypt.point);
        let advance =
            sense * crypt.solution.orientation / (response.inner_product / (dt * dt) + moving.powi(2)).sqrt();
        let own = crypt.solution.landmarks;
        let change = response.landmarks;
        let relative = |change: f64, value: f64, floor: f64| change / (dt * (value.abs() + floor));
        let parts = [
            relative(change.m_base, own.m_base, 2.0),
            relative(change.nx_base, own.nx_base, 2.0),
            relative(change.m_top, own.m_top, 2.0),
            relative(change.sloughing, own.sloughing, 0.5),
            relative(response.depth, crypt.point.l, 0.0),
            moving,
        ];
        let scale = advance.signum() / gauss::dot(&parts, &parts).sqrt();
        let change_rate = response.scaled_max_norm / dt.abs();
        Self {
            crypt,
            t,
            dt,
            change_rate,
            advance,
            direction: parts.map(|part| scale * part),
            first_correction,
        }
    }

    fn sense(&self) -> f64 {
        self.advance.signum() * self.crypt.solution.orientation
    }

    /// The cosine of the angle between two directions of travel.
    pub fn agreement(&self, other: &Self) -> f64 {
        gauss::dot(&self.direction, &other.direction)
    }

    pub fn turn_round(&mut self) {
        self.advance = -self.advance;
        self.direction = self.direction.map(|part| -part);
    }
}

/// A stretch of a branch along which t moves one way.
#[derive(Clone)]
pub struct BranchArc<'a> {
    pub from: Rc<BranchPoint<'a>>,
    pub to: Rc<BranchPoint<'a>>,
    /// The step that holds this arc starts at `origin`, and the arc spans these distances from there.
    origin: Rc<BranchPoint<'a>>,
    span: [f64; 2],
    pub starts_at_fold: bool,
    pub ends_at_fold: bool,
}

impl<'a> BranchArc<'a> {
    pub fn of_step(from: &Rc<BranchPoint<'a>>, to: &Rc<BranchPoint<'a>>, distance: f64) -> Self {
        let [from, to, origin] = [from, to, from].map(Rc::clone);
        Self { from, to, origin, span: [0.0, distance], starts_at_fold: false, ends_at_fold: false }
    }

    /// The two parts on either side of a point at this distance from the origin.
    pub fn cut_at(self, point: BranchPoint<'a>, distance: f64, is_fold: bool) -> [Self; 2] {
        let point = Rc::new(point);
        let after = Self {
            from: Rc::clone(&point),
            span: [distance, self.span[1]],
            starts_at_fold: is_fold,
            ..self.clone()
        };
        [Self { to: point, span: [self.span[0], distance], ends_at_fold: is_fold, ..self }, after]
    }

    /// This arc and the next, which meet at a fold within one step.
    pub fn joined(&self, next: &Self) -> Self {
        Self {
            to: Rc::clone(&next.to),
            span: [self.span[0], next.span[1]],
            ends_at_fold: false,
            ..self.clone()
        }
    }

    pub fn length(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    /// Whether the arc meets `t` after its start.
    pub fn crosses(&self, t: f64) -> bool {
        t != self.from.t && (t - self.from.t) * (t - self.to.t) <= 0.0
    }

    /// The sign of the Jacobian's determinant inside the arc.
    fn orientation(&self) -> f64 {
        if self.starts_at_fold {
            self.to.crypt.solution.orientation
        } else {
            self.from.crypt.solution.orientation
        }
    }
}

/// The means to move along one line.
#[derive(Clone, Copy)]
pub struct PredictorCorrector<'a, 'line> {
    pub kernels: Kernels<'a>,
    pub line: &'line ParameterLine,
    has_fine_meshes: bool,
}

impl<'a, 'line> PredictorCorrector<'a, 'line> {
    pub fn new(kernels: Kernels<'a>, line: &'line ParameterLine) -> Self {
        Self { kernels, line, has_fine_meshes: kernels.is_retry }
    }

    pub fn with_fine_meshes(self) -> Self {
        Self { has_fine_meshes: true, ..self }
    }

    /// The same point of the branch, on a mesh that is planned afresh.
    pub async fn remeshed(self, point: &BranchPoint<'a>) -> Result<BranchPoint<'a>, Rejection> {
        let corrector = Corrector::MoorePenrose(self.line, point.t);
        let corrected =
            self.follow_tangent(point, point.t, corrector, false, self.passing_tolerance()).await?;
        Ok(BranchPoint {
            first_correction: point.first_correction,
            ..BranchPoint::new(corrected, self.line, point.sense())
        })
    }

    /// The error that Newton's method may leave in a state that is only passed through.
    pub fn passing_tolerance(self) -> f64 {
        if self.kernels.is_retry { 1e-4 } else { 1e-3 }
    }

    /// The same, in a state that is kept.
    fn keeping_tolerance(self) -> f64 {
        if self.kernels.is_retry { 1e-8 } else { 3e-5 }
    }

    fn density(self) -> Density {
        density::coarse(self.has_fine_meshes)
    }

    /// Corrects a guess, on new meshes if it turns out too rough for its own.
    async fn correct(
        self,
        guess: Guess<'a, '_>,
        corrector: Corrector<'_>,
        tolerance: f64,
    ) -> Result<Corrected<'a>, Rejection> {
        let mut corrected = correct(guess, corrector, tolerance).await?;
        let first_correction = corrected.first_correction;
        for round in 0..MOST_REMESHINGS {
            // The guess put the kinks only roughly, and the Jacobian feels that at first order.
            let is_aligned = round > 0 || !self.kernels.is_retry || first_correction < ALIGNED_CORRECTION;
            if is_aligned && corrected.largest_indicator < TOO_ROUGH * self.density().indicator {
                break;
            }
            let corrector = match (corrector, &corrected.tangent) {
                (Corrector::MoorePenrose(line, _), Some(tangent)) => Corrector::MoorePenrose(line, tangent.t),
                _ => corrector,
            };
            let surveyed = corrected.crypt.into_guess().surveyed(self.density()).await;
            corrected =
                Corrected { first_correction, ..surveyed.solved_on_plan(corrector, tolerance).await? };
        }
        Ok(corrected)
    }

    /// The state that the tangent at `from` leads to, from its guess at `t`.
    async fn follow_tangent(
        self,
        from: &BranchPoint<'a>,
        t: f64,
        corrector: Corrector<'_>,
        keeps_mesh: bool,
        tolerance: f64,
    ) -> Result<Corrected<'a>, Rejection> {
        let predicted = from.crypt.predicted((t - from.t) / from.dt, Rc::new(self.line.at(t)))?;
        let surveyed;
        let guess = if keeps_mesh {
            predicted
        } else {
            surveyed = predicted.surveyed(self.density()).await;
            surveyed.remeshed()?
        };
        self.correct(guess, corrector, tolerance).await
    }

    /// The branch point at a solved or nearly solved state, heading for larger t if `heading` is 1.
    pub async fn start(
        self,
        guess: Guess<'a, '_>,
        t: f64,
        heading: f64,
    ) -> Result<BranchPoint<'a>, Rejection> {
        let corrected =
            self.correct(guess, Corrector::FixedParameter(self.line, t), self.keeping_tolerance()).await?;
        let sense = heading * corrected.crypt.solution.orientation;
        Ok(BranchPoint::new(corrected, self.line, sense))
    }

    /// A step of this length along the branch.
    pub async fn step(
        self,
        from: &BranchPoint<'a>,
        distance: f64,
        tolerance: f64,
    ) -> Result<BranchPoint<'a>, Rejection> {
        let t = from.t + distance * from.advance;
        let corrector = Corrector::MoorePenrose(self.line, t);
        let corrected = self.follow_tangent(from, t, corrector, distance <= SHORT_STEP, tolerance).await?;
        Ok(BranchPoint::new(corrected, self.line, from.sense()))
    }

    /// A step that ends exactly at `t`.
    pub async fn step_to(self, from: &BranchPoint<'a>, t: f64) -> Result<BranchPoint<'a>, Rejection> {
        let corrector = Corrector::FixedParameter(self.line, t);
        let corrected = self.follow_tangent(from, t, corrector, false, self.passing_tolerance()).await?;
        Ok(BranchPoint::new(corrected, self.line, from.sense()))
    }

    /// The point in an arc at which `measure` is zero, given its values at the two ends, with its distance from the
    /// arc's origin. The search ends when it has narrowed to `sharpness` of the arc.
    pub async fn locate_event(
        self,
        arc: &BranchArc<'a>,
        values: [f64; 2],
        sharpness: f64,
        measure: impl AsyncFn(&BranchPoint<'a>) -> Option<f64>,
    ) -> Result<(BranchPoint<'a>, f64), Rejection> {
        let mut bracket = Bracket([0, 1].map(|end| Spot { s: arc.span[end], value: values[end] }));
        for _ in 0..MOST_SEARCH_STEPS {
            let distance = bracket.guess();
            let point = self.step(&arc.origin, distance, self.keeping_tolerance()).await?;
            let value = measure(&point).await.ok_or(Rejection::EventNotFound)?;
            if value.abs() <= sharpness * (values[0] - values[1]).abs()
                || bracket.width() <= sharpness * arc.length()
            {
                return Ok((point, distance));
            }
            bracket.narrow(Spot { s: distance, value });
        }
        Err(Rejection::EventNotFound)
    }

    /// An arc cut into so many equal parts, as far as the states between them can be found.
    pub async fn split(self, arc: &BranchArc<'a>, count: usize) -> Vec<BranchArc<'a>> {
        let mut parts = Vec::new();
        let mut rest = arc.clone();
        for distance in (1..count).map(|index| arc.span[0] + arc.length() * index as f64 / count as f64) {
            if let Ok(point) = self.step(&arc.origin, distance, self.keeping_tolerance()).await {
                let [part, after] = rest.cut_at(point, distance, false);
                parts.push(part);
                rest = after;
            }
        }
        parts.push(rest);
        parts
    }

    /// The state at `t` in an arc.
    pub async fn solve_at(self, arc: &BranchArc<'a>, t: f64) -> Result<Crypt<'a>, Rejection> {
        let from = async |point: &BranchPoint<'a>| match self
            .follow_tangent(point, t, Corrector::Plain, false, self.keeping_tolerance())
            .await?
        {
            found if found.crypt.solution.orientation != arc.orientation() => Err(Rejection::CrossedFold),
            found if found.first_correction >= STRAYING_CORRECTION => Err(Rejection::Strayed),
            found => Ok(found.crypt),
        };
        if !arc.starts_at_fold && !arc.ends_at_fold {
            let distance = |point: &BranchPoint| ((t - point.t) / point.advance).abs();
            let nearer = if distance(&arc.from) < distance(&arc.to) { &arc.from } else { &arc.to };
            if let Ok(crypt) = from(nearer).await {
                return Ok(crypt);
            }
        }
        // Boxed, since few get this far.
        let misses = [arc.from.t - t, arc.to.t - t];
        let (close, _) =
            Box::pin(self.locate_event(arc, misses, 1e-3, async |point| Some(point.t - t))).await?;
        Box::pin(async move { from(&close).await }).await
    }
}
