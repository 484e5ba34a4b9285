//! One row of data as values with weights, and their residuals without the groups.

use super::model::Model;
use super::prior::Spread;
use crate::block::Block;
use crate::error::Status;
use crate::numeric::dense::dot;
use crate::numeric::scale::RESOLUTION;
use crate::resample::mix;
use crate::two_sample::Design;

const CONFOUNDED: Status = Status("confounded");

/// Added to both sides of a beta value's odds, so that 0 and 1 have log odds.
const ODDS_OFFSET: f64 = 0.001;
/// The correlation of two reads of one sample, which sets how little further reads add. It only
/// shapes the weights. Estimating it found no more on real counts, and made p-values less safe.
const READ_CORRELATION: f64 = 0.02;
/// The range that the true correlation is taken to lie in, from replicates to unlike tumours.
const TRUE_CORRELATIONS: [f64; 2] = [0.0, 0.2];

/// How a row becomes values and weights.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Plain,
    /// Beta values become log odds, which are M-values but for a factor.
    LogOdds,
    /// Counts become methylation levels, weighted by their depth.
    Reads,
}

impl Scale {
    /// Values are betas if nearly all lie in [0, 1]: normalising can push a few outside.
    pub(super) fn of(sample: &Block, design: &Design) -> Self {
        if design.has_reads() {
            return Self::Reads;
        }
        let surplus = |(): &mut (), _, row: &[f64]| -> i64 {
            let vote = |x: &f64| if (0.0..=1.0).contains(x) { 1 } else { -99 };
            row.iter().filter(|x| x.is_finite()).map(vote).sum()
        };
        match sample.map_rows(|| (), surplus).iter().sum::<i64>() {
            0.. => Self::LogOdds,
            _ => Self::Plain,
        }
    }

    /// Few reads make the variances of bounded levels look more alike than they are.
    pub(super) fn most_prior_df(self) -> f64 {
        if self == Self::Reads { 4.0 } else { 50.0 }
    }
}

#[derive(Default)]
pub struct Site {
    pub model: Model,
    /// Times the roots of the weights.
    pub residuals: Vec<f64>,
    /// The residuals' sum of squares.
    pub squares: f64,
    /// Where the site lies on the trend of the variances.
    pub level: f64,
    /// For reads, the weighted mean of the levels.
    pub share: Option<f64>,
    /// For reads, each sample's depth.
    depths: Vec<f64>,
    weights: Vec<f64>,
}

impl Site {
    pub fn load(&mut self, row: &[f64], scale: Scale, design: &Design) -> Result<(), Status> {
        self.weigh(row, scale);
        self.model.set_weights(&self.weights, design);
        if self.model.compared[0].min(self.model.compared[1]) < design.fewest_in_group
            || self.model.df == 0
        {
            return Err(Status::TOO_FEW);
        }
        let mean = dot(&self.residuals, &self.weights) / self.weights.iter().sum::<f64>();
        self.share = (scale == Scale::Reads).then_some(mean);
        let size = dot(&self.residuals, &self.residuals);
        if self.share.is_none() {
            // What rounding leaves of the means of centred rows is no trend.
            self.level = if mean * mean < 1e-20 * size {
                0.0
            } else {
                mean
            };
        }
        self.model.take_residuals(&mut self.residuals, design);
        self.squares = dot(&self.residuals, &self.residuals);
        if !self.squares.is_finite() {
            Err(Status::NON_FINITE)
        } else if self.squares <= size * RESOLUTION * RESOLUTION {
            Err(Status::CONSTANT)
        } else if !self.model.has_contrast() {
            Err(CONFOUNDED)
        } else {
            Ok(())
        }
    }

    /// Puts the values in `residuals`, with 0 where they are missing.
    fn weigh(&mut self, row: &[f64], scale: Scale) {
        self.residuals.clear();
        self.weights.clear();
        if scale == Scale::Reads {
            return self.weigh_reads(row);
        }
        (self.weights).extend(row.iter().map(|x| f64::from(!x.is_nan())));
        self.residuals.extend(row.iter().map(|&x| {
            if x.is_nan() {
                0.0
            } else if scale == Scale::Plain || x.is_infinite() {
                x
            } else {
                let beta = x.clamp(0.0, 1.0);
                ((beta + ODDS_OFFSET) / (1.0 - beta + ODDS_OFFSET)).ln()
            }
        }));
    }

    /// Levels are not transformed, since the mean of any transform depends on the depth.
    fn weigh_reads(&mut self, row: &[f64]) {
        let (methylated, coverage) = row.split_at(row.len() / 2);
        let mut reads = [0.5; 2];
        self.depths.clear();
        for (&m, &n) in methylated.iter().zip(coverage) {
            let (m, n) = if (m / n).is_nan() { (0.0, 0.0) } else { (m, n) };
            self.residuals.push(m / n.max(1.0));
            (self.weights).push(n / (1.0 + (n - 1.0) * READ_CORRELATION));
            self.depths.push(n);
            reads = [reads[0] + m, reads[1] + n - m];
        }
        self.level = (reads[0] / reads[1]).ln();
    }

    /// The part of the variance that is known: for reads, that of one read.
    pub fn unit_variance(&self) -> f64 {
        self.share.map_or(1.0, |p| p * (1.0 - p))
    }

    /// The variance within the groups, unless there is none.
    pub fn spread(&self) -> Option<Spread> {
        let model = &self.model;
        let between = dot(&self.residuals, &model.contrast).powi(2) / model.contrast_squares;
        let within = self.squares - between;
        (within > 1e-10 * self.squares).then(|| Spread {
            level: self.level,
            variance: within / model.df as f64 / self.unit_variance(),
            df: model.df,
        })
    }

    /// A number that the values decide, wherever the site stands in the data.
    pub fn hash(&self) -> u64 {
        mix(0, (self.squares as f32).to_bits().into())
    }

    /// The means of `term(weight, depth)` over the controls and over the cases that have reads.
    fn group_means(&self, design: &Design, term: impl Fn(f64, f64) -> f64) -> [f64; 2] {
        let mut means = [0.0; 2];
        for (sample, &depth) in self.depths.iter().enumerate().filter(|&(_, &n)| n > 0.0) {
            let group = usize::from(design.is_case[sample]);
            means[group] += term(self.weights[sample], depth) / self.model.present[group] as f64;
        }
        means
    }

    /// The variance of a level in the shallower group, over that at a weight of 1.
    pub fn noise_of_shallower_group(&self, design: &Design) -> f64 {
        let [controls, cases] = self.group_means(design, |weight, _| weight.recip());
        controls.max(cases)
    }

    /// The most by which wrong weights can understate the variance of the groups' difference, if
    /// the groups differ in depth. Relabelled groups are alike in it, so the pool cannot show this.
    pub fn doubt_of_weights(&self, design: &Design) -> f64 {
        if self.share.is_none() {
            return 1.0;
        }
        let [n0, n1] = self.model.present.map(|n| n as f64);
        let weights = self.group_means(design, |weight, _| weight);
        let (w0, w1) = (n0 * weights[0], n1 * weights[1]);
        let factor = |correlation: f64| {
            let variance = |weight, depth| weight * (correlation + (1.0 - correlation) / depth);
            let [v0, v1] = self.group_means(design, variance);
            ((w1 * v0 + w0 * v1) / (w0 + w1)) / ((n0 * v0 + n1 * v1) / (n0 + n1))
        };
        TRUE_CORRELATIONS
            .map(factor)
            .into_iter()
            .fold(1.0, f64::max)
    }
}
