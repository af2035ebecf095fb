//! The arrays of a Zarr store, read with zarrs.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use zarrs::array::{Array, ArrayError, ArraySubset, ElementOwned, data_type};
use zarrs::filesystem::FilesystemStore;

use super::container::Container;
use super::packing::unpack;
use super::schema::Attributes;
use super::zarr_metadata::root_attributes;
use crate::store::layout::Dimension;

pub(super) struct ZarrFolder {
    root: PathBuf,
    storage: Arc<FilesystemStore>,
    attributes: Attributes,
    arrays: HashMap<String, Array<FilesystemStore>>,
}

impl ZarrFolder {
    pub fn open(path: &Path) -> Result<Self, String> {
        super::zstd::register();
        let attributes = root_attributes(path)?;
        let storage = Arc::new(FilesystemStore::new(path).map_err(|cause| cause.to_string())?);
        Ok(Self { root: path.to_owned(), storage, attributes, arrays: HashMap::new() })
    }

    fn array(&mut self, name: &str) -> Result<&Array<FilesystemStore>, String> {
        if !self.arrays.contains_key(name) {
            let array = Array::open(self.storage.clone(), &format!("/{name}")).map_err(|cause| {
                match self.has(name) {
                    true => format!("the array {name} is damaged, or has a type or a compression that cryptrod does not read ({cause}); in xarray, save it after drop_encoding()"),
                    false => format!("the array {name} is missing"),
                }
            })?;
            self.arrays.insert(name.to_owned(), array);
        }
        Ok(&self.arrays[name])
    }
}

impl Container for ZarrFolder {
    fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    fn has(&self, array: &str) -> bool {
        self.root.join(array).join("zarr.json").is_file()
    }

    fn array_attributes(&mut self, array: &str) -> Result<&Attributes, String> {
        Ok(self.array(array)?.attributes())
    }

    fn dimensions(&mut self, array: &str) -> Result<Vec<Dimension>, String> {
        let array = self.array(array)?;
        let name =
            |index: usize| array.dimension_names().as_ref().and_then(|names| names.get(index)?.clone());
        let dimension = |(index, length): (usize, &u64)| Dimension {
            name: name(index).unwrap_or_default(),
            length: *length,
        };
        Ok(array.shape().iter().enumerate().map(dimension).collect())
    }

    fn read(&mut self, array: &str, extent: &[Range<u64>]) -> Result<Vec<f64>, String> {
        let array = self.array(array)?;
        let subset = ArraySubset::new_with_ranges(extent);
        let values = match array.data_type() {
            kind if *kind == data_type::int8() => numbers::<i8>(array, &subset, f64::from),
            kind if *kind == data_type::int16() => numbers::<i16>(array, &subset, f64::from),
            kind if *kind == data_type::int32() => numbers::<i32>(array, &subset, f64::from),
            kind if *kind == data_type::int64() => numbers::<i64>(array, &subset, |whole| whole as f64),
            kind if *kind == data_type::uint8() => numbers::<u8>(array, &subset, f64::from),
            kind if *kind == data_type::uint16() => numbers::<u16>(array, &subset, f64::from),
            kind if *kind == data_type::uint32() => numbers::<u32>(array, &subset, f64::from),
            kind if *kind == data_type::float32() => numbers::<f32>(array, &subset, f64::from),
            _ => array.retrieve_array_subset(&subset),
        };
        let mut values = values.map_err(|cause| cause.to_string())?;
        unpack(&mut values, array.attributes(), None);
        Ok(values)
    }

    fn holds_text(&mut self, array: &str) -> Result<bool, String> {
        let array = self.array(array)?;
        Ok(*array.data_type() == data_type::string() || has_fixed_length(array))
    }

    fn read_text(&mut self, array: &str, extent: &[Range<u64>]) -> Result<Vec<String>, String> {
        let array = self.array(array)?;
        let subset = ArraySubset::new_with_ranges(extent);
        let words = |cells: Vec<Vec<char>>| cells.into_iter().map(String::from_iter).collect();
        match has_fixed_length(array) {
            true => array.retrieve_array_subset(&subset).map(words),
            false => array.retrieve_array_subset(&subset),
        }
        .map_err(|cause| cause.to_string())
    }
}

/// NumPy's own kind of text, which xarray uses for a label that was selected.
fn has_fixed_length(array: &Array<FilesystemStore>) -> bool {
    array.data_type().is::<data_type::FixedLengthUTF32DataType>()
}

fn numbers<T: ElementOwned>(
    array: &Array<FilesystemStore>,
    subset: &ArraySubset,
    widen: fn(T) -> f64,
) -> Result<Vec<f64>, ArrayError> {
    Ok(array.retrieve_array_subset::<Vec<T>>(subset)?.into_iter().map(widen).collect())
}
