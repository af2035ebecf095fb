//! Growth on a line. The fields are s and n along S0, and ln γ, p and ñ are stored.

use super::answer::{Answer, Reading, refine};
use super::detail::{FAINT_SHARE, Loading};
use super::landings::Landings;
use super::law::{GrowthReadings, Tissue, growth_readings};
use super::numerics::collocation::{Condition, Problem, Site, Terms};
use super::numerics::dual::Dual;
use super::numerics::mesh::{Fields, Mesh};
use super::numerics::search::highest;
use super::numerics::time_stepping::{Dynamics, Implicit, Snapshot, Stage, TimeStepper, Tolerances};
use crate::model::Status;
use crate::model::expression::{Interval, Region};
use crate::model::results::{BIMODAL_MARGIN, GrowthResults, WNT_MARGIN, regime};
use crate::model::sampling::Sampling;

// The fields.
const ARC: usize = 0;
const STRESS: usize = 1;
// What is stored, with p in between.
const LN_GAMMA: usize = 0;
const SENSED: usize = 2;

type GrownLine = Snapshot<2, 3>;

const DEGREE: usize = 6;
const LEVELS: usize = 6;
/// The budget of one run, in nodes times steps.
const WORK: usize = 2_000_000;
/// The least rate, as a share of the accuracy.
const LEAST_RATE_SHARE: f64 = 0.3;

/// The results at the final time, to `tol`.
pub fn answer(tissue: Tissue, tol: f64, sampling: Sampling) -> Result<Answer, Status> {
    let run = Region::of_run(&tissue.point, Interval::at(1.0));
    let has_bumps = tissue.growth.stress_features(&tissue.point, &run).has_bumps;
    // Kinks make the error fall unevenly from level to level, hence the margin.
    refine(0.5 * tol, LEVELS, |level| {
        let accuracy = (0.5 * tol).clamp(1e-8, 3e-4) * 0.15_f64.powi(level as i32);
        let least_rate = if has_bumps { LEAST_RATE_SHARE * accuracy } else { 0.0 };
        let line = Line { tissue, accuracy, faint: FAINT_SHARE * tol, least_rate, sampling };
        line.report(&line.run()?)
    })
}

struct Line<'a> {
    tissue: Tissue<'a>,
    accuracy: f64,
    /// The height of the lowest feature of the law that must be seen.
    faint: f64,
    /// Slower growth counts as none. It is 0 unless the law has a bump in the stress.
    least_rate: f64,
    sampling: Sampling<'a>,
}

struct LineStage<'a> {
    tissue: Tissue<'a>,
    least_rate: f64,
    implicit: Implicit<'a, 3>,
}

impl LineStage<'_> {
    /// g, faded to zero between twice the least rate and that. Where a law only touches zero, the stress must stop, and
    /// otherwise the least error would carry it past.
    fn faded<const N: usize>(&self, g: Dual<N>) -> Dual<N> {
        match g.value.abs() / self.least_rate {
            ..1.0 => Dual::ZERO,
            ..2.0 => (g - self.least_rate.copysign(g.value)) * 2.0,
            _ => g,
        }
    }
}

impl Problem<2> for LineStage<'_> {
    fn conditions(&self) -> Vec<Condition> {
        vec![Condition::Base(ARC, 0.0), Condition::Top(ARC, 1.0)]
    }

    fn terms(&self, site: Site, [s, n]: [Dual<2>; 2]) -> Result<Terms<2>, Status> {
        let tissue = &self.tissue;
        let lag = self.implicit.lag;
        let point = &tissue.point;
        let [ln_gamma, p, sensed] = self.implicit.history[site.node];
        let sensed = tissue.sensed(n, sensed, Dual::constant(lag));
        let gamma = (self.faded(tissue.moving_rate(s, sensed, site.linearised)?) * lag + ln_gamma).exp();
        // Newton's method may stray beyond the top, where the material need not be sound.
        let material = tissue.moving_material(s.chain(s.value.min(1.0), 1.0), site.linearised)?;
        let spring = (s - p) * material.attachment / (1.0 + lag * point.rho);
        let stretch = (n * material.compliance * point.stretchability + 1.0) * gamma;
        Ok(Terms::plain([stretch, stretch * spring * point.k]))
    }
}

impl Stage<2, 3> for LineStage<'_> {
    fn rates(&self, node: usize, _: f64, &[s, n]: &[f64; 2]) -> Result<[f64; 3], Status> {
        let [_, p, sensed] = self.implicit.history[node];
        let lag = self.implicit.lag;
        let rho = self.tissue.point.rho;
        let [sensed, sensed_rate] = self.tissue.sensing(n, sensed, lag);
        let g = self.faded(Dual::<0>::constant(self.tissue.rate(s, sensed)?.g));
        Ok([g.value, rho * (s - p) / (1.0 + lag * rho), sensed_rate])
    }
}

impl Dynamics<2, 3> for Line<'_> {
    fn stage<'a>(&'a self, implicit: Implicit<'a, 3>) -> impl Stage<2, 3> {
        LineStage { tissue: self.tissue.at(implicit.t), least_rate: self.least_rate, implicit }
    }

    fn coarseness(&self, now: &GrownLine) -> Result<Vec<f64>, Status> {
        self.tissue.at(now.t).coarseness(&now.fields.mesh, self.faint, || self.loading(now).collect())
    }

    fn tolerances(&self, now: &GrownLine, dt: f64) -> Tolerances<2, 3> {
        // Feedback turns an error in n into a larger one in g.
        let tissue = self.tissue.at(now.t);
        let stress = 1.0 / tissue.gain(self.loading(now)).max(tissue.point.stretchability).max(1.0);
        let allow = |scales: [f64; 2]| scales.map(|scale| scale * self.accuracy);
        let step = 0.1 * self.accuracy;
        Tolerances {
            newton: allow([0.02, 0.02 * stress]),
            step: [step, step, tissue.sensed_tolerance(self.loading(now), step, dt)],
            field_tails: allow([3.0, 3.0 * stress]),
            // Only a profile shows γ away from the base.
            stored_tails: [
                if self.sampling.is_empty() { 100.0 } else { 10.0 } * self.accuracy,
                f64::INFINITY,
                f64::INFINITY,
            ],
            finest: 0.0,
        }
    }

    fn admits(&self, before: &GrownLine, after: &GrownLine) -> bool {
        let nodes = self.loading(before).zip(self.loading(after));
        !self.tissue.at(before.t).outruns_stress_bump(&self.tissue.at(after.t), nodes)
    }
}

impl Line<'_> {
    /// s and ñ at each node.
    fn loading(&self, now: &GrownLine) -> impl Iterator<Item = [f64; 2]> {
        let nodes = now.fields.values.iter().zip(&now.stored);
        nodes.map(|(&[s, n], stored)| [s, self.tissue.sensed_or_true(n, stored[SENSED])])
    }

    fn run(&self) -> Result<GrownLine, Status> {
        let point = &self.tissue.point;
        // The first mesh and step differ between levels, or two levels could agree by being the same.
        let fineness = (1e3 * self.accuracy).powf(0.125);
        let size = |s0: f64| fineness * (0.5 * (point.sigma_w + s0)).min(0.2);
        let mesh = Mesh::sized(DEGREE, &[1.0], 400, size).ok_or(Status::NoConvergence)?;
        let fields = Fields::from_fn(self.tissue.showing_features(mesh, self.faint)?, |s0| [s0, 0.0]);
        let stored = fields.values.iter().map(|&[s0, _]| [0.0, s0, 0.0]).collect();
        let mut now = Snapshot::initial(fields, stored);
        for (rates, &[s, n]) in now.rates.iter_mut().zip(&now.fields.values) {
            rates[LN_GAMMA] = self.tissue.rate(s, n)?.g;
        }
        let dt = 0.02 * fineness * point.stretchability.min(1.0);
        let mut stepper = TimeStepper { now, dt, shortest: 1e-9 * dt, work: WORK };
        let mut landings = Landings::default();
        while stepper.now.t < point.t {
            stepper.step(self, landings.next(&self.tissue, 1.0, stepper.now.t, point.t)?)?;
        }
        Ok(stepper.now)
    }

    fn report(&self, end: &GrownLine) -> Result<Answer, Status> {
        let tissue @ Tissue { point, growth } = self.tissue.at(end.t);
        let sampling = self.sampling;
        let wnt = |s: f64| growth.wnt(&point, s.max(0.0));
        let features = tissue.features(self.faint, || Loading(self.loading(end).collect()))?;
        let marks = features.iter().flat_map(|feature| [feature.span.low, feature.span.high]);
        let mut positions: Vec<f64> =
            end.fields.values.iter().map(|z| z[ARC]).chain(marks).map(|s| s.clamp(0.0, 1.0)).collect();
        positions.sort_by(f64::total_cmp);
        positions.dedup();
        let loading = Fields { mesh: end.fields.mesh.clone(), values: self.loading(end).collect() };
        let model = growth.clone();
        let g = move |s: f64| {
            Tissue { point, growth: &model }.g(s, loading.at(loading.position_where(ARC, s))[STRESS])
        };
        let wnt_gap = highest(|s| (g(s) - wnt(s)).abs(), &positions).height;
        let GrowthReadings { g_base, g_max, g_min, s_peak } = growth_readings(g, &positions)?;

        let bimodal = g_max.value - g_base.value - BIMODAL_MARGIN;
        let off_wnt = wnt_gap - WNT_MARGIN;
        let misfits = vec![-bimodal, bimodal.max(off_wnt), bimodal.max(-off_wnt)];
        let readings = GrowthResults {
            regime: Reading::label(regime(g_base.value, g_max.value, wnt_gap), misfits),
            g_base,
            g_max,
            g_min,
            s_peak,
            wnt_gap: Reading::real(wnt_gap),
            n_base: Reading::real(end.fields.base()[STRESS]),
            n_top: Reading::real(end.fields.top()[STRESS]),
            ln_gamma_base: Reading::real(end.stored[0][LN_GAMMA]),
        };

        let row = |s: f64| {
            let s0 = end.fields.position_where(ARC, s);
            let n = end.fields.at(s0)[STRESS];
            let [ln_gamma, p, sensed] = end.stored_at(s0);
            let sensed = tissue.sensed_or_true(n, sensed);
            [s, s0, n, p, ln_gamma.exp(), tissue.g(s, sensed), wnt(s), sensed]
        };
        let rows: Vec<_> = sampling.rows(1.0, row).collect();
        Ok(Answer::new(readings.into(), (!sampling.is_empty()).then(|| sampling.table(&rows))))
    }
}
