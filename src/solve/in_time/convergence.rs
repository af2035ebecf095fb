//! The error of a run, from its differences to the coarser runs before it. See "Crypts in time" in docs/methods.md.

use super::profile;
use super::series::Series;
use crate::model::{Job, Task};
use crate::solve::error_model::in_time::{
    LATE_SNAP, LEAST_SNAP_SEGMENTS, RUSH_AGREEMENT, RUSHING_FLUX, left_after, next_stride, snap_change,
};
use crate::solve::gap::{gap, largest_gap};
use crate::solve::measures;

/// A profile loses the cells at a jump in the foundation only if so many runs have failed to agree on them.
const RUNS_AT_JUMP: usize = 3;

/// What a run to the final time found.
pub struct Run {
    pub results: Vec<f64>,
    /// The results that cannot jump, and what decides the flags.
    pub smooth: Vec<f64>,
    /// They follow the results.
    pub measures: Vec<f64>,
    pub profile: Vec<f64>,
    /// The load at the base of a growing rod, or the distance of a disturbed one.
    pub series: Series,
    /// The fastest that cells came in at the top.
    pub largest_inflow: f64,
}

pub enum Ending {
    Finished(Run),
    Snapped { t: f64 },
}

impl Ending {
    fn change_from(&self, coarser: &Self, task: &Task) -> f64 {
        let (run, other) = match (self, coarser) {
            (Self::Finished(run), Self::Finished(other)) => (run, other),
            (Self::Snapped { t }, Self::Snapped { t: other }) => return snap_change(*t, *other),
            _ => return f64::INFINITY,
        };
        // A rush of cells that is higher in each run may be one that runs away.
        if self.is_near_snap() && gap(run.largest_inflow, other.largest_inflow) > RUSH_AGREEMENT {
            return f64::INFINITY;
        }
        let in_time = match task.job {
            Job::Morphogenesis => run.series.buckling_difference(&other.series, task.tol),
            Job::Recovery => run.series.recovery_difference(&other.series),
            _ => 0.0,
        };
        let in_measures = measures::change(run.measures.iter().copied(), other.measures.iter().copied());
        largest_gap(&run.smooth, &other.smooth)
            .max(in_measures)
            .max(largest_gap(&run.profile, &other.profile))
            .max(in_time)
    }

    /// Whether the rod snapped or came close to it, which only a fine mesh can tell apart.
    fn is_near_snap(&self) -> bool {
        match self {
            Self::Finished(run) => run.largest_inflow > RUSHING_FLUX,
            Self::Snapped { .. } => true,
        }
    }
}

/// What the runs so far have shown.
pub struct Convergence {
    /// What a change between runs is multiplied by.
    safety_factor: f64,
    /// Whether two runs could agree by chance.
    needs_three_runs: bool,
    runs: usize,
    latest: Option<Ending>,
    latest_change: f64,
    /// The change that the runs so far let expect of the next.
    expected_change: f64,
    /// How often the next run cuts the error of a step by its usual factor.
    pub stride: f64,
}

impl Convergence {
    pub fn new(safety_factor: f64, needs_three_runs: bool) -> Self {
        Self {
            safety_factor,
            needs_three_runs,
            runs: 0,
            latest: None,
            latest_change: f64::INFINITY,
            expected_change: f64::INFINITY,
            stride: 1.0,
        }
    }

    /// Takes the ending of a run on so many segments, and returns its error.
    pub fn add(&mut self, mut ending: Ending, segments: usize, task: &Task) -> f64 {
        if let (Ending::Finished(run), Some(Ending::Finished(coarser))) = (&mut ending, &mut self.latest)
            && run.largest_inflow > 0.0
            && self.runs >= RUNS_AT_JUMP
        {
            profile::empty_around_jump(&mut run.profile, &mut coarser.profile, task.tol / self.safety_factor);
        }
        self.runs += 1;
        let change = self.latest.as_ref().map_or(f64::INFINITY, |coarser| ending.change_from(coarser, task));
        log::debug!("results change by {change:.1e}");
        let error = match ending {
            // The time of a late snap converges as any result does, but the last steps before an early one end by chance.
            Ending::Snapped { t } if t > LATE_SNAP => change.max(self.expected_change),
            Ending::Snapped { .. } => change.max(self.latest_change),
            _ if self.needs_three_runs => self.safety_factor * change.max(self.expected_change),
            _ => change,
        };
        self.latest = Some(ending);
        self.latest_change = change;
        self.expected_change = left_after(change, self.stride);
        self.stride = next_stride(self.safety_factor * self.expected_change, task.tol);
        if self.is_too_coarse_for_snap(segments) { f64::INFINITY } else { error }
    }

    pub fn is_too_coarse_for_snap(&self, segments: usize) -> bool {
        segments < LEAST_SNAP_SEGMENTS && self.latest.as_ref().is_some_and(Ending::is_near_snap)
    }

    pub fn into_latest(self) -> Option<Ending> {
        self.latest
    }
}
