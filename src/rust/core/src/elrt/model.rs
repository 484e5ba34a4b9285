//! What the two models have in common: their interface and their results.

use std::f64::consts::LN_2;

use super::bands::CdfPoint;
use super::interval::Interval;
use super::sample::Sample;
use crate::error::Status;
use crate::numeric::dense::{Cholesky, Matrix, Vector, dot};
use crate::numeric::logspace::{logistic, softplus};

/// A positive and a negative `beta` fit equally well. The estimates are the positive one's.
pub const AMBIGUOUS_SIGN: Status = Status("ambiguous_sign");

/// Log-likelihoods closer than this are equal, as far as the searches can tell.
pub const TIE: f64 = 1e-8;

/// A family of distributions for non-carriers and carriers, prepared for one sample.
pub trait Model<'a>: Sync {
    fn new(sample: &'a Sample) -> Self;

    /// The maximum under the observed litters. Only if `detailed` must it have `details`.
    fn fit(&self, detailed: bool) -> Fit;

    /// The statistic of other litter numbers, or any value of at least the target that it reaches.
    fn statistic(&self) -> impl FnMut(&Vec<u32>, f64) -> f64;

    /// The values of `beta` with a likelihood ratio statistic of at most `critical`.
    fn interval(&self, critical: f64) -> Interval;
}

#[derive(Debug, Clone)]
pub struct Fit {
    pub statistic: f64,
    pub status: Status,
    pub alpha: f64,
    pub beta: f64,
    /// The mean and variance of each distribution.
    pub noncarrier: (f64, f64),
    pub carrier: (f64, f64),
    /// The negative binomial's `1 / size`.
    pub dispersion: f64,
    pub details: Option<Box<Details>>,
}

impl Fit {
    pub(super) fn untested(status: Status) -> Self {
        Self {
            statistic: f64::NAN,
            status,
            alpha: f64::NAN,
            beta: f64::NAN,
            noncarrier: (f64::NAN, f64::NAN),
            carrier: (f64::NAN, f64::NAN),
            dispersion: f64::NAN,
            details: None,
        }
    }
}

/// What only a single test reports. Whatever has no asymptotic theory at the fit is empty.
#[derive(Debug, Clone, Default)]
pub struct Details {
    /// `log(g / f)` at each level.
    pub(super) log_ratios: Vec<f64>,
    /// Of `(alpha, beta)`, and then of any other parameters that R needs.
    pub covariance: Vec<f64>,
    pub values: Vec<f64>,
    pub cdf: Vec<[CdfPoint; 2]>,
    /// In order of first appearance.
    pub founder_posterior: Vec<f64>,
    /// One for each entry of the row; NaN where that is.
    pub offspring_posterior: Vec<f64>,
}

impl Details {
    /// The two factors of (2.7).
    pub(super) fn add_posteriors(&mut self, sample: &Sample, width: usize) {
        let animals = || {
            let ratios = sample
                .level_of
                .iter()
                .map(|&level| self.log_ratios[level as usize]);
            ratios.zip(sample.litter_of.iter().map(|&litter| litter as usize))
        };
        let mut log_psi = vec![0.0; sample.litter_sizes.len()];
        for (log_ratio, litter) in animals() {
            log_psi[litter] += softplus(log_ratio) - LN_2;
        }
        let founders: Vec<f64> = log_psi.into_iter().map(logistic).collect();
        let mut offspring = vec![f64::NAN; width];
        for ((log_ratio, litter), &position) in animals().zip(&sample.position_of) {
            offspring[position] = founders[litter] * logistic(log_ratio);
        }
        (self.founder_posterior, self.offspring_posterior) = (founders, offspring);
    }
}

/// The covariance matrix, flattened, of the functions with these `gradients` at a maximum.
pub fn delta_method<const N: usize>(curvature: &Matrix<N>, gradients: &[Vector<N>]) -> Vec<f64> {
    let Some(information) = Cholesky::new(curvature, 0.0) else {
        return Vec::new();
    };
    let solved = gradients.iter().map(|gradient| information.solve(gradient));
    solved
        .flat_map(|row| gradients.iter().map(move |other| dot(&row, other)))
        .collect()
}
