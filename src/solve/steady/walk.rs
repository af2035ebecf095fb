//! Pseudo-arclength continuation along a line of parameters, through folds.
//!
//! A walk chooses its steps with no regard to the points that are wanted from it. Those are then found
//! within its legs, each by itself, so no point depends on another.

use std::rc::Rc;

use super::crypt::{BENDING, Crypt, FLOW};
use super::curves::Curves;
use super::line::Line;
use super::mesh::{Density, remesh};
use super::newton::{Corrected, Freedom, correct, largest_part, overlap};
use crate::backend::Quad;
use crate::solve::batch::Kernels;
use crate::solve::bracket::{Bracket, Spot};

/// A step is sized so that its guess needs about this correction.
const AIMED_CORRECTION: f64 = 0.06;
/// The most that one step may change the shape or the stress, and the parameters, in relative terms.
const LARGEST_CHANGE: f64 = 0.5;
const LARGEST_MOVE: f64 = 0.6;
const SHORTEST_STEP: f64 = 1e-4;
/// Shorter steps keep their mesh, since a new one would move the state by as much as they do.
const SHORT_STEP: f64 = 4e-3;
const MOST_ATTEMPTS: usize = 1500;
/// A branch has turned back for good after this many folds in a row that get no further than an earlier
/// one. Some deep branches snake for ever, adding one wrinkle after another.
const MOST_IDLE_FOLDS: usize = 12;

/// A state on a branch, with the branch's direction there.
pub struct Station {
    pub crypt: Crypt,
    pub t: f64,
    /// The derivative of the state with respect to t.
    slope: Vec<Quad>,
    /// dt/ds, where s is the length along the branch in the direction of travel.
    pub advance: f64,
    /// The direction of travel in a few measures that do not depend on the mesh, as a unit vector.
    bearing: [f64; 6],
    first_correction: f64,
}

impl Station {
    /// `sense` times the sign of the Jacobian's determinant is the sign of dt/ds, all along a branch.
    fn new(Corrected { crypt, t, slope, first_correction }: Corrected, line: &Line, sense: f64) -> Self {
        let moving = Line::WEIGHT * line.pace(t);
        let advance = sense * crypt.orientation / (overlap(&crypt, &slope, &slope) + moving.powi(2)).sqrt();
        let top = 4 * crypt.segments();
        let relative = |quad: usize, part: usize, floor: f64| {
            slope[quad][part] / (crypt.quads[quad][part].abs() + floor)
        };
        let parts = [
            relative(BENDING, 1, 2.0),
            relative(BENDING, 2, 2.0),
            relative(top + BENDING, 1, 2.0),
            relative(top + FLOW, 0, 0.5),
            slope[top + 2][0] / crypt.point.l,
            moving,
        ];
        let scale = advance.signum() / parts.iter().map(|part| part * part).sum::<f64>().sqrt();
        Self { crypt, t, slope, advance, bearing: parts.map(|part| scale * part), first_correction }
    }

    fn sense(&self) -> f64 {
        self.advance.signum() * self.crypt.orientation
    }

    /// The cosine of the angle between two directions of travel.
    fn agreement(&self, other: &Self) -> f64 {
        crate::solve::gauss::dot(&self.bearing, &other.bearing)
    }
}

/// A stretch of a branch along which t moves one way.
#[derive(Clone)]
pub struct Leg {
    pub from: Rc<Station>,
    pub to: Rc<Station>,
    /// The step that holds this leg starts at `origin`, and the leg spans these distances from there.
    origin: Rc<Station>,
    span: [f64; 2],
    pub starts_at_fold: bool,
    pub ends_at_fold: bool,
}

impl Leg {
    /// The leg that is just one station.
    pub fn at(station: &Rc<Station>) -> Self {
        let [from, to, origin] = [station; 3].map(Rc::clone);
        Self { from, to, origin, span: [0.0; 2], starts_at_fold: false, ends_at_fold: false }
    }

    /// This leg and the next, which meet at a fold within one step.
    pub fn joined(&self, next: &Self) -> Self {
        Self {
            to: Rc::clone(&next.to),
            span: [self.span[0], next.span[1]],
            ends_at_fold: false,
            ..self.clone()
        }
    }

    /// Whether the leg meets `t` after its start.
    pub fn crosses(&self, t: f64) -> bool {
        t != self.from.t && (t - self.from.t) * (t - self.to.t) <= 0.0
    }

    /// The sign of the Jacobian's determinant inside the leg.
    pub fn orientation(&self) -> f64 {
        if self.starts_at_fold { self.to.crypt.orientation } else { self.from.crypt.orientation }
    }
}

/// The means to move along one line.
#[derive(Clone, Copy)]
pub struct Track<'a> {
    pub kernels: Kernels<'a>,
    pub line: &'a Line,
}

impl Track<'_> {
    /// The error that Newton's method may leave in a state that is only passed through, and in one that is kept.
    fn tolerances(self) -> [f64; 2] {
        if self.kernels.is_last_resort { [1e-6, 1e-8] } else { [1e-3, 3e-5] }
    }

    /// Corrects a guess, on new meshes if it turns out too rough for its own.
    async fn settle(self, guess: Crypt, freedom: Freedom<'_>, enough: f64) -> Option<Corrected> {
        let density = Density::coarse(self.kernels.is_last_resort);
        let mut corrected = correct(self.kernels, guess, freedom, enough).await?;
        for round in 0..4 {
            let Corrected { crypt, t, first_correction, .. } = &corrected;
            // The guess put the kinks only roughly, and the Jacobian feels that at first order.
            let is_aligned = round > 0 || !self.kernels.is_last_resort;
            if is_aligned
                && crypt.roughness.iter().all(|roughness| f64::from(*roughness) < 12.0 * density.roughness)
            {
                break;
            }
            let guess = remesh(&Curves::of(self.kernels.sampler, crypt), &density, &[], &[])?;
            let freedom =
                if let Freedom::Sliding(line, _) = freedom { Freedom::Sliding(line, *t) } else { freedom };
            let first_correction = *first_correction;
            corrected = Corrected {
                first_correction,
                ..Box::pin(correct(self.kernels, guess, freedom, enough)).await?
            };
        }
        Some(corrected)
    }

    /// The guess at `t` along a station's tangent.
    fn predict(self, from: &Station, t: f64, new_mesh: bool) -> Option<Crypt> {
        let mut guess = from.crypt.clone();
        guess.shift(t - from.t, &from.slope, Some(self.line.at(t)));
        if (0..guess.segments()).any(|segment| guess.length_of(segment) <= 0.0) {
            return None;
        }
        if !new_mesh {
            return Some(guess);
        }
        remesh(
            &Curves::of(self.kernels.sampler, &guess),
            &Density::coarse(self.kernels.is_last_resort),
            &[],
            &[],
        )
    }

    /// The station at a solved or nearly solved state, heading for larger t if `heading` is 1.
    pub async fn start(self, guess: Crypt, t: f64, heading: f64) -> Option<Station> {
        let corrected = self.settle(guess, Freedom::Pinned(self.line, t), self.tolerances()[1]).await?;
        let sense = heading * corrected.crypt.orientation;
        Some(Station::new(corrected, self.line, sense))
    }

    async fn step(self, from: &Station, distance: f64, enough: f64) -> Option<Station> {
        let t = from.t + distance * from.advance;
        let guess = self.predict(from, t, distance > SHORT_STEP)?;
        Some(Station::new(
            self.settle(guess, Freedom::Sliding(self.line, t), enough).await?,
            self.line,
            from.sense(),
        ))
    }

    /// The station in a leg at which `measure` is zero, given its values at the two ends, with its
    /// distance from the leg's origin. The search ends when it has narrowed to `sharpness` of the leg.
    pub async fn zero_in(
        self,
        leg: &Leg,
        values: [f64; 2],
        sharpness: f64,
        measure: impl AsyncFn(&Station) -> Option<f64>,
    ) -> Option<(Station, f64)> {
        let mut bracket = Bracket([0, 1].map(|end| Spot { s: leg.span[end], value: values[end] }));
        for _ in 0..24 {
            let distance = bracket.guess();
            let station = self.step(&leg.origin, distance, self.tolerances()[1]).await?;
            let value = measure(&station).await?;
            if value.abs() <= sharpness * (values[0] - values[1]).abs()
                || bracket.width() <= sharpness * (leg.span[1] - leg.span[0])
            {
                return Some((station, distance));
            }
            bracket.narrow(Spot { s: distance, value });
        }
        None
    }

    /// A leg cut into parts of at most this length, as far as the states between them can be found.
    pub async fn split(self, leg: &Leg, longest: f64) -> Vec<Leg> {
        let [start, end] = leg.span;
        let count = ((end - start) / longest).ceil() as usize;
        let (mut parts, mut rest) = (Vec::new(), leg.clone());
        for distance in (1..count).map(|place| start + (end - start) * place as f64 / count as f64) {
            if let Some(station) = self.step(&leg.origin, distance, self.tolerances()[1]).await.map(Rc::new) {
                parts.push(Leg {
                    to: Rc::clone(&station),
                    span: [rest.span[0], distance],
                    ends_at_fold: false,
                    ..rest.clone()
                });
                rest = Leg { from: station, span: [distance, end], starts_at_fold: false, ..rest };
            }
        }
        parts.push(rest);
        parts
    }

    /// The state at `t` in a leg.
    pub async fn land(self, leg: &Leg, t: f64) -> Option<Crypt> {
        let from = async |station: &Station| {
            let landed =
                self.settle(self.predict(station, t, true)?, Freedom::None, self.tolerances()[1]).await?;
            (landed.crypt.orientation == leg.orientation()
                && landed.first_correction < 3.0 * AIMED_CORRECTION)
                .then_some(landed.crypt)
        };
        if !leg.starts_at_fold && !leg.ends_at_fold {
            let distance = |station: &Station| ((t - station.t) / station.advance).abs();
            let nearer = if distance(&leg.from) < distance(&leg.to) { &leg.from } else { &leg.to };
            if let Some(crypt) = from(nearer).await {
                return Some(crypt);
            }
        }
        // Boxed, since few landings get this far.
        let (close, _) = Box::pin(
            self.zero_in(leg, [leg.from.t - t, leg.to.t - t], 1e-3, async |station| Some(station.t - t)),
        )
        .await?;
        Box::pin(async move { from(&close).await }).await
    }
}

/// A branch being followed.
pub struct Walk<'a> {
    track: Track<'a>,
    pub here: Rc<Station>,
    /// t stays within these, and the walk lands exactly on them.
    limits: [f64; 2],
    distance: f64,
    attempts_left: usize,
    beyond_fold: Option<Leg>,
    /// The first direction of t, the furthest fold that way, and the folds since that one.
    heading: f64,
    furthest_fold: f64,
    idle_folds: usize,
}

impl<'a> Walk<'a> {
    pub fn new(track: Track<'a>, start: Station, limits: [f64; 2]) -> Self {
        Self {
            track,
            heading: start.advance.signum(),
            furthest_fold: f64::NEG_INFINITY,
            idle_folds: 0,
            here: Rc::new(start),
            limits,
            distance: 0.1,
            attempts_left: MOST_ATTEMPTS,
            beyond_fold: None,
        }
    }

    /// Whether the walk has arrived at one of its limits, or has turned back for good.
    pub fn has_ended(&self) -> bool {
        let is_at_limit = self.here.t == self.limits[usize::from(self.here.advance > 0.0)];
        self.beyond_fold.is_none() && (is_at_limit || self.idle_folds >= MOST_IDLE_FOLDS)
    }

    /// The next leg, or `None` if the walk is stuck.
    pub async fn next_leg(&mut self) -> Option<Leg> {
        if let Some(leg) = self.beyond_fold.take() {
            return Some(leg);
        }
        let here = Rc::clone(&self.here);
        let change = largest_part(&here.crypt, &here.slope) / LARGEST_CHANGE;
        let longest = 1.0 / (here.advance.abs() * change.max(self.track.line.pace(here.t) / LARGEST_MOVE));
        self.distance = self.distance.min(longest);
        while self.attempts_left > 0 {
            self.attempts_left -= 1;
            if let Some(leg) = self.attempt(&here).await {
                return Some(leg);
            }
            if self.distance < SHORTEST_STEP {
                break;
            }
            self.distance *= 0.5;
        }
        None
    }

    async fn attempt(&mut self, here: &Rc<Station>) -> Option<Leg> {
        let track = self.track;
        let limit = self.limits[usize::from(here.advance > 0.0)];
        let to_limit = (limit - here.t) / here.advance;
        let lands = to_limit <= 1.1 * self.distance;
        let mut next = if lands {
            self.distance = to_limit;
            let corrected = track
                .settle(
                    track.predict(here, limit, true)?,
                    Freedom::Pinned(track.line, limit),
                    track.tolerances()[0],
                )
                .await?;
            Station::new(corrected, track.line, here.sense())
        } else {
            track.step(here, self.distance, track.tolerances()[0]).await?
        };
        let distance = self.distance;
        let is_shortest = distance < 2.0 * SHORTEST_STEP;
        if is_shortest && here.agreement(&next) < -0.5 {
            // The determinant changes sign here with no fold: another branch crosses. Keep straight on.
            (next.advance, next.bearing) = (-next.advance, next.bearing.map(|part| -part));
        }
        let folds = (next.advance > 0.0) != (here.advance > 0.0);
        let strays =
            next.first_correction > 3.0 * AIMED_CORRECTION || (here.agreement(&next) < 0.75 && !is_shortest);
        let hides_folds = !folds
            && distance > SHORT_STEP
            && may_turn_back([here.advance, next.advance], (next.t - here.t) / distance);
        if strays || hides_folds || (folds && lands) || !(self.limits[0]..=self.limits[1]).contains(&next.t) {
            return None;
        }

        let next = Rc::new(next);
        let (origin, span) = (Rc::clone(here), [0.0, distance]);
        let mut leg = Leg {
            from: Rc::clone(here),
            to: Rc::clone(&next),
            origin,
            span,
            starts_at_fold: false,
            ends_at_fold: false,
        };
        if folds {
            let (fold, at) = track
                .zero_in(&leg, [here.advance, next.advance], 1e-2, async |station| Some(station.advance))
                .await?;
            if !(self.limits[0]..=self.limits[1]).contains(&fold.t) {
                return None;
            }
            self.idle_folds =
                if self.heading * fold.t > self.furthest_fold { 0 } else { self.idle_folds + 1 };
            self.furthest_fold = self.furthest_fold.max(self.heading * fold.t);
            let fold = Rc::new(fold);
            self.beyond_fold = Some(Leg {
                from: Rc::clone(&fold),
                span: [at, distance],
                starts_at_fold: true,
                ..leg.clone()
            });
            leg = Leg { to: fold, span: [0.0, at], ends_at_fold: true, ..leg };
        }
        self.distance *= (AIMED_CORRECTION / next.first_correction).sqrt().clamp(0.6, 2.0);
        self.here = next;
        Some(leg)
    }
}

/// Whether t could stall inside a step, given dt/ds at its ends and on average. Two folds could hide there.
fn may_turn_back([start, end]: [f64; 2], mean: f64) -> bool {
    let slope = |x: f64| start + x * (end - start) + 6.0 * x * (1.0 - x) * (mean - 0.5 * (start + end));
    [0.25, 0.5, 0.75].into_iter().any(|x| slope(x) * start.signum() < 0.4 * start.abs().min(end.abs()))
}
