//! Rows compared with the reference path, and what was found.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::model::{Law, Parameter, Point, Status, Task};
use crate::reference::{self, Difference};
use crate::store::number_text;
use crate::wording::Key;

/// How many wrong rows a report lists.
const LISTED: usize = 10;

/// The largest difference between one row and the reference path.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The row's parameters, as flags. Those at their defaults are left out.
    pub place: String,
    /// The column that differs most.
    pub column: &'static str,
    /// Its value in the row.
    pub claimed: f64,
    /// Its value on the reference path.
    pub reference: f64,
    /// The difference on the scale of the tolerance.
    pub size: f64,
    /// The row's tolerance.
    pub tol: f64,
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { place, column, claimed, reference, size, tol } = self;
        let [claimed, reference] = [claimed, reference]
            .map(|value| if value.is_nan() { "an empty cell".into() } else { format!("{value:.8}") });
        write!(formatter, "{size:.1e} (tol {tol:e}) in {column}, {claimed} against {reference}, at {place}")
    }
}

/// The outcome of checking some rows against the reference path.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckReport {
    /// How many rows were compared.
    pub checked: u64,
    /// How many of those were outside their tolerance.
    pub wrong: u64,
    /// How many more were tried, but the reference path gave up on them.
    pub undecided: u64,
    /// The row that came nearest to its tolerance, or went furthest past it.
    pub worst: Option<Finding>,
    /// The first few wrong rows.
    pub examples: Vec<Finding>,
}

impl CheckReport {
    pub(super) fn add(&mut self, finding: Option<Finding>) {
        let Some(finding) = finding else {
            self.undecided += 1;
            return;
        };
        self.checked += 1;
        if finding.size > finding.tol {
            self.wrong += 1;
            if self.examples.len() < LISTED {
                self.examples.push(finding.clone());
            }
        }
        if self.worst.as_ref().is_none_or(|worst| finding.size / finding.tol > worst.size / worst.tol) {
            self.worst = Some(finding);
        }
    }
}

/// Recomputes one state. None if the reference path gives up, which proves nothing either way.
pub(super) fn compare(task: &Task, point: &Point, state: usize, claimed: &[f64]) -> Option<Finding> {
    let difference =
        match catch_unwind(AssertUnwindSafe(|| reference::check(task, point, state, claimed))).ok()? {
            Ok(difference) => difference,
            // The reference path says that there is no such state.
            Err(Status::BranchTurnsBack | Status::InvalidMaterial) => Difference {
                column: task.result_names()[0],
                claimed: claimed[0],
                reference: f64::NAN,
                size: f64::INFINITY,
            },
            Err(_) => return None,
        };
    Some(finding(task, point, state, difference))
}

/// The same for a row which says that the rod snaps through at `t_snap`.
pub(super) fn compare_snap(task: &Task, point: &Point, t_snap: f64) -> Option<Finding> {
    let difference = catch_unwind(AssertUnwindSafe(|| reference::check_snap(task, point, t_snap))).ok()?;
    Some(finding(task, point, 0, difference.ok()?))
}

fn finding(task: &Task, point: &Point, state: usize, difference: Difference) -> Finding {
    let Difference { column, claimed, reference, size } = difference;
    let size = if size.is_nan() { f64::INFINITY } else { size };
    Finding { place: flags_of(task, point, state), column, claimed, reference, size, tol: task.tol }
}

/// The flags that would solve this point again.
pub(super) fn flags_of(task: &Task, point: &Point, state: usize) -> String {
    let defaults = Point::defaults(task.job);
    let flag = |(parameter, name): (Parameter, &str)| {
        let value = point.get(parameter);
        match parameter {
            Parameter::User(_) => Some(Key::user_parameter(name).with(number_text(value))),
            _ if value == defaults.get(parameter) => None,
            Parameter::Law => Some(parameter.key().with(Law::NAMES[value as usize])),
            _ => Some(parameter.key().with(number_text(value))),
        }
    };
    let flags: Vec<String> = task.named_parameters().into_iter().filter_map(flag).collect();
    let place = if flags.is_empty() { "the defaults".into() } else { flags.join(" ") };
    if state > 0 { format!("{place}, state {state}") } else { place }
}

/// A well-mixed number for each `seed` (SplitMix64), so that samples are spread out and repeatable.
pub(super) fn scramble(seed: u64) -> u64 {
    let mut bits = seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
