//! The exponential and the logarithm of a vector, to a few units in the last place.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::simd::{Lanes, Simd};

/// So many factors of at most 2 can be multiplied without overflow.
pub const FACTORS_PER_LOG: usize = 512;

/// `ln 2` in two parts; the first has trailing zero bits, so its integer multiples are exact.
const LN_2_HIGH: f64 = 0.693_359_375;
const LN_2_LOW: f64 = -2.121_944_400_546_905_8e-4;
/// 2^52: adding it rounds to an integer and leaves that in the lowest bits.
const INTEGER_SHIFT: f64 = 4_503_599_627_370_496.0;
const EXPONENT_BIAS: f64 = 1023.0;

/// `exp(x)` to 3e-16 for `|x| <= ln(2) / 2`: Taylor's series up to `x^12`, less the multiples of
/// Chebyshev polynomials that cancel its two highest terms.
const EXP_SERIES: [f64; 11] = {
    let mut terms = [1.0; 13];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    let mut degree = 11;
    while degree < terms.len() {
        let (mut term, mut power) = (terms[degree], degree);
        while power >= 2 {
            let ratio =
                (power * (power - 1)) as f64 / (degree * degree - (power - 2) * (power - 2)) as f64;
            term *= -ratio * LN_2 * LN_2 / 4.0;
            power -= 2;
            terms[power] -= term;
        }
        degree += 1;
    }
    *terms.first_chunk().unwrap()
};

/// `2 / (2k + 1)`: the series of `2 atanh(z) / z` in `z^2`.
const ATANH_SERIES: [f64; 10] = {
    let mut terms = [0.0; 10];
    let mut k = 0;
    while k < terms.len() {
        terms[k] = 2.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

impl<S: Simd> Lanes<S> {
    /// `exp(self)`, with the argument clamped to [-708, 708], so never 0 or infinite. NaN
    /// counts as the lower end.
    #[inline(always)]
    pub fn exp(self) -> Self {
        self.clamp(-708.0, 708.0).exp_unchecked()
    }

    /// `exp(self)` for arguments known to lie in [-708, 708].
    #[inline(always)]
    pub fn exp_unchecked(self) -> Self {
        let shift = self.constant(INTEGER_SHIFT + EXPONENT_BIAS);
        let biased = self.mul_add(self.constant(LOG2_E), shift);
        let halvings = biased - shift;
        let reduced = halvings.mul_add(self.constant(-LN_2_HIGH), self);
        let reduced = halvings.mul_add(self.constant(-LN_2_LOW), reduced);
        reduced.polynomial(&EXP_SERIES) * biased.map_bits(|bits| bits << 52)
    }

    /// The logarithm of positive, finite, normal numbers.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let (mantissa, exponent) = self.split_binary();
        let z = (mantissa - 1.0) / (mantissa + 1.0);
        exponent.mul_add(self.constant(LN_2), z * (z * z).polynomial(&ATANH_SERIES))
    }

    /// `(m, e)` with `self = m 2^e` and `m` between `sqrt(1/2)` and `sqrt(2)`.
    #[inline(always)]
    fn split_binary(self) -> (Self, Self) {
        const MANTISSA_BITS: u64 = (1 << 52) - 1;
        let lowest = FRAC_1_SQRT_2.to_bits();
        let shifted = self.map_bits(|bits| bits.wrapping_add(1f64.to_bits() - lowest));
        let exponent = shifted.map_bits(|bits| (bits >> 52) | INTEGER_SHIFT.to_bits());
        let mantissa = shifted.map_bits(|bits| (bits & MANTISSA_BITS) + lowest);
        (mantissa, exponent - (INTEGER_SHIFT + EXPONENT_BIAS))
    }

    /// Horner's rule, with the constant term first. Even and odd powers go separately, as one
    /// chain of steps would leave the processor waiting on each.
    #[inline(always)]
    fn polynomial<const TERMS: usize>(self, coefficients: &[f64; TERMS]) -> Self {
        let square = self * self;
        let mut halves = [self; 2];
        for power in (0..TERMS).rev() {
            let term = self.constant(coefficients[power]);
            let half = &mut halves[power % 2];
            *half = if power + 2 >= TERMS {
                term
            } else {
                half.mul_add(square, term)
            };
        }
        halves[1].mul_add(self, halves[0])
    }
}

/// A sum of logarithms kept as a running product, so that it takes one logarithm in all.
#[derive(Clone, Copy)]
pub struct LogSum<S: Simd> {
    mantissa: Lanes<S>,
    exponent: Lanes<S>,
}

impl<S: Simd> LogSum<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self {
            mantissa: Lanes::splat(simd, 1.0),
            exponent: Lanes::splat(simd, 0.0),
        }
    }

    /// Adds the logarithm of each lane of `factor`, which must lie in [1e-307, 1e307].
    #[inline(always)]
    pub fn add_log_of(&mut self, factor: Lanes<S>) {
        let (mantissa, exponent) = (self.mantissa * factor).split_binary();
        self.mantissa = mantissa;
        self.exponent += exponent;
    }

    #[inline(always)]
    pub fn total(self) -> f64 {
        self.mantissa.product().ln() + LN_2 * self.exponent.sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::{WithSimd, instruction_sets};

    struct Check;

    impl WithSimd for Check {
        type Output = ();

        fn with_simd<S: Simd>(self, simd: S) {
            let mut logs = LogSum::new(simd);
            for step in -7000..=7003 {
                let x = f64::from(step) * 0.1003;
                let exp = Lanes::splat(simd, x).exp();
                assert!((exp.largest() / x.exp() - 1.0).abs() < 1e-15, "exp({x})");
                let ln = Lanes::splat(simd, x.exp()).ln().smallest();
                assert!((ln - x.exp().ln()).abs() <= 1e-15 * x.abs(), "ln(exp({x}))");
                logs.add_log_of(exp);
            }
            let expected = 21006.0 * 0.1003 * Lanes::<S>::COUNT as f64;
            assert!((logs.total() - expected).abs() < 1e-8);
            assert!(Lanes::splat(simd, 1e300).exp().largest().is_finite());
            assert!(Lanes::splat(simd, -1e300).exp().smallest() > 0.0);
            let lowest = Lanes::splat(simd, -708.0).exp().sum();
            assert_eq!(Lanes::splat(simd, f64::NAN).exp().sum(), lowest);
            let (nan, one) = (Lanes::splat(simd, f64::NAN), Lanes::splat(simd, 1.0));
            assert_eq!([nan.min(one).sum(), nan.max(one).sum()], [one.sum(); 2]);
            assert!(one.min(nan).sum().is_nan() && one.max(nan).sum().is_nan());
        }
    }

    #[test]
    fn every_instruction_set_matches_the_standard_library() {
        for (_, arch) in instruction_sets() {
            arch.dispatch(Check);
        }
    }
}
