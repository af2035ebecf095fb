//! NetCDF 3 files, with 64-bit offsets, which MATLAB, R and SciPy all read.

use std::path::Path;

use netcdf3::{DataSet, DataType, FileWriter, InvalidDataSet, Version};
use serde_json::Value;

use super::reader::ArrayReader;
use super::schema::{self, Source, Storage, Variable};
use crate::store::Format;
use crate::store::atomic::PendingFile;
use crate::store::labels::Label;
use crate::store::layout::{Dimension, Layout};
use crate::wording::OUT;
use crate::{Error, Result};

/// The most values in one array. The format keeps an array's size in 32 bits.
const MAX_VALUES: u64 = 250_000_000;

pub(super) fn check_size(layout: &Layout) -> Result<()> {
    check_count(layout.grid.points().saturating_mul(layout.samples.max(1) as u64))
}

fn check_count(values: u64) -> Result<()> {
    if values <= MAX_VALUES {
        return Ok(());
    }
    Err(Error::Input(format!(
        "a NetCDF array holds at most {MAX_VALUES} values, not {values}; give {OUT} a .zarr"
    )))
}

/// The room that each cell of a label gets, in bytes.
fn width(label: &Label) -> usize {
    label.cells.iter().map(String::len).fold(1, usize::max)
}

/// Copies a complete Zarr store into the NetCDF file for `target`, one chunk at a time.
pub(super) fn convert(store: &Path, target: &Path, file: &mut PendingFile) -> Result<()> {
    let mut reader = ArrayReader::open(store, Format::Zarr)?;
    let arrays = schema::variables(&reader.layout, reader.states);
    arrays.iter().try_for_each(|array| check_count(array.value_count()))?;
    let failure =
        |cause: &dyn std::fmt::Debug| Error::Failed(format!("cannot write {}: {cause:?}", target.display()));
    let definition = define(&reader.layout, &arrays).map_err(|cause| failure(&cause))?;

    // The crate would need each array whole in memory, so it writes only the header. The arrays follow
    // in order, each padded to four bytes.
    FileWriter::open_seek_write("", Box::new(file.handle()?))
        .and_then(|mut writer| writer.set_def(&definition, Version::Offset64Bit, 0))
        .map_err(|cause| failure(&cause))?;
    for array in &arrays {
        let size = array.storage().size();
        let mut append = |values: &[f64]| {
            let mut bytes = array.encode(values);
            bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
            file.write(&bytes)
        };
        match &array.source {
            Source::Coordinate(values) => append(values)?,
            _ => (0..reader.chunks.count()).try_for_each(|chunk| append(&reader.values(array, chunk)?))?,
        }
        let length = array.value_count() as usize * size;
        file.write(&vec![0; length.next_multiple_of(4) - length])?;
    }
    for (_, label) in schema::label_arrays(&reader.layout) {
        let width = width(label);
        check_count(width as u64 * label.cells.len() as u64)?;
        let padded =
            |cell: &String| cell.bytes().chain(std::iter::repeat(0)).take(width).collect::<Vec<u8>>();
        let mut bytes: Vec<u8> = label.cells.iter().flat_map(padded).collect();
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        file.write(&bytes)?;
    }
    Ok(())
}

fn define(layout: &Layout, arrays: &[Variable]) -> Result<DataSet, InvalidDataSet> {
    let mut definition = DataSet::new();
    for (name, value) in schema::attributes(layout) {
        match value {
            Value::String(text) => definition.add_global_attr_string(&name, text)?,
            number => definition.add_global_attr_i32(&name, codes(&number))?,
        }
    }
    for array in arrays {
        for Dimension { name, length } in &array.dimensions {
            if !definition.has_dim(name) {
                definition.add_fixed_dim(name, *length as usize)?;
            }
        }
        let data_type = match array.storage() {
            Storage::Float => DataType::F64,
            Storage::Integer => DataType::I32,
            Storage::Byte => DataType::I8,
        };
        let dimensions: Vec<&String> = array.dimensions.iter().map(|dimension| &dimension.name).collect();
        definition.add_var(&array.name, &dimensions, data_type)?;
        for (name, value) in array.attributes(layout) {
            match value {
                Value::String(text) => definition.add_var_attr_string(&array.name, &name, text)?,
                _ if array.storage() == Storage::Integer => {
                    definition.add_var_attr_i32(&array.name, &name, codes(&value))?
                }
                _ => definition.add_var_attr_i8(
                    &array.name,
                    &name,
                    codes(&value).iter().map(|code| *code as i8).collect(),
                )?,
            }
        }
    }
    for (index, (name, label)) in schema::label_arrays(layout).into_iter().enumerate() {
        // The leading underscore keeps it apart from every array's name.
        let letters = format!("_letters{index}");
        definition.add_fixed_dim(&letters, width(label))?;
        definition.add_var(&name, &[&layout.grid.dimensions[0].name, &letters], DataType::U8)?;
        definition.add_var_attr_string(&name, schema::LABEL_TITLE, &label.name)?;
        definition.add_var_attr_string(&name, "_Encoding", "utf-8")?;
    }
    Ok(definition)
}

/// The whole numbers in an attribute that is one of them or a list.
fn codes(value: &Value) -> Vec<i32> {
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    items.iter().filter_map(Value::as_i64).map(|code| code as i32).collect()
}
