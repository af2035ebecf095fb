//! Rows of a stored result, recomputed on the reference path.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::check::{CheckReport, Finding, compare, compare_snap, scramble};
use super::run::{Progress, thread_pool};
use crate::model::expression::Role;
use crate::model::{Event, Job, Outcome, Parameter, Point, Status, TYPED_LAW, Table, Task};
use crate::request::Settings;
use crate::store::ResultFile;
use crate::study::{LOST_LAW, before_status, has_measures, job_of};
use crate::wording::{GROWTH, Key};
use crate::{Error, Interrupt, Result, reference};

/// How to verify a result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// How many ok rows to recompute. They are drawn evenly from the file, the same ones each time.
    pub sample: usize,
    /// A job, expression, signal or tolerance to use in place of the recorded one, and the number of threads.
    pub settings: Settings,
}

impl Default for VerifyOptions {
    fn default() -> Self {
        Self { sample: 100, settings: Settings::default() }
    }
}

/// What [`verify`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// How many rows the result has.
    pub rows: u64,
    /// How many of them claim to be ok or to snap through, and can be checked.
    pub ok_rows: u64,
    /// How the sample compared.
    pub report: CheckReport,
    /// What was odd about the file.
    pub warnings: Vec<String>,
}

impl Verification {
    /// Fails if a row is off, or if none could be checked.
    pub fn verdict(&self) -> Result<()> {
        let CheckReport { checked, wrong, .. } = self.report;
        match (checked, wrong) {
            (0, _) if self.ok_rows == 0 => Err(Error::Failed(
                "nothing was verified: no row is ok, or all are folds, where the state is infinitely sensitive to the parameters".into(),
            )),
            (0, _) => Err(Error::Failed("nothing was verified: the reference path gave up on every row; try a larger sample".into())),
            (_, 0) => Ok(()),
            _ => Err(Error::Failed(format!("{wrong} of {checked} rows disagree with the reference path"))),
        }
    }
}

/// What one row claims.
struct Claim {
    point: Point,
    /// None if the row does not say which state it is.
    state: Option<usize>,
    tol: f64,
    /// Each result, unless the table lacks its column.
    values: Vec<Option<f64>>,
    /// When the rod snaps through, if the row says that it does.
    t_snap: Option<f64>,
}

/// Recomputes a sample of any table that has parameter and result columns: a sweep, a branch or a boundary.
/// A parameter without a column has its default. See [`Verification::verdict`] for whether it passed.
pub fn verify(
    path: &Path,
    options: &VerifyOptions,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Verification> {
    verify_with(path, |own| ResultFile::open_with(path, own), options, progress)
}

/// `open` is told which further columns the expressions may name.
pub(crate) fn verify_with(
    path: &Path,
    open: impl FnOnce(&[String]) -> Result<ResultFile>,
    options: &VerifyOptions,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Verification> {
    let given = &options.settings;
    let pool = thread_pool(given.threads)?;
    if options.sample == 0 {
        return Err(Key::of("sample").refuse_value(0, "must be at least 1"));
    }
    let mut file = open(&given.undeclared_words(&[]))?;
    file.check_complete()?;
    let mut warnings = file.warnings().to_vec();
    let (task, defaults) = task_of(&file, given, &mut warnings)?;

    let mut rows = 0;
    let mut ok_rows = 0;
    let mut claims = Vec::new();
    while let Some(block) = file.read(false)? {
        for row in checkable_rows(&block.table) {
            // Reservoir sampling: every row is as likely to be kept, without knowing their number.
            let slot = if claims.len() < options.sample {
                claims.len()
            } else {
                (scramble(ok_rows) % (ok_rows + 1)) as usize
            };
            ok_rows += 1;
            if slot < options.sample {
                let claim = claim(&task, &block.table, row, &defaults, given.tol).map_err(|cause| {
                    Error::Input(format!("{}, row {}: {cause}", path.display(), rows + row as u64 + 1))
                })?;
                if slot == claims.len() { claims.push(claim) } else { claims[slot] = claim }
            }
        }
        rows += block.table.rows() as u64;
    }
    let done = AtomicU64::new(0);
    let total = claims.len() as u64;
    let interrupt = Interrupt::current();
    let judge = |claim| {
        let finding = interrupt.watch(|| Ok(judge(&task, claim)));
        progress(Progress { done: done.fetch_add(1, Relaxed) + 1, total });
        finding
    };
    let findings: Result<Vec<_>> = pool.install(|| claims.par_iter().with_max_len(1).map(judge).collect());
    let mut report = CheckReport::default();
    findings?.into_iter().for_each(|finding| report.add(finding));
    Ok(Verification { rows, ok_rows, report, warnings })
}

/// The task, and the point for whatever has no column.
fn task_of(file: &ResultFile, given: &Settings, warnings: &mut Vec<String>) -> Result<(Task, Point)> {
    let columns = file.columns();
    let has = |name: &str| columns.column(name).is_some();
    let recorded = file.study().map(Settings::from_toml).transpose()?.unwrap_or_default();
    let mut settings = recorded.with_expressions_of(given);
    settings.wnt = given.wnt.clone().or(settings.wnt);
    settings.tol = given.tol;
    let clock = given.dimensions.or(settings.dimensions).unwrap_or_default();
    settings.dimensions = given.dimensions;
    settings.dimension_axes.clear();
    settings.profiles = 0;
    settings.at = Vec::new();
    let job = job_of(&has).ok_or_else(|| {
        Error::Input("verify needs the parameters and results of a sweep, a branch or a boundary, one point in each row".into())
    })?;
    let job = given.job.unwrap_or(job);
    settings.stability = job == Job::Homeostasis
        && ["sigma_re", "sigma_im", "n_unstable", "elastically_stable"].into_iter().any(has);
    settings.measures = job.is_measurable() && has_measures(&columns, &settings);
    settings.all_states = false;
    // One that no expression uses would otherwise pass for the built-in parameter of its name.
    let mut own =
        Vec::from_iter(settings.own_names().into_iter().filter(|name| Parameter::named(name).is_some()));
    own.extend(settings.undeclared_words(&own).into_iter().filter(|name| has(name)));
    let mut task = settings.task(job, &own, warnings)?;
    let shed_rate = Parameter::ShedRate.name();
    if job == Job::Recovery && has(shed_rate) && !own.iter().any(|name| name == shed_rate) {
        task.growth = task.growth.with_free_length()?;
    }
    Ok((task, Point { growth_time: clock.growth_time, ..Point::defaults(job) }))
}

/// The rows with results or the time of a snap, but for folds: the state there is infinitely sensitive to the parameters.
fn checkable_rows(table: &Table) -> impl Iterator<Item = usize> {
    let status = table.values("status");
    let is_fold = |row: usize| table.get("event", row) == Some(Event::Fold);
    // An older release left the state's columns empty where it found no root.
    let has_state = |row: usize| table.values("depth").is_some_and(|depth| !depth[row].is_nan());
    let is_ok = move |row: usize| {
        let is = |wanted: Status| status.is_some_and(|status| status[row] == f64::from(wanted as u8));
        let has_snap = is(Status::SnapsThrough) && table.values("t_snap").is_some();
        status.is_none() || has_snap || is(Status::Ok) || is(Status::StableWithoutRoots) && has_state(row)
    };
    (0..table.rows()).filter(move |row| is_ok(*row) && !is_fold(*row))
}

fn claim(task: &Task, table: &Table, row: usize, defaults: &Point, given_tol: Option<f64>) -> Result<Claim> {
    let cell = |name: &str| table.values(name).map(|values| values[row]);
    let mut point = *defaults;
    // A real dimension is a column where it is an axis.
    if let Some(hours) = before_status(table).find(|column| column.name == Parameter::GrowthTime.name())
        && !task.growth.parameter_names().contains(&hours.name)
    {
        point.growth_time = hours.values[row];
    }
    for (parameter, name) in task.named_parameters() {
        let is_given =
            matches!(parameter, Parameter::User(_)) || before_status(table).any(|column| column.name == name);
        match cell(name).filter(|_| is_given) {
            Some(TYPED_LAW) if parameter == Parameter::Law => {
                task.growth
                    .typed(Role::Growth)
                    .ok_or_else(|| GROWTH.refuse(format!("{LOST_LAW} {GROWTH}")))?;
            }
            Some(value) => {
                parameter.check(task.job, value)?;
                point = point.with(parameter, value);
            }
            None => {}
        }
    }
    point.check(task.job)?;
    task.require_material(&point)?;
    let tol = given_tol.or(cell("tol").filter(|tol| !tol.is_nan())).unwrap_or(task.tol);
    task.job.check_tolerance(tol)?;
    let is_sweep = cell("status").is_some() && cell("event").is_none() && cell("curve").is_none();
    let state =
        cell("state").map(|state| state as usize).or((is_sweep || task.job != Job::Homeostasis).then_some(0));
    let t_snap = cell("t_snap").filter(|_| cell("status") == Some(f64::from(Status::SnapsThrough as u8)));
    Ok(Claim { point, state, tol, t_snap, values: task.result_names().into_iter().map(cell).collect() })
}

fn judge(task: &Task, claim: &Claim) -> Option<Finding> {
    let task = task.for_points(&[claim.point]);
    let task = |all_states| Task { tol: claim.tol, all_states, ..Task::clone(&task) };
    if let Some(t_snap) = claim.t_snap {
        return compare_snap(&task(false), &claim.point, t_snap);
    }
    let as_state = |state: usize| {
        let task = task(state > 0);
        let values = match claim.values.iter().copied().collect::<Option<Vec<f64>>>() {
            Some(values) => values,
            // What the table leaves out is not in question, so the reference path fills it in.
            None => {
                let found = reference::solve(&task, &claim.point).into_iter().nth(state)?;
                claim
                    .values
                    .iter()
                    .zip(found.values)
                    .map(|(claimed, found)| claimed.unwrap_or(found))
                    .collect()
            }
        };
        compare(&task, &claim.point, state, &values)
    };
    let first = as_state(claim.state.unwrap_or(0));
    if claim.state.is_some() || first.as_ref().is_some_and(|finding| finding.size <= claim.tol) {
        return first;
    }
    let gap = |outcome: &Outcome| {
        let gaps = claim
            .values
            .iter()
            .zip(&outcome.values)
            .filter_map(|(claimed, found)| Some((claimed.as_ref()? - found).abs()));
        gaps.take(3).sum::<f64>()
    };
    let states = reference::solve(&task(true), &claim.point).into_iter().enumerate();
    let nearest = states
        .filter(|(_, outcome)| matches!(outcome.status, Status::Ok | Status::StableWithoutRoots))
        .min_by(|a, b| gap(&a.1).total_cmp(&gap(&b.1)));
    match nearest {
        Some((state @ 1.., _)) => as_state(state),
        _ => first,
    }
}
