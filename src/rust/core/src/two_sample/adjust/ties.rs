//! Distinct values that could lie behind a site's tied ones, for adjusting for covariates.
//!
//! An adjustment moves tied values apart by their covariates and labels, however little, and ranks
//! then see a difference that is not there. So the ties are broken first, at random. The draws are
//! seeded by the site's contents and taken in an order that those determine.

use std::ops::Range;

use rand::seq::SliceRandom;

use crate::resample::{Stream, mix};
use crate::two_sample::values::Raw;
use crate::two_sample::{Basis, Site};

/// Ties are heavy if two values are equal with this chance, or if there is a floor or a ceiling:
/// this share of the values, and at least three, tied at one end.
const HEAVY: f64 = 0.15;
const FLOOR: f64 = 0.05;
/// Values this close, relatively, differ only by rounding error.
const SAME: f64 = 4.0 * f64::EPSILON;

/// The ranks of each tie among a site's raw values.
#[derive(Clone)]
pub struct Ties(Vec<Range<usize>>);

impl Ties {
    pub fn of(raw: &Raw) -> Self {
        let (mut ties, mut end) = (Vec::new(), 0);
        for run in (raw.sorted).chunk_by(|low, high| high - low <= SAME * high.abs()) {
            end += run.len();
            if run.len() > 1 {
                ties.push(end - run.len()..end);
            }
        }
        Self(ties)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// As at a floor, near which a covariate changes the values' spread and shape with their mean.
    pub fn are_heavy(&self, raw: &Raw) -> bool {
        let count = raw.values.len();
        let pairs = |size: usize| (size * (size - 1)) as f64;
        let tied_pairs: f64 = self.0.iter().map(|tie| pairs(tie.len())).sum();
        let is_floor = |tie: &Range<usize>| {
            (tie.start == 0 || tie.end == count)
                && tie.len() as f64 >= (FLOOR * count as f64).max(3.0)
        };
        tied_pairs >= HEAVY * pairs(count) || self.0.iter().any(is_floor)
    }

    /// Gives samples with the same value the mean of their `results`, leaving out any NaN.
    pub fn even_out(&self, raw: &Raw, results: &mut [f64]) {
        for tie in &self.0 {
            let positions = || raw.order[tie.clone()].iter().map(|&i| i as usize);
            let known = positions().map(|i| results[i]).filter(|x| !x.is_nan());
            let (total, count) = known.fold((0.0, 0.0), |(total, n), x| (total + x, n + 1.0));
            for position in positions() {
                if !results[position].is_nan() {
                    results[position] = total / count;
                }
            }
        }
    }

    /// The positions of the values by rank, with each tie shuffled. Samples with the same value
    /// and key are interchangeable, and so are strata with the same hash.
    pub fn shuffled(&self, site: &Site, covariates: &Basis) -> Vec<u32> {
        let mut order = site.raw.order.to_vec();
        if self.is_empty() {
            return order;
        }
        let hash_of = |(x, &is_case): (&f64, &bool)| {
            mix(mix(0, (*x as f32 + 0.0).to_bits().into()), is_case.into())
        };
        let hashes: Vec<u64> = site
            .raw
            .values
            .iter()
            .zip(&site.is_case)
            .map(hash_of)
            .collect();
        let tags = covariates.tags(hashes.iter().copied());
        let (mut keys, mut seed) = (Vec::with_capacity(order.len()), 0u64);
        for (number, stratum) in site.strata.iter().enumerate() {
            let own = |i: usize| u64::from(tags[i]) << 1 | u64::from(site.is_case[i]);
            let hash = stratum
                .clone()
                .map(|i| mix(hashes[i], own(i)))
                .fold(0, u64::wrapping_add);
            keys.extend((stratum.clone()).map(|i| (hash, (number as u64) << 33 | own(i))));
            seed = seed.wrapping_add(mix(0, hash));
        }
        let generator = &mut Stream::new(seed, 0).generator();
        for tie in &self.0 {
            order[tie.clone()].sort_unstable_by_key(|&i| keys[i as usize]);
            order[tie.clone()].shuffle(generator);
        }
        order
    }

    /// Spreads each tie, in its `shuffled` order, over the interval that would round to it.
    pub fn spread(&self, raw: &Raw, shuffled: &[u32]) -> Vec<f64> {
        let (mut distinct, sorted) = (raw.values.clone(), |rank: usize| raw.sorted.get(rank));
        for tie in &self.0 {
            let value = raw.sorted[tie.start];
            let neighbours = [tie.start.checked_sub(1).and_then(sorted), sorted(tie.end)];
            let gaps = neighbours.into_iter().flatten().map(|x| (x - value).abs());
            let width = gaps.fold(f64::MAX, f64::min);
            for (turn, &position) in shuffled[tie.clone()].iter().enumerate() {
                let place = (turn as f64 + 0.5) / tie.len() as f64 - 0.5;
                distinct[position as usize] = value + place * width;
            }
        }
        distinct
    }
}
