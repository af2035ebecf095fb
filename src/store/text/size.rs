//! A quick look at how many rows a large table has, without parsing them.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

/// How much of a file is enough to tell the length of its rows, in bytes.
const SAMPLE: u64 = 1 << 22;

/// Whether a file has more than `limit` rows. Only lines that start with a digit are counted, so a no may be wrong.
pub(crate) fn has_more_rows_than(path: &Path, limit: u64) -> bool {
    let size = path.metadata().ok().filter(|file| file.is_file()).map_or(0, |file| file.len());
    // A row is at least a digit and a line end.
    let Some(file) = (size > 2 * limit).then(|| File::open(path).ok()).flatten() else { return false };
    let mut input = BufReader::with_capacity(1 << 20, file);
    let mut rows = 0;
    let mut seen = 0;
    let mut last = b'\n';
    let starts_row = |before: u8, byte: u8| matches!(before, b'\n' | b'\r') & byte.is_ascii_digit();
    while let Ok(bytes @ [first, ..]) = input.fill_buf() {
        let within =
            bytes.iter().zip(&bytes[1..]).filter(|(before, byte)| starts_row(**before, **byte)).count();
        rows += within as u64 + u64::from(starts_row(last, *first));
        let length = bytes.len();
        seen += length as u64;
        last = bytes[length - 1];
        input.consume(length);
        // Far from the limit, the rows so far settle it.
        let share_of_limit = rows as f64 * size as f64 / seen as f64 / limit as f64;
        if rows > limit || seen >= SAMPLE && !(0.5..4.0).contains(&share_of_limit) {
            return share_of_limit > 1.0;
        }
    }
    false
}
