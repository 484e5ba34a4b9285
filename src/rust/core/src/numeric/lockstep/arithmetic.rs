//! What a search needs of [`Singles`]: full precision, and a choice of course for each lane.
//!
//! Operations are fused where the processor can, so the last bits depend on the instruction set.

use std::f32::consts::{LN_2, LOG2_E};
use std::ops::{BitAnd, BitOr, Neg, Not};

use bytemuck::{cast_slice, pod_read_unaligned};

use crate::numeric::simd::Simd;
use crate::numeric::single::{ROUNDER, Row, Singles};

const LANE_NUMBERS: Row = [
    0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0,
];

/// A choice of lanes.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd> {
    simd: S,
    chosen: S::m32s,
}

macro_rules! comparisons {
    ($($method:ident: $instruction:ident),+) => {$(
        /// False for NaN.
        #[inline(always)]
        pub fn $method(self, other: impl Operand<S>) -> Mask<S> {
            let (simd, other) = (self.simd, other.like(self));
            Mask { simd, chosen: simd.$instruction(self.vector, other.vector) }
        }
    )+};
}

/// A vector, or one number for all lanes.
pub trait Operand<S: Simd>: Copy {
    fn like(self, vector: Singles<S>) -> Singles<S>;
}

impl<S: Simd> Operand<S> for Singles<S> {
    #[inline(always)]
    fn like(self, _: Self) -> Self {
        self
    }
}

impl<S: Simd> Operand<S> for f32 {
    #[inline(always)]
    fn like(self, vector: Singles<S>) -> Singles<S> {
        vector.constant(self)
    }
}

impl<S: Simd> Singles<S> {
    comparisons!(below: less_than_f32s, above: greater_than_f32s, equals: equal_f32s);

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let vector = simd.splat_f32s(0.0);
        Self { simd, vector }
    }

    #[inline(always)]
    pub fn lane(self, lane: usize) -> f32 {
        cast_slice(&[self.vector])[lane]
    }

    /// Changes the chosen lanes.
    #[inline(always)]
    pub fn set(&mut self, lanes: Mask<S>, value: impl Operand<S>) {
        *self = lanes.select(value, *self);
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: impl Operand<S>) -> Self {
        let (factor, term) = (factor.like(self).vector, term.like(self).vector);
        self.with(self.simd.mul_add_e_f32s(self.vector, factor, term))
    }

    /// `self - one * other`.
    #[inline(always)]
    pub fn less_product(self, one: Self, other: Self) -> Self {
        self.with((self.simd).negate_mul_add_e_f32s(one.vector, other.vector, self.vector))
    }

    /// The smaller, or `other` if either is NaN.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.select_below(other, self, other)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        let all_but_sign = self.constant(f32::from_bits(u32::MAX >> 1));
        self.with(self.simd.and_f32s(self.vector, all_but_sign.vector))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f32s(self.vector))
    }

    /// `e^x` to seven digits, for `x` up to 80 in size.
    #[inline(always)]
    pub fn full_exp(self) -> Self {
        let power = self.mul_add(LOG2_E, ROUNDER);
        let rest = (power - ROUNDER).mul_add(-LN_2, self);
        let square = rest * rest;
        let even = square.mul_add(1.0 / 720.0, 1.0 / 24.0).mul_add(square, 0.5);
        let odd = square.mul_add(1.0 / 120.0, 1.0 / 6.0);
        (odd.mul_add(rest, even).mul_add(square, rest) + 1.0).times_power_of_two(power)
    }

    /// As [`Self::ln`], without a division and with shorter chains of steps that wait on each
    /// other.
    #[inline(always)]
    pub fn quick_ln(self) -> Self {
        let (fraction, power) = self.split();
        let x = fraction - 1.0;
        let square = x * x;
        // The minimax polynomial for `(log(1 + x) - x) / x^2`. It leaves an error of 4e-8.
        let low = (x.mul_add(0.198_882_63, -0.249_614_62))
            .mul_add(square, x.mul_add(0.333_352_62, -0.500_005_84));
        let high = square.mul_add(-0.100_347_13, x.mul_add(0.163_357_72, -0.173_260_17));
        let series = high.mul_add(square * square, low);
        series.mul_add(square, power.mul_add(LN_2, x))
    }
}

impl<S: Simd> Neg for Singles<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.with((self.simd).xor_f32s(self.vector, self.constant(-0.0).vector))
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        Singles::zero(simd).above(0.0)
    }

    #[inline(always)]
    pub fn only(simd: S, lane: usize) -> Self {
        let vector = pod_read_unaligned(cast_slice(&LANE_NUMBERS[..S::F32_LANES]));
        Singles { simd, vector }.equals(LANE_NUMBERS[lane])
    }

    #[inline(always)]
    pub fn select(self, chosen: impl Operand<S>, others: impl Operand<S>) -> Singles<S> {
        let zero = Singles::zero(self.simd);
        let (chosen, others) = (chosen.like(zero).vector, others.like(zero).vector);
        zero.with(self.simd.select_f32s(self.chosen, chosen, others))
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.numbers().0 != 0
    }

    /// The numbers of the chosen lanes.
    #[inline(always)]
    pub fn numbers(self) -> LaneNumbers {
        let signs = [self.select(-0.0, 0.0).vector];
        let mut bits = 0;
        for (lane, sign) in cast_slice::<_, u32>(&signs).iter().enumerate() {
            bits |= (sign >> 31) << lane;
        }
        LaneNumbers(bits)
    }
}

#[derive(Clone, Copy)]
pub struct LaneNumbers(u32);

impl LaneNumbers {
    #[inline(always)]
    pub fn has(self, lane: usize) -> bool {
        self.0 >> lane & 1 == 1
    }
}

impl Iterator for LaneNumbers {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lane = (self.0 != 0).then_some(self.0.trailing_zeros() as usize);
        self.0 &= self.0.wrapping_sub(1);
        lane
    }
}

impl<S: Simd> BitAnd for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        let chosen = self.simd.and_m32s(self.chosen, other.chosen);
        Self { chosen, ..self }
    }
}

impl<S: Simd> BitOr for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        let chosen = self.simd.or_m32s(self.chosen, other.chosen);
        Self { chosen, ..self }
    }
}

impl<S: Simd> Not for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        let chosen = self.simd.not_m32s(self.chosen);
        Self { chosen, ..self }
    }
}
