//! The tally that all the statistics work on.

/// The sites that share one count and one coverage, which is never 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pair {
    pub methylated: u32,
    pub coverage: u32,
    pub sites: f64,
}

impl Pair {
    pub fn level(&self) -> f64 {
        f64::from(self.methylated) / f64::from(self.coverage)
    }
}

/// The sum of `value` over all sites.
pub fn total(pairs: &[Pair], value: impl Fn(&Pair) -> f64) -> f64 {
    pairs
        .iter()
        .fold(0.0, |sum, pair| sum + pair.sites * value(pair))
}

/// The share of all reads that are methylated.
pub fn pooled_level(pairs: &[Pair]) -> f64 {
    total(pairs, |pair| pair.methylated.into()) / total(pairs, |pair| pair.coverage.into())
}

pub fn deepest(pairs: &[Pair]) -> u32 {
    pairs.iter().map(|pair| pair.coverage).max().unwrap_or(0)
}
