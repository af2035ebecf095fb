//! The figures of Almet, Byrne, Maini and Moulton, computed afresh, and their claims beside our values.

mod buckling;
mod crypt;
mod frames;
mod lab;
mod line;
mod maps;
mod page;
mod report;
mod stability;

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::store::replace_file;
use crate::wording::OUT;
use crate::{Destination, Engine, Error, Producer, Result, write_table};
use lab::Lab;
use report::{Exhibit, Section};

type Chapter = (&'static str, fn(&Lab) -> Result<Section>);

const CHAPTERS: [Chapter; 6] = [
    ("Growth on a line", line::section),
    ("The steady crypt", crypt::section),
    ("Two views of homeostasis", frames::section),
    ("Stability", stability::section),
    ("Buckling from flat", buckling::section),
    ("Maps beyond the paper", maps::section),
];

/// Computes each numerical figure of the paper, and dense maps beyond it, into `folder`.
///
/// Every figure is saved as PNG and SVG with its data as CSV. The path returned is that of one
/// self-contained page, which sets each of the paper's claims beside the value just computed. The
/// folder is made if need be, and nothing in it changes until everything has been computed.
/// `progress` hears the name of each part as it starts.
pub fn paper(engine: &Engine, folder: &Path, progress: &dyn Fn(&str)) -> Result<PathBuf> {
    if engine.description() == Producer::NAMES[Producer::Reference as usize] {
        return Err(Error::Input(
            "the paper's dense maps would take hours on the reference path; use the backend cpu".into(),
        ));
    }
    std::fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder)).map_err(|cause| {
        Error::Input(format!(
            "cannot write in the folder {}: {cause}; choose another {OUT}",
            folder.display()
        ))
    })?;
    let lab = Lab { engine };
    let mut sections = Vec::new();
    for (heading, compute) in CHAPTERS {
        progress(heading);
        sections.push((heading, compute(&lab)?));
    }
    progress("Drawing");
    let exhibits = Vec::from_iter(sections.iter().flat_map(|(_, section)| &section.exhibits));
    let pictures = exhibits.par_iter().map(|exhibit| save(exhibit, folder)).collect::<Result<Vec<_>>>()?;
    let path = folder.join("index.html");
    replace_file(&path, page::html(&sections, &pictures, &engine.description()).as_bytes())?;
    Ok(path)
}

/// Writes the files of an exhibit, and returns its PNG.
fn save(exhibit: &Exhibit, folder: &Path) -> Result<Vec<u8>> {
    let png = exhibit.figure.to_png()?;
    replace_file(&folder.join(format!("{}.png", exhibit.name)), &png)?;
    replace_file(&folder.join(format!("{}.svg", exhibit.name)), exhibit.figure.to_svg()?.as_bytes())?;
    for (file, table) in exhibit.data_files() {
        write_table(table, &Destination::new(folder.join(file))?)?;
    }
    Ok(png)
}
