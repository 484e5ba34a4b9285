//! Plain and tilted draws from an urn, sixteen at a time, for a statistic of the cases' sums.

mod chances;
mod deck;
mod list;
mod tilts;

pub use list::list as list_sums;

use super::urn::Urn;
use super::{Generator, Sampler};
use crate::numeric::real::Real;
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::numeric::single::{LANES, Part, Row, Seeds, single};
use deck::Deck;
use tilts::Tilts;

/// Single precision blurs a statistic by less than this, relatively, times the root of the samples.
const BLUR: f32 = 1e-5;
/// Smaller weights are far below any floor, and their squares would underflow.
const LEAST_LN_WEIGHT: f32 = -300.0;

/// A statistic of three sums. It may respond to the first two in any direction, and rises with
/// the third.
pub trait OfSums {
    /// It must be `#[inline(always)]`.
    fn of<T: Real>(&self, sums: [T; 3]) -> T;
}

pub struct SumSampler<'a, Statistic> {
    deck: Deck,
    statistic: &'a Statistic,
    /// The data's sums, less their expected values.
    observed: [f32; 3],
    target: f32,
    seeds: Seeds,
    tilts: Option<Tilts>,
    /// The log weight of each draw in the latest batch, or minus infinity if it missed.
    batch: Row,
    used: usize,
}

impl<'a, Statistic: OfSums> SumSampler<'a, Statistic> {
    /// `observed` has the sums of the data's cases.
    pub fn new(
        urn: &Urn<3>,
        statistic: &'a Statistic,
        observed: [f64; 3],
        target: f64,
        mut generator: Generator,
    ) -> Self {
        let (deck, target) = (Deck::new(urn), target as f32);
        let blur = BLUR * (deck.samples as f32).sqrt();
        Self {
            observed: std::array::from_fn(|j| observed[j] as f32 - deck.expected[j]),
            deck,
            statistic,
            target: target - blur * target.max(1.0),
            seeds: Seeds::new(&mut generator),
            tilts: None,
            batch: [0.0; LANES],
            used: LANES,
        }
    }

    #[inline]
    fn next_ln_weight(&mut self) -> f32 {
        if self.used == LANES {
            (self.batch, self.used) = (dispatch(Batch(self)), 0);
        }
        self.used += 1;
        self.batch[self.used - 1]
    }
}

impl<Statistic: OfSums> Sampler for SumSampler<'_, Statistic> {
    #[inline]
    fn is_hit(&mut self) -> bool {
        self.next_ln_weight() > f32::NEG_INFINITY
    }

    fn tilt(&mut self) -> Option<f64> {
        let tilts = Tilts::towards(&self.deck, self.statistic, self.observed, self.target);
        let ln_density = tilts.ln_mixture(self.observed.map(single)).largest();
        (self.tilts, self.used) = (Some(tilts), LANES);
        Some(weight(-ln_density))
    }

    #[inline]
    fn weighted_hit(&mut self) -> f64 {
        weight(self.next_ln_weight())
    }
}

#[inline]
fn weight(ln_weight: f32) -> f64 {
    if ln_weight == f32::NEG_INFINITY {
        return 0.0;
    }
    f64::from(ln_weight.max(LEAST_LN_WEIGHT)).exp()
}

struct Batch<'a, 'b, Statistic>(&'a mut SumSampler<'b, Statistic>);

impl<Statistic: OfSums> WithSimd for Batch<'_, '_, Statistic> {
    type Output = Row;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Row {
        let Self(sampler) = self;
        let (deck, seeds, mut batch) = (&sampler.deck, &mut sampler.seeds, [0.0; LANES]);
        for part in Part::all(simd) {
            let (sums, ln_weights) = match &sampler.tilts {
                None => deck.deal::<S, false>(part, &[], seeds),
                // A lane answers for a draw by its share of the mixture's density there. The shares
                // add to 1, so their being approximate costs no bias (Veach and Guibas 1995).
                Some(tilts) => {
                    let (sums, ln_own) = deck.deal::<S, true>(part, &tilts.odds, seeds);
                    (
                        sums,
                        ln_own + tilts.ln_density(part, sums) - tilts.ln_mixture(sums),
                    )
                }
            };
            let (target, miss) = (part.splat(sampler.target), part.splat(f32::NEG_INFINITY));
            let values = deck.statistics(sampler.statistic, sums);
            part.store(values.select_below(target, miss, ln_weights), &mut batch);
        }
        batch
    }
}
