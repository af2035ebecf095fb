//! The kernels on the CPU, with one member in each SIMD lane. The instructions are chosen at run time.

mod block;
mod lanes;
mod sampler;
mod typed;

/// Each kernel's CPU twin, translated from shaders/ by build.rs.
#[allow(unused, clippy::all, reason = "generated code")]
mod twins {
    use super::block::Block;
    use super::lanes::Lanes;
    use fearless_simd::{Simd, prelude::*};

    include!(concat!(env!("OUT_DIR"), "/twins.rs"));
}

use fearless_simd::Simd;

use super::{Device, Group, Kernel};
use crate::Result;
use crate::model::{GrowthModel, Precision};
use block::Block;
use lanes::Lanes;
pub(crate) use sampler::{Sampled, Sampler};

type Maker = dyn Fn(&GrowthModel) -> (Box<dyn Device>, Sampler) + Send + Sync;

/// The kernels for one instruction set.
pub(crate) struct Cpu {
    pub name: &'static str,
    maker: Box<Maker>,
}

impl Cpu {
    /// The widest instruction set of this machine.
    pub fn best() -> Self {
        Self::available().into_iter().next().expect("every machine has a baseline")
    }

    /// Each instruction set that this machine can run, widest first.
    pub fn available() -> Vec<Self> {
        use fearless_simd::*;
        let level = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let sets = [
            #[cfg(not(quick_build))]
            level.as_avx512().map(|simd| Self::new::<_, f32x16<_>, f64x8<_>>("AVX-512", simd)),
            level.as_avx2().map(|simd| Self::new::<_, f32x8<_>, f64x4<_>>("AVX2", simd)),
            #[cfg(not(quick_build))]
            level.as_sse2().map(|simd| Self::new::<_, f32x4<_>, f64x2<_>>("SSE2", simd)),
        ];
        #[cfg(target_arch = "aarch64")]
        let sets = [level.as_neon().map(|simd| Self::new::<_, f32x4<_>, f64x2<_>>("NEON", simd))];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
        let sets = [Some(dispatch!(level, simd => Self::new::<_, f32x4<_>, f64x2<_>>("scalar", simd)))];
        sets.into_iter().flatten().collect()
    }

    fn new<S: Simd, Single: Lanes<S>, Double: Lanes<S>>(name: &'static str, simd: S) -> Self {
        let maker: Box<Maker> = Box::new(move |growth| {
            let blocks = Blocks::<S, Single, Double> {
                single: Block::new(simd, growth),
                double: Block::new(simd, growth),
            };
            (Box::new(blocks), Sampler::new::<S, Single, Double>(simd, growth))
        });
        Self { name, maker }
    }

    pub fn device(&self, growth: &GrowthModel) -> Box<dyn Device> {
        (self.maker)(growth).0
    }

    pub fn sampler(&self, growth: &GrowthModel) -> Sampler {
        (self.maker)(growth).1
    }
}

/// The working memory of each precision, which is kept from one group to the next.
struct Blocks<S: Simd, Single: Lanes<S>, Double: Lanes<S>> {
    single: Block<S, Single>,
    double: Block<S, Double>,
}

fn run_group<S: Simd, V: Lanes<S>>(block: &mut Block<S, V>, group: &mut Group) {
    let simd = block.simd;
    block.fill(group);
    match group.launch.kernel {
        Kernel::Growth => twins::growth::run(simd, block),
        Kernel::Shoot => twins::shoot::run(simd, block),
        Kernel::Stages => twins::stages::run(simd, block),
        Kernel::Determinant => twins::determinant::run(simd, block),
        Kernel::Growing => twins::growing::run(simd, block),
    }
    block.empty_into(group);
}

impl<S: Simd, Single: Lanes<S>, Double: Lanes<S>> Device for Blocks<S, Single, Double> {
    fn lanes(&self, precision: Precision) -> usize {
        if precision == Precision::F32 { Single::LEN } else { Double::LEN }
    }

    fn run(&mut self, groups: &mut [&mut Group]) -> Result<()> {
        for group in groups {
            match group.launch.precision {
                Precision::F32 => run_group(&mut self.single, group),
                Precision::F64 => run_group(&mut self.double, group),
            }
        }
        Ok(())
    }
}
