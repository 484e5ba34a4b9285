//! Ranks for read counts that do not depend on depth.
//!
//! Shallow samples have the most extreme ratios at every site, which would make them a subtype.
//! So a count is replaced by its randomised quantile under the site's beta-binomial law at its own
//! depth, which is uniform at any depth.

use rand::Rng;

use crate::resample::Generator;

/// Deeper samples are scaled down to this, at which counting adds little to a site's spread.
const MOST_READS: f64 = 200.0;

/// For a row of methylated reads and then coverages; NaN where there are no reads.
pub fn quantiles(row: &[f64], generator: &mut Generator) -> Vec<f64> {
    let (methylated, coverage) = row.split_at(row.len() / 2);
    let counts = || methylated.iter().copied().zip(coverage.iter().copied());
    let (mean, correlation) = fit(&counts()
        .filter(|(m, n)| (m / n).is_finite())
        .collect::<Vec<_>>());
    let size = 1.0 / correlation - 1.0;
    let (rare, common) = (size * mean.min(1.0 - mean), size * mean.max(1.0 - mean));
    let quantile = |(m, n): (f64, f64)| {
        if (m / n).is_nan() {
            return f64::NAN;
        }
        let depth = n.min(MOST_READS);
        let (count, within) = ((m * depth / n).round(), generator.random());
        // Counting the rarer kind of read keeps the terms from overflowing.
        if mean <= 0.5 {
            share_below(count, within, depth, rare, common)
        } else {
            1.0 - share_below(depth - count, within, depth, rare, common)
        }
    };
    counts().map(quantile).collect()
}

/// The mean level, and the correlation of two reads of one sample, by moments.
fn fit(counts: &[(f64, f64)]) -> (f64, f64) {
    let average = |term: &dyn Fn(f64, f64) -> f64| {
        counts.iter().map(|&(m, n)| term(m / n, n)).sum::<f64>() / counts.len() as f64
    };
    let mean = average(&|level, _| level).clamp(1e-6, 1.0 - 1e-6);
    let variance = average(&|level, _| (level - mean).powi(2)) / (mean * (1.0 - mean));
    let counting = average(&|_, depth| depth.recip());
    let correlation = (variance - counting) / (1.0 - counting).max(f64::EPSILON);
    (mean, correlation.clamp(1e-4, 0.99))
}

/// The chance of fewer than `count` reads, and the part `within` of that of exactly so many.
fn share_below(count: f64, within: f64, depth: f64, alpha: f64, beta: f64) -> f64 {
    let (mut term, mut below, mut total) = (1.0, 0.0, 0.0);
    for reads in (0..=depth as usize).map(|reads| reads as f64) {
        if reads == count {
            below = total + within * term;
        }
        total += term;
        term *= (depth - reads) * (reads + alpha) / ((reads + 1.0) * (depth - reads - 1.0 + beta));
    }
    below / total
}

#[cfg(test)]
mod tests {
    use rand_distr::{Beta, Binomial, Distribution};

    use super::*;
    use crate::resample::Stream;

    #[test]
    fn quantiles_are_uniform_at_any_depth() {
        let generator = &mut Stream::new(1, 0).generator();
        let depths = [2, 60].repeat(5000);
        let mut draw = |&depth: &u64| {
            let level = Beta::new(18.0, 2.0).unwrap().sample(generator);
            Binomial::new(depth, level).unwrap().sample(generator) as f64
        };
        let mut row: Vec<f64> = depths.iter().map(&mut draw).collect();
        row.extend(depths.iter().map(|&depth| depth as f64));
        let quantiles = quantiles(&row, generator);
        for (first, level) in [(0, 0.1), (0, 0.9), (1, 0.1), (1, 0.9)] {
            let below = quantiles[first..].iter().step_by(2).filter(|&&q| q < level);
            assert!((below.count() as f64 / 5000.0 - level).abs() < 0.02);
        }
    }
}
