//! The results of a steady crypt, from its discrete solution.

use std::f64::consts::FRAC_PI_2;

use super::crypt::{BENDING, FLOW, THETA};
use super::curves::Curves;
use crate::model::Status;
use crate::model::results::BIMODAL_MARGIN;
use crate::solve::extreme::Sampling;
use crate::solve::gap::{gap, largest_gap};
use crate::solve::gauss::{self, KNOTS, Knotted};

pub struct Summary {
    /// depth, nx_base, m_base, g_base, g_max, g_min and sloughing_rate
    smooth: [f64; 7],
    s_peak: f64,
    s_trough: f64,
}

impl Summary {
    pub fn of(curves: &Curves, noise: f64) -> Result<Self, Status> {
        let (crypt, survey) = (curves.crypt, &curves.survey);
        let rates = survey.with_kinks(survey.rates(), |s| survey.rate_at(s)).ok_or(Status::LawNotFinite)?;
        let sampling = Sampling::new(&rates, |s| survey.rate_at(s));
        let (peak, trough) = (sampling.highest(), sampling.lowest());
        // A peak that stands no higher than round-off is the base itself.
        let s_peak = if peak.value - rates[0].value < noise { 0.0 } else { peak.s };
        let [_, m_base, nx_base, _] = crypt.quad(0, BENDING);
        let sloughing = crypt.quad(crypt.segments(), FLOW)[0];
        Ok(Self {
            smooth: [crypt.depth, nx_base, m_base, rates[0].value, peak.value, trough.value, sloughing],
            s_peak,
            s_trough: trough.s,
        })
    }

    pub fn sloughing(&self) -> f64 {
        self.smooth[6]
    }

    /// How far the peak of growth stands above the base.
    pub fn prominence(&self) -> f64 {
        self.smooth[4] - self.smooth[3]
    }

    /// The largest difference from a coarser solution. The peak's place counts unless the two places tie.
    pub fn difference(&self, coarser: &Self, curves: &Curves, tol: f64) -> f64 {
        let peak_gap = gap(self.s_peak, coarser.s_peak);
        let ties = || {
            self.prominence() < 0.5 * tol
                || self.smooth[4] - curves.survey.rate_at(coarser.s_peak) < 1e-3 * tol
        };
        let peak_error = if peak_gap > tol && ties() { 0.0 } else { peak_gap };
        // A trough lies between the nodes, where a finer mesh gains less. Two in different places can also be
        // equally deep by chance.
        let depths = [self.smooth[5], curves.survey.rate_at(coarser.s_trough)];
        let trough_error = 2.0 * largest_gap(&depths, &[coarser.smooth[5]; 2]);
        largest_gap(&self.smooth, &coarser.smooth).max(peak_error).max(trough_error)
    }

    /// Whether a change of g by `size` between `s` and the top could change its largest or smallest value.
    pub fn may_have_extreme_beyond(&self, curves: &Curves, s: f64, size: f64) -> bool {
        let (survey, [.., g_max, g_min, _]) = (&curves.survey, self.smooth);
        let mut beyond =
            survey.places().iter().zip(survey.rates()).rev().take_while(|(place, _)| **place >= s);
        self.s_peak.max(self.s_trough) >= s || beyond.any(|(_, g)| g - size < g_min || g + size > g_max)
    }

    /// The values of the homeostasis columns.
    pub fn values(&self, curves: &Curves) -> Vec<f64> {
        let crypt = curves.crypt;
        let cosines = |segment: usize| {
            let mut cosines = [0.0; 6];
            curves.survey.sampler.directions(&crypt.theta(segment), [&mut cosines, &mut []]);
            cosines
        };
        let leans_back = (0..crypt.segments())
            .any(|segment| crypt.quad(segment, THETA).iter().any(|theta| theta.abs() > FRAC_PI_2));
        let self_contact = leans_back && zeros_of_integral(curves, cosines) > 0;
        let [depth, nx_base, m_base, g_base, g_max, g_min, sloughing] = self.smooth;
        let stagnation_points =
            if g_min >= 0.0 { 0 } else { zeros_of_integral(curves, |segment| curves.production(segment)) };
        let flags = [self.prominence() > BIMODAL_MARGIN, self_contact].map(f64::from);
        vec![
            depth,
            nx_base,
            m_base,
            g_base,
            g_max,
            g_min,
            self.s_peak,
            sloughing,
            stagnation_points as f64,
            flags[0],
            flags[1],
        ]
    }
}

/// How often the integral of `slopes` from the base changes sign. It can do so only once between two of
/// its turning points.
fn zeros_of_integral(curves: &Curves, slopes: impl Fn(usize) -> Knotted) -> usize {
    let (mut zeros, mut last_turn, mut left) = (0, 0.0, 0.0);
    let mut turn_at =
        |value: f64| zeros += usize::from(std::mem::replace(&mut last_turn, value) * value < 0.0);
    for segment in 0..curves.crypt.segments() {
        let (h, slopes) = (curves.crypt.length_of(segment), slopes(segment));
        let stages = gauss::stages_of(slopes);
        for knot in (0..5).filter(|&knot| (slopes[knot] < 0.0) != (slopes[knot + 1] < 0.0)) {
            let run = h * (KNOTS[knot + 1] - KNOTS[knot]) * slopes[knot] / (slopes[knot] - slopes[knot + 1]);
            turn_at(gauss::integrate(left, h, &stages)[knot] + 0.5 * run * slopes[knot]);
        }
        left += h * gauss::dot(&gauss::WEIGHT, &stages);
    }
    turn_at(left);
    zeros
}
