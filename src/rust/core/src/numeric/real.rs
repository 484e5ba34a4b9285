//! What a formula needs, so that it is written once for one number and for vectors of either
//! precision.

use std::ops::{Add, Div, Mul, Sub};

use super::simd::{Lanes, Simd};
use super::single::Singles;

pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// `value` in every lane.
    fn of(self, value: f64) -> Self;

    /// The logarithm of positive numbers.
    fn log(self) -> Self;

    /// Lane by lane, `if self < limit { below } else { otherwise }`.
    fn if_below(self, limit: Self, below: Self, otherwise: Self) -> Self;

    /// Whether this is a lone number that is at most `limit`, which may spare it further work.
    #[inline(always)]
    fn is_surely_at_most(self, _limit: Self) -> bool {
        false
    }

    #[inline(always)]
    fn at_least(self, least: Self) -> Self {
        least.if_below(self, self, least)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn of(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn log(self) -> Self {
        self.ln()
    }

    #[inline(always)]
    fn if_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        if self < limit { below } else { otherwise }
    }

    #[inline(always)]
    fn is_surely_at_most(self, limit: Self) -> bool {
        self <= limit
    }
}

impl<S: Simd> Real for Lanes<S> {
    #[inline(always)]
    fn of(self, value: f64) -> Self {
        self.constant(value)
    }

    #[inline(always)]
    fn log(self) -> Self {
        self.ln()
    }

    #[inline(always)]
    fn if_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        limit.select_greater(self, below, otherwise)
    }
}

impl<S: Simd> Real for Singles<S> {
    #[inline(always)]
    fn of(self, value: f64) -> Self {
        self.constant(value as f32)
    }

    #[inline(always)]
    fn log(self) -> Self {
        self.ln()
    }

    #[inline(always)]
    fn if_below(self, limit: Self, below: Self, otherwise: Self) -> Self {
        self.select_below(limit, below, otherwise)
    }
}
