//! The weights of the backward differentiation formulas on uneven steps.

use crate::backend::Quad;

/// The formulas have up to this order. The guess takes one level more.
pub const ORDER: usize = 3;

/// The weights that extend the polynomial through values at `times` to `t`.
pub fn extrapolation(times: &[f64], t: f64) -> Quad {
    let mut weights = [0.0; 4];
    for (weight, time) in weights.iter_mut().zip(times) {
        let others = times.iter().filter(|other| *other != time);
        let (above, below) =
            others.fold((1.0, 1.0), |(above, below), other| (above * (t - other), below * (time - other)));
        *weight = above / below;
    }
    weights
}

/// ẏ(t) = σ·(y(t) − Σ weight·y), which is exact for the polynomial through all of those values.
pub struct Formula {
    pub sigma: f64,
    pub weights: Quad,
}

pub fn formula(times: &[f64], t: f64) -> Formula {
    let sigma = times.iter().map(|time| 1.0 / (t - time)).sum::<f64>();
    let mut weights = extrapolation(times, t);
    weights.iter_mut().zip(times).for_each(|(weight, time)| *weight /= sigma * (t - time));
    Formula { sigma, weights }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_is_of_third_order_on_uneven_steps() {
        let error = |dt: f64| {
            let times = [0.0, -0.7, -1.9].map(|steps| steps * dt);
            let Formula { sigma, weights } = formula(&times, dt);
            let past: f64 = times.iter().zip(weights).map(|(t, weight)| weight * t.exp()).sum();
            sigma * past / (sigma - 1.0) - dt.exp()
        };
        let local_order = (error(0.02) / error(0.01)).log2();
        assert!((local_order - 4.0).abs() < 0.05, "{local_order}");
    }
}
