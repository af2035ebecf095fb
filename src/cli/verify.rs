//! `cryptrod verify`

use std::sync::Mutex;

use super::progress::Meter;
use super::report::{check_line, note, print};
use super::terminal::Terminal;
use crate::Result;
use crate::commands::verify::verify;
use crate::commands::{Request, counted};
use crate::error::unpoisoned;

pub fn run(request: &Request) -> Result<()> {
    let found = {
        let meter = Mutex::new(Meter::start());
        verify(request, &Terminal, &|progress| unpoisoned(&meter).show(progress))?
    };
    found.report.examples.iter().for_each(|finding| note(format_args!("off by {finding}")));
    print(format_args!(
        "{}, {} to check: {}",
        counted(found.rows, "row"),
        found.ok_rows,
        check_line(&found.report)
    ))?;
    found.verdict()?;
    print("Passed: every row that was checked is within its tolerance.")
}
