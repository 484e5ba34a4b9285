//! From a site's read counts to methylation levels that are equally noisy in both groups.
//!
//! A ratio of counts varies more at a lower depth, which a test of spread takes for a difference.
//! So within each stratum, each sample's reads are thinned to the other group's depth at the same
//! quantile. Thinned reads are distributed as if fewer had been sequenced, and the groups' depths
//! then agree, while deep and shallow samples within a group keep most of what they have.
//!
//! The draws are seeded by the site's counts, and taken in an order that the counts determine.

use std::ops::Range;

use rand::Rng;
use rand::seq::SliceRandom;
use rand_distr::{Distribution, Hypergeometric};

use crate::resample::{Generator, Stream, mix};
use crate::two_sample::Design;

/// Up to so many reads are quicker to draw one by one.
const FEW_READS: u32 = 200;

/// What is wrong with a row of counts, worded to follow "Row 1".
pub fn fault(row: &[f64]) -> Option<String> {
    let (methylated, coverage) = row.split_at(row.len() / 2);
    let is_count = |x: f64| x.is_nan() || f64::from(x as u32) == x;
    let mut samples = methylated.iter().zip(coverage);
    let (m, n) = samples.find(|&(&m, &n)| !is_count(m) || !is_count(n) || m > n)?;
    let why = if is_count(*m) && is_count(*n) {
        "The coverage is the number of all reads, methylated or not."
    } else {
        "Give read counts, which are whole and not negative, and not ratios such as those of `bsseq::getMeth()`."
    };
    Some(format!(
        "has a sample with {m} methylated reads and a coverage of {n}. {why}"
    ))
}

/// Sorts by group, then by depth.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Sample {
    is_case: bool,
    coverage: u32,
    methylated: u32,
    /// Tells apart those whose covariates differ.
    tag: u32,
    column: usize,
}

#[derive(Default)]
pub struct Levels {
    /// One for each sample, from all its reads; NaN if it has none.
    full: Vec<f64>,
    /// The same from the reads that are left.
    thinned: Vec<f64>,
    samples: Vec<Sample>,
    /// A hash of each stratum's counts, and where its samples are.
    strata: Vec<(u64, Range<usize>)>,
}

impl Levels {
    /// The values to test: the row itself, unless the design is for reads.
    pub fn of<'a>(&'a mut self, row: &'a [f64], design: &Design) -> Result<&'a [f64], String> {
        if !design.has_reads() {
            return Ok(row);
        }
        fault(row).map_or(Ok(()), Err)?;
        let seed = self.load(row, design);
        self.match_depths(&mut Stream::new(seed, 0).generator());
        Ok(&self.thinned)
    }

    /// The levels in the last row from all its reads.
    pub fn full(&self) -> &[f64] {
        &self.full
    }

    /// Puts the covered samples and the strata in order, and gives a hash of them.
    fn load(&mut self, row: &[f64], design: &Design) -> u64 {
        let Design {
            is_case, strata, ..
        } = design;
        let (methylated, coverage) = row.split_at(is_case.len());
        let hash = |i: usize| {
            mix(
                mix(is_case[i].into(), methylated[i] as u64),
                coverage[i] as u64,
            )
        };
        let covariates = design.model.as_ref().map(|model| &model.covariates);
        let tags = (covariates.filter(|basis| basis.rank() > 0))
            .map(|basis| basis.tags((0..is_case.len()).map(hash)));
        self.full.clear();
        (self.full).extend(methylated.iter().zip(coverage).map(|(m, n)| m / n));
        self.thinned.clone_from(&self.full);
        self.samples.clear();
        self.strata.clear();
        for stratum in strata {
            let start = self.samples.len();
            let covered = stratum
                .clone()
                .filter(|&column| !self.full[column].is_nan());
            self.samples.extend(covered.map(|column| Sample {
                is_case: is_case[column],
                coverage: coverage[column] as u32,
                methylated: methylated[column] as u32,
                tag: tags.as_ref().map_or(0, |tags| tags[column]),
                column,
            }));
            let own = &mut self.samples[start..];
            own.sort_unstable();
            let hash = own.iter().fold(0, |hash, sample| {
                let counts = u64::from(sample.coverage) << 32 | u64::from(sample.methylated);
                mix(
                    mix(hash ^ u64::from(sample.is_case), counts),
                    sample.tag.into(),
                )
            });
            self.strata.push((hash, start..self.samples.len()));
        }
        self.strata.sort_by_key(|stratum| stratum.0);
        (self.strata.iter()).fold(0, |seed, stratum| mix(seed, stratum.0))
    }

    fn match_depths(&mut self, generator: &mut Generator) {
        for (_, range) in &self.strata {
            let samples = &mut self.samples[range.clone()];
            // Which of equally deep samples lose more reads must not depend on their levels.
            for equals in
                samples.chunk_by_mut(|a, b| (a.is_case, a.coverage) == (b.is_case, b.coverage))
            {
                equals.shuffle(generator);
            }
            let (controls, cases) = samples.split_at(samples.partition_point(|s| !s.is_case));
            for (own, other) in [(controls, cases), (cases, controls)] {
                for (rank, sample) in own.iter().enumerate() {
                    let matched = other.get((2 * rank + 1) * other.len() / (2 * own.len()));
                    if let Some(depth) =
                        matched.map(|s| s.coverage).filter(|&n| n < sample.coverage)
                    {
                        let left = thin(sample.methylated, sample.coverage, depth, generator);
                        self.thinned[sample.column] = f64::from(left) / f64::from(depth);
                    }
                }
            }
        }
    }
}

/// The methylated reads among `depth` that are drawn without replacement.
fn thin(methylated: u32, coverage: u32, depth: u32, generator: &mut Generator) -> u32 {
    // By the law's symmetries, only the rarest of the four kinds of read need be drawn.
    if methylated > coverage / 2 {
        return depth - thin(coverage - methylated, coverage, depth, generator);
    }
    if depth > coverage / 2 {
        return methylated - thin(methylated, coverage, coverage - depth, generator);
    }
    let (draws, marked) = (methylated.min(depth), methylated.max(depth));
    if draws > FEW_READS {
        if let Ok(law) = Hypergeometric::new(coverage.into(), marked.into(), draws.into()) {
            return law.sample(generator) as u32;
        }
    }
    (0..draws).fold(0, |found, drawn| {
        found + u32::from(generator.random_range(0..coverage - drawn) < marked - found)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinned_reads_have_the_hypergeometric_mean_and_variance() {
        let generator = &mut Stream::new(1, 0).generator();
        for (m, n, depth) in [(3, 20, 5), (15, 21, 11), (11, 21, 20), (900, 2000, 700)] {
            let draws: Vec<f64> = (0..40_000)
                .map(|_| thin(m, n, depth, generator).into())
                .collect();
            let (share, n, depth) = (f64::from(m) / f64::from(n), f64::from(n), f64::from(depth));
            let variance = depth * share * (1.0 - share) * (n - depth) / (n - 1.0);
            let (mean, sd) = crate::numeric::scale::mean_and_sd(&draws);
            assert!(
                (mean - depth * share).abs() < 0.02 * variance.sqrt(),
                "{m} of {n}"
            );
            assert!((sd * sd / variance - 1.0).abs() < 0.03, "{m} of {n}");
        }
    }
}
