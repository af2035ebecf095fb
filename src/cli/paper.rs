//! `cryptrod paper`

use super::report::{note, warn_of};
use super::terminal::Terminal;
use crate::Result;
use crate::commands::{Caller, Request};

pub fn run(request: &Request) -> Result<()> {
    let engine = Terminal.engine(&request.settings)?;
    let folder = request.settings.out.as_deref().unwrap_or("paper".as_ref());
    let page = crate::paper(&engine, folder, &|part| note(format_args!("  {part}")))?;
    warn_of(&engine);
    note(format_args!("Wrote {}", page.display()));
    Ok(())
}
