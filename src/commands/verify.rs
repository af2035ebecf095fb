//! `verify`

use super::plot::{name_of, open};
use super::{Caller, Report, Request};
use crate::sweep::verify_with;
use crate::{Result, Verification, VerifyOptions};

pub(crate) fn verify(request: &Request, caller: &dyn Caller, report: Report) -> Result<Verification> {
    let source = request.details.file.as_ref();
    let name = name_of(source, "the dataset");
    let mut options = VerifyOptions { settings: request.settings.clone(), ..VerifyOptions::default() };
    options.sample = request.details.sample.map_or(options.sample, |rows| rows.0);
    let found = verify_with(&name, |user_parameters| open(source, &name, user_parameters), &options, report)?;
    caller.warn_all(&found.warnings);
    Ok(found)
}
