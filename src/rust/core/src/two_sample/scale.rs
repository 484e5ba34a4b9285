//! The scale on which distances between a site's values are judged.

use crate::numeric::scale::unit_near;
use crate::numeric::simd::{Lanes, MAX_LANES, Simd, WithSimd, dispatch};

/// Keeps the log odds of exact zeros and ones finite.
const EDGE_OFFSET: f64 = 0.01;

#[derive(Clone, Copy)]
pub enum Scale {
    /// For proportions, with an offset.
    LogOdds(f64),
    /// With a factor that makes squares safe.
    Linear(f64),
}

impl Scale {
    #[inline]
    pub fn of(sorted: &[f64]) -> Self {
        Self::for_range([sorted[0], sorted[sorted.len() - 1]])
    }

    #[inline]
    pub fn for_range([low, high]: [f64; 2]) -> Self {
        if low > 0.0 && high < 1.0 {
            Self::LogOdds(0.0)
        } else if low >= 0.0 && high <= 1.0 {
            Self::LogOdds(EDGE_OFFSET)
        } else {
            Self::Linear(unit_near(high.max(-low)).recip())
        }
    }

    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::LogOdds(offset) => ((x + offset) / (1.0 - x + offset)).ln(),
            Self::Linear(factor) => x * factor,
        }
    }

    /// [`Self::apply`] to all values, a vector at a time.
    pub fn apply_to(self, values: &mut Vec<f64>) {
        match self {
            Self::LogOdds(offset) => dispatch(TakeLogOdds(values, offset)),
            Self::Linear(factor) => values.iter_mut().for_each(|x| *x *= factor),
        }
    }

    pub fn of_all(self, values: &[f64]) -> Vec<f64> {
        let mut scaled = Vec::with_capacity(values.len() + MAX_LANES);
        scaled.extend_from_slice(values);
        self.apply_to(&mut scaled);
        scaled
    }
}

struct TakeLogOdds<'a>(&'a mut Vec<f64>, f64);

impl WithSimd for TakeLogOdds<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(values, offset) = self;
        let count = values.len();
        values.resize(count.next_multiple_of(MAX_LANES), 0.5);
        for at in (0..values.len()).step_by(Lanes::<S>::COUNT) {
            let x = Lanes::load(simd, values, at);
            let odds = (x + offset) / (x.constant(1.0) - x + offset);
            let odds = odds.max(x.constant(f64::MIN_POSITIVE));
            odds.ln().store(values, at);
        }
        values.truncate(count);
    }
}
