//! `cryptrod plot`

use std::path::Path;

use super::terminal::Terminal;
use crate::Result;
use crate::commands::Request;
use crate::commands::plot::{check_picture_path, draw_table, name_of, subject};

pub fn run(request: &Request) -> Result<()> {
    let file = name_of(request.details.file.as_ref(), "-");
    let beside = if file == Path::new("-") { "plot.png".into() } else { file.with_extension("png") };
    let out = request.settings.out.as_ref().unwrap_or(&beside);
    check_picture_path(out)?;
    let (table, options) = subject(request, &Terminal)?;
    draw_table(&Terminal, &table, &options, out)
}
