//! Each group's count, range, mean and spread, with one site in each lane.
//!
//! The loops over lanes are plain, for the compiler to vectorise. Nothing is fused, so every
//! instruction set gives the same bits.

use std::array::from_fn;

use crate::block::Cells;
use crate::numeric::scale::unit_near;
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::numeric::single::LANES;

type Wide = [f64; LANES];

/// Of one group's observed values. The mean and the spread hold only if the range is finite.
pub struct Moments {
    pub count: Wide,
    pub low: Wide,
    pub high: Wide,
    pub mean: Wide,
    pub sd: Wide,
}

impl Moments {
    /// `samples` are the group's places in the `bundle`.
    pub fn of(bundle: &[Cells], samples: &[usize]) -> Self {
        dispatch(Group(bundle, samples))
    }
}

struct Group<'a>(&'a [Cells], &'a [usize]);

impl WithSimd for Group<'_> {
    type Output = Moments;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Moments {
        let Self(bundle, samples) = self;
        let (mut low, mut high) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
        let mut count = [0.0; LANES];
        for &sample in samples {
            let x = &bundle[sample].0;
            for l in 0..LANES {
                low[l] = if x[l] < low[l] { x[l] } else { low[l] };
                high[l] = if x[l] > high[l] { x[l] } else { high[l] };
                count[l] += if x[l].is_nan() { 0.0 } else { 1.0 };
            }
        }

        // Squares are safe in this unit, and measuring from an observed value makes the spread of
        // equal values exactly 0.
        let unit: Wide = from_fn(|l| unit_near(high[l].max(-low[l])));
        let scale: Wide = from_fn(|l| unit[l].recip());
        let origin: Wide = from_fn(|l| low[l] * scale[l]);
        let (mut mean, mut squares) = ([0.0; LANES], [0.0; LANES]);
        for &sample in samples {
            let x = &bundle[sample].0;
            for l in 0..LANES {
                mean[l] += or_zero(x[l] * scale[l] - origin[l]);
            }
        }
        let mean: Wide = from_fn(|l| mean[l] / count[l]);
        for &sample in samples {
            let x = &bundle[sample].0;
            for l in 0..LANES {
                squares[l] += or_zero((x[l] * scale[l] - origin[l] - mean[l]).powi(2));
            }
        }
        Moments {
            count,
            low,
            high,
            mean: from_fn(|l| (origin[l] + mean[l]) * unit[l]),
            sd: from_fn(|l| (squares[l] / (count[l] - 1.0)).sqrt() * unit[l]),
        }
    }
}

/// For terms that are never negative, and NaN where a value is missing.
#[inline(always)]
fn or_zero(term: f64) -> f64 {
    if term > 0.0 { term } else { 0.0 }
}
