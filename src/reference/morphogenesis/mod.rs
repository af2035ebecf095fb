//! A crypt grown from flat.

pub(super) mod dynamics;
mod onset;

use self::dynamics::{ARC, Growing, GrownRod, SENSED};
use super::answer::{Answer, Reading, refine, relative};
use super::detail::FAINT_SHARE;
use super::landings::Landings;
use super::law::Tissue;
use super::measures::{self, Section};
use super::numerics::search::highest;
use super::numerics::time_stepping::TimeStepper;
use super::rod::{M, NX, NY, THETA, X, Y, axial_stress};
use crate::model::history::cubic;
use crate::model::results::MorphogenesisResults;
use crate::model::sampling::Sampling;
use crate::model::{Status, Table};

const LEVELS: usize = 5;
const CLOSE_LOOKS: usize = 12;
/// A peak whose sample is this close to the greatest load may be higher between the samples.
const RIVAL_SHARE: f64 = 0.05;
/// The budget of one run, in nodes times steps.
const WORK: usize = 1_000_000;

/// The results at the final time, to `tol`.
pub fn answer(tissue: Tissue, tol: f64, sampling: Sampling) -> Result<Answer, Status> {
    refine(tol, LEVELS, |level| {
        let (end, loads) =
            grow(tissue, tol.clamp(1e-7, 2e-4) * 0.15_f64.powi(level as i32), FAINT_SHARE * tol)
                // This job has no column for the time of a snap.
                .map_err(
                    |status| if status == Status::SnapsThrough { Status::NoConvergence } else { status },
                )?;
        let tissue = tissue.at(end.t);
        let base = end.fields.base();
        let top = end.fields.top();
        let readings = MorphogenesisResults {
            length: Reading::real(top[ARC]),
            depth: Reading::real(0.0 - base[Y]),
            nx_base: Reading::real(base[NX]),
            m_base: Reading::real(base[M]),
            nx_top: Reading::real(top[NX]),
            g_base: Reading::real(
                tissue.rate(0.0, tissue.sensed_or_true(base[NX], end.stored[0][SENSED]))?.g,
            ),
            t_buckle: loads.peak_time(tol),
        };
        let mut readings = Vec::from(readings);
        if sampling.has_measures {
            let nodes = Vec::from_iter(end.fields.values.iter().map(|z| z[ARC]));
            readings
                .extend(measures::readings(&tissue, &nodes, |s| section(&tissue, &end, s)).of(sampling.job));
        }
        Ok(Answer::new(readings, (!sampling.is_empty()).then(|| profile(&tissue, &end, sampling))))
    })
}

fn grow(tissue: Tissue, accuracy: f64, faint: f64) -> Result<(GrownRod, Loads), Status> {
    let point = tissue.point;
    let (growing, flat) = Growing::from_flat(tissue, accuracy, faint)?;
    let now = growing.start(&flat)?;
    let mut loads = Loads::default();
    if now.t > 0.0 && growing.is_perfect(&flat) && now.fields.sizes()[THETA] > 0.0 {
        // A perfect rod that buckles at once has borne its critical load by then.
        loads = Loads { times: vec![0.0], loads: vec![growing.critical_load(&flat)?] };
    }
    loads.record(&now);
    let dt = growing.first_step(&now);
    let mut landings = Landings::default();
    let mut stepper = TimeStepper { now, dt, shortest: 0.0, work: WORK };
    let mut peaks = vec![Peak { load: loads.last(), before: stepper.now.clone() }];
    let mut was_rising = true;
    while stepper.now.t < point.t {
        let previous = stepper.now.clone();
        let length = previous.fields.top()[ARC];
        stepper.shortest = growing.shortest_step(&previous.fields, previous.t.max(dt));
        match stepper.step(&growing, landings.next(&tissue, length, previous.t, point.t)?) {
            Err(Status::NoConvergence) if growing.is_flat(&previous.fields) && stepper.has_stalled() => {
                let buckled = growing.buckle(&stepper.now)?;
                stepper.dt = buckled.t - stepper.now.t;
                stepper.now = buckled;
            }
            step => drop(step.map_err(|status| tissue.blame_material(length, status))?),
        }
        tissue.growth.check_material(&point, stepper.now.fields.top()[ARC])?;
        let earlier = loads.last();
        loads.record(&stepper.now);
        let is_rising = loads.last() > earlier;
        if is_rising {
            peaks.truncate(peaks.len() - usize::from(was_rising));
            peaks.push(Peak { load: loads.last(), before: previous });
        }
        was_rising = is_rising;
    }
    let greatest = peaks.iter().map(|peak| peak.load).fold(f64::MIN, f64::max);
    for Peak { load, before } in peaks {
        if relative(load, greatest) < RIVAL_SHARE && before.fields.sizes()[THETA] > growing.first_angle() {
            loads.look_closer(&growing, before)?;
        }
    }
    Ok((stepper.now, loads))
}

/// A local maximum among the loads, and the rod one step earlier.
struct Peak {
    load: f64,
    before: GrownRod,
}

/// −nx(0) after every step.
#[derive(Default)]
struct Loads {
    times: Vec<f64>,
    loads: Vec<f64>,
}

impl Loads {
    fn record(&mut self, now: &GrownRod) {
        self.times.push(now.t);
        self.loads.push(-now.fields.base()[NX]);
    }

    fn last(&self) -> f64 {
        self.loads[self.loads.len() - 1]
    }

    /// Takes the two steps after `now` again in short ones, as steps that suit the shape are too long to time a peak.
    fn look_closer(&mut self, growing: &Growing, now: GrownRod) -> Result<(), Status> {
        let middle = self.times.partition_point(|t| *t <= now.t);
        let Some(end) = self.times.get(middle + 1) else { return Ok(()) };
        let start = now.t;
        let pace = (end - now.t) / CLOSE_LOOKS as f64;
        let mut stepper = TimeStepper { now, dt: pace, shortest: 1e-6 * pace, work: WORK };
        let mut closer = Self::default();
        for t in (1..CLOSE_LOOKS).map(|look| start + look as f64 * pace) {
            while stepper.now.t < t {
                stepper.step(growing, t)?;
            }
            closer.record(&stepper.now);
        }
        self.times.splice(middle..=middle, closer.times);
        self.loads.splice(middle..=middle, closer.loads);
        Ok(())
    }

    /// When the load was greatest, or NaN if that is now.
    fn peak_time(self, tol: f64) -> Reading {
        let last = self.times.len() - 1;
        let greatest = (0..=last).max_by(|a, b| self.loads[*a].total_cmp(&self.loads[*b])).unwrap_or(0);
        let around = self.times[greatest.saturating_sub(1)..=last.min(greatest + 1)].to_vec();
        let end = self.times[last];
        let load = move |t: f64| cubic(&self.times, &self.loads, t);
        let peak = highest(&load, &around);
        // A load that has only settled has not peaked.
        let has_peaked = relative(load(end), peak.height) > if greatest == 0 { 0.0 } else { 0.1 * tol };
        Reading::judged_by(if has_peaked { peak.position } else { f64::NAN }, move |claimed| {
            let t = if claimed.is_nan() { end } else { claimed };
            let shortfall =
                if (0.0..=end).contains(&t) { relative(load(t), peak.height) } else { f64::INFINITY };
            relative(t, peak.position).min(shortfall)
        })
    }
}

fn section(tissue: &Tissue, end: &GrownRod, s: f64) -> Section {
    let s0 = end.fields.position_where(ARC, s);
    let z = end.fields.at(s0);
    let [_, px, py, sensed] = end.stored_at(s0);
    let g = tissue.g(s, tissue.sensed_or_true(axial_stress(&z), sensed));
    Section::of(tissue, s, &z, [z[X] - px, z[Y] - py], g, 0.0)
}

fn profile(tissue: &Tissue, end: &GrownRod, sampling: Sampling) -> Table {
    let row = |s: f64| {
        let s0 = end.fields.position_where(ARC, s);
        let z = end.fields.at(s0);
        let [ln_gamma, px, py, sensed] = end.stored_at(s0);
        let sensed = tissue.sensed_or_true(axial_stress(&z), sensed);
        let Section { g, traction, .. } = section(tissue, end, s);
        [
            s,
            z[X],
            z[Y],
            z[THETA],
            z[M],
            z[NX],
            z[NY],
            px,
            py,
            g,
            ln_gamma.exp(),
            s0,
            sensed,
            axial_stress(&z),
            traction,
        ]
    };
    let rows: Vec<_> = sampling.rows(end.fields.top()[ARC], row).collect();
    sampling.table(&rows)
}
