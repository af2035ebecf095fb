//! The engine's calls that look closely at steady states: spectra, branches and boundaries.

use super::boundary::{self, Plane};
use super::branch::{self, Row};
use super::stability;
use super::steady::Rejection;
use super::steady::estimate::Accuracy;
use super::steady::family::primary_crypt;
use super::{Backend, Engine};
use crate::model::results::{EVENTS, Event};
use crate::model::{Column, Job, Kind, Parameter, Point, Status, Table, Task};
use crate::wording::{BACKEND, Key};
use crate::{Error, Result, reference};

const MOST_EIGENVALUES: usize = 50;

impl Engine {
    /// The `count` rightmost eigenvalues of a point's primary state, a complex pair as one row.
    pub fn spectrum(&self, task: &Task, point: &Point, count: usize) -> Result<Table> {
        let task = &with_stability(task);
        task.check(&[*point])?;
        task.require_material(point)?;
        if !(1..=MOST_EIGENVALUES).contains(&count) {
            return Err(Key::of("count").refuse_value(count, format!("must be from 1 to {MOST_EIGENVALUES}")));
        }
        let roots = match self.backend {
            Backend::Reference => reference::spectrum(task, point, count),
            _ => self.with_kernels(task, point, 1, |kernels| {
                kernels.executor.run_one(async {
                    let crypt = primary_crypt(kernels.last_resort(), point).await?;
                    let accuracy = Accuracy::new(task.tol);
                    let find = async |kernels| {
                        stability::spectrum_of(
                            crypt.copied_to(kernels).await.map_err(Rejection::unmet)?,
                            accuracy,
                            count,
                        )
                        .await
                    };
                    match find(kernels).await {
                        Ok(spectrum) => Ok(spectrum.roots.to_vec()),
                        Err(_) => Ok(find(kernels.last_resort()).await?.roots.to_vec()),
                    }
                })
            })?,
        };
        let roots = roots.map_err(|status| match status {
            Status::RootsUnresolved => Error::Failed(format!(
                "the {count} rightmost eigenvalues could not all be pinned down; they crowd towards -min(rho, 1/delay), so try a smaller count"
            )),
            Status::StableWithoutRoots => Error::Failed("the state is stable, and has no eigenvalue to the right of -0.9 min(rho, 1/delay)".into()),
            _ => no_state(status),
        })?;
        let rows: Vec<[f64; 2]> = roots.iter().take(count).map(|root| [root.re, root.im]).collect();
        Ok(Table::from_rows(&["sigma_re", "sigma_im"], &rows))
    }

    /// The branch from the primary state at `start`, through its folds, until `vary` reaches `to`. The rows are
    /// those of homeostasis with stability, and `event` marks the special points. A branch that ends early
    /// raises a warning.
    pub fn branch(&self, task: &Task, start: &Point, vary: Parameter, to: f64) -> Result<Table> {
        let task = &with_stability(task);
        self.check_varied(task, vary)?;
        let ends = [*start, start.with(vary, to)];
        let task = &*task.for_points(&ends);
        task.check(&ends)?;
        ends.iter().try_for_each(|end| task.require_material(end))?;
        if start.get(vary) == to {
            return Err(
                Key::of("to").refuse(format!("both ends of the branch are {to}, but they must differ"))
            );
        }
        let traced = self.with_kernels(task, start, branch::USUAL_ROWS, |kernels| {
            kernels.executor.run_one(branch::trace(kernels, task, start, vary, to))
        })?;
        let (rows, shortfall) = traced.map_err(no_state)?;
        if let (Some(status), Some(last)) = (shortfall, rows.last()) {
            let why = match status {
                Status::BranchTurnsBack => "it turns back",
                Status::Crushed => "the rod is crushed",
                _ => "the solver gave up",
            };
            self.devices.warn(format!(
                "the branch ends at {:.6} and does not reach {to}: {why}",
                last.point.get(vary)
            ));
        }
        Ok(table(task, rows.iter()))
    }

    /// [`Engine::boundary_of`] the event of this name: `hopf`, `fold`, `sloughing` or `bimodal`.
    pub fn boundary(
        &self,
        task: &Task,
        base: &Point,
        event: &str,
        axes: [(Parameter, &[f64]); 2],
    ) -> Result<Table> {
        self.boundary_of(task, base, Event::named(event).ok_or_else(|| no_boundary(event))?, axes)
    }

    /// The curves on which `event` happens, in the plane of two axes through `base`. The rows are those of a branch, and
    /// `curve` numbers the pieces.
    pub fn boundary_of(
        &self,
        task: &Task,
        base: &Point,
        event: Event,
        axes: [(Parameter, &[f64]); 2],
    ) -> Result<Table> {
        let task = &with_stability(task);
        if event == Event::None {
            return Err(no_boundary("none"));
        }
        for (parameter, values) in axes {
            self.check_varied(task, parameter)?;
            values.iter().try_for_each(|value| parameter.check(task.job, *value))?;
        }
        let plane = Plane::new(*base, axes).filter(|_| axes[0].0 != axes[1].0).ok_or_else(|| {
            Error::Input("a boundary needs two different axes, each with at least two values".into())
        })?;
        task.check(&plane.corners())?;
        plane.corners().iter().try_for_each(|corner| task.require_material(corner))?;
        let task = &*task.for_points(&plane.corners());
        let curves = boundary::trace(self, task, &plane, event)?;
        let mut table = table(task, curves.iter().flatten());
        let numbers = curves.iter().enumerate().flat_map(|(number, curve)| vec![number as f64; curve.len()]);
        table.columns.push(Column::new("curve", Kind::Count, numbers.collect()));
        Ok(table)
    }

    fn check_varied(&self, task: &Task, parameter: Parameter) -> Result<()> {
        if self.backend == Backend::Reference {
            return Err(BACKEND.refuse(format!(
                "{} does not follow branches; use cpu or gpu, and check the result with `cryptrod verify`",
                BACKEND.with("reference")
            )));
        }
        let mut smooth = task.named_parameters();
        smooth.retain(|(parameter, _)| parameter.is_continuous());
        if smooth.iter().any(|(own, _)| *own == parameter) {
            return Ok(());
        }
        let names: Vec<&str> = smooth.iter().map(|(_, name)| *name).collect();
        Err(Error::Input(format!(
            "a steady state cannot be followed in {}; vary one of {}",
            parameter.name(),
            names.join(", ")
        )))
    }
}

fn with_stability(task: &Task) -> Task {
    Task { job: Job::Homeostasis, stability: true, all_states: false, profile_samples: 0, ..task.clone() }
}

fn no_state(status: Status) -> Error {
    Error::Failed(format!("there is no state to start from ({}): {}", status.name(), status.advice()))
}

fn table<'a>(task: &Task, rows: impl Iterator<Item = &'a Row> + Clone) -> Table {
    let (points, outcomes): (Vec<_>, Vec<_>) =
        rows.clone().map(|row| (row.point, vec![row.outcome.clone()])).unzip();
    let mut table = task.table(&points, &outcomes);
    table.columns.push(Column::new(
        "event",
        Kind::Label(EVENTS),
        rows.map(|row| f64::from(row.event as u8)).collect(),
    ));
    table
}

fn no_boundary(name: &str) -> Error {
    Error::Input(format!("there is no boundary `{name}`; choose one of {}", EVENTS[1..].join(", ")))
}
