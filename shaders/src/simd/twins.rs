//! The kernels' twins, compiled once for each instruction set and precision.
//!
//! Generic code would do the same, but takes four times as long to compile: each operation on a vector would pass
//! through memory and several calls, which the optimiser must then remove. Here each is one call with vectors in
//! registers, for which caller and callee must name the same target features.

use fearless_simd::{Simd, SimdFrom, SimdInto};

use super::block::Block;
use super::lanes::Lanes;
use crate::Kernel;

/// The functions of shaders/ for one type of vector.
pub trait Twins<S: Simd>: Lanes<S> + SimdFrom<Self::Raw, S> + Into<Self::Raw> {
    /// The machine's own type for it, in which the generated code computes.
    type Raw: Copy;

    fn run(simd: S, block: &mut Block<S, Self>, kernel: Kernel, is_extended: bool);
    fn exp(simd: S, block: &mut Block<S, Self>, x: &Quad<S, Self>) -> Quad<S, Self>;
    fn ln(simd: S, block: &mut Block<S, Self>, x: &Quad<S, Self>) -> Quad<S, Self>;
    fn tanh(simd: S, block: &mut Block<S, Self>, x: &Quad<S, Self>) -> Quad<S, Self>;
    fn cos_and_sin(simd: S, block: &mut Block<S, Self>, x: &Quad<S, Self>) -> (Quad<S, Self>, Quad<S, Self>);

    #[inline(always)]
    fn wrapped(simd: S, &[a, b, c, d]: &Quad<S, Self>) -> [Self; 4] {
        [a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), d.simd_into(simd)]
    }

    #[inline(always)]
    fn raw([a, b, c, d]: [Self; 4]) -> Quad<S, Self> {
        [a.into(), b.into(), c.into(), d.into()]
    }
}

/// A quad in every lane, as the generated code has it.
pub type Quad<S, V> = [<V as Twins<S>>::Raw; 4];

/// The operations that the generated code calls. None is marked `#[inline]`: rustc would then expand it before LLVM has
/// reduced it to one instruction, and the build would take ten times as long.
macro_rules! operations {
    ($($name:ident($($argument:ident),*) -> $result:ty = $value:expr;)*) => {$(
        vectorized! {
            extern "C" fn $name(simd: S, $($argument: V),*) -> $result {
                $(let $argument = Vector::simd_from(simd, $argument);)*
                $value.into()
            }
        }
    )*};
}

/// Methods of [`Twins`] that call a generated function. The token shows that the machine has its features.
macro_rules! entries {
    ($token:ident: $($method:ident = $function:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $method(simd: S, block: &mut Block<S, Vector>, $($argument: $type),*) -> $result {
            with_features!(
                fn enter(simd: $token, block: &mut Block<S, Vector>, $($argument: $type),*) -> $result {
                    $function(simd, block, $($argument),*)
                }
            );
            enter(simd, block, $($argument),*)
        }
    )*};
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! with_features {
    ($($function:tt)*) => { fearless_simd::kernel!($($function)*); };
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
macro_rules! with_features {
    ($function:item) => {
        $function
    };
}

macro_rules! twins {
    ($module:ident: $token:ident, $vector:ident, $raw:ty) => {
        #[allow(unused, improper_ctypes_definitions, clippy::all, reason = "generated code")]
        mod $module {
            use fearless_simd::{prelude::*, $token};

            use crate::Kernel;
            use crate::simd::{block::Block, lanes::Lanes, twins::Twins};

            type S = $token;
            type Vector = fearless_simd::$vector<S>;
            type V = $raw;
            type Mask = <Vector as SimdBase<S>>::Mask;

            vectorized! {
                extern "C" fn splat(simd: S, value: f64) -> V {
                    Vector::of(simd, value).into()
                }
            }
            vectorized! {
                extern "C" fn pick(simd: S, mask: Mask, accept: V, reject: V) -> V {
                    mask.select(Vector::simd_from(simd, accept), Vector::simd_from(simd, reject)).into()
                }
            }
            operations! {
                negated(a) -> V = -a;
                sum(a, b) -> V = a + b;
                product(a, b) -> V = a * b;
                quotient(a, b) -> V = a / b;
                fused(a, b, c) -> V = a.mul_add(b, c);
                abs(a) -> V = a.abs();
                min(a, b) -> V = a.min(b);
                max(a, b) -> V = a.max(b);
                sqrt(a) -> V = a.sqrt();
                floor(a) -> V = a.floor();
                ceil(a) -> V = a.ceil();
                round_ties_even(a) -> V = a.round_ties_even();
                equal(a, b) -> Mask = a.simd_eq(b);
                unequal(a, b) -> Mask = a.simd_ne(b);
                less(a, b) -> Mask = a.simd_lt(b);
                at_most(a, b) -> Mask = a.simd_le(b);
                greater(a, b) -> Mask = a.simd_gt(b);
                at_least(a, b) -> Mask = a.simd_ge(b);
            }

            include!(concat!(env!("OUT_DIR"), "/twins.rs"));

            impl Twins<S> for Vector {
                type Raw = V;

                entries! { $token:
                    run = run(kernel: Kernel, is_extended: bool) -> ();
                    exp = wide_exponential(x: &[V; 4]) -> [V; 4];
                    ln = logarithm(x: &[V; 4]) -> [V; 4];
                    tanh = hyperbolic_tangent(x: &[V; 4]) -> [V; 4];
                    cos_and_sin = direction(x: &[V; 4]) -> ([V; 4], [V; 4]);
                }
            }
        }
    };
}

/// Both precisions of one instruction set. Its features are those that fearless_simd lists for its token.
macro_rules! instruction_set {
    ($module:ident: $token:ident, $single:ident = $raw_single:ty, $double:ident = $raw_double:ty $(, $features:literal)?) => {
        mod $module {
            macro_rules! vectorized {
                ($function:item) => { $(#[target_feature(enable = $features)])? $function };
            }
            twins!(single: $token, $single, $raw_single);
            twins!(double: $token, $double, $raw_double);
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod x86_64 {
    #[cfg(not(quick_build))]
    instruction_set!(
        avx512: Avx512, f32x16 = std::arch::x86_64::__m512, f64x8 = std::arch::x86_64::__m512d,
        "fxsr,adx,aes,avx512bitalg,avx512bw,avx512cd,avx512dq,avx512f,avx512ifma,avx512vbmi,avx512vbmi2,avx512vl,\
         avx512vnni,avx512vpopcntdq,bmi1,bmi2,cmpxchg16b,fma,gfni,lzcnt,movbe,pclmulqdq,popcnt,rdrand,rdseed,sha,vaes,\
         vpclmulqdq,xsave,xsavec,xsaveopt,xsaves"
    );
    instruction_set!(
        avx2: Avx2, f32x8 = std::arch::x86_64::__m256, f64x4 = std::arch::x86_64::__m256d,
        "fxsr,avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,lzcnt,movbe,popcnt,xsave"
    );
    #[cfg(not(quick_build))]
    instruction_set!(sse2: Sse2, f32x4 = std::arch::x86_64::__m128, f64x2 = std::arch::x86_64::__m128d);
}

#[cfg(target_arch = "aarch64")]
instruction_set!(neon: Neon, f32x4 = std::arch::aarch64::float32x4_t, f64x2 = std::arch::aarch64::float64x2_t);

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
instruction_set!(scalar: Fallback, f32x4 = [f32; 4], f64x2 = [f64; 2]);
