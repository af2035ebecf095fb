//! The kernels on the CPU, with one member in each SIMD lane. The instructions are chosen at run time.

mod block;
mod interpreter;
mod lanes;
pub mod law;
mod twins;

use fearless_simd::Simd;

use crate::{Float, Group};
use block::Block;
use law::UserLaw;
use twins::Twins;

/// The kernels of one instruction set, precision and law, with a heap.
pub trait Processor {
    /// The most members in a group.
    fn lanes(&self) -> usize;

    /// Turns each member's arguments into its reply. No member reaches past the first `heap_quads` of the heap.
    fn run(&mut self, group: &mut Group, heap_quads: usize);
}

type Maker = dyn Fn(UserLaw, Float) -> Box<dyn Processor> + Send + Sync;

pub struct InstructionSet {
    pub name: &'static str,
    maker: Box<Maker>,
}

impl InstructionSet {
    /// Each instruction set that this machine can run, widest first.
    // Inlined into another crate, this would compile the twins there.
    #[inline(never)]
    pub fn available() -> Vec<Self> {
        use fearless_simd::*;
        let level = Level::new();
        #[cfg(target_arch = "x86_64")]
        let sets = [
            #[cfg(not(quick_build))]
            level.as_avx512().map(|simd| Self::new::<_, f32x16<_>, f64x8<_>>("AVX-512", simd)),
            level.as_avx2().map(|simd| Self::new::<_, f32x8<_>, f64x4<_>>("AVX2", simd)),
            #[cfg(not(quick_build))]
            level.as_sse2().map(|simd| Self::new::<_, f32x4<_>, f64x2<_>>("SSE2", simd)),
        ];
        #[cfg(target_arch = "aarch64")]
        let sets = [level.as_neon().map(|simd| Self::new::<_, f32x4<_>, f64x2<_>>("NEON", simd))];
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let sets = [Some(Self::new::<_, f32x4<_>, f64x2<_>>("scalar", Fallback::new()))];
        sets.into_iter().flatten().collect()
    }

    fn new<S: Simd, Single: Twins<S>, Double: Twins<S>>(name: &'static str, simd: S) -> Self {
        let maker: Box<Maker> = Box::new(move |law, float| match float {
            Float::F32 => Box::new(Block::<S, Single>::new(simd, law)),
            Float::F64 => Box::new(Block::<S, Double>::new(simd, law)),
        });
        Self { name, maker }
    }

    pub fn processor(&self, law: UserLaw, float: Float) -> Box<dyn Processor> {
        (self.maker)(law, float)
    }
}
