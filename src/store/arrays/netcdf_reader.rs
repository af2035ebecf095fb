//! The arrays of a NetCDF 3 file, read in parts.
//!
//! The netcdf3 crate reads an array only whole, and trusts the counts in a damaged header, so the header is
//! parsed here.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use serde_json::Value;

use super::container::Container;
use super::packing::unpack;
use super::schema::Attributes;
use crate::store::layout::Dimension;

const CONVERT: &str = "cryptrod reads NetCDF 3. Convert it with `nccopy -k 64-bit-offset IN.nc OUT.nc`, or save it \
                       from xarray with to_netcdf(\"OUT.nc\", format=\"NETCDF3_64BIT\")";

/// The format's types.
#[derive(Clone, Copy, PartialEq)]
enum Type {
    Byte,
    Char,
    Short,
    Int,
    Float,
    Double,
}

impl Type {
    fn of_code(code: u32) -> io::Result<Self> {
        let all = [Self::Byte, Self::Char, Self::Short, Self::Int, Self::Float, Self::Double];
        all.get((code as usize).wrapping_sub(1)).copied().ok_or(io::ErrorKind::InvalidData.into())
    }

    fn size(self) -> u64 {
        match self {
            Self::Byte | Self::Char => 1,
            Self::Short => 2,
            Self::Int | Self::Float => 4,
            Self::Double => 8,
        }
    }

    fn is_whole(self) -> bool {
        !matches!(self, Self::Float | Self::Double)
    }

    fn decode(self, bytes: &[u8]) -> Vec<f64> {
        fn each<const N: usize, T: Into<f64>>(bytes: &[u8], number: fn([u8; N]) -> T) -> Vec<f64> {
            bytes.as_chunks().0.iter().map(|bytes| number(*bytes).into()).collect()
        }
        match self {
            Self::Byte | Self::Char => each(bytes, i8::from_be_bytes),
            Self::Short => each(bytes, i16::from_be_bytes),
            Self::Int => each(bytes, i32::from_be_bytes),
            Self::Float => each(bytes, f32::from_be_bytes),
            Self::Double => each(bytes, f64::from_be_bytes),
        }
    }
}

struct Entry {
    dimensions: Vec<Dimension>,
    attributes: Attributes,
    kind: Type,
    start: u64,
    /// Whether its first dimension is the unlimited one. All such arrays take turns, a record of each.
    has_records: bool,
}

impl Entry {
    /// How many bytes lie together: those of one record, or else all.
    fn run(&self) -> u64 {
        let lengths = self.dimensions.iter().skip(self.has_records.into()).map(|dimension| dimension.length);
        lengths.fold(self.kind.size(), u64::saturating_mul)
    }
}

pub(super) struct NetCdfFile {
    file: BufReader<File>,
    attributes: Attributes,
    arrays: HashMap<String, Entry>,
    /// The distance from each record of an array to its next.
    record_size: u64,
}

impl NetCdfFile {
    pub fn open(path: &Path) -> Result<Self, String> {
        let file = File::open(path).map_err(|cause| cause.to_string())?;
        let size = file.metadata().map_err(|cause| cause.to_string())?.len();
        let file = BufReader::new(file);
        let mut opened = Self { file, attributes: Attributes::new(), arrays: HashMap::new(), record_size: 0 };
        let damaged = "it is damaged, or is not a NetCDF file";
        let has_long_offsets = match &opened.word().map_err(|_| damaged)?.to_be_bytes() {
            b"CDF\x01" => false,
            b"CDF\x02" => true,
            b"CDF\x05" => return Err(format!("it is NetCDF with 64-bit data (CDF-5), and {CONVERT}")),
            b"\x89HDF" => return Err(format!("it is NetCDF-4 (HDF5), and {CONVERT}")),
            _ => return Err(damaged.into()),
        };
        opened.read_header(has_long_offsets).map_err(|_| damaged)?;
        let has_values = |entry: &&Entry| entry.dimensions.iter().all(|dimension| dimension.length > 0);
        let end = |entry: &Entry| {
            let later_records =
                if entry.has_records { entry.dimensions[0].length.saturating_sub(1) } else { 0 };
            later_records
                .saturating_mul(opened.record_size)
                .saturating_add(entry.run())
                .saturating_add(entry.start)
        };
        if opened.arrays.values().filter(has_values).any(|entry| end(entry) > size) {
            return Err("the file has been cut short".into());
        }
        Ok(opened)
    }

    fn read_header(&mut self, has_long_offsets: bool) -> io::Result<()> {
        let record_count = self.word()?;
        // The unlimited dimension is the one with a length of 0.
        let lengths = self.list(|header, name| Ok((name, header.word()?)))?;
        self.attributes = self.list(Self::attribute)?.into_iter().collect();
        let entry = |header: &mut Self, name| {
            let dimension = |index: u32| lengths.get(index as usize).ok_or(io::ErrorKind::InvalidData.into());
            let own: Vec<_> =
                (0..header.word()?).map(|_| dimension(header.word()?)).collect::<io::Result<_>>()?;
            let dimensions = own.iter().map(|(name, length)| Dimension {
                name: name.clone(),
                length: u64::from(if *length == 0 { record_count } else { *length }),
            });
            let has_records = own.first().is_some_and(|(_, length)| *length == 0);
            let attributes = header.list(Self::attribute)?.into_iter().collect();
            let kind = Type::of_code(header.word()?)?;
            let _size = header.word()?;
            let high = if has_long_offsets { header.word()? } else { 0 };
            let start = u64::from(high) << 32 | u64::from(header.word()?);
            Ok((name, Entry { dimensions: dimensions.collect(), attributes, kind, start, has_records }))
        };
        self.arrays = self.list(entry)?.into_iter().collect();
        let runs: Vec<u64> = self.arrays.values().filter(|entry| entry.has_records).map(Entry::run).collect();
        // Records are padded to four bytes, unless only one array has any.
        let padded = |run: &u64| run.saturating_add(3) & !3;
        self.record_size =
            if let [run] = runs[..] { run } else { runs.iter().map(padded).fold(0, u64::saturating_add) };
        Ok(())
    }

    /// A tag, a count, and that many items, each after its name.
    fn list<Item>(&mut self, item: impl Fn(&mut Self, String) -> io::Result<Item>) -> io::Result<Vec<Item>> {
        let _tag = self.word()?;
        let count = self.word()?;
        let named = |_| {
            let length = self.word()?;
            let name = String::from_utf8_lossy(&self.padded(length.into())?).into_owned();
            item(self, name)
        };
        (0..count).map(named).collect()
    }

    fn attribute(&mut self, name: String) -> io::Result<(String, Value)> {
        let (kind, count) = (Type::of_code(self.word()?)?, self.word()?);
        let bytes = self.padded(kind.size() * u64::from(count))?;
        if kind == Type::Char {
            return Ok((name, text(&bytes).into()));
        }
        let number = |value: f64| if kind.is_whole() { Value::from(value as i64) } else { value.into() };
        let mut values: Vec<Value> = kind.decode(&bytes).into_iter().map(number).collect();
        Ok((name, if values.len() == 1 { values.remove(0) } else { values.into() }))
    }

    fn word(&mut self) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.file.read_exact(&mut bytes).map(|()| u32::from_be_bytes(bytes))
    }

    /// Allocates only for the bytes that are really there.
    fn padded(&mut self, length: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if (self.file.by_ref().take(length.next_multiple_of(4)).read_to_end(&mut bytes)? as u64) < length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        bytes.truncate(length as usize);
        Ok(bytes)
    }

    fn entry(&self, array: &str) -> Result<&Entry, String> {
        self.arrays.get(array).ok_or_else(|| format!("the array {array} is missing"))
    }

    /// The bytes of a box that is also a run of consecutive values.
    fn bytes(&mut self, array: &str, extent: &[Range<u64>]) -> Result<Vec<u8>, String> {
        let entry = self.entry(array)?;
        let sides = entry.dimensions.iter().zip(extent);
        let first = sides.fold(0, |first, (dimension, side)| first * dimension.length + side.start);
        let count: u64 = extent.iter().map(|side| side.end - side.start).product();
        let start = entry.start;
        let run = entry.run();
        let mut next = first * entry.kind.size();
        let end = (first + count) * entry.kind.size();
        let mut bytes = Vec::new();
        while next < end {
            let record = next / run;
            let within = next % run;
            let length = (run - within).min(end - next);
            let sought = self.file.seek(SeekFrom::Start(start + record * self.record_size + within));
            bytes.extend(sought.and_then(|_| self.padded(length)).map_err(|cause| cause.to_string())?);
            next += length;
        }
        Ok(bytes)
    }
}

/// Characters, without the zeros that fill out their room.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned()
}

impl Container for NetCdfFile {
    fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    fn has(&self, array: &str) -> bool {
        self.arrays.contains_key(array)
    }

    fn array_attributes(&mut self, array: &str) -> Result<&Attributes, String> {
        Ok(&self.entry(array)?.attributes)
    }

    fn dimensions(&mut self, array: &str) -> Result<Vec<Dimension>, String> {
        let Entry { dimensions, kind, .. } = self.entry(array)?;
        // The last dimension of text runs along each cell.
        Ok(dimensions[..dimensions.len().saturating_sub((*kind == Type::Char).into())].to_vec())
    }

    fn read(&mut self, array: &str, extent: &[Range<u64>]) -> Result<Vec<f64>, String> {
        let kind = self.entry(array)?.kind;
        if kind == Type::Char {
            return Err(format!("the array {array} holds text, not numbers"));
        }
        let mut values = kind.decode(&self.bytes(array, extent)?);
        unpack(
            &mut values,
            &self.entry(array)?.attributes,
            kind.is_whole().then_some(8 * kind.size() as i32),
        );
        Ok(values)
    }

    fn holds_text(&mut self, array: &str) -> Result<bool, String> {
        Ok(self.entry(array)?.kind == Type::Char)
    }

    fn read_text(&mut self, array: &str, extent: &[Range<u64>]) -> Result<Vec<String>, String> {
        let entry = self.entry(array)?;
        let width = entry.dimensions.last().map(|width| width.length as usize);
        let width = width.filter(|width| *width > 0 && entry.kind == Type::Char).ok_or("it holds no text")?;
        let extent = Vec::from_iter(extent.iter().cloned().chain(std::iter::once(0..width as u64)));
        Ok(self.bytes(array, &extent)?.chunks(width).map(text).collect())
    }
}
