//! Newton's method for a steady crypt, at fixed parameters or free to slide along a line of them.
//!
//! The shoot kernel finds each correction, and reports its norms. The host judges those, moves the parameters, and
//! sends the update back with its next call.

use super::Rejection;
use super::crypt::{Crypt, Filling, Guess, Solution};
use super::parameter_line::ParameterLine;
use crate::backend::records::{ShootArguments, ShootReply, TangentReply};
use crate::backend::{Call, parameters};
use crate::solve::error_model::newton::{FLUX_CURVATURE, LEAST_SHARE_OF_EXPECTED, expected_contraction};
use crate::solve::queue::Reply;

const MOST_ITERATIONS: usize = 7;
/// A state whose results are read is corrected to at least this.
pub const FINISHED: f64 = 1e-4;
/// A larger correction could carry the shape to another branch.
const LARGEST_CORRECTION: f64 = 0.4;
/// Each correction must be at most this share of the one before.
const SLOWEST_CONTRACTION: f64 = 0.8;
/// A poor guess of q spoils the first step alone, so a second that is smaller than this need not contract.
const HARMLESS_SECOND_STEP: f64 = 1e-3;
/// The damped method takes this share of a correction that fails to contract, which ends a cycle across a kink.
const DAMPING: f64 = 0.5;
const MOST_DAMPED_ITERATIONS: usize = 24;

/// What Newton's method may do with the parameters.
#[derive(Clone, Copy)]
pub enum Corrector<'a> {
    Plain,
    /// They stay at this t on the line, and the state's tangent along it is found too.
    FixedParameter(&'a ParameterLine, f64),
    /// They start at this t, and slide so as to keep each correction shortest.
    MoorePenrose(&'a ParameterLine, f64),
}

/// A converged state.
pub struct Corrected<'a> {
    pub crypt: Crypt<'a>,
    /// The size of the first correction, which tells how good the guess was.
    pub first_correction: f64,
    pub largest_indicator: f64,
    /// Unless the corrector was plain.
    pub tangent: Option<Box<Tangent>>,
}

/// The response of a state to a small move along its line.
pub struct Tangent {
    /// Where the state is on the line, and the size of that move.
    pub t: f64,
    pub dt: f64,
    pub response: TangentReply,
}

/// Corrects a guess until the error that is left should be at most `tolerance`.
pub fn correct<'a>(
    guess: Guess<'a, '_>,
    corrector: Corrector<'_>,
    tolerance: f64,
) -> impl Future<Output = Result<Corrected<'a>, Rejection>> {
    iterate(guess, corrector, NewtonControl::new(tolerance))
}

/// The same, but it damps a correction that would be refused. The caller must check where that leads.
pub fn correct_damped<'a>(
    guess: Guess<'a, '_>,
    corrector: Corrector<'_>,
    tolerance: f64,
) -> impl Future<Output = Result<Corrected<'a>, Rejection>> {
    iterate(guess, corrector, NewtonControl { may_damp: true, ..NewtonControl::new(tolerance) })
}

/// Judges the corrections of one state in turn. See "Newton's method" in docs/methods.md.
#[derive(Clone, Copy)]
pub struct NewtonControl {
    tolerance: f64,
    may_damp: bool,
    iteration: usize,
    largest_next: f64,
    /// The size of the first correction, which tells how good the guess was.
    pub first_correction: f64,
}

/// A correction that is accepted.
pub struct NewtonStep {
    /// The share of it to apply.
    pub damping: f64,
    /// The state after it, if that has converged.
    pub solution: Option<Solution>,
}

impl NewtonControl {
    /// For corrections until the error that is left should be at most `tolerance`.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            may_damp: false,
            iteration: 0,
            largest_next: LARGEST_CORRECTION,
            first_correction: 0.0,
        }
    }

    /// `move_length` is what a unit of the reply's slide counts in the length of a branch.
    #[inline]
    pub fn judge(&mut self, reply: &ShootReply, move_length: f64) -> Result<NewtonStep, Rejection> {
        if reply.orientation == 0.0 || !(reply.checksum + reply.scaled_max_norm + reply.slide).is_finite() {
            return Err(Rejection::NotFinite);
        }
        let size = reply.scaled_max_norm.max(move_length * reply.slide.abs());
        let remainder = self.remainder_after(size, reply);
        log::trace!("Newton iteration {}: correction {size:.2e}, leaving {remainder:.1e}", self.iteration);
        let has_converged = remainder <= self.tolerance;
        let may_stall = self.iteration == 1 && size < HARMLESS_SECOND_STEP;
        let damping = match size <= self.largest_next || has_converged || may_stall {
            true => 1.0,
            false if self.may_damp => DAMPING.min(LARGEST_CORRECTION / size),
            false => return Err(Rejection::Diverged),
        };
        if self.iteration == 0 {
            self.first_correction = size;
        }
        self.iteration += 1;
        self.largest_next = SLOWEST_CONTRACTION * size;
        let most_iterations = if self.may_damp { MOST_DAMPED_ITERATIONS } else { MOST_ITERATIONS };
        if !has_converged && self.iteration == most_iterations {
            return Err(Rejection::Diverged);
        }
        let ShootReply { landmarks, depth, least_stretch, orientation, .. } = *reply;
        let solution = Solution { landmarks, depth, least_stretch, orientation, remainder };
        Ok(NewtonStep { damping, solution: has_converged.then_some(solution) })
    }

    fn remainder_after(&self, size: f64, reply: &ShootReply) -> f64 {
        let expected = expected_contraction(size, reply.force_norm);
        if self.iteration > 0 {
            return size * (size / self.largest_next).max(LEAST_SHARE_OF_EXPECTED * expected).min(1.0);
        }
        // A new mesh can move the flux far more than the shape. Along a branch that is too little to matter.
        let counts_flux = self.tolerance <= FINISHED;
        let from_flux = if counts_flux { FLUX_CURVATURE * reply.force_norm * reply.flux_norm } else { 0.0 };
        size * expected.min(1.0) + from_flux
    }
}

fn iterate<'a>(
    Guess { mut crypt, filling, .. }: Guess<'a, '_>,
    mut corrector: Corrector<'_>,
    mut control: NewtonControl,
) -> impl Future<Output = Result<Corrected<'a>, Rejection>> {
    let mut shot = shoot(&mut crypt, &filling, corrector);
    async move {
        loop {
            let Shot { reply, dt, move_length } = shot?;
            let reply = reply.await;
            let mut reader = reply.reader();
            let found: ShootReply = reader.read();
            let NewtonStep { damping, solution } = control.judge(&found, move_length)?;
            let mut point = None;
            if let Corrector::MoorePenrose(line, t) = &mut corrector {
                *t += dt * damping * found.slide;
                point = Some(line.at(*t));
            }
            crypt.accept_correction(damping, damping * found.slide, point);
            if let Some(solution) = solution {
                crypt.solution = solution;
                return Ok(Corrected {
                    crypt,
                    first_correction: control.first_correction,
                    largest_indicator: found.largest_indicator,
                    tangent: corrector
                        .place()
                        .map(|(_, t)| Box::new(Tangent { t, dt, response: reader.read() })),
                });
            }
            let update = crypt.take_update();
            shot = shoot(&mut crypt, &update, corrector);
        }
    }
}

impl<'a> Corrector<'a> {
    fn place(self) -> Option<(&'a ParameterLine, f64)> {
        match self {
            Self::Plain => None,
            Self::FixedParameter(line, t) | Self::MoorePenrose(line, t) => Some((line, t)),
        }
    }
}

/// A call of the shoot kernel, with the small move along the line to which it finds the response.
struct Shot {
    reply: Reply,
    dt: f64,
    /// What that move counts in the length of a branch, if the parameters may slide.
    move_length: f64,
}

fn shoot(crypt: &mut Crypt, filling: &Filling, corrector: Corrector) -> Result<Shot, Rejection> {
    let kernels = crypt.kernels;
    let state = crypt.address();
    let Some((line, t)) = corrector.place() else {
        let arguments = ShootArguments { state, tangent: 0.0, move_length: 0.0 };
        let reply = kernels.call(crypt.state.segments, &crypt.point, &[filling.stage(), &arguments]);
        return Ok(Shot { reply, dt: 0.0, move_length: 0.0 });
    };
    // The usual size of a forward difference.
    let relative = 4.0 * kernels.epsilon().sqrt();
    let dt = line.difference_step(t, relative / line.pace(&crypt.point));
    let move_length =
        if matches!(corrector, Corrector::MoorePenrose(..)) { ParameterLine::WEIGHT * relative } else { 0.0 };
    let arguments = ShootArguments { state, tangent: crypt.tangent_address()?, move_length };
    let parameters = [&*crypt.point, &line.at(t + dt)].map(|point| parameters::of(kernels.growth(), point));
    let reply = kernels.send(&Call {
        size: crypt.state.segments,
        steps: 1,
        parameters: &parameters,
        stages: &[filling.stage(), &arguments],
    });
    Ok(Shot { reply, dt, move_length })
}
