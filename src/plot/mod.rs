//! Pictures of results. The kind of picture follows from a table's columns.

mod animation;
mod bench;
mod boundary;
pub(crate) mod branch;
pub(crate) mod canvas;
mod contour;
mod course;
pub(crate) mod derived;
pub(crate) mod family;
pub(crate) mod labels;
mod lines;
mod magnify;
mod map;
pub(crate) mod plan;
pub(crate) mod profile;
mod record;
pub(crate) mod rows;
pub(crate) mod shading;
pub(crate) mod slice;
pub(crate) mod spectrum;
mod sweep;
mod time;

use std::path::Path;

use crate::store::replace_file;
use crate::wording::Key;
use crate::{Error, Result, Table};
use canvas::Figure;
use rows::Rows;

/// The file format of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PictureFormat {
    /// Pixels.
    Png,
    /// Vector graphics that need no font.
    Svg,
    /// An animation of a table of shapes over time.
    Gif,
    /// One page of vector graphics that needs no font.
    Pdf,
}

impl PictureFormat {
    /// The format that a file's extension asks for.
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().and_then(|text| text.to_str()).map(str::to_ascii_lowercase).as_deref() {
            Some("png") => Ok(Self::Png),
            Some("svg") => Ok(Self::Svg),
            Some("pdf") => Ok(Self::Pdf),
            Some("gif") => Ok(Self::Gif),
            _ => Err(Error::Input(format!(
                "{} is not the name of a picture: end it with .png, .svg or .pdf, or with .gif for an animation",
                path.display()
            ))),
        }
    }
}

/// What to draw. The default is the most telling picture of a table.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The column to show: the colour of a map or a shape, or the height of a line. A sweep with
    /// stability also offers `stability` and `realistic`.
    pub color: Option<String>,
    /// The column along the horizontal axis of a sweep, a branch or a boundary.
    pub x: Option<String>,
    /// The column along the vertical axis of a map or a boundary.
    pub y: Option<String>,
    /// The parameter whose values are the rows of panels, in a sweep over four or more.
    pub row: Option<String>,
    /// The parameter whose values are the columns of panels.
    pub col: Option<String>,
    /// Keeps the rows in which each named column is nearest to its value, such as `("l", "7")` or
    /// `("law", "linear")`.
    pub slice: Vec<(String, String)>,
    /// Boundaries to draw over a map, as [`Engine::boundary`](crate::Engine::boundary) returns them.
    pub overlays: Vec<Table>,
    /// Replaces the title.
    pub title: Option<String>,
    /// The [study](crate::ResultFile::study) that made the table. It gives the expressions their text, and a boundary its axes.
    pub study: Option<String>,
    /// Stable points close to Hopf boundaries, with a column for each parameter. They show which side is stable.
    pub stable_points: Vec<Table>,
}

/// A finished picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Picture {
    /// The contents of the file.
    pub bytes: Vec<u8>,
    /// Choices that the user should hear of, such as the slice taken through a further axis.
    pub notes: Vec<String>,
}

/// Draws a result: a sweep, profiles, a spectrum, a branch, a boundary, a crypt in time, the paths of
/// cells or a benchmark.
///
/// A sweep over one parameter gives lines and one over two a map. A third and a fourth give panels, and
/// further ones are sliced, with a note. Points that lie on no grid are scattered.
pub fn draw(table: &Table, options: &PlotOptions, format: PictureFormat) -> Result<Picture> {
    let mut notes = Vec::new();
    let bytes = match format {
        PictureFormat::Png => figure(table, options, &mut notes)?.to_png()?,
        PictureFormat::Svg => figure(table, options, &mut notes)?.to_svg()?.into_bytes(),
        PictureFormat::Pdf => figure(table, options, &mut notes)?.to_pdf()?,
        PictureFormat::Gif => {
            refuse_overlays(options)?;
            let mut frames = animation::frames(&sliced(table, options, &mut notes)?, options, &mut notes)?;
            frames.iter_mut().for_each(|frame| caption(frame, options));
            canvas::animate(&frames)?
        }
    };
    Ok(Picture { bytes, notes })
}

pub(crate) fn sliced<'a>(
    table: &'a Table,
    options: &PlotOptions,
    notes: &mut Vec<String>,
) -> Result<Rows<'a>> {
    if table.rows() == 0 {
        return Err(Error::Input("the table has no rows, so there is nothing to draw".into()));
    }
    options
        .slice
        .iter()
        .try_fold(Rows::all(table)?, |rows, (name, text)| slice::slice(&rows, name, text, notes))
}

/// The still picture that suits a table's columns.
pub(crate) fn figure(table: &Table, options: &PlotOptions, notes: &mut Vec<String>) -> Result<Figure> {
    let rows = sliced(table, options, notes)?;
    let is_spectrum = rows.has(&["sigma_re", "sigma_im"])
        && options.color.is_none()
        && ["status", "depth", "n_unstable", "log_abs_det", "arg_det"].iter().all(|name| !rows.has(&[name]));
    let other = if rows.has(&["points_per_second"]) {
        Some(bench::figure(&rows)?)
    } else if rows.has(&["cell", "t", "s"]) {
        Some(time::cells(&rows, notes)?)
    } else if rows.has(&["s"]) {
        Some(profile::figure(&rows, options, notes)?)
    } else if rows.has(&["t", "distance"]) && !rows.has(&["status"]) && !rows.has(&["distance_max"]) {
        Some(time::recovery(&rows, options)?)
    } else if rows.has(&["event"]) && !rows.has(&["curve"]) {
        Some(branch::figure(&rows, options)?)
    } else {
        is_spectrum.then(|| spectrum::figure(&rows, notes)).transpose()?
    };
    let mut figure = match other {
        Some(figure) => refuse_overlays(options).map(|()| figure)?,
        None if rows.has(&["curve"]) => boundary::figure(&rows, options, notes)?,
        None => sweep::figure(rows, options, notes)?,
    };
    caption(&mut figure, options);
    Ok(figure)
}

fn caption(figure: &mut Figure, options: &PlotOptions) {
    const LONGEST_TITLE: usize = 400;
    record::add_expressions(&mut figure.facts, options);
    if let Some(title) = &options.title {
        figure.title = canvas::text::literal(&String::from_iter(title.chars().take(LONGEST_TITLE)));
    }
}

fn refuse_overlays(options: &PlotOptions) -> Result<()> {
    if options.overlays.is_empty() {
        return Ok(());
    }
    Err(Error::Input(format!(
        "{} draws boundaries over a map of two parameters, and this picture is no map",
        Key::of("overlay")
    )))
}

/// Draws a result into a `.png`, `.svg`, `.pdf` or `.gif` file, and returns the picture's [notes](Picture::notes).
/// An older file is replaced only once the new one is complete.
pub fn plot(table: &Table, options: &PlotOptions, path: &Path) -> Result<Vec<String>> {
    let picture = draw(table, options, PictureFormat::of(path)?)?;
    replace_file(path, &picture.bytes)?;
    Ok(picture.notes)
}
