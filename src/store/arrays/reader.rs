//! Rows put together again from labelled arrays.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::chunks::Chunks;
use super::container::Container;
use super::netcdf_reader::NetCdfFile;
use super::schema::{EMPTY_CODE, LABEL_TITLE, MAX_STATES, Source, Variable, check_version, variables};
use super::zarr_metadata::was_resaved;
use super::zarr_reader::ZarrFolder;
use crate::model::{Column, Kind};
use crate::request::axis::Axis;
use crate::store::Format;
use crate::store::labels::Label;
use crate::store::layout::{Block, Coordinate, Dimension, Grid, Layout, Record, profile_title};
use crate::store::names::Vocabulary;
use crate::store::text::text_value;
use crate::{Error, Result};

/// Bounds what a damaged store can make a reader allocate at once.
const MAX_VALUES: u64 = 1 << 28;

pub(crate) struct ArrayReader {
    container: Box<dyn Container>,
    path: PathBuf,
    pub layout: Layout,
    pub chunks: Chunks,
    pub(super) states: u64,
    /// Every array but the coordinates.
    data: Vec<Variable>,
    /// What had to be left out.
    pub warnings: Vec<String>,
}

impl ArrayReader {
    pub fn open(path: &Path, format: Format) -> Result<Self> {
        let opened = || {
            let mut container: Box<dyn Container> = match format {
                Format::NetCdf => Box::new(NetCdfFile::open(path)?),
                _ => Box::new(ZarrFolder::open(path)?),
            };
            // Only another program leaves out an array on purpose.
            let may_lack_arrays = format == Format::NetCdf || was_resaved(path);
            let (mut layout, states) = layout_of(container.as_mut(), may_lack_arrays)?;
            let mut warnings = Vec::new();
            if may_lack_arrays {
                let axes = layout.grid.coordinates.iter().filter_map(|Coordinate { column, dimension }| {
                    let is_axis = layout.grid.dimensions[(*dimension)?].name == column.name;
                    is_axis
                        .then(|| (column.name.clone(), Axis::list(column.values.clone(), column.kind).text))
                });
                let columns = Vec::from_iter(layout.columns.iter().map(|(name, _)| name.clone()));
                let doubt = layout.record.follow(&columns, &Vec::from_iter(axes), layout.grid.points());
                warnings.extend(doubt.map(|doubt| format!("{} {doubt}", path.display())));
            }
            layout.labels = labels_of(container.as_mut(), &layout.grid, &mut warnings).into();
            let data: Vec<_> =
                variables(&layout, states).into_iter().filter(|array| !array.is_coordinate()).collect();
            for array in &data {
                if container.dimensions(&array.name)? != array.dimensions {
                    return Err(format!("the array {} has the wrong shape", array.name));
                }
            }
            let chunks = Chunks::recorded(container.attributes(), &layout);
            if chunks.capacity().saturating_mul(states).saturating_mul(layout.samples.max(1) as u64)
                > MAX_VALUES
            {
                return Err("its chunks are too large".into());
            }
            Ok(Self { container, path: path.to_owned(), layout, chunks, states, data, warnings })
        };
        opened().map_err(|cause: String| Error::Input(format!("cannot read {}: {cause}", path.display())))
    }

    /// The number of shards that the store was made for, if any.
    pub fn shards(&self) -> Option<u64> {
        self.container.attributes().get("shards")?.as_u64().filter(|count| *count > 0)
    }

    /// Whether the result says that it is unfinished.
    pub fn is_marked_unfinished(&self) -> bool {
        self.container
            .attributes()
            .get("complete")
            .is_some_and(|complete| *complete == false || *complete == 0)
    }

    /// The runs of points in a chunk whose status is `not_computed`.
    pub fn not_computed(&mut self, chunk: u64) -> Result<Vec<Range<u64>>> {
        let status = self.status_cells(chunk, true)?.unwrap_or_default();
        let points = self.chunks.points(chunk).zip(status.iter().step_by(self.states as usize));
        let absent: Vec<u64> = points.filter(|(_, code)| **code == 0.0).map(|(point, _)| point).collect();
        Ok(absent.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len() as u64).collect())
    }

    /// One array's values in one chunk, with NaN for empty cells.
    pub(super) fn values(&mut self, array: &Variable, chunk: u64) -> Result<Vec<f64>> {
        let mut extent = self.chunks.extent(chunk);
        extent.extend(array.dimensions[extent.len()..].iter().map(|dimension| 0..dimension.length));
        let mut values =
            read_as(self.container.as_mut(), &array.name, array.kind, &extent).map_err(|cause| {
                Error::Failed(format!(
                    "{} is damaged: {}: {cause}. Running its sweep again mends a Zarr store",
                    self.path.display(),
                    array.name
                ))
            })?;
        if array.kind != Kind::Real {
            values
                .iter_mut()
                .filter(|value| **value == f64::from(EMPTY_CODE))
                .for_each(|value| *value = f64::NAN);
        }
        Ok(values)
    }

    /// An array's values in a chunk. Whatever stands in one that is not whole is left over from a killed run.
    fn values_if(&mut self, is_there: bool, array: &Variable, chunk: u64) -> Result<Vec<f64>> {
        if is_there {
            return self.values(array, chunk);
        }
        let each = array.value_count() / self.layout.grid.points();
        let empty = if array.name == "status" { 0.0 } else { f64::NAN };
        Ok(vec![empty; self.chunks.points(chunk).count() * each as usize])
    }

    /// The status of every state that a chunk has room for, if the result has statuses.
    fn status_cells(&mut self, chunk: u64, is_there: bool) -> Result<Option<Vec<f64>>> {
        let array = self.data.iter().find(|array| array.name == "status").cloned();
        array.map(|array| self.values_if(is_there, &array, chunk)).transpose()
    }

    /// Which of those states exist. The first of each point always does.
    fn cells_in_use(&self, chunk: u64, status: Option<&[f64]>) -> Vec<usize> {
        let states = self.states as usize;
        let cells = 0..self.chunks.points(chunk).count() * states;
        cells.filter(|cell| cell % states == 0 || status.is_some_and(|status| status[*cell] > 0.0)).collect()
    }

    /// The status of each row of a chunk.
    pub fn statuses(&mut self, chunk: u64, is_there: bool) -> Result<Vec<f64>> {
        let Some(status) = self.status_cells(chunk, is_there)? else { return Ok(Vec::new()) };
        Ok(self.cells_in_use(chunk, Some(&status)).into_iter().map(|cell| status[cell]).collect())
    }

    /// The rows of one chunk, which are empty unless it `is_there`.
    pub fn block(&mut self, chunk: u64, is_there: bool, with_profiles: bool) -> Result<Block> {
        let points = self.chunks.points(chunk);
        let states = self.states as usize;
        let status = self.status_cells(chunk, is_there)?;
        let rows = self.cells_in_use(chunk, status.as_deref());
        let mut block = Block { table: self.layout.empty_table(), profiles: Vec::new() };
        for column in block.table.columns.iter_mut().filter(|column| self.layout.is_key(&column.name)) {
            column.values =
                match self.layout.grid.coordinates.iter().find(|known| known.column.name == column.name) {
                    Some(coordinate) => {
                        let values: Vec<f64> = self.layout.grid.values(coordinate, points.clone()).collect();
                        rows.iter().map(|cell| values[cell / states]).collect()
                    }
                    None => rows.iter().map(|cell| (cell % states) as f64).collect(),
                };
        }
        for array in self.data.clone() {
            let width = match array.source {
                Source::Column(_) => 1,
                _ if with_profiles => self.layout.samples,
                _ => continue,
            };
            let values = self.values_if(is_there, &array, chunk)?;
            let picked = rows.iter().flat_map(|cell| &values[cell * width..][..width]).copied().collect();
            match array.source {
                Source::Column(index) => block.table.columns[index].values = picked,
                _ => block.profiles.push(picked),
            }
        }
        Ok(block)
    }
}

fn whole(dimensions: &[Dimension]) -> Vec<Range<u64>> {
    dimensions.iter().map(|dimension| 0..dimension.length).collect()
}

/// The values of an array. A dataset of the Python package has words in the place of the codes of its labels.
fn read_as(
    container: &mut dyn Container,
    array: &str,
    kind: Kind,
    extent: &[Range<u64>],
) -> Result<Vec<f64>, String> {
    if !matches!(kind, Kind::Label(_)) || !container.holds_text(array)? {
        return container.read(array, extent);
    }
    let code =
        |word: &String| text_value(word, kind).map_err(|cause| format!("it has '{word}', but {cause}"));
    container.read_text(array, extent)?.iter().map(code).collect()
}

/// The labels of the points. One that another program has saved in a strange way does not bar the numbers.
fn labels_of(container: &mut dyn Container, grid: &Grid, warnings: &mut Vec<String>) -> Vec<Label> {
    let names = container.attributes().get("labels").and_then(|names| names.as_str()).unwrap_or_default();
    let names: Vec<String> =
        names.split_whitespace().filter(|name| container.has(name)).map(str::to_owned).collect();
    let mut read = |name: &str| {
        let title = container.array_attributes(name)?.get(LABEL_TITLE).and_then(|title| title.as_str());
        let title = title.unwrap_or(name).to_owned();
        let extent = whole(&container.dimensions(name)?);
        let label = Label { name: title, cells: container.read_text(name, &extent)? };
        let fits = label.cells.len() as u64 == grid.points() && grid.dimensions.len() <= 1;
        fits.then_some(label).ok_or_else(|| "it has the wrong shape".to_owned())
    };
    let mut leave_out =
        |name: &str, cause: String| warnings.push(format!("the label {name} is left out: {cause}"));
    names.iter().filter_map(|name| read(name).map_err(|cause| leave_out(name, cause)).ok()).collect()
}

/// The layout, and the length of the state dimension. The arrays decide it, since they may have been sliced.
fn layout_of(container: &mut dyn Container, may_lack_arrays: bool) -> Result<(Layout, u64), String> {
    let attributes = container.attributes().clone();
    check_version(&attributes)?;
    let text = |name: &str| attributes.get(name).and_then(|value| value.as_str()).unwrap_or_default();
    let words = |name: &str| text(name).split_whitespace().map(str::to_owned).collect::<Vec<_>>();
    let record = Record::of_study(text("study"), text("adapter"));
    let vocabulary = Vocabulary::of_results(&record.own_parameters());
    let trailing = Vec::from_iter(words("columns").into_iter().skip_while(|name| name != "status"));
    let kind = |name: &str| {
        let is_label = vocabulary.is_label_after_status(name) && trailing.iter().any(|other| other == name);
        vocabulary.find(name).filter(|found| found.0 == name && !is_label).map_or(Kind::Real, |found| found.1)
    };

    let mut columns = words("columns");
    let mut parameters = words("parameters");
    let mut profile_names = words("profile_columns");
    if may_lack_arrays {
        profile_names.retain(|name| container.has(&profile_title(name, columns.contains(name))));
        columns.retain(|name| container.has(name) || parameters.contains(name) || name == "state");
    }
    let first = columns
        .iter()
        .find(|name| !parameters.contains(name) && *name != "state")
        .ok_or("it has no results")?;
    let mut dimensions = container.dimensions(first)?;
    let states = dimensions.pop_if(|last| last.name == "state").map(|state| state.length);
    // A boundary that was not found is a list of no points.
    if dimensions.iter().any(|axis| axis.length == 0 && axis.name != "point" || axis.name == "state")
        || states.is_some_and(|count| !(1..=MAX_STATES).contains(&count))
    {
        return Err(format!("the array {first} has the wrong shape"));
    }
    if let Some(count) = states {
        let is_numbered = container.dimensions("state")?
            == [Dimension { name: "state".into(), length: count }]
            && container
                .read("state", std::slice::from_ref(&(0..count)))?
                .into_iter()
                .eq((0..count).map(|state| state as f64));
        if !is_numbered {
            return Err("its states are not numbered from 0; select one state, or the first few".into());
        }
    } else if columns.iter().any(|name| name == "state") && container.dimensions("state")?.is_empty() {
        // One state was selected.
        parameters.push("state".into());
    }
    let mut grid = Grid { dimensions, coordinates: Vec::new() };
    for name in &parameters {
        let own = container.dimensions(name)?;
        let dimension = grid.dimensions.iter().position(|axis| own.first() == Some(axis));
        if own.len() != usize::from(dimension.is_some()) || own.iter().any(|axis| axis.length > MAX_VALUES) {
            return Err(format!("the coordinate {name} has the wrong shape"));
        }
        let values = read_as(container, name, kind(name), &whole(&own))?;
        grid.coordinates.push(Coordinate { column: Column::new(name, kind(name), values), dimension });
    }
    let columns = columns.iter().map(|name| (name.clone(), kind(name))).collect();
    let has_states = states.is_some();
    let mut layout = Layout { grid, columns, has_states, profile_names, record, ..Layout::default() };
    layout.name_typed_law();
    if let Some(name) = layout.profile_names.first() {
        let dimensions = container.dimensions(&layout.profile_title(name))?;
        layout.samples = dimensions.last().map_or(0, |sample| sample.length as usize);
    }
    Ok((layout, states.unwrap_or(1)))
}
