//! Arithmetic on long vectors, mostly on the processor's vector instructions.

use super::dense::dot;
use super::simd::{Lanes, Simd, WithSimd, dispatch};

/// `total += factor * values`.
pub fn add_multiple(total: &mut [f64], factor: f64, values: &[f64]) {
    dispatch(AddMultiple(total, factor, values));
}

struct AddMultiple<'a>(&'a mut [f64], f64, &'a [f64]);

impl WithSimd for AddMultiple<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(total, factor, values) = self;
        (total.iter_mut().zip(values)).for_each(|(total, x)| *total += factor * x);
    }
}

/// The inner product over the shorter slice's length, on vector instructions once that pays.
#[inline]
pub fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    let count = a.len().min(b.len());
    if count < 32 {
        dot(a, b)
    } else {
        dispatch(LongDot(&a[..count], &b[..count]))
    }
}

/// The position of the first value of the largest size.
pub fn largest(values: &[f64]) -> usize {
    let mut best = (0, 0.0);
    for (j, value) in values.iter().enumerate() {
        if value.abs() > best.1 {
            best = (j, value.abs());
        }
    }
    best.0
}

struct LongDot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for LongDot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut sums = [Lanes::splat(simd, 0.0); 4];
        let stride = sums.len() * Lanes::<S>::COUNT;
        let (a, b) = (self.0.chunks_exact(stride), self.1.chunks_exact(stride));
        let rest = dot(a.remainder(), b.remainder());
        for (a, b) in a.zip(b) {
            for (i, sum) in sums.iter_mut().enumerate() {
                let at = i * Lanes::<S>::COUNT;
                *sum = Lanes::load(simd, a, at).mul_add(Lanes::load(simd, b, at), *sum);
            }
        }
        ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum() + rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_products_match_plain_ones() {
        for count in [0, 31, 32, 75] {
            let a: Vec<f64> = (0..count).map(f64::from).collect();
            let mut b = vec![2.0; 100];
            add_multiple(&mut b, 3.0, &a);
            let expected: f64 = a.iter().map(|x| x * (2.0 + 3.0 * x)).sum();
            assert_eq!((long_dot(&a, &b), long_dot(&b, &a)), (expected, expected));
        }
    }
}
