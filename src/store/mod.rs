//! Results on disk: CSV, Zarr and NetCDF, and tables as people save them.

#[cfg(feature = "arrays")]
mod arrays;
mod atomic;
mod csv_writer;
mod destination;
mod export;
mod extension;
mod footprint;
pub(crate) mod frame;
mod inventory;
pub(crate) mod labels;
pub(crate) mod layout;
#[cfg(feature = "arrays")]
mod load;
pub(crate) mod names;
mod record;
mod result_file;
pub(crate) mod text;
pub(crate) mod writer;

#[cfg(feature = "arrays")]
pub use arrays::{Array, Dataset, TextArray};
#[cfg(feature = "arrays")]
pub(crate) use arrays::{Collector, recorded_study};
pub(crate) use atomic::{folder_of, replace_file};
pub(crate) use csv_writer::{VERSION_COMMENT, csv_text, number_text, study_file_text, study_path};
pub use destination::Destination;
pub(crate) use destination::{Format, Mode};
pub use export::export;
pub(crate) use extension::{Division, Extension};
pub(crate) use footprint::Input;
pub use inventory::Inventory;
#[cfg(feature = "arrays")]
pub(crate) use load::load;
pub use result_file::ResultFile;

#[cfg(not(feature = "arrays"))]
pub(crate) fn recorded_study(_: &Destination) -> Option<String> {
    None
}
