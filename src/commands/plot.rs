//! `plot`

use std::path::{Path, PathBuf};

use super::overlay::RecordedLaw;
use super::{Caller, Request};
use crate::study::stable_points;
use crate::{Error, PictureFormat, PlotOptions, Result, ResultFile, Table, TableSource};

/// The path of a result, or what messages call one that is in memory.
pub(crate) fn name_of(source: Option<&TableSource>, in_memory: &str) -> PathBuf {
    if let Some(TableSource::File(path)) = source { path.clone() } else { in_memory.into() }
}

/// Opens the result of this name, which may have the columns of these `user_parameters`.
pub(super) fn open(
    source: Option<&TableSource>,
    name: &Path,
    user_parameters: &[String],
) -> Result<ResultFile> {
    match source {
        Some(TableSource::Frame(frame)) => ResultFile::of_frame(name, frame, &frame.study, user_parameters),
        _ => ResultFile::open_with(name, user_parameters),
    }
}

/// Lets a column be named like its flag.
fn column_name(typed: &str) -> String {
    typed.trim().replace('-', "_")
}

impl Request {
    /// The columns, the slice and the title of the picture.
    pub(crate) fn plot_options(&self) -> PlotOptions {
        let details = &self.details;
        let [color, x, y, row, col] = [&details.color, &details.x, &details.y, &details.row, &details.col]
            .map(|name| name.as_deref().map(column_name));
        let slice =
            details.slice.0.iter().map(|(name, value)| (column_name(name), value.text().unwrap_or_default()));
        PlotOptions {
            color,
            x,
            y,
            row,
            col,
            slice: slice.collect(),
            title: details.title.clone(),
            ..PlotOptions::default()
        }
    }
}

/// What is to be drawn, and how.
pub(crate) fn subject(request: &Request, caller: &dyn Caller) -> Result<(Table, PlotOptions)> {
    let open_result =
        |source, name: &Path| open(source, name, &[]).inspect(|file| caller.warn_all(file.warnings()));
    let source = request.details.file.as_ref();
    let file = open_result(source, &name_of(source, "the dataset"))?;
    let law = RecordedLaw::of(&file);
    let mut options = request.plot_options();
    options.study = file.study().map(str::to_owned);
    for (number, source) in (1..).zip(&request.details.overlay.0) {
        let name = name_of(Some(source), &format!("overlay {number}"));
        let overlay = open_result(Some(source), &name)?;
        law.check_overlay(caller, &RecordedLaw::of(&overlay), &name)?;
        options.overlays.push(overlay.table_to_plot()?);
    }
    let table = file.table_to_plot()?;
    if table.column("curve").is_some() {
        let boundaries = std::iter::once(&table).chain(&options.overlays);
        options.stable_points =
            boundaries.flat_map(|own| stable_points(own, options.study.as_deref())).collect();
    }
    Ok((table, options))
}

/// Refuses, before any work, a picture that could not be saved.
pub(crate) fn check_picture_path(path: &Path) -> Result<()> {
    PictureFormat::of(path)?;
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => {
            Err(Error::Input(format!("the folder {} does not exist; make it first", folder.display())))
        }
        None => Ok(()),
    }
}

pub(crate) fn draw_table(
    caller: &dyn Caller,
    table: &Table,
    options: &PlotOptions,
    picture: &Path,
) -> Result<()> {
    crate::plot(table, options, picture)?.into_iter().for_each(|note| caller.note(note));
    caller.note(format!("Wrote {}", picture.display()));
    Ok(())
}
