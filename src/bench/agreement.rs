//! How far timed rows are from the reference path, and from those of another backend.

use rayon::prelude::*;

use crate::model::columns::Field;
use crate::model::results::SPECTRAL_SLACK;
use crate::model::{Job, Kind, Outcome, Point, Status, Table, Task};
use crate::{Study, reference};

/// The corners of a job's grids, solved once on the reference path and more finely than any timed run.
pub struct Probes {
    task: Task,
    answers: Vec<(Point, Outcome)>,
}

impl Probes {
    pub fn of(corners: &Study) -> Self {
        // Steady states converge so fast that a small step in tolerance would give the very same mesh.
        let share =
            if matches!(corners.task().job, Job::Homeostasis | Job::Determinant) { 1e-3 } else { 0.1 };
        let task = Task { tol: share * corners.task().tol, ..corners.task().clone() };
        let solve = |point: Point| {
            Some((point, reference::solve(&task, &point).pop().filter(|found| found.status == Status::Ok)?))
        };
        let answers = corners.points(0..corners.point_count()).into_par_iter().filter_map(solve).collect();
        Self { task, answers }
    }

    /// The worst difference in any result that cannot jump, or NaN if there is nothing to compare.
    pub fn error(&self, table: &Table) -> f64 {
        let parameters = self.task.parameter_columns(&self.task.points(&[]));
        let mut worst = f64::NAN;
        for (point, answer) in &self.answers {
            let holds_point = |row: &usize| {
                parameters
                    .iter()
                    .zip(&table.columns)
                    .all(|(named, column)| column.values[*row] == point.get(named.0))
            };
            let Some(row) = (0..table.rows()).find(holds_point) else { continue };
            for (field, exact) in self.task.result_fields().zip(&answer.values) {
                let found = table.values(field.0).map_or(f64::NAN, |values| values[row]);
                worst = worst.max(difference(field, found, *exact));
            }
        }
        worst
    }
}

/// Two backends' rows of the same map.
pub struct Agreement {
    pub rows: usize,
    /// The rows that are ok on one backend only.
    pub other_statuses: usize,
    /// The worst difference between rows that are ok on both, over the tolerance.
    pub worst: f64,
}

impl Agreement {
    /// Each may be a whole tolerance from the truth.
    pub const ALLOWED: f64 = 2.0;

    pub fn of(task: &Task, one: &Table, other: &Table) -> Self {
        let both = |name: &str| [one, other].map(|table| table.values(name).unwrap_or_default());
        let statuses = both("status");
        let is_ok = |row: usize| statuses.map(|statuses| statuses[row] == f64::from(Status::Ok as u8));
        let mut worst = 0.0_f64;
        for field in task.result_fields() {
            let [values, others] = both(field.0);
            for row in (0..one.rows()).filter(|row| is_ok(*row) == [true; 2]) {
                worst = worst.max(difference(field, values[row], others[row]) / task.tol);
            }
        }
        let other_statuses = (0..one.rows()).filter(|row| is_ok(*row)[0] != is_ok(*row)[1]).count();
        Self { rows: one.rows(), other_statuses, worst }
    }
}

/// On the scale of the tolerance, or NaN for a result that can jump.
fn difference((name, kind): Field, found: f64, exact: f64) -> f64 {
    let gap = (found - exact).abs();
    match name {
        "s_peak" | "t_buckle" | "t_recover" => f64::NAN,
        _ if kind != Kind::Real => f64::NAN,
        "log_abs_det" => gap / SPECTRAL_SLACK,
        "arg_det" => gap.min(std::f64::consts::TAU - gap) / SPECTRAL_SLACK,
        "sigma_re" | "sigma_im" => gap / exact.abs().max(1.0) / SPECTRAL_SLACK,
        _ => gap / exact.abs().max(1.0),
    }
}
