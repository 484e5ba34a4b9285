//! The evidence that all cases are shifted, under the real labels and under others.
//!
//! With `B` the sum of squares between the groups and `W` that within them, on `df` degrees of
//! freedom, the statistic is `(df + d0 - 1/2) log(1 + B / (W + d0 s0^2))`. That is the moderated t
//! of Smyth (2004) on the scale of chi-squared, so sites with gaps can share a pool with the rest.

use std::ops::Range;

use super::prior::Borrowed;
use super::relabellings::{Batch, Relabellings};
use super::site::Site;
use crate::numeric::simd::{Simd, WithSimd, dispatch};
use crate::numeric::single::{LANES, Part, Row, Singles};
use crate::two_sample::Design;

/// Gaps can make another contrast the real one again. It is, if their squared correlation is this.
const SAME_CONTRAST: f32 = 0.98;
/// A contrast that keeps less of its sum of squares is lost in the covariates, or in rounding.
const LEAST_KEPT: f32 = 1e-4;

/// A site in single precision. Each vector is to be multiplied by a contrast.
#[derive(Default)]
pub struct Shift {
    weights: Vec<f32>,
    present: Vec<f32>,
    /// Scaled so that their squares and the prior's add to 1.
    residuals: Vec<f32>,
    /// The real contrast, with a length of 1, and then the covariates.
    directions: Vec<f32>,
    /// Each stratum's samples, and one over their weight.
    strata: Vec<(Range<usize>, f32)>,
    group_sizes: [f32; 2],
    df: f32,
    reads: Option<Reads>,
    doubt: f32,
}

#[derive(Clone, Copy)]
struct Reads {
    /// The share of the rarer kind of read, and the sum of the weights.
    share: f32,
    weight: f32,
    /// Turns a scaled residual into a difference in that share.
    unit: f32,
}

impl Shift {
    pub fn prepare(&mut self, site: &Site, prior: Borrowed, design: &Design) {
        let model = &site.model;
        let append = |target: &mut Vec<f32>, vector: &[f64], factor: f64| {
            let weighted = vector.iter().zip(&model.roots);
            target.extend(weighted.map(|(x, root)| (x * root * factor) as f32));
        };
        let unit = (site.squares + prior.squares).sqrt();
        self.residuals.clear();
        append(&mut self.residuals, &site.residuals, unit.recip());
        self.weights.clear();
        append(&mut self.weights, &model.roots, 1.0);
        self.present.clear();
        (self.present).extend(model.weights.iter().map(|&w| f32::from(w > 0.0)));
        self.directions.clear();
        let length = model.contrast_squares.sqrt();
        append(&mut self.directions, &model.contrast, length.recip());
        for direction in model.covariates.directions() {
            append(&mut self.directions, direction, 1.0);
        }
        self.strata.clear();
        let strata = design.strata.iter().zip(&model.stratum_weights);
        let filled = strata.filter(|&(_, &weight)| weight > 0.0);
        (self.strata).extend(filled.map(|(range, weight)| (range.clone(), weight.recip() as f32)));
        self.group_sizes = model.present.map(|n| n as f32);
        self.df = (model.df as f64 + prior.df - 0.5) as f32;
        self.doubt = site.doubt_of_weights(design) as f32;
        self.reads = site.share.map(|share| Reads {
            share: share.min(1.0 - share) as f32,
            weight: self.weights.iter().sum(),
            unit: unit.copysign(0.5 - share) as f32,
        });
    }

    pub fn observed(&self, relabellings: &Relabellings) -> f32 {
        dispatch(Statistics(self, &relabellings.observed, self.doubt))[0][0]
    }

    /// A batch's statistics, in the lanes that compare other groups of the same sizes.
    pub fn under(&self, batch: &Batch) -> impl Iterator<Item = (usize, f32)> + use<> {
        let [statistics, likeness, cases] = dispatch(Statistics(self, batch, 1.0));
        let sizes = self.group_sizes;
        (0..LANES)
            .filter(move |&lane| likeness[lane] < SAME_CONTRAST && sizes.contains(&cases[lane]))
            .map(move |lane| (lane, statistics[lane]))
    }
}

/// For each lane of a batch: the statistic with `B` divided by the last field, the squared
/// correlation with the real contrast (1 if there is no contrast), and the cases present.
struct Statistics<'a>(&'a Shift, &'a Batch, f32);

impl WithSimd for Statistics<'_> {
    type Output = [Row; 3];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [Row; 3] {
        let Self(site, Batch { labels, contrasts }, doubt) = self;
        let [mut statistics, mut likeness, mut cases] = [[0.0; LANES]; 3];
        for part in Part::all(simd) {
            let (mut whole, mut fitted) = (part.splat(0.0), part.splat(0.0));
            for (stratum, inverse_weight) in &site.strata {
                let mut sum = part.splat(0.0);
                for sample in stratum.clone() {
                    let contrast = part.load(&contrasts[sample]);
                    let weighted = contrast * site.weights[sample];
                    (sum, whole) = (sum + weighted, whole + weighted * contrast);
                }
                fitted = fitted + sum * sum * *inverse_weight;
            }
            let (real, covariates) = site.directions.split_at(contrasts.len());
            for direction in covariates.chunks_exact(contrasts.len()) {
                let along = product(part, contrasts, direction);
                fitted = fitted + along * along;
            }
            let squares = whole - fitted;

            let covariance = product(part, contrasts, &site.residuals);
            let slope = covariance / squares;
            let mut between = (slope * covariance).clamp(0.0, 1.0);
            let within = (1.0 - between).max(part.splat(f32::EPSILON));
            if let Some(reads) = site.reads {
                let case_weight = product(part, labels, &site.weights);
                between = between * reads.deviance_over_squares(slope, case_weight);
            }
            let statistic = (1.0 + between / (within * doubt)).ln() * site.df;
            part.store(statistic, &mut statistics);

            let along = product(part, contrasts, real);
            let alike = along * along / squares;
            let alike = (whole * LEAST_KEPT).select_below(squares, alike, part.splat(1.0));
            part.store(alike, &mut likeness);
            part.store(product(part, labels, &site.present), &mut cases);
        }
        [statistics, likeness, cases]
    }
}

#[inline(always)]
fn product<S: Simd>(part: Part<S>, rows: &[Row], vector: &[f32]) -> Singles<S> {
    let mut sum = part.splat(0.0);
    for (row, &entry) in rows.iter().zip(vector) {
        sum = sum + part.load(row) * entry;
    }
    sum
}

impl Reads {
    /// The binomial deviance of a difference over Pearson's statistic, but at most 1. Squares
    /// overrate a few rare reads in the lighter group, and the deviance overrates their absence.
    #[inline(always)]
    fn deviance_over_squares<S: Simd>(self, slope: Singles<S>, cases: Singles<S>) -> Singles<S> {
        let (difference, controls) = (slope * self.unit, self.weight - cases);
        let deviance = cases * self.divergence(difference * controls / self.weight)
            + controls * self.divergence(difference * cases / -self.weight);
        let squares = difference * difference * cases * controls / self.weight;
        (deviance * (2.0 * self.share * (1.0 - self.share)) / squares).clamp(0.0, 1.0)
    }

    /// Kullback and Leibler's divergence of a share that is higher by `excess`.
    #[inline(always)]
    fn divergence<S: Simd>(self, excess: Singles<S>) -> Singles<S> {
        let rare = (excess + self.share).clamp(1e-20, 1.0 - f32::EPSILON);
        let common = 1.0 - rare;
        rare * (rare / self.share).ln() + common * (common / (1.0 - self.share)).ln()
    }
}
