//! Results as labelled arrays, in Zarr and NetCDF.

mod chunks;
mod container;
mod dataset;
mod gatherer;
mod netcdf_reader;
mod netcdf_writer;
mod packing;
mod placement;
mod reader;
mod schema;
mod writer;
mod zarr_description;
mod zarr_metadata;
mod zarr_reader;
mod zarr_store;
mod zstd;

pub(crate) use dataset::Collector;
pub use dataset::{Array, Dataset, TextArray};
pub(crate) use placement::recorded_study;
pub(crate) use reader::ArrayReader;
pub(crate) use writer::ArrayWriter;
pub(crate) use zarr_store::{ChunkState, ZarrStore};
