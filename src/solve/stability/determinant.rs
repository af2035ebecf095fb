//! The determinant of one state, as a function that the root finder can call.

use std::f64::consts::{LN_2, TAU};

use num_complex::Complex64;

use crate::backend::records::{
    Coefficients, CoefficientsArguments, ComplexDeterminantArguments, Constants, Evaluation,
    RealDeterminantArguments, Wide,
};
use crate::backend::{Call, Record, Slot, Stage};
use crate::solve::kernels::Kernels;
use crate::solve::steady::Rejection;
use crate::solve::steady::crypt::{Crypt, State};

/// A state's linearisation in the heap.
pub struct Determinant<'a> {
    kernels: Kernels<'a>,
    linearisation: Slot<'a>,
    segments: usize,
    /// The function is defined right of minus this: ρ, or 1/τ if that is less.
    pub rho: f64,
}

impl<'a> Determinant<'a> {
    /// Its memory, and the stage that fills that. The state must have no correction left to apply.
    pub fn allocate(
        kernels: Kernels<'a>,
        state: &State,
        rho: f64,
    ) -> Result<(Self, CoefficientsArguments), Rejection> {
        let quads = Constants::QUADS + state.segments * kernels.quads_of::<Coefficients>();
        let linearisation = kernels.allocate(quads).ok_or(Rejection::HeapFull)?;
        let stage = CoefficientsArguments { state: state.address(), linearisation: linearisation.address() };
        Ok((Self { kernels, linearisation, segments: state.segments, rho }, stage))
    }

    pub async fn of(crypt: &Crypt<'a>) -> Result<Self, Rejection> {
        let (determinant, stage) =
            Self::allocate(crypt.kernels, &crypt.state, crypt.point.slowest_relaxation())?;
        crypt.kernels.call(crypt.state.segments, &crypt.point, &[&stage]).await;
        Ok(determinant)
    }

    /// Passes `send` the call for one value. The determinant of the whole segment system has the zeros of D and no poles.
    #[inline]
    pub fn call_at<T>(&self, sigma: Complex64, is_whole: bool, send: impl FnOnce(&Call) -> T) -> T {
        let evaluation = Evaluation {
            linearisation: self.linearisation.address(),
            sigma_re: sigma.re,
            sigma_im: sigma.im,
            is_whole: is_whole.into(),
        };
        // Real arithmetic takes a third of the work.
        let stage: &dyn Stage = match sigma.im {
            0.0 => &RealDeterminantArguments { evaluation },
            _ => &ComplexDeterminantArguments { evaluation },
        };
        log::trace!("determinant on {} segments at σ = {sigma:.4}", self.segments);
        send(&Call { size: self.segments, steps: 0, parameters: &[], stages: &[stage] })
    }

    /// Queues the evaluation at once.
    pub fn at(&self, sigma: Complex64, is_whole: bool) -> impl Future<Output = Wide> + use<> {
        let reply = self.call_at(sigma, is_whole, |call| self.kernels.send(call));
        async { reply.await.first() }
    }
}

/// The logarithm of a value over `divisor`.
pub fn logarithm(value: Wide, divisor: Complex64) -> Complex64 {
    let quotient = Complex64::new(value.re, value.im) / divisor;
    // Adding zero turns -0 into 0, so that a negative real number has the argument +π.
    Complex64::new(0.5 * quotient.norm_sqr().ln() + value.twos * LN_2, (quotient.im + 0.0).atan2(quotient.re))
}

pub fn ratio(above: Wide, below: Wide) -> Complex64 {
    Complex64::new(above.re, above.im) / Complex64::new(below.re, below.im) * (above.twos - below.twos).exp2()
}

/// The same logarithm with its phase between -π and π.
pub fn principal(logarithm: Complex64) -> Complex64 {
    Complex64::new(logarithm.re, logarithm.im - TAU * (logarithm.im / TAU).round())
}

/// What the error of a root is relative to.
pub fn scale_of(root: Complex64) -> f64 {
    root.norm_sqr().sqrt().max(1.0)
}
