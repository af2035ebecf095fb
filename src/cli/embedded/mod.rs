//! The commands, for a program that gives them keywords and takes their results in memory. The Python package does.

mod keywords;
mod session;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::keywords::{Keywords, Value};
use self::keywords::{Supplies, parse};
pub use self::session::Session;
use super::caller::Caller;
use super::report::counted;
use super::{boundary, branch, evolve, history, plot, solve, spectrum, sweep, verify};
pub use crate::experiment::Data;
pub use crate::store::frame::{Cells, Frame};
pub use crate::store::{Array, Dataset, TextArray};
use crate::store::{Format, load, replace_file};
use crate::{
    Column, Destination, Engine, Error, Experiment, Kind, Measurement, PictureFormat, Progress, Result,
    ResultFile, Settings, Status, Study, Summary, Table, TableSource,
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
    supplies: Supplies,
    engine: RefCell<Option<Arc<Engine>>>,
    reply: RefCell<Reply>,
}

impl Session {
    /// Runs the command with this name. `program` is the `cryptrod` that the tasks of a Slurm array would run.
    pub fn run(&self, command: &str, keywords: Keywords, program: &Path, report: Report) -> Reply {
        let keeps_shapes = keywords.iter().any(|(name, _)| name == "frames");
        match command {
            "sweep" => self.call(keywords, |arguments, call| call.sweep(&arguments, program, report)),
            "solve" => self.call(keywords, |arguments: solve::Arguments, call| arguments.run(call)),
            "spectrum" => self.call(keywords, |arguments: spectrum::Arguments, call| arguments.run(call)),
            "branch" => self.call(keywords, |arguments: branch::Arguments, call| arguments.run(call)),
            "boundary" => self.call(keywords, |arguments: boundary::Arguments, call| arguments.run(call)),
            "history" => self.call(keywords, |arguments: history::Arguments, call| arguments.run(call)),
            "evolve" => self.call(keywords, |mut arguments: evolve::Arguments, call| {
                arguments.offers_shapes = keeps_shapes;
                arguments.run(call)
            }),
            "verify" => self.call(keywords, |arguments, call| call.verify(&arguments, report)),
            "plot" => self.call(keywords, |arguments, call| call.plot(arguments)),
            _ => Reply {
                error: Some(Error::Input(format!("there is no command {command}"))),
                ..Reply::default()
            },
        }
    }

    fn call<A: clap::Args>(&self, keywords: Keywords, run: impl FnOnce(A, &Call) -> Result<()>) -> Reply {
        let (arguments, supplies) = match parse(keywords) {
            Ok(parsed) => parsed,
            Err(error) => return Reply { error: Some(error), ..Reply::default() },
        };
        let call = Call { session: self, supplies, engine: RefCell::default(), reply: RefCell::default() };
        let error = run(arguments, &call).err();
        call.engine.take().iter().for_each(|engine| call.warn_all(&self.after_work(engine)));
        Reply { error, ..call.reply.take() }
    }

    /// Reads a result that is a text table.
    pub fn load(path: &Path) -> Result<Reply> {
        let (dataset, warnings) = load(path)?;
        Ok(Reply { datasets: vec![dataset], warnings, ..Reply::default() })
    }
}

/// A model to fit or to rank the parameters of, described by the keywords of `solve`.
#[derive(Clone)]
pub struct Model(Settings);

impl Model {
    /// Checks the keywords, but not yet the study: the parameters of its expressions may be still to come.
    pub fn new(keywords: Keywords) -> Result<Self> {
        let (arguments, supplies) = parse::<solve::Arguments>(keywords)?;
        let session = &Session::default();
        let call = Call { session, supplies, engine: RefCell::default(), reply: RefCell::default() };
        arguments.study.settings(&call, arguments.job).map(Self)
    }

    /// Reads a table of measurements.
    pub fn read(&self, source: &TableSource, name: &str) -> Result<Data> {
        Data::read(source, name, &self.0)
    }

    /// The experiment whose trials will have these columns. Any that an expression uses becomes a parameter.
    pub fn experiment(&self, columns: &[String], measurements: Vec<Measurement>) -> Result<Experiment> {
        let words = self.0.undeclared_words(&[]).into_iter().filter(|word| columns.contains(word));
        let declared = |settings: Settings, word: String| match settings.declares(&word) {
            true => settings,
            false => settings.with_param(&word, "0"),
        };
        Experiment::new(&words.fold(self.0.clone(), declared), measurements)
    }

    /// Runs `work` on the model's engine, and returns its warnings too.
    pub fn with_engine<T>(
        &self,
        session: &Session,
        work: impl FnOnce(&Engine) -> Result<T>,
    ) -> Result<(T, Vec<String>)> {
        let warnings = RefCell::new(Vec::new());
        let engine = session.engine(&self.0, &|warning| warnings.borrow_mut().push(warning))?;
        let result = work(&engine);
        warnings.borrow_mut().extend(session.after_work(&engine));
        Ok((result?, warnings.take()))
    }
}

impl Call<'_> {
    fn sweep(&self, arguments: &sweep::Arguments, program: &Path, report: Report) -> Result<()> {
        let (settings, study) = arguments.study(self)?;
        let destination =
            arguments.study.destination_at(&study, settings.out.as_deref().unwrap_or("-".as_ref()))?;
        let store = destination.path().filter(|_| destination.format != Format::Csv).map(Path::to_owned);
        if let Some(tasks) = arguments.slurm {
            arguments.submit(self, program, tasks, (&study, &settings), &destination)?;
            self.reply.borrow_mut().store = store;
            return Ok(());
        }
        let engine = self.engine(&settings)?;
        let is_checked = !arguments.no_self_check && self.session.can_afford_check(study.point_count());
        let sweep = arguments.sweep(&study, &engine, &settings).self_check(is_checked).on_progress(report);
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

    fn verify(&self, arguments: &verify::Arguments, report: Report) -> Result<()> {
        self.supplies.refuse_own()?;
        let found = arguments.verify(self, report)?;
        let (check, worst) = (&found.report, found.report.worst.as_ref());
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

    fn plot(&self, arguments: plot::Arguments) -> Result<()> {
        self.supplies.refuse_own()?;
        let out = arguments.out.clone();
        out.as_deref().map_or(Ok(()), plot::check_picture_path)?;
        let (table, options) = arguments.subject(self)?;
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

    fn supply(&self, settings: Settings) -> Result<Settings> {
        self.supplies.add_to(settings)
    }

    fn engine(&self, settings: &Settings) -> Result<Arc<Engine>> {
        let engine = self.session.engine(settings, &|warning| self.warn(warning))?;
        self.engine.replace(Some(Arc::clone(&engine)));
        Ok(engine)
    }

    fn open(&self, path: &Path, own: &[String]) -> Result<ResultFile> {
        self.supplies.result(path, own).unwrap_or_else(|| ResultFile::open_with(path, own))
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
