//! The determinant of one state, as a function that the root finder can call.

use std::f64::consts::{LN_2, TAU};

use num_complex::Complex64;

use crate::backend::{Header, Kernel, Quad};
use crate::solve::batch::Kernels;
use crate::solve::steady::stages::Stages;

#[derive(Clone, Copy)]
pub struct Determinant<'a> {
    pub kernels: Kernels<'a>,
    pub state: &'a Stages,
}

pub struct Logarithms {
    pub of_d: Complex64,
    /// Of the whole segment system's determinant, which has the zeros of D and no poles.
    pub of_whole: Complex64,
}

impl Determinant<'_> {
    pub fn rho(self) -> f64 {
        self.state.crypt.point.rho
    }

    /// Queues the evaluation at once.
    pub fn logarithms(self, sigma: Complex64) -> impl Future<Output = Logarithms> + use<> {
        let crypt = &self.state.crypt;
        let header = Header::new(self.kernels.growth, &crypt.point, [sigma.re, sigma.im, 0.0, 0.0]);
        let call =
            self.kernels.call_sharing(Kernel::Determinant, [crypt.segments(), 1], &header, &self.state.quads);
        async {
            let output = call.await;
            // Adding zero turns -0 into 0, so that a negative real number has the argument +π.
            let logarithm = |[re, im, twos, _]: Quad| {
                Complex64::new(0.5 * (re * re + im * im).ln() + twos * LN_2, (im + 0.0).atan2(re))
            };
            let of_d = logarithm(output[0]);
            Logarithms { of_d, of_whole: of_d + logarithm(output[1]) }
        }
    }
}

/// The same logarithm with its phase between -π and π.
pub fn principal(logarithm: Complex64) -> Complex64 {
    Complex64::new(logarithm.re, logarithm.im - TAU * (logarithm.im / TAU).round())
}
