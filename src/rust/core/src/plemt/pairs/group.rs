//! The controls or the cases of a stratum, laid out for vectors.

use crate::numeric::simd::{Lanes, Line, MAX_LANES, Simd, WithSimd, dispatch};
use crate::parallel::checkpoint;
use crate::plemt::basis::Features;

/// Exponents are clamped to this size, so that products of a few exponentials stay normal.
pub const MAX_EXPONENT: f64 = 150.0;

/// As many samples as fill the widest vector.
#[derive(Default, Clone, Copy)]
pub struct Chunk {
    /// The feature columns. Padding repeats a real sample, so it never sets an extreme.
    pub k: [Line; 2],
    /// 1 for a sample, 0 for padding.
    pub present: Line,
    /// `exp(t)`. The density ratio `exp(s)` is this plus the pass's `floor`.
    pub tilt: Line,
    /// Working space, which each route names as it needs.
    pub scratch: [Line; 8],
}

impl Chunk {
    #[inline(always)]
    pub fn features<S: Simd>(&self, simd: S, at: usize) -> [Lanes<S>; 2] {
        [self.k[0].load(simd, at), self.k[1].load(simd, at)]
    }
}

/// The controls or the cases.
#[derive(Default, Clone)]
pub struct Group {
    pub chunks: Vec<Chunk>,
    pub count: usize,
}

/// The two sides of a stratum's pairs, and the weight of each pair.
#[derive(Default, Clone)]
pub struct Sides {
    pub controls: Group,
    pub cases: Group,
    pub weight: f64,
}

/// An interval of density ratios, ends included.
#[derive(Clone, Copy)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

/// Some of the controls, to be paired with every case.
pub struct Band {
    pub span: Span,
    pub count: usize,
    /// The constant part of every density ratio.
    pub floor: f64,
}

impl Group {
    pub fn load(&mut self, features: &Features, samples: &[usize]) {
        self.count = samples.len();
        self.chunks
            .resize_with(samples.len().div_ceil(MAX_LANES), Chunk::default);
        let [first, second] = &features.columns;
        let second = &second[..first.len()];
        let fill = |chunk: &mut Chunk, samples: &[usize; MAX_LANES]| {
            for (lane, &sample) in samples.iter().enumerate() {
                (chunk.k[0][lane], chunk.k[1][lane]) = (first[sample], second[sample]);
            }
            chunk.present.fill(1.0);
        };
        for (chunk, samples) in self.chunks.iter_mut().zip(samples.chunks(MAX_LANES)) {
            if let Ok(whole) = samples.try_into() {
                fill(chunk, whole);
            } else {
                fill(
                    chunk,
                    &std::array::from_fn(|lane| *samples.get(lane).unwrap_or(&samples[0])),
                );
                chunk.present[samples.len()..].fill(0.0);
            }
        }
    }

    /// The chunk and the lane of a sample.
    #[inline(always)]
    pub fn locate(&mut self, sample: usize) -> (&mut Chunk, usize) {
        (&mut self.chunks[sample / MAX_LANES], sample % MAX_LANES)
    }

    /// Each sample's features.
    pub fn samples(&self) -> impl Iterator<Item = [f64; 2]> {
        (0..self.count).map(|i| self.chunks[i / MAX_LANES].k.map(|k| k[i % MAX_LANES]))
    }

    pub fn mean_posterior(&self, coefficients: &[f64; 3]) -> f64 {
        dispatch(PosteriorSum {
            group: self,
            coefficients,
        }) / self.count as f64
    }

    #[inline(always)]
    pub fn set_tilts<S: Simd>(&mut self, simd: S, coefficients: &[f64; 3], floor: f64) -> Span {
        let (mut low, mut high) = (Lanes::splat(simd, f64::INFINITY), Lanes::splat(simd, 0.0));
        for chunk in &mut self.chunks {
            for at in Line::vectors::<S>() {
                let tilt = clamped_exp(predict(coefficients, chunk.features(simd, at)));
                chunk.tilt.store(at, tilt);
                (low, high) = (low.min(tilt), high.max(tilt));
            }
        }
        Span {
            low: low.smallest() + floor,
            high: high.largest() + floor,
        }
    }

    /// How many samples lie in the band, and the largest ratio below it (0 if there is none).
    #[inline(always)]
    pub fn survey<S: Simd>(&self, simd: S, band: &Band) -> (usize, f64) {
        checkpoint();
        let zero = Lanes::splat(simd, 0.0);
        let (mut count, mut below) = (zero, zero);
        for chunk in &self.chunks {
            for at in Line::vectors::<S>() {
                let ratio = chunk.tilt.load(simd, at) + band.floor;
                count += band.span.keep(ratio, chunk.present.load(simd, at));
                below = below.max((-ratio).select_above(-band.span.low, ratio, zero));
            }
        }
        (count.sum() as usize, below.largest())
    }
}

impl Span {
    /// `value` in the lanes whose ratio is within the span, and 0 in the others.
    #[inline(always)]
    pub fn keep<S: Simd>(self, ratio: Lanes<S>, value: Lanes<S>) -> Lanes<S> {
        let zero = value.constant(0.0);
        ratio.select_above(
            self.high,
            zero,
            (-ratio).select_above(-self.low, zero, value),
        )
    }
}

/// The linear predictor `t`.
#[inline(always)]
pub fn predict<S: Simd>(coefficients: &[f64; 3], k: [Lanes<S>; 2]) -> Lanes<S> {
    let partial = k[0].mul_add(
        k[0].constant(coefficients[1]),
        k[0].constant(coefficients[0]),
    );
    k[1].mul_add(k[1].constant(coefficients[2]), partial)
}

#[inline(always)]
pub fn clamped_exp<S: Simd>(exponent: Lanes<S>) -> Lanes<S> {
    exponent.clamp(-MAX_EXPONENT, MAX_EXPONENT).exp_unchecked()
}

struct PosteriorSum<'a> {
    group: &'a Group,
    coefficients: &'a [f64; 3],
}

impl WithSimd for PosteriorSum<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut total = Lanes::splat(simd, 0.0);
        for chunk in &self.group.chunks {
            for at in Line::vectors::<S>() {
                let tilt = clamped_exp(predict(self.coefficients, chunk.features(simd, at)));
                total += chunk.present.load(simd, at) * tilt / (tilt + 1.0);
            }
        }
        total.sum()
    }
}
