//! Elastic stability: whether a shape holds with its growth and its foundation frozen.

use crate::backend::{Header, Kernel};
use crate::solve::batch::Kernels;
use crate::solve::gauss::{integrate, stages_of};
use crate::solve::steady::crypt::{BENDING, STRESS, THETA};
use crate::solve::steady::stages::{Field, Stages};

/// By Jacobi's test: the shape is a minimum of the energy if the rod has no conjugate point.
pub async fn holds_when_frozen(kernels: Kernels<'_>, state: &Stages) -> Option<bool> {
    let crypt = &state.crypt;
    let segments = crypt.segments();
    // The present arc length serves as the material coordinate, so γ = 1/α.
    let (mut rod, mut past) = (Vec::with_capacity(7 * segments + 2), Vec::with_capacity(3 * segments));
    let mut s = 0.0;
    for segment in 0..segments {
        let h = crypt.length_of(segment);
        let [x, y] = [Field::Cos, Field::Sin].map(|field| integrate(0.0, h, &state.get(segment, field)));
        rod.extend([
            crypt.quad(segment, BENDING),
            [s, x[5], y[5], h],
            crypt.quad(segment, THETA),
            crypt.quad(segment, STRESS),
        ]);
        let from_left_end = |field: Field, reach: [f64; 4]| {
            std::array::from_fn(|stage| state.get(segment, field)[stage] - reach[stage])
        };
        past.extend([
            state.get(segment, Field::Stretch).map(f64::recip),
            from_left_end(Field::Qx, stages_of(x)),
            from_left_end(Field::Qy, stages_of(y)),
        ]);
        s += h;
    }
    rod.extend([crypt.quad(segments, BENDING), [s, 0.0, 0.0, 0.0]]);
    rod.append(&mut past);
    let header = Header::new(kernels.growth, &crypt.point, [0.0; 4]);
    let output = kernels.call(Kernel::Growing, [segments, 1], &header, &rod).await;
    output[4 * segments][1].is_finite().then(|| output[4 * segments + 2][0] == 0.0)
}
