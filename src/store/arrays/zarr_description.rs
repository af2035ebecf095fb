//! Writes a Zarr store's metadata and coordinates, and keeps what other programs have added to them.

use std::fs;

use serde_json::{Value, json};

use super::schema::{self, Attributes, MAX_STATES, Source, Storage, Variable};
use super::zarr_metadata::{
    FOREIGN_MARK, METADATA, SPARE_ATTRIBUTES, in_each_folder, object, read_json, root_attributes,
};
use super::zarr_store::ZarrStore;
use crate::Result;
use crate::store::layout::Dimension;

fn metadata(shape: &[u64], chunk_shape: &[u64], names: &[&str], data_type: &str, fill_value: Value) -> Value {
    let codec = match data_type {
        "string" => json!({ "name": "vlen-utf8", "configuration": {} }),
        _ => json!({ "name": "bytes", "configuration": { "endian": "little" } }),
    };
    json!({
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "dimension_names": names,
        "data_type": data_type,
        "fill_value": fill_value,
        "chunk_grid": { "name": "regular", "configuration": { "chunk_shape": chunk_shape } },
        "chunk_key_encoding": { "name": "default", "configuration": { "separator": "/" } },
        "codecs": [codec],
    })
}

impl ZarrStore {
    /// Writes the coordinates, the labels and all metadata. `extra` joins the attributes of the root.
    pub(super) fn describe(&self, states: u64, extra: Attributes) -> Result<()> {
        for array in schema::variables(&self.layout, states) {
            if let Some((file, bytes)) = self.coordinate_chunk(&array) {
                self.update(&array.name, file, &bytes)?;
            }
            self.update_metadata(&array.name, self.array_metadata(&array), array.attributes(&self.layout))?;
        }
        for (name, label) in schema::label_arrays(&self.layout) {
            let length = |count: usize| (count as u32).to_le_bytes();
            let cells =
                label.cells.iter().flat_map(|cell| length(cell.len()).into_iter().chain(cell.bytes()));
            self.update(&name, "c/0", &Vec::from_iter(length(label.cells.len()).into_iter().chain(cells)))?;
            let shape = [label.cells.len() as u64];
            let along = [self.layout.grid.dimensions[0].name.as_str()];
            let attributes = Attributes::from_iter([(schema::LABEL_TITLE.to_owned(), json!(label.name))]);
            self.update_metadata(&name, metadata(&shape, &shape, &along, "string", json!("")), attributes)?;
        }

        let mut attributes = root_attributes(&self.root).unwrap_or_default();
        attributes.remove("shards");
        attributes.extend(schema::attributes(&self.layout));
        attributes.insert("chunk_points".into(), self.chunks.capacity().into());
        attributes.extend(extra);
        if let Some(array) = self.data.last() {
            self.update(&array.name, SPARE_ATTRIBUTES, json!(attributes).to_string().as_bytes())?;
        }
        // Groups that the user has added are listed with their members, which only the old list knows.
        let old = read_json(&self.root.join(METADATA)).unwrap_or_default();
        let mut members = object(&old["consolidated_metadata"]["metadata"]);
        members.retain(|name, _| self.root.join(name).is_dir());
        members.extend(in_each_folder(&self.root, METADATA).filter(|(_, node)| node["node_type"] == "array"));
        let group = json!({
            "zarr_format": 3,
            "node_type": "group",
            "attributes": attributes,
            "consolidated_metadata": { "kind": "inline", "must_understand": false, "metadata": members },
        });
        self.update("", METADATA, format!("{group:#}").as_bytes())
    }

    /// Whether the arrays are still where and as this store would write them. A slice of a store keeps its study.
    pub(super) fn has_its_own_arrays(&self) -> bool {
        let is_intact = |array: &Variable| {
            let folder = self.root.join(&array.name);
            let Some(stored) = read_json(&folder.join(METADATA)) else { return false };
            let ours = self.array_metadata(array);
            let same =
                |key: &str| stored[key] == ours[key] || stored[key].is_null() && ours[key] == json!([]);
            let same_length = |(index, dimension): (usize, &Dimension)| {
                dimension.name == "state" || stored["shape"][index] == dimension.length
            };
            let is_plain = stored["codecs"].as_array().is_some_and(|codecs| codecs.len() == 1)
                && stored["codecs"][0]["name"] == "bytes"
                && stored["codecs"][0]["configuration"]["endian"] != "big"
                && ["scale_factor", "add_offset"].iter().all(|key| stored["attributes"][key].is_null());
            // The states are numbered anew, and an older release named a built-in law where one was typed.
            let is_exempt = array.name == "state" || array.name == "law" && self.layout.record.has("growth");
            let same_values = self
                .coordinate_chunk(array)
                .filter(|_| !is_exempt)
                .is_none_or(|(file, bytes)| fs::read(folder.join(file)).is_ok_and(|stored| stored == bytes));
            ["data_type", "dimension_names", "chunk_grid", "chunk_key_encoding"].into_iter().all(same)
                && array.dimensions.iter().enumerate().all(same_length)
                && is_plain
                && same_values
        };
        !self.was_resaved || schema::variables(&self.layout, MAX_STATES).iter().all(is_intact)
    }

    /// Writes a file unless it is already right, so that a finished store is left alone.
    fn update(&self, array: &str, file: &str, bytes: &[u8]) -> Result<()> {
        let path = self.root.join(array).join(file);
        if fs::read(&path).is_ok_and(|old| old == bytes) { Ok(()) } else { self.put(&path, bytes) }
    }

    fn update_metadata(&self, array: &str, mut metadata: Value, ours: Attributes) -> Result<()> {
        let old = read_json(&self.root.join(array).join(METADATA)).unwrap_or_default();
        metadata["attributes"] = Value::Object(object(&old["attributes"]).into_iter().chain(ours).collect());
        if self.was_resaved {
            metadata[FOREIGN_MARK] = json!([]);
        }
        self.update(array, METADATA, format!("{metadata:#}").as_bytes())
    }

    /// The one file of a coordinate, with its bytes.
    fn coordinate_chunk(&self, array: &Variable) -> Option<(&'static str, Vec<u8>)> {
        let Source::Coordinate(values) = &array.source else { return None };
        let mut values = values.clone();
        values.resize(self.chunk_shape(array).iter().product::<u64>() as usize, f64::NAN);
        Some((if array.dimensions.is_empty() { "c" } else { "c/0" }, array.encode(&values)))
    }

    fn chunk_shape(&self, array: &Variable) -> Vec<u64> {
        let lengths = array.dimensions.iter().map(|dimension| dimension.length);
        match array.source {
            Source::Coordinate(_) if array.name == "state" => vec![MAX_STATES],
            Source::Coordinate(_) => lengths.collect(),
            _ => {
                let states = self.layout.has_states.then_some(1);
                let shape: Vec<u64> = self.chunks.shape.iter().copied().chain(states).collect();
                shape.iter().copied().chain(lengths.skip(shape.len())).collect()
            }
        }
    }

    fn array_metadata(&self, array: &Variable) -> Value {
        let (data_type, fill_value) = match array.storage() {
            Storage::Float => ("float64", json!("NaN")),
            Storage::Integer => ("int32", json!(array.fill_code())),
            Storage::Byte => ("int8", json!(array.fill_code())),
        };
        let (names, shape): (Vec<_>, Vec<_>) =
            array.dimensions.iter().map(|dimension| (dimension.name.as_str(), dimension.length)).unzip();
        metadata(&shape, &self.chunk_shape(array), &names, data_type, fill_value)
    }
}
