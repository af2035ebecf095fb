//! A result that is a text table, loaded as labelled arrays.

use std::path::Path;

use super::csv_writer::profiles_path;
use super::export::{infer_layout, text_columns};
use super::layout::{Block, Grid, Layout};
use super::{Collector, Dataset, ResultFile};
use crate::Result;

/// The result with the profiles that lie beside it, and warnings about it.
pub(crate) fn load(path: &Path) -> Result<(Dataset, Vec<String>)> {
    let file = ResultFile::open(path)?;
    let mut warnings = file.warnings().to_vec();
    let record = file.record.clone();
    let labels = text_columns(&file, &mut warnings)?;
    let mut block = Block { table: file.table()?, profiles: Vec::new() };
    let rows = block.table.rows();
    let mut layout = match labels.is_empty() && path.is_file() {
        true => infer_layout(ResultFile::open(path)?)?,
        false => Layout {
            labels: labels.into(),
            ..Layout::new(Grid::list(rows as u64, Vec::new()), &block.table, record)
        },
    };
    if profiles_path(path).is_file() {
        let mut profiles =
            ResultFile::open_with(&profiles_path(path), &layout.record.own_parameters())?.table()?;
        if rows > 0 && profiles.rows() % rows == 0 {
            layout.samples = profiles.rows() / rows;
            profiles.columns.retain(|column| block.table.column(&column.name).is_none());
            (layout.profile_names, block.profiles) =
                profiles.columns.into_iter().map(|own| (own.name, own.values)).unzip();
        } else {
            warnings
                .push(format!("{} does not fit these rows, and is left out", profiles_path(path).display()));
        }
    }
    let mut collector = Collector::new(&layout)?;
    collector.add(&block);
    Ok((collector.finish(), warnings))
}
