//! The distance of a disturbed crypt from its steady state at any time of a run, and when it recovered.

use std::array::from_fn;

use super::flowing::{Crypt, POSITION, STORED};
use crate::model::results::{LEAST_DISTANCE_SCALE, RECOVERED_SHARE};
use crate::reference::answer::{Reading, relative};
use crate::reference::homeostasis::equations::Shape;
use crate::reference::numerics::mesh::Mesh;
use crate::reference::numerics::search::{highest, peaks, zero};
use crate::reference::numerics::time_stepping::Step;
use crate::reference::rod::{X, Y};

/// The distance is looked at this often in each step. It swings at twice the frequency of the rod.
const LOOKS: usize = 3;
/// A crypt that never gets further than this has moved by round-off alone.
const UNDISTURBED: f64 = 1e-8;

/// r − r_steady at the nodes, and its rate, at one time.
struct Offsets {
    t: f64,
    values: Vec<[f64; 2]>,
    rates: Vec<[f64; 2]>,
}

/// The two ends of a step.
struct Span {
    mesh: Mesh,
    ends: [Offsets; 2],
}

impl Span {
    /// By cubic Hermite interpolation.
    fn distance(&self, t: f64) -> f64 {
        let [start, end] = &self.ends;
        let dt = end.t - start.t;
        let x = if dt > 0.0 { ((t - start.t) / dt).max(0.0) } else { 0.0 };
        let offset = |node: usize| -> [f64; 2] {
            from_fn(|i| {
                let change = end.values[node][i] - start.values[node][i];
                let [early, late] = [start, end].map(|own| dt * own.rates[node][i] - change);
                start.values[node][i] + x * change + x * (1.0 - x) * ((1.0 - x) * early - x * late)
            })
        };
        let offsets = Vec::from_iter((0..start.values.len()).map(offset));
        let gap = |s: f64| {
            let [x, y] = self.mesh.interpolate(&offsets, s);
            x.hypot(y)
        };
        highest(gap, &self.mesh.positions()).height
    }
}

/// The steps of a run so far.
pub struct Distances(Vec<Span>);

impl Distances {
    pub fn starting_at<const N: usize>(steady: &Shape<N>, start: &Crypt<N>) -> Self {
        Self(vec![span(steady, [start; 2])])
    }

    pub fn record<const N: usize>(&mut self, steady: &Shape<N>, step: &Step<N, STORED>) {
        self.0.push(span(steady, [step.start(), step.end()]));
    }

    pub fn latest(&self) -> f64 {
        let span = &self.0[self.0.len() - 1];
        span.ends[1].values.iter().map(|[x, y]| x.hypot(*y)).fold(0.0, f64::max)
    }

    fn at(&self, t: f64) -> f64 {
        self.0[self.0.partition_point(|span| span.ends[1].t < t).min(self.0.len() - 1)].distance(t)
    }

    /// `distance_max` and `t_recover`, for a run to the time `end`.
    pub fn readings(self, end: f64) -> [Reading; 2] {
        let looks = |Span { ends: [start, end], .. }: &Span| -> [f64; LOOKS] {
            from_fn(|look| start.t + (end.t - start.t) * (look + 1) as f64 / LOOKS as f64)
        };
        let mut times = Vec::from_iter(self.0.iter().flat_map(looks));
        times.dedup();
        let peaks = peaks(|t| self.at(t), &times);
        let greatest = peaks.iter().map(|peak| peak.height).fold(0.0, f64::max);
        let excess = move |t: f64| self.at(t) - RECOVERED_SHARE * greatest;

        // A late peak may stand above the share between two looks.
        times.extend(peaks.iter().map(|peak| peak.position));
        times.sort_by(f64::total_cmp);
        let t_recover = match times.iter().rposition(|t| excess(*t) > 0.0).filter(|_| greatest > UNDISTURBED)
        {
            Some(last) => times.get(last + 1).map_or(f64::NAN, |next| zero(&excess, times[last], *next)),
            None => 0.0,
        };
        let misfit = move |claimed: f64| {
            let miss = match claimed {
                _ if claimed.is_nan() => (-excess(end)).max(0.0),
                _ if (0.0..=end).contains(&claimed) => excess(claimed).abs(),
                _ => f64::INFINITY,
            };
            relative(claimed, t_recover).min(miss.min(greatest) / greatest.max(LEAST_DISTANCE_SCALE))
        };
        [Reading::real(greatest), Reading::judged_by(t_recover, misfit)]
    }
}

fn span<const N: usize>(steady: &Shape<N>, ends: [&Crypt<N>; 2]) -> Span {
    let mesh = ends[0].fields.mesh.clone();
    let steady = steady.mesh.transfer(&steady.values, &mesh);
    let ends = ends.map(|crypt| Offsets {
        t: crypt.t,
        values: crypt
            .fields
            .values
            .iter()
            .zip(&steady)
            .map(|(z, steady)| [X, Y].map(|i| z[i] - steady[i]))
            .collect(),
        rates: crypt.rates.iter().map(|rates| POSITION.map(|i| rates[i])).collect(),
    });
    Span { mesh, ends }
}
