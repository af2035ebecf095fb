//! What is explored: a result as it was last read, or the default map.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;

use super::about;
use crate::plot::plan::plan;
use crate::plot::rows::Rows;
use crate::request::{Command, Details, Request};
use crate::store::labels::Label;
use crate::store::{number_text, study_path};
use crate::{Column, Error, Event, Job, PlotOptions, Result, ResultFile, Settings, Table, TableSource};

/// A boundary whose record is gone is searched for again on a grid with so many values along each side.
const SEARCHED_VALUES: usize = 16;

pub(crate) struct Subject {
    /// The command that made the result, with its job, expressions, signal, units and tolerance. No parameter is set
    /// but those along which a curve runs.
    pub(super) request: Request,
    pub(super) stored: Option<Stored>,
    /// All that the page needs to know at its start: `About` in page/types.d.ts.
    pub(super) about: Value,
    pub warnings: Vec<String>,
}

/// The rows of a map, a branch or a boundary.
#[derive(Default)]
pub(super) struct Solved {
    pub table: Table,
    pub labels: Vec<Label>,
    pub study: Option<String>,
}

pub(super) struct Stored {
    pub path: PathBuf,
    pub rows: Arc<Solved>,
    /// The [`stamp`] of the file when it was read.
    pub version: String,
}

/// Changes whenever a result or its study is written to.
pub(super) fn stamp(path: &Path) -> String {
    fn add(path: &Path, hasher: &mut DefaultHasher) {
        let Ok(metadata) = fs::metadata(path) else { return };
        (metadata.len(), metadata.modified().ok()).hash(hasher);
        // A new chunk touches its folder, so only folders need be listed.
        let entries = fs::read_dir(path).into_iter().flatten().flatten();
        let folders = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        folders.for_each(|folder| add(&folder.path(), hasher));
    }
    let mut hasher = DefaultHasher::new();
    let watched = match path.is_dir() {
        true => [path.join("zarr.json"), path.join("status")],
        false => [path.to_owned(), study_path(path)],
    };
    watched.iter().for_each(|path| add(path, &mut hasher));
    format!("{:x}", hasher.finish())
}

impl Subject {
    pub fn default_map() -> Result<Self> {
        let settings = Settings { stability: true, ..Settings::new(Job::Homeostasis) };
        let study = settings.clone().or_default_map().study()?;
        let axes = Vec::from_iter(study.axes().map(|(_, axis)| axis.clone()));
        let request = Request::of(Command::Sweep, settings);
        let about =
            about::describe(&request, &study.no_rows(), &axes, [&axes[0].name, &axes[1].name, "realistic"])?;
        Ok(Self { request, stored: None, about, warnings: Vec::new() })
    }

    pub fn open(path: &Path) -> Result<Self> {
        let version = stamp(path);
        let file = ResultFile::open(path)?;
        let mut warnings = file.warnings().to_vec();
        let labels = file.labels(&mut warnings)?;
        let study = file.study().map(str::to_owned);
        let table = file.table_to_plot()?;
        let name = path.display();
        let settings = Settings::of_result(&table, study.as_deref()).filter(|_| table.rows() > 0);
        let mut settings = settings.ok_or_else(|| {
            Error::Input(format!(
                "{name} holds no points to explore; give the result of a sweep, a branch or a boundary"
            ))
        })?;
        if settings.growth.is_none() && table.get("law", 0) == Some("typed") {
            return Err(Error::Input(format!(
                "{name} was made with a typed law, but its record of that is gone; put its .study.toml back beside it"
            )));
        }
        // A copied command cannot hold the signal, so every request names the file that records it.
        let record = if study_path(path).is_file() && !crate::study::holds_study(path) {
            study_path(path)
        } else {
            path.to_owned()
        };
        settings.wnt = settings.wnt.map(|_| TableSource::File(record));

        let rows = Rows::all(&table)?;
        let parameters = rows.parameters();
        let (request, shown) = match curve_request(&settings, &table, &parameters, study.as_deref()) {
            Some(curve) => curve,
            None => (Request::of(Command::Sweep, settings), first_columns(&rows)?),
        };
        let mut about = about::describe(&request, &table, &parameters, shown.each_ref().map(String::as_str))?;
        about["file"] = name.to_string().into();
        about["version"] = version.clone().into();
        let stored =
            Stored { path: path.to_owned(), rows: Arc::new(Solved { table, labels, study }), version };
        Ok(Self { request, stored: Some(stored), about, warnings })
    }
}

/// The two axes and the colour with which a sweep is first shown.
fn first_columns(rows: &Rows) -> Result<[String; 3]> {
    let (_, plan) = plan(rows.clone(), &PlotOptions::default(), &mut Vec::new())?;
    let colour = plan.shown.iter().find(|name| *name == "realistic").unwrap_or(&plan.shown[0]);
    let second = plan.second.as_ref().filter(|levels| levels.name != "state");
    let y = second.map_or(&plan.shown[0], |levels| &levels.name);
    Ok([&plan.x.name, y, colour].map(String::clone))
}

/// If the table is one branch or one boundary: the request that finds it again, and the columns that first show it.
fn curve_request(
    settings: &Settings,
    table: &Table,
    parameters: &[Column],
    study: Option<&str>,
) -> Option<(Request, [String; 3])> {
    let event = table.get::<Event>("event", 0)?;
    let recorded = study.and_then(|text| Settings::from_toml(text).ok()?.study().ok());
    // A straight boundary varies in only one of the two parameters that were searched.
    let searched = Vec::from_iter(recorded.iter().flat_map(|study| study.axes()).map(|(_, axis)| axis));
    let varied = Vec::from_iter(parameters.iter().filter(|levels| levels.values.len() > 1));
    let mut request = Request::of(Command::Branch, settings.clone());
    match (table.column("curve"), if searched.len() == 2 { &searched[..] } else { &varied[..] }) {
        (None, [along]) => {
            let values = table.values(&along.name)?;
            let from = values.first().copied();
            let to = values.last().copied();
            request.details = Details { vary: Some(along.name.clone()), from, to, ..Details::default() };
            Some((request, [along.name.clone(), "depth".into(), "stability".into()]))
        }
        (Some(_), [across, up]) => {
            request.command = Command::Boundary;
            request.details.event = Some(event);
            for Column { name, values, .. } in [across, up] {
                let text = match searched.len() {
                    2 => Vec::from_iter(values.iter().copied().map(number_text)).join(","),
                    _ => format!("lin:{}:{}:{SEARCHED_VALUES}", values[0], values[values.len() - 1]),
                };
                request.settings = request.settings.with_any(name, &text);
            }
            Some((request, [across.name.clone(), up.name.clone(), "event".into()]))
        }
        _ => None,
    }
}
