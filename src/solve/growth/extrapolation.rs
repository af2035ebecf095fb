//! Richardson extrapolation of three simulations to zero spacing.

use crate::backend::Slot;
use crate::backend::records::LineSummaryReply;
use crate::model::results::{GrowthResults, regime};
use crate::solve::error_model::line::{AT_ENDS, AT_EXTREMES, IN_PROFILE, OF_GAMMA, Remainder};
use crate::solve::error_model::{FLAT_SHARE, TIE_SHARE};
use crate::solve::gap::gap;

/// What one level gives.
pub struct Level<'a> {
    pub cells: usize,
    pub summary: LineSummaryReply,
    /// Where its cells lie in the heap, until its profile has been sampled.
    pub knots: Option<Slot<'a>>,
    /// The rows of the profile, one after another.
    pub profile: Vec<f64>,
}

pub struct Extrapolated {
    pub results: GrowthResults,
    pub profile: Vec<f64>,
    pub error: f64,
    /// The part of it that the two finer levels show alone.
    pub error_without_coarsest: f64,
}

impl Extrapolated {
    /// Removes the second-order error.
    pub fn from(levels: [&Level; 3], stiffness: f64, tol: f64) -> Self {
        let extrapolate = |value_of: &dyn Fn(&Level) -> f64, safety_factor: Remainder| {
            let [coarse, middle, fine] = levels.map(value_of);
            let earlier = middle + (middle - coarse) / 3.0;
            let value = fine + (fine - middle) / 3.0;
            let error = |mismatch| safety_factor.error(mismatch, gap(fine, middle), stiffness);
            (value, error(gap(value, earlier)), error(0.0))
        };
        let mut error = 0.0f64;
        let mut error_without_coarsest = 0.0f64;
        let mut counted = |(value, own_error, finer_error): (f64, f64, f64)| {
            error = error.max(own_error);
            error_without_coarsest = error_without_coarsest.max(finer_error);
            value
        };
        let [.., finest] = levels;
        let profile = (0..finest.profile.len())
            .map(|cell| counted(extrapolate(&|level| level.profile[cell], IN_PROFILE)))
            .collect();
        let g_base = counted(extrapolate(&|level| level.summary.g_base, AT_ENDS));
        let g_max = counted(extrapolate(&|level| level.summary.g_max, AT_EXTREMES)).max(g_base);
        let wnt_gap = counted(extrapolate(&|level| level.summary.wnt_gap, AT_EXTREMES)).max(0.0);
        // Where the peak ties with the base, its place may jump between levels.
        let prominence = g_max - g_base;
        let peak @ (_, peak_error, _) = extrapolate(&|level| level.summary.s_peak, AT_EXTREMES);
        let ties = finest.summary.s_peak == 0.0 || (peak_error > tol && prominence < TIE_SHARE * tol);
        let s_peak = if ties { finest.summary.s_peak } else { counted(peak) };
        let results = GrowthResults {
            g_base,
            g_max,
            g_min: counted(extrapolate(&|level| level.summary.g_min, AT_EXTREMES)).min(g_base),
            s_peak: if prominence < FLAT_SHARE * tol { 0.0 } else { s_peak.clamp(0.0, 1.0) },
            wnt_gap,
            n_base: counted(extrapolate(&|level| level.summary.n_base, AT_ENDS)),
            n_top: counted(extrapolate(&|level| level.summary.n_top, AT_ENDS)),
            ln_gamma_base: counted(extrapolate(&|level| level.summary.ln_gamma_base, OF_GAMMA)),
            regime: regime(g_base, g_max, wnt_gap),
        };
        Self { results, profile, error, error_without_coarsest }
    }
}
