//! Single precision in sixteen lanes, for work in which speed matters more than the last digits.
//!
//! Nothing here fuses operations, so every instruction set gives the same bits.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Sub};

use bytemuck::{bytes_of, cast, cast_slice, cast_slice_mut, pod_read_unaligned};
use rand::RngCore;

use super::simd::Simd;

pub const LANES: usize = 16;
/// The lanes as they are stored. A kernel works through them a [`Part`] at a time.
pub type Row = [f32; LANES];

const FRACTION_BITS: u32 = 23;
/// Adding this leaves a number's nearest integer in its lowest bits.
pub(super) const ROUNDER: f32 = (3 << (FRACTION_BITS - 1)) as f32;

/// The lanes of a row that one vector holds.
#[derive(Clone, Copy)]
pub struct Part<S: Simd> {
    simd: S,
    start: usize,
}

impl<S: Simd> Part<S> {
    #[inline(always)]
    pub fn all(simd: S) -> impl Iterator<Item = Self> {
        (0..LANES / S::F32_LANES).map(move |index| Self {
            simd,
            start: index * S::F32_LANES,
        })
    }

    #[inline(always)]
    pub fn splat(self, value: f32) -> Singles<S> {
        Singles {
            simd: self.simd,
            vector: self.simd.splat_f32s(value),
        }
    }

    #[inline(always)]
    pub fn load(self, row: &Row) -> Singles<S> {
        let vector = pod_read_unaligned(cast_slice(&row[self.start..][..S::F32_LANES]));
        Singles {
            simd: self.simd,
            vector,
        }
    }

    #[inline(always)]
    pub fn store(self, values: Singles<S>, row: &mut Row) {
        cast_slice_mut(&mut row[self.start..][..S::F32_LANES])
            .copy_from_slice(bytes_of(&values.vector));
    }
}

/// One vector of numbers.
#[derive(Clone, Copy)]
pub struct Singles<S: Simd> {
    pub(super) simd: S,
    pub(super) vector: S::f32s,
}

/// One number, for use outside a kernel.
pub fn single(value: f32) -> Singles<pulp::Scalar> {
    Singles {
        simd: pulp::Scalar,
        vector: value,
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Singles<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.vector, other.vector))
            }
        }
        impl<S: Simd> $trait<f32> for Singles<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(self.constant(other))
            }
        }
        impl<S: Simd> $trait<Singles<S>> for f32 {
            type Output = Singles<S>;
            #[inline(always)]
            fn $method(self, other: Singles<S>) -> Singles<S> {
                other.constant(self).$method(other)
            }
        }
    };
}

operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);
operator!(Div, div, div_f32s);

/// Integer operations on the lanes' bits.
macro_rules! on_bits {
    ($($method:ident: $instruction:ident),+) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            self.with(cast(self.simd.$instruction(cast(self.vector), cast(other.vector))))
        }
    )+};
}

impl<S: Simd> Singles<S> {
    on_bits!(add_bits: add_u32s, sub_bits: sub_u32s, xor: xor_u32s);
    on_bits!(shl: wrapping_dyn_shl_u32s, shr: wrapping_dyn_shr_u32s);

    #[inline(always)]
    pub(super) fn with(self, vector: S::f32s) -> Self {
        Self { vector, ..self }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn constant(self, value: f32) -> Self {
        self.with(self.simd.splat_f32s(value))
    }

    #[inline(always)]
    pub fn largest(self) -> f32 {
        self.simd.reduce_max_f32s(self.vector)
    }

    #[inline(always)]
    fn bits(self, bits: u32) -> Self {
        self.constant(f32::from_bits(bits))
    }

    /// Lane by lane, `if self < limit { below } else { otherwise }`.
    #[inline(always)]
    pub fn select_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        let is_below = self.simd.less_than_f32s(self.vector, limit.vector);
        self.with((self.simd).select_f32s(is_below, below.vector, otherwise.vector))
    }

    /// The larger, or `other` if either is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        other.select_below(self, self, other)
    }

    /// NaN becomes `low`.
    #[inline(always)]
    pub fn clamp(self, low: f32, high: f32) -> Self {
        let (raised, high) = (self.max(self.constant(low)), self.constant(high));
        raised.select_below(high, raised, high)
    }

    /// Positive numbers as `fraction * 2^power`, with the fraction within a factor of 1.42 of 1.
    #[inline(always)]
    pub fn split(self) -> (Self, Self) {
        // The lowest bits of this number count whole units.
        const UNITS: f32 = (1 << FRACTION_BITS) as f32;
        let raised = self.add_bits(self.bits(1f32.to_bits() - FRAC_1_SQRT_2.to_bits()));
        let exponent = raised.shr(self.bits(FRACTION_BITS));
        let fraction =
            (self.add_bits(self.constant(1.0))).sub_bits(exponent.shl(self.bits(FRACTION_BITS)));
        (
            fraction,
            exponent.add_bits(self.constant(UNITS)) - (UNITS + 127.0),
        )
    }

    /// The logarithm of positive numbers, by the series of the inverse hyperbolic tangent.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let (fraction, power) = self.split();
        let ratio = (fraction - 1.0) / (fraction + 1.0);
        let square = ratio * ratio;
        let series = 2.0 + square * (2.0 / 3.0 + square * (2.0 / 5.0 + square * (2.0 / 7.0)));
        power * LN_2 + ratio * series
    }

    /// `e^x` to four digits, for `x` up to 80 in size.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let shifted = self * LOG2_E + ROUNDER;
        let rest = self - (shifted - ROUNDER) * LN_2;
        let series = 1.0 + rest * (1.0 + rest * (0.5 + rest * (1.0 / 6.0 + rest * (1.0 / 24.0))));
        series.times_power_of_two(shifted)
    }

    /// The power is a whole number to which [`ROUNDER`] has been added.
    #[inline(always)]
    pub(super) fn times_power_of_two(self, power: Self) -> Self {
        self.add_bits(power.shl(self.bits(FRACTION_BITS)))
    }
}

/// The state of Blackman and Vigna's xoshiro128+ in every lane. The crate's are not vectors.
pub struct Seeds([Row; 4]);

impl Seeds {
    pub fn new(generator: &mut impl RngCore) -> Self {
        Self([(); 4].map(|()| cast([(); LANES / 2].map(|()| generator.next_u64()))))
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, part: Part<S>) -> Uniforms<S> {
        let [a, b, c, d] = &self.0;
        Uniforms([part.load(a), part.load(b), part.load(c), part.load(d)])
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, part: Part<S>, uniforms: Uniforms<S>) {
        for (row, state) in self.0.iter_mut().zip(uniforms.0) {
            part.store(state, row);
        }
    }
}

pub struct Uniforms<S: Simd>([Singles<S>; 4]);

impl<S: Simd> Uniforms<S> {
    /// Fractions from 0 up to but not including 1.
    #[inline(always)]
    pub fn fractions(&mut self) -> Singles<S> {
        let [a, b, c, d] = self.0;
        let (ca, db) = (c.xor(a), d.xor(b));
        let rotated = db.shl(a.bits(11)).xor(db.shr(a.bits(21)));
        self.0 = [a.xor(db), b.xor(ca), ca.xor(b.shl(a.bits(9))), rotated];
        let fraction = a.add_bits(d).shr(a.bits(32 - FRACTION_BITS));
        fraction.add_bits(a.constant(1.0)) - 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithms_and_exponentials_have_their_stated_digits() {
        for step in -8_000..8_000 {
            let x = step as f32 / 100.0;
            assert!(
                (single(x).exp().largest() / x.exp() - 1.0).abs() < 1e-4,
                "{x}"
            );
            let exact = f64::from(x.exp()).ln();
            let error = (f64::from(single(x.exp()).ln().largest()) - exact).abs();
            assert!(error <= 4e-7 * exact.abs(), "{x}");
        }
    }
}
