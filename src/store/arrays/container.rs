//! What the reader needs of a file format.

use std::ops::Range;

use super::schema::Attributes;
use crate::store::layout::Dimension;

/// A container of labelled arrays. Its errors say only the cause.
pub(super) trait Container: Send {
    fn attributes(&self) -> &Attributes;
    fn has(&self, array: &str) -> bool;
    fn array_attributes(&mut self, array: &str) -> Result<&Attributes, String>;
    fn dimensions(&mut self, array: &str) -> Result<Vec<Dimension>, String>;
    /// The values in a box that is also a run of consecutive ones, unpacked.
    fn read(&mut self, array: &str, extent: &[Range<u64>]) -> Result<Vec<f64>, String>;
    fn holds_text(&mut self, array: &str) -> Result<bool, String>;
    /// The same for an array of text.
    fn read_text(&mut self, array: &str, extent: &[Range<u64>]) -> Result<Vec<String>, String>;
}
