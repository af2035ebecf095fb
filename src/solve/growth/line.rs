//! One simulation, and the results that follow from its rod at the final time.

use super::curve::Curve;
use crate::backend::cpu::Sampled;
use crate::backend::{Header, Kernel, Quad};
use crate::model::{Point, Status, Task, evenly_spaced};
use crate::solve::batch::Kernels;
use crate::solve::extreme::Sampling;
use crate::solve::scratch::Scratch;
use crate::solve::survey::{Along, Survey};

/// The first time step, as a share of an even one.
const OPENING_STEP: f64 = 0.15;

/// A user's own shape in s is looked at in this many places.
const AUDITED_PLACES: usize = 257;

pub const LENGTH: usize = 0;
const STRETCH: usize = 1;
const FOUNDATION: usize = 2;

pub struct Line<'a> {
    pub kernels: Kernels<'a>,
    pub point: &'a Point,
    pub mesh: &'a [f64],
    output: Scratch<Quad>,
}

impl<'a> Line<'a> {
    pub async fn simulate(kernels: Kernels<'a>, point: &'a Point, mesh: &'a [f64], steps: usize) -> Self {
        let settings = [point.t, OPENING_STEP, 0.0, 0.0];
        let reply = kernels.call(
            Kernel::Growth,
            [mesh.len() / 4, steps],
            &Header::new(kernels.growth, point, settings),
            mesh.as_chunks().0,
        );
        Self { kernels, point, mesh, output: reply.await }
    }

    pub fn cells(&self, field: usize) -> impl Iterator<Item = f64> {
        self.output.as_chunks::<3>().0.iter().flat_map(move |fields| fields[field])
    }

    pub fn is_physical(&self) -> bool {
        let is_positive = |all: bool, value: &f64| all & (*value > 0.0) & value.is_finite();
        self.output
            .as_chunks::<3>()
            .0
            .iter()
            .all(|fields| fields[..=STRETCH].as_flattened().iter().fold(true, is_positive))
    }

    /// Writes s at the middle of each cell.
    fn middles(&self, middles: &mut [f64]) {
        let mut end = 0.0;
        for (middles, fields) in middles.as_chunks_mut::<4>().0.iter_mut().zip(self.output.as_chunks::<3>().0)
        {
            for (middle, length) in middles.iter_mut().zip(fields[LENGTH]) {
                *middle = end + 0.5 * length;
                end += length;
            }
        }
        let scale = 1.0 / end;
        middles.iter_mut().for_each(|middle| *middle *= scale);
    }

    /// Its samples are the two ends and the cells' middles.
    pub fn survey(&self) -> Survey<'a, Curve> {
        let (cells, compliance) = (self.mesh.len(), 1.0 / self.point.stretchability);
        Survey::new(self.kernels.sampler, self.point, cells + 2, |s, n| {
            self.middles(&mut s[1..=cells]);
            for (n, fields) in n[1..].as_chunks_mut::<4>().0.iter_mut().zip(self.output.as_chunks::<3>().0) {
                *n = std::array::from_fn(|cell| compliance * (fields[STRETCH][cell] - 1.0));
            }
            let curve = Curve::even(&s[1..=cells], &n[1..=cells]);
            (s[0], s[cells + 1], n[0], n[cells + 1]) = (0.0, 1.0, curve.at(0.0), curve.at(1.0));
            curve
        })
    }

    fn ln_gamma(&self) -> impl Iterator<Item = f64> {
        let cells = self.cells(LENGTH).zip(self.cells(STRETCH)).zip(self.mesh);
        cells.map(|((length, stretch), h)| (length / (stretch * h)).ln())
    }

    /// The eight numeric results, and then the rows of the profile.
    pub fn results(&self, task: &Task) -> Result<Vec<f64>, Status> {
        let (growth, point) = (self.kernels.growth, self.point);
        if !self.is_physical() {
            let is_laws_fault = self.cells(STRETCH).any(f64::is_nan) && growth.expression().is_some();
            return Err(if is_laws_fault { Status::LawNotFinite } else { Status::NoConvergence });
        }
        let survey = self.survey();
        let rates = survey.with_kinks(survey.rates(), |s| survey.rate_at(s)).ok_or(Status::LawNotFinite)?;
        if !self.kernels.resolve_law(point, [survey.places(), survey.stresses()], task.tol) {
            return Err(Status::ToleranceNotMet);
        }
        let sampling = Sampling::new(&rates, |s| survey.rate_at(s));
        let (peak, trough) = (sampling.highest(), sampling.lowest());
        let from_signal = |s: f64| (survey.rate_at(s) - growth.wnt(point, s)).abs();
        let mut gaps = vec![0.0; survey.rates().len()];
        self.kernels.sampler.signal(point, survey.places(), &mut gaps);
        gaps.iter_mut().zip(survey.rates()).for_each(|(gap, g)| *gap = (g - *gap).abs());
        let gaps = survey.with_kinks(&gaps, from_signal).ok_or(Status::LawNotFinite)?;
        let wnt_gap = Sampling::new(&gaps, from_signal).highest().value;

        // The even parabola through the first two cells.
        let mut ln_gamma = self.ln_gamma();
        let [first, second] =
            [1, 2].map(|sample| (survey.places()[sample].powi(2), ln_gamma.next().unwrap_or(f64::NAN)));
        let ln_gamma_base = first.1 - first.0 * (second.1 - first.1) / (second.0 - first.0);
        let (n_base, n_top) = (survey.stresses()[0], survey.stresses()[self.mesh.len() + 1]);
        let mut values =
            vec![rates[0].value, peak.value, trough.value, peak.s, wnt_gap, n_base, n_top, ln_gamma_base];
        if task.profile_samples > 0 {
            self.add_profile(&survey, task.profile_samples, &mut values);
        }
        Ok(values)
    }

    /// Whether a user's own shape in s hides nothing between the cells that matters to these `results`.
    pub fn misses_at_most(&self, results: &[f64], tol: f64) -> bool {
        let (sampler, point) = (self.kernels.sampler, self.point);
        if !sampler.growth.has_own_shape() {
            return true;
        }
        let survey = self.survey();
        let s = Vec::from_iter(evenly_spaced(1.0, AUDITED_PLACES));
        let n = survey.stress.at_each(&s);
        let (mut rates, mut wnt) = (vec![0.0; s.len()], vec![0.0; s.len()]);
        sampler.law(point, [&s, &n], Sampled { rates: &mut rates, ..Sampled::default() });
        sampler.signal(point, &s, &mut wnt);
        let (g_max, g_min, wnt_gap) = (results[1], results[2], results[4]);
        let is_within = |(g, wnt): (&f64, &f64)| {
            (g - g_max).max(g_min - g).max((g - wnt).abs() - wnt_gap) <= 0.2 * tol * g.abs().max(1.0)
        };
        // Growth that the cells do not see would have built up a stress.
        let seen = Curve::through(survey.places(), survey.rates()).at_each(&s);
        let missed = rates.iter().zip(seen).map(|(g, seen)| g - seen).sum::<f64>() / s.len() as f64;
        rates.iter().zip(&wnt).all(is_within) && missed.abs() * point.t.min(1.0) / point.stretchability <= tol
    }

    fn add_profile(&self, survey: &Survey<Curve>, samples: usize, values: &mut Vec<f64>) {
        let nodes = Vec::from_iter(running_sum(self.cells(LENGTH)));
        let s0 = Curve::through(&nodes, &Vec::from_iter(running_sum(self.mesh.iter().copied())));
        let p = Curve::through(&nodes, &Vec::from_iter(running_sum(self.cells(FOUNDATION))));
        let ln_gamma = Curve::even(&survey.places()[1..=self.mesh.len()], &Vec::from_iter(self.ln_gamma()));
        let wnt = |s: f64| self.kernels.growth.wnt(self.point, s);
        let row =
            |s| [s, s0.at(s), survey.stress.at(s), p.at(s), ln_gamma.at(s).exp(), survey.rate_at(s), wnt(s)];
        values.extend(evenly_spaced(1.0, samples).flat_map(row));
    }
}

/// The ends of pieces of these sizes, from 0.
pub fn running_sum(sizes: impl IntoIterator<Item = f64>) -> impl Iterator<Item = f64> {
    let mut sum = 0.0;
    std::iter::once(0.0).chain(sizes).map(move |size| {
        sum += size;
        sum
    })
}
