//! The commands, for a program that takes their results and messages in memory. The Python package does.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::sweep::Plan;
use super::{Caller, Command, Dataset, Request, Session, counted, plot, verify};
use crate::store::{Format, load, replace_file};
use crate::{
    Column, Destination, Engine, Error, Kind, PictureFormat, Progress, Result, Settings, Status, Study,
    Summary, Table,
};

/// What a command gave.
#[derive(Default)]
pub struct Reply {
    /// Its results, the main one first.
    pub datasets: Vec<Dataset>,
    /// The store that holds the result, in place of those.
    pub store: Option<PathBuf>,
    /// The picture that it drew.
    pub picture: Option<Vec<u8>>,
    /// What the command would have warned of.
    pub warnings: Vec<String>,
    /// What else it would have said.
    pub notes: Vec<String>,
    /// Why it failed. There may be results all the same.
    pub error: Option<Error>,
}

/// Told how far long work has come.
pub type Report<'a> = &'a (dyn Fn(Progress) + Sync);

/// One command under way.
struct Call<'a> {
    session: &'a Session,
    engine: RefCell<Option<Arc<Engine>>>,
    reply: RefCell<Reply>,
}

impl Session {
    /// Runs a request. `program` is the `cryptrod` that the tasks of a Slurm array would run.
    pub fn run(&self, request: &Request, program: &Path, report: Report) -> Reply {
        let call = Call { session: self, engine: RefCell::default(), reply: RefCell::default() };
        let outcome = match request.command {
            Command::Sweep => call.sweep(request, program, report),
            Command::Verify => call.verify(request, report),
            Command::Plot => call.plot(request),
            _ => request.run(&call),
        };
        call.engine.take().iter().for_each(|engine| call.warn_all(&self.after_work(engine)));
        Reply { error: outcome.err(), ..call.reply.take() }
    }

    /// Reads a result that is a text table.
    pub fn load(path: &Path) -> Result<Reply> {
        let (dataset, warnings) = load(path)?;
        Ok(Reply { datasets: vec![dataset], warnings, ..Reply::default() })
    }

    /// The first point of each run that a store lacks, and the point after its last.
    pub fn missing_points(path: &Path) -> Result<Vec<(u64, u64)>> {
        Ok(crate::ResultFile::open(path)?
            .missing_points()
            .into_iter()
            .map(|run| (run.start, run.end))
            .collect())
    }

    /// The study of a result with these axes, each a name and a list of values, and a doubt if it had named others.
    pub fn restate(
        study: &str,
        columns: &[String],
        axes: &[(String, String)],
        points: u64,
    ) -> (String, Option<String>) {
        let mut record = crate::store::layout::Record::of_study(study, "");
        let doubt = record.follow(columns, axes, points);
        (record.study, doubt)
    }
}

impl Call<'_> {
    fn sweep(&self, request: &Request, program: &Path, report: Report) -> Result<()> {
        let plan = Plan::of(request, self)?;
        let destination = request.destination(&plan.study)?;
        let store = destination.path().filter(|_| destination.format != Format::Csv).map(Path::to_owned);
        if request.details.slurm.is_some() {
            plan.submit(self, program, &destination)?;
            self.reply.borrow_mut().store = store;
            return Ok(());
        }
        let engine = self.engine(&request.settings)?;
        let is_checked =
            !request.details.no_self_check && self.session.can_afford_check(plan.study.point_count());
        let sweep = plan.sweep(&engine).self_check(is_checked).on_progress(report);
        let summary = match store {
            Some(_) => sweep.write(&destination)?,
            None => {
                let (dataset, summary) = sweep.dataset(destination.path().map(|_| &destination))?;
                self.reply.borrow_mut().datasets.push(dataset);
                summary
            }
        };
        self.reply.borrow_mut().store = store;
        self.session.account_for(&summary);
        self.warn_of_failures(&summary);
        summary.verdict()
    }

    fn warn_of_failures(&self, summary: &Summary) {
        let failed = summary
            .statuses
            .iter()
            .filter(|(status, _)| !matches!(status, Status::Ok | Status::StableWithoutRoots));
        let causes =
            failed.clone().map(|(status, count)| format!("{count} {}: {}", status.name(), status.advice()));
        if let count @ 1.. = failed.map(|(_, count)| count).sum::<u64>() {
            self.warn(format!(
                "{count} of {} failed, and their results are NaN; see `status`. {}",
                counted(summary.points, "point"),
                Vec::from_iter(causes).join(". ")
            ));
        }
    }

    fn verify(&self, request: &Request, report: Report) -> Result<()> {
        let found = verify::verify(request, self, report)?;
        let check = &found.report;
        let worst = found.report.worst.as_ref();
        let cell = |name, kind, value| Column::new(name, kind, vec![value]);
        let counts = [
            ("rows", found.rows),
            ("ok_rows", found.ok_rows),
            ("checked", check.checked),
            ("wrong", check.wrong),
            ("undecided", check.undecided),
        ];
        let mut columns = Vec::from(counts.map(|(name, count)| cell(name, Kind::Count, count as f64)));
        columns.push(cell("worst", Kind::Real, worst.map_or(f64::NAN, |worst| worst.size)));
        columns.push(cell("passed", Kind::Flag, found.verdict().is_ok().into()));
        let mut dataset = Dataset::plain(&Table::new(columns));
        dataset.attributes.extend(worst.map(|worst| ("worst".to_owned(), worst.to_string().into())));
        self.reply.borrow_mut().datasets.push(dataset);
        found.verdict().map_err(|error| match worst.filter(|_| check.wrong > 0) {
            Some(worst) => Error::Failed(format!("{error}, the worst by {worst}")),
            None => error,
        })
    }

    fn plot(&self, request: &Request) -> Result<()> {
        let out = &request.settings.out;
        out.as_deref().map_or(Ok(()), plot::check_picture_path)?;
        let (table, options) = plot::subject(request, self)?;
        let picture =
            crate::draw(&table, &options, out.as_deref().map_or(Ok(PictureFormat::Png), PictureFormat::of)?)?;
        out.iter().try_for_each(|path| replace_file(path, &picture.bytes))?;
        self.warn_all(&picture.notes);
        self.reply.borrow_mut().picture = Some(picture.bytes);
        Ok(())
    }
}

impl Caller for Call<'_> {
    fn note(&self, text: String) {
        self.reply.borrow_mut().notes.push(text);
    }

    fn warn(&self, text: String) {
        self.reply.borrow_mut().warnings.push(text);
    }

    fn engine(&self, settings: &Settings) -> Result<Arc<Engine>> {
        let engine = self.session.engine(settings, &|warning| self.warn(warning))?;
        self.engine.replace(Some(Arc::clone(&engine)));
        Ok(engine)
    }

    fn deliver(
        &self,
        table: &Table,
        study: &Study,
        engine: &Engine,
        destination: &Destination,
    ) -> Result<()> {
        // What an interrupt has cut short must not replace an earlier result.
        crate::Interrupt::check_current()?;
        if destination.path().is_some() {
            study.save(table, engine, destination)?;
        }
        self.offer(table, study, engine);
        Ok(())
    }

    fn offer(&self, table: &Table, study: &Study, engine: &Engine) {
        self.reply.borrow_mut().datasets.push(Dataset::of_table(table, study.record(engine.description())));
    }
}
