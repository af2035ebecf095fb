//! A real number in every SIMD lane, in either precision.

use bytemuck::Pod;
use fearless_simd::{Simd, f32x4, f32x8, f32x16, f64x2, f64x4, f64x8, prelude::*};

/// The lanes of the widest vector.
pub const MOST_LANES: usize = 16;

/// One lane for each member of a block.
pub trait Lanes<S: Simd>: SimdFloat<S> {
    const DOUBLE: bool;
    /// One member's quad.
    type Quad: Pod;

    /// Four vectors from the quad of each lane.
    fn across_lanes(simd: S, quad_of: impl Fn(usize) -> Self::Quad) -> [Self; 4];
    /// The reverse.
    fn along_lanes(vectors: &[Self; 4], take: impl FnMut(usize, Self::Quad));
    fn narrow(value: f64) -> Self::Element;
    fn widen(value: Self::Element) -> f64;
    /// Each lane's whole number, which is below 2²³.
    fn addresses(self) -> [usize; MOST_LANES];
    /// For whole exponents from -126 to 127.
    fn power_of_two(self) -> Self;
    /// Within 0.1 of the logarithm to base two.
    fn rough_log2(self) -> Self;

    #[inline(always)]
    fn of(simd: S, value: f64) -> Self {
        Self::splat(simd, Self::narrow(value))
    }

    #[inline(always)]
    fn pick(mask: Self::Mask, accept: Self, reject: Self) -> Self {
        mask.select(accept, reject)
    }
}

// Adding 2^mantissa bits to a small whole number leaves that number in the lowest bits of the float,
// which moves it between a value and an exponent with no conversion.
macro_rules! lanes {
    ($float:ty, $mantissa:literal, $bias:literal, $double:literal: $($vector:ident $lanes:literal),*) => {$(
        impl<S: Simd> Lanes<S> for $vector<S> {
            const DOUBLE: bool = $double;
            type Quad = [$float; 4];

            #[inline(always)]
            fn across_lanes(simd: S, quad_of: impl Fn(usize) -> Self::Quad) -> [Self; 4] {
                let mut quads = [[0.0; 4]; $lanes];
                for (lane, quad) in quads.iter_mut().enumerate() {
                    *quad = quad_of(lane);
                }
                let part = |part: usize| Self::from_slice(simd, &quads.as_flattened()[part * Self::LEN..][..Self::LEN]);
                let (even, odd) = part(0).deinterleave(part(1));
                let (later_even, later_odd) = part(2).deinterleave(part(3));
                let (a, c) = even.deinterleave(later_even);
                let (b, d) = odd.deinterleave(later_odd);
                [a, b, c, d]
            }

            #[inline(always)]
            fn along_lanes(&[a, b, c, d]: &[Self; 4], mut take: impl FnMut(usize, Self::Quad)) {
                let (even, later_even) = a.interleave(c);
                let (odd, later_odd) = b.interleave(d);
                let (a, b) = even.interleave(odd);
                let (c, d) = later_even.interleave(later_odd);
                let values = [a.to_array(), b.to_array(), c.to_array(), d.to_array()];
                for (lane, quad) in values.as_flattened().as_chunks().0.iter().enumerate() {
                    take(lane, *quad);
                }
            }

            #[inline(always)]
            fn narrow(value: f64) -> $float {
                value as $float
            }

            #[inline(always)]
            fn widen(value: $float) -> f64 {
                value.into()
            }

            #[inline(always)]
            fn addresses(self) -> [usize; MOST_LANES] {
                let shifted: Self::Bits = (self + (1u64 << $mantissa) as $float).bitcast();
                let bits = (shifted & ((1 << 23) - 1)).to_array();
                std::array::from_fn(|lane| bits[lane % $lanes] as usize)
            }

            #[inline(always)]
            fn power_of_two(self) -> Self {
                let biased: Self::Bits = (self + ((1u64 << $mantissa) + $bias) as $float).bitcast();
                (biased << $mantissa).bitcast()
            }

            #[inline(always)]
            fn rough_log2(self) -> Self {
                let offset = (1u64 << $mantissa) as $float;
                let leading_bits = self.bitcast::<Self::Bits>() >> ($mantissa - 6);
                let sixty_fourths = (leading_bits | offset.to_bits()).bitcast::<Self>() - offset;
                sixty_fourths * (1.0 / 64.0) - ($bias as $float - 0.05)
            }
        }
    )*};
}

lanes!(f32, 23, 127, false: f32x4 4, f32x8 8, f32x16 16);
lanes!(f64, 52, 1023, true: f64x2 2, f64x4 4, f64x8 8);
