//! A null distribution that all sites add to, each with a weight of 1.
//!
//! It is a histogram of whole numbers, so its parts can be added in any order, also as R's doubles.

use std::f64::consts::LOG10_E;

/// A site's weight. The weights of 130 million sites are still exact as a double.
const UNIT: f64 = (1 << 26) as f64;
pub const LEAST_CHANCE: f64 = 1.0 / UNIT;

/// Bins are those of single precision, cut to nine binary digits, after adding `OFFSET`.
const DROPPED_BITS: u32 = 23 - 9;
const OFFSET: f32 = 1.0 / 64.0;
const BINS: usize = 34 << 9;
/// A value that falls short of the observed one by less than this share is a tie with rounding.
const ROUNDING: f64 = 1e-4;
/// Beyond its last so many draws, the tail of a sampled pool is taken to be exponential.
const TAIL_DRAWS: f64 = 20.0;

pub struct Pool {
    /// The weight in each bin, and last the number of draws.
    cells: Vec<u64>,
}

impl Default for Pool {
    fn default() -> Self {
        Self {
            cells: vec![0; Self::CELLS],
        }
    }
}

fn bin_of(value: f32) -> usize {
    let above = (value + OFFSET).to_bits().saturating_sub(OFFSET.to_bits());
    ((above >> DROPPED_BITS) as usize).min(BINS - 1)
}

fn start_of(bin: usize) -> f64 {
    (f32::from_bits(OFFSET.to_bits() + ((bin as u32) << DROPPED_BITS)) - OFFSET).into()
}

impl Pool {
    pub const CELLS: usize = BINS + 1;

    /// The sum of the pools whose `cells()` follow one another in `parts`.
    pub fn of_parts(parts: &[f64]) -> Self {
        let mut pool = Self::default();
        for part in parts.chunks_exact(Self::CELLS) {
            (pool.cells.iter_mut().zip(part)).for_each(|(cell, &more)| *cell += more as u64);
        }
        pool
    }

    pub fn cells(&self) -> impl ExactSizeIterator<Item = f64> {
        self.cells.iter().map(|&cell| cell as f64)
    }

    pub(super) fn absorb(&mut self, other: &Self) {
        (self.cells.iter_mut().zip(&other.cells)).for_each(|(cell, more)| *cell += more);
    }

    pub(super) fn draws(&self) -> u64 {
        self.cells[BINS]
    }

    /// Adds a value that a site has with a known chance.
    pub(super) fn add(&mut self, value: f32, chance: f64) {
        self.cells[bin_of(value)] += (chance * UNIT) as u64 + 1;
    }

    /// Adds all the draws of one site.
    pub(super) fn add_draws(&mut self, values: &[f32]) {
        let weight = UNIT as u64 / values.len().max(1) as u64;
        values.iter().for_each(|&x| self.cells[bin_of(x)] += weight);
        self.cells[BINS] += values.len() as u64;
    }

    /// The share of the `whole` weight in each bin and those above it.
    fn tails(&self, whole: f64) -> Vec<f64> {
        let (mut tails, mut above) = (vec![0.0; BINS], 0);
        for bin in (0..BINS).rev() {
            above += self.cells[bin];
            tails[bin] = (above as f64 / whole).min(1.0);
        }
        tails[0] = 1.0;
        tails
    }

    /// The law of so many `sites`, whose values are 0 where no others were added.
    pub(super) fn exact_law(&self, sites: usize) -> Law {
        Law {
            tails: self.tails(sites as f64 * UNIT),
            draws: f64::INFINITY,
            last_bin: BINS,
            decay: 1.0,
        }
    }

    /// The law of draws that are about chi-squared. Its far tail falls as that of the last draws,
    /// but never faster than that of chi-squared, which is all that an empty pool has to go by.
    pub(super) fn sampled_law(&self) -> Law {
        let whole = self.cells[..BINS].iter().sum::<u64>().max(1) as f64;
        let (tails, draws) = (self.tails(whole), self.draws().max(1) as f64);
        let last_bin = tails
            .partition_point(|&tail| tail * draws >= TAIL_DRAWS)
            .max(1)
            - 1;
        let excess = |bin| self.cells[bin] as f64 * (start_of(bin) - start_of(last_bin));
        let mean_excess = (last_bin..BINS).map(excess).sum::<f64>() / whole / tails[last_bin];
        Law {
            tails,
            draws,
            last_bin,
            decay: mean_excess.max(2.0),
        }
    }
}

pub struct Law {
    tails: Vec<f64>,
    draws: f64,
    /// Beyond this bin the tail falls by a factor of e in each `decay`.
    last_bin: usize,
    decay: f64,
}

impl Law {
    /// The tail at the nearest bin that is known, and the value's distance beyond it, in decays.
    fn locate(&self, value: f64) -> (f64, f64) {
        let bin = bin_of((value * (1.0 - ROUNDING)) as f32);
        if bin <= self.last_bin {
            return (self.tails[bin], 0.0);
        }
        let beyond = (value - start_of(self.last_bin + 1)) / self.decay;
        (self.tails[self.last_bin], beyond)
    }

    /// The chance of a value at least as large, which is 1 for NaN.
    pub fn p(&self, value: f64) -> f64 {
        match self.locate(value.max(0.0)) {
            (tail, 0.0) => tail,
            (tail, beyond) => {
                // No draw can vouch for less than one over their number, so from there on the tail
                // falls half as fast. Real tails are often heavier than their start suggests.
                let p = tail * (-beyond).exp();
                p.max((p / self.draws).sqrt())
            }
        }
    }

    /// The error that the number of draws leaves, were they independent.
    pub fn log10_se(&self, value: f64) -> f64 {
        let (tail, beyond) = self.locate(value);
        LOG10_E * ((1.0 - tail + beyond * beyond) / (tail * self.draws)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_of_an_exponential_law_is_found_within_the_draws_and_beyond() {
        let mut pool = Pool::default();
        for site in 0..1000 {
            let quantile = |draw| -3.0 * ((site * 100 + draw) as f32 / 1e5 + 5e-6).ln();
            pool.add_draws(&(0..100).map(quantile).collect::<Vec<_>>());
        }
        let parts: Vec<f64> = pool.cells().chain(pool.cells()).collect();
        assert_eq!(Pool::of_parts(&parts).draws(), 200_000);
        let law = pool.sampled_law();
        for (value, error) in [(0.0, 0.0), (1.0, 0.002), (15.0, 0.02), (33.0, 0.1)] {
            assert!((law.p(value).ln() + value / 3.0).abs() <= error, "{value}");
        }
        assert!(((law.p(60.0) / law.p(66.0)).ln() - 1.0).abs() < 0.05);
    }

    #[test]
    fn ties_count_against_significance() {
        let mut pool = Pool::default();
        pool.add(7.9999, 0.25);
        assert!((pool.exact_law(10).p(8.0) - 0.025).abs() < 1e-8);
    }
}
