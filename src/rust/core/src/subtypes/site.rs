//! A site as the search sees it: its values, and normal scores that are exchangeable by chance.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;
use rand::seq::SliceRandom;

use super::group::Group;
use super::{FEWEST_MEMBERS, reads};
use crate::block::Block;
use crate::error::{Error, Result};
use crate::numeric::scale::{is_constant, mean_and_sd, sum_of};
use crate::parallel::{self, checkpoint};
use crate::resample::Stream;
use crate::two_sample::{Basis, Order, RankScores, fault_in_counts, normal_quantile, project_off};

/// Sites that one thread takes at a time: enough for a matrix product to pay.
const RUN_SITES: usize = 256;

/// How a row of the data becomes a site.
pub struct Reading {
    pub samples: usize,
    /// A site can only count for a subtype that changes it by this much.
    pub min_diff: f64,
    /// Whether a row holds all samples' methylated reads, and then their coverages.
    is_counts: bool,
    covariates: Basis,
    /// Of the ranks 1, 1.5, 2 and so on.
    normal_scores: Arc<[f64]>,
}

pub struct Site {
    /// The position in the whole data set.
    pub index: usize,
    /// Without the covariates' part; NaN where missing.
    pub values: Vec<f64>,
    /// The values furthest out that a smallest subtype could share. Any beyond are single outliers.
    pub limits: (f64, f64),
    /// The standard deviation within those limits.
    pub spread: f64,
    /// With mean 0 and variance 1. Empty until [`Reading::score`].
    pub scores: Vec<f32>,
}

impl Reading {
    pub fn new(samples: usize, is_counts: bool, covariates: &[f64], min_diff: f64) -> Self {
        Self {
            samples,
            min_diff,
            is_counts,
            covariates: Basis::of_covariates(covariates, samples),
            normal_scores: RankScores::default().of_sample(normal_quantile, samples),
        }
    }

    /// The degrees of freedom that the mean and the covariates leave.
    pub fn freedom(&self) -> usize {
        self.samples - self.covariates.rank().max(1)
    }

    /// Removes the mean and the covariates' part from a value for each sample.
    pub fn residualise(&self, values: &mut [f64]) {
        let mean = sum_of(values, |x| x) / values.len() as f64;
        values.iter_mut().for_each(|x| *x -= mean);
        project_off(values, self.covariates.directions());
    }

    /// The covariates of only some samples. Within a subtype they must be removed anew: a fit to
    /// all samples takes up part of the subtype, and leaves that as a false effect inside it.
    pub fn covariates_among(&self, samples: &[usize]) -> Basis {
        self.covariates.transformed(samples.len(), |whole, part| {
            (part.iter_mut().zip(samples)).for_each(|(entry, &i)| *entry = whole[i]);
        })
    }

    /// Weights that give the group's plain z-score from scores of variance 1.
    pub fn contrast(&self, group: &Group) -> Vec<f32> {
        let (samples, mut contrast) = (group.samples(), group.contrast(self.samples));
        let mut weights: Vec<f64> = samples.iter().map(|&i| contrast[i].into()).collect();
        project_off(&mut weights, self.covariates_among(&samples).directions());
        (samples.iter().zip(weights)).for_each(|(&i, weight)| contrast[i] = weight as f32);
        contrast
    }

    /// A row's levels without the covariates' part, about their own mean.
    pub fn values(&self, index: usize, row: &[f64]) -> Result<Vec<f64>> {
        if let Some(why) = self.is_counts.then(|| fault_in_counts(row)).flatten() {
            return Err(Error(format!("Row {} {why}", index + 1)));
        }
        let mut values = self.levels(row);
        if self.covariates.rank() > 0 {
            self.adjust(&mut values);
        }
        Ok(values)
    }

    /// An infinite value, such as the M-value of a beta of 0, becomes the most extreme finite one.
    fn levels(&self, row: &[f64]) -> Vec<f64> {
        let (values, coverage) = row.split_at(self.samples);
        if self.is_counts {
            return values.iter().zip(coverage).map(|(m, n)| m / n).collect();
        }
        let mut values = values.to_vec();
        if values.iter().any(|x| x.is_infinite()) {
            let finite = row.iter().copied().filter(|x| x.is_finite());
            let low = finite.clone().fold(f64::NAN, f64::min);
            let high = finite.fold(f64::NAN, f64::max);
            for x in values.iter_mut().filter(|x| x.is_infinite()) {
                *x = if *x < 0.0 { low } else { high };
            }
        }
        values
    }

    fn adjust(&self, values: &mut [f64]) {
        let present = present(values);
        let mut residuals: Vec<f64> = present.iter().map(|&i| values[i]).collect();
        let mean = sum_of(&residuals, |x| x) / present.len() as f64;
        if present.len() == self.samples {
            project_off(&mut residuals, self.covariates.directions());
        } else if !present.is_empty() {
            project_off(&mut residuals, self.covariates_among(&present).directions());
        }
        (present.iter().zip(residuals)).for_each(|(&i, residual)| values[i] = mean + residual);
    }

    /// `None` if no subtype could show at the site, or if three quarters of it are missing.
    pub fn site(&self, index: usize, row: &[f64]) -> Result<Option<Site>> {
        let values = self.values(index, row)?;
        let mut known = values.clone();
        known.retain(|x| !x.is_nan());
        if known.len() < (2 * FEWEST_MEMBERS).max(self.samples / 4) {
            return Ok(None);
        }
        let (low, high) = (inner_least(&known, 1.0), -inner_least(&known, -1.0));
        if is_constant(low, high) || high - low < self.min_diff {
            return Ok(None);
        }
        known.iter_mut().for_each(|x| *x = x.max(low).min(high));
        Ok(Some(Site {
            index,
            values,
            limits: (low, high),
            spread: mean_and_sd(&known).1,
            scores: Vec::new(),
        }))
    }

    /// Gives the site its scores. Ties and gaps are ranked at random, by the site's own stream, so
    /// that every site has the same scores in some order, and by chance in any order.
    pub fn score(&self, mut site: Site, row: &[f64], order: &mut Order) -> Site {
        let generator = &mut Stream::new(0, site.index).generator();
        let keys = if self.is_counts {
            reads::quantiles(row, generator)
        } else {
            self.levels(row)
        };
        let present = present(&keys);
        order.sort(&present.iter().map(|&i| keys[i]).collect::<Vec<_>>());
        let mut ranked: Vec<usize> = order.iter().map(|&at| present[at as usize]).collect();
        for tied in ranked.chunk_by_mut(|&a, &b| keys[a] == keys[b]) {
            if tied.len() > 1 {
                tied.shuffle(generator);
            }
        }
        if ranked.len() < self.samples {
            // Shuffled, the gaps keep their places, and the others fill the rest in order.
            let mut known = ranked.into_iter();
            ranked = (0..self.samples).collect();
            ranked.shuffle(generator);
            let places = ranked.iter_mut().filter(|i| !keys[**i].is_nan());
            places.zip(&mut known).for_each(|(place, i)| *place = i);
        }
        let mut scores = vec![0.0; self.samples];
        for (rank, &sample) in ranked.iter().enumerate() {
            scores[sample] = self.normal_scores[2 * rank];
        }
        if self.covariates.rank() > 0 {
            // Where covariates decide most of the order, what they leave has long tails.
            project_off(&mut scores, self.covariates.directions());
            order.sort(&scores);
            for (rank, &sample) in order.iter().enumerate() {
                scores[sample as usize] = self.normal_scores[2 * rank];
            }
            project_off(&mut scores, self.covariates.directions());
        }
        let variance = sum_of(&scores, |x| x * x) / self.freedom() as f64;
        let shrink = variance.max(f64::EPSILON).sqrt().recip();
        site.scores = scores.iter().map(|x| (x * shrink) as f32).collect();
        site
    }

    /// The usable sites among some of a block's, with their scores.
    pub fn scored(&self, block: &Block, sites: Range<usize>) -> Result<Vec<Site>> {
        let (rows, mut order, mut scored) =
            (block.copy_of(sites.clone()), Order::default(), vec![]);
        for (index, row) in sites.zip(rows.chunks_exact(block.width())) {
            checkpoint();
            scored.extend((self.site(index, row)?).map(|site| self.score(site, row, &mut order)));
        }
        Ok(scored)
    }

    /// The results of `work` on runs of the block's usable sites, in order.
    pub fn map_runs<T: Send>(
        &self,
        block: &Block,
        work: impl Fn(&[Site]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let sites = block.sites();
        let run = |first: usize| first..sites.end.min(first + RUN_SITES);
        let firsts = sites.clone().step_by(RUN_SITES);
        parallel::map(firsts, |first| Ok(work(&self.scored(block, run(first))?)))
            .into_iter()
            .collect()
    }
}

impl Site {
    /// The mean of the samples that have a value.
    pub fn mean_of(&self, samples: &[usize]) -> f64 {
        mean_present(samples.iter().map(|&i| self.values[i]))
    }
}

/// The sites' scores, a site in each row.
pub fn score_matrix(sites: &[Site], samples: usize) -> Array2<f32> {
    let rows: Vec<&[f32]> = sites.iter().map(|site| &site.scores[..]).collect();
    Array2::from_shape_vec((sites.len(), samples), rows.concat()).expect("sites have scores")
}

pub fn mean_present(values: impl Iterator<Item = f64>) -> f64 {
    let known = values.filter(|x| !x.is_nan());
    let (sum, count) = known.fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
    sum / count
}

fn present(values: &[f64]) -> Vec<usize> {
    let mut present = Vec::with_capacity(values.len());
    present.extend((0..values.len()).filter(|&i| !values[i].is_nan()));
    present
}

/// The greatest of the `FEWEST_MEMBERS` least values of `sign * x`.
fn inner_least(values: &[f64], sign: f64) -> f64 {
    let mut least = [f64::INFINITY; FEWEST_MEMBERS];
    for x in values {
        let mut x = sign * x;
        for kept in &mut least {
            (*kept, x) = (
                if x < *kept { x } else { *kept },
                if x < *kept { *kept } else { x },
            );
        }
    }
    least[FEWEST_MEMBERS - 1]
}
