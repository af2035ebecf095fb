//! The check that each compiled shader passes before any result of it is used.

use crate::backend::cpu::Cpu;
use crate::backend::sample::{self, Problem};
use crate::backend::{Group, Header};
use crate::model::{GrowthModel, Precision};
use crate::{Error, Result};

/// Compares the shader with its CPU twin on a small problem of the same kernel and law as `like`.
pub fn check(
    like: &Group,
    growth: &GrowthModel,
    shader: impl FnOnce(&mut Group) -> Result<()>,
) -> Result<()> {
    let launch = like.launch;
    let problem = Problem::new(launch.kernel, launch.precision, growth, Header::user_values(like));
    let mut group = problem.group(1);
    shader(&mut group)?;
    let difference = sample::difference(&group.output(0), &problem.solved(&mut *Cpu::best().device(growth))?);
    let allowed = if launch.precision == Precision::F32 { 1e-3 } else { 1e-9 };
    if difference <= allowed {
        return Ok(());
    }
    Err(Error::Device(format!(
        "the {} shader failed its known-answer check, by {difference:.1e}",
        launch.kernel.name()
    )))
}
