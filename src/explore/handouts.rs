//! The requests behind what the page shows. Its buttons copy and save from these alone, so they cannot hand over
//! anything else.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::http::Response;
use super::subject::{Solved, Subject};
use super::view::LONGEST_SIDE;
use crate::commands::Caller;
use crate::error::unpoisoned;
use crate::request::{Command, Request, Spelling};
use crate::store::labels::Label;
use crate::store::{csv_text, study_file_text};
use crate::study::stable_points;
use crate::{Destination, Engine, Error, PictureFormat, PlotOptions, Result, Settings, Study, Sweep, Table};

/// So many computed results are kept, for when only their colours change or they are saved.
const KEPT_RESULTS: usize = 8;
/// So many requests are kept for the buttons. A drag makes a few dozen a second.
const KEPT_REQUESTS: usize = 4096;

/// The latest few values, by name.
struct Recent<T>(Mutex<VecDeque<(String, T)>>);

impl<T: Clone> Recent<T> {
    fn get(&self, name: &str) -> Option<T> {
        unpoisoned(&self.0).iter().find(|(known, _)| known == name).map(|(_, value)| value.clone())
    }

    fn add(&self, name: String, value: T, most: usize) {
        let mut kept = unpoisoned(&self.0);
        kept.truncate(most - 1);
        kept.push_front((name, value));
    }
}

pub(super) struct Handouts {
    pub engine: Arc<Engine>,
    requests: Recent<Request>,
    results: Recent<Arc<Solved>>,
}

/// Takes the table of a command.
struct Capture<'a> {
    engine: &'a Arc<Engine>,
    solved: RefCell<Solved>,
}

impl Caller for Capture<'_> {
    fn note(&self, _: String) {}

    fn warn(&self, _: String) {}

    fn engine(&self, _: &Settings) -> Result<Arc<Engine>> {
        Ok(Arc::clone(self.engine))
    }

    fn deliver(&self, table: &Table, study: &Study, _: &Engine, _: &Destination) -> Result<()> {
        self.solved.replace(Solved {
            table: table.clone(),
            labels: Vec::new(),
            study: Some(study.to_toml().into()),
        });
        Ok(())
    }
}

impl Handouts {
    pub fn new(engine: Engine) -> Self {
        Self {
            engine: Arc::new(engine),
            requests: Recent(Mutex::default()),
            results: Recent(Mutex::default()),
        }
    }

    /// Keeps a request for the buttons. The value is `Handout` in page/types.d.ts.
    pub fn offer(&self, request: &Request, subject: &Subject) -> Result<Value> {
        let python = request.spelled(Spelling::Python)?;
        // Files of different views get different names, so that a CSV never lands beside another's study. The
        // explored file's version is part of that, so no name is that file's own.
        let mut hasher = DefaultHasher::new();
        let details = &request.details;
        (&python, [&details.x, &details.y, &details.color], subject.about["version"].as_str())
            .hash(&mut hasher);
        let pane = if request.command == Command::Solve { "crypt" } else { "map" };
        let name = format!("{pane}-{:08x}", hasher.finish() as u32);
        let mut to_file = request.clone();
        to_file.settings.out = match request.command {
            Command::Solve => None,
            Command::Plot => Some(format!("{name}.png").into()),
            _ => Some(format!("{name}.csv").into()),
        };
        self.requests.add(name.clone(), request.clone(), KEPT_REQUESTS);
        Ok(json!({
            "name": name,
            "shell": to_file.spelled(Spelling::CommandLine)?,
            "python": format!("import cryptrod\n\n{python}"),
        }))
    }

    /// Runs a request, unless its result is at hand.
    pub fn solved(&self, request: &Request, subject: &Subject) -> Result<Arc<Solved>> {
        if let Some(stored) = subject.stored.as_ref().filter(|_| request.command == Command::Plot) {
            return Ok(Arc::clone(&stored.rows));
        }
        let key = format!("{} {}", subject.about["version"], request.spelled(Spelling::Python)?);
        if let Some(known) = self.results.get(&key) {
            return Ok(known);
        }
        let solved = Arc::new(if request.command == Command::Sweep {
            self.sweep(&request.settings.study()?)?
        } else {
            let capture = Capture { engine: &self.engine, solved: RefCell::default() };
            request.run(&capture)?;
            capture.solved.take()
        });
        // What an interrupt has cut short must not be kept.
        crate::Interrupt::check_current()?;
        self.results.add(key, Arc::clone(&solved), KEPT_RESULTS);
        Ok(solved)
    }

    fn sweep(&self, study: &Study) -> Result<Solved> {
        if study.point_count() > (LONGEST_SIDE * LONGEST_SIDE) as u64 {
            return Err(Error::Input(format!(
                "a map here has at most {LONGEST_SIDE} × {LONGEST_SIDE} points; use `cryptrod sweep`"
            )));
        }
        let (table, summary) = Sweep::new(study, &self.engine).collect()?;
        summary.verdict()?;
        Ok(Solved { table, labels: Vec::new(), study: Some(study.to_toml().into()) })
    }

    /// The numbers, the study or the picture of a request that was offered, for the browser to save.
    pub fn file(&self, name: &str, extension: &str, subject: &Subject) -> Result<Response> {
        let request = self
            .requests
            .get(name)
            .ok_or_else(|| Error::Input("this view is too old to save; pick it again".into()))?;
        let solved = self.solved(&request, subject)?;
        let study = match &solved.study {
            Some(study) => study.clone(),
            // The rows of a plain CSV hold their parameters, so the rest is all that its study needs to say.
            None => subject.request.spelled(Spelling::StudyFile)?,
        };
        let mut options = PlotOptions { study: solved.study.clone(), ..request.plot_options() };
        let rows = crate::plot::sliced(&solved.table, &options, &mut Vec::new())?;
        let (format, media_type) = match extension {
            "study.toml" => {
                return Ok(Response::ok("application/toml", study_file_text(&study).into_bytes()));
            }
            "csv" => {
                let cells = |label: &Label| {
                    rows.indices().iter().filter_map(|row| label.cells.get(*row).cloned()).collect()
                };
                let labels =
                    solved.labels.iter().map(|label| Label { name: label.name.clone(), cells: cells(label) });
                return Ok(Response::ok(
                    "text/csv",
                    csv_text(&rows.to_table()?, &Vec::from_iter(labels), &study),
                ));
            }
            "png" => (PictureFormat::Png, "image/png"),
            "pdf" => (PictureFormat::Pdf, "application/pdf"),
            _ => return Ok(Response::refusal(404, "there is no such format")),
        };
        options.stable_points = stable_points(&solved.table, solved.study.as_deref());
        Ok(Response::ok(media_type, crate::draw(&solved.table, &options, format)?.bytes))
    }
}
