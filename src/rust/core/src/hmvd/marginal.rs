//! Each feature's estimate from (2.1), where no iteration is needed.

use super::correlation::{Correlation, Directions};
use super::null_fit::NullFit;
use super::statistic::Estimates;
use crate::numeric::triangle::Triangle;
use crate::numeric::vectors::long_dot;

/// A feature that leaves less than this share of the residual variance fits perfectly.
const PERFECT_FIT: f64 = 1e-12;

/// `U_k / sqrt(V_kk)` for each feature. A continuous outcome's variance is estimated afresh, as a
/// permutation changes it.
pub fn score_z(features: &Directions, null: &NullFit, residuals: &[f64]) -> Vec<f64> {
    let loadings = null.loadings(residuals);
    let per_sd = null.per_deviation(long_dot(residuals, residuals), &loadings);
    (features.items.iter())
        .map(|feature| feature.coordinate(residuals, &loadings) * per_sd)
        .collect()
}

/// The estimates `U_k / V_kk`, with covariances `V_jk / (V_jj V_kk)`.
/// `correlation` is that of the features.
pub fn score<C>(features: &Directions, null: &NullFit, correlation: C) -> Estimates<C> {
    Estimates {
        z: score_z(features, null, &null.residuals),
        standard_errors: score_errors(features, null),
        correlation,
    }
}

fn score_errors(features: &Directions, null: &NullFit) -> Vec<f64> {
    (features.items.iter())
        .map(|feature| null.sigma / feature.unit / feature.length)
        .collect()
}

/// Least squares estimates, whose covariances are those of the scores times the mean
/// cross-product of the two fits' residuals. `correlations` are those of the features.
pub fn linear_wald<'a>(
    features: &Directions,
    correlations: &'a Triangle,
    null: &NullFit,
    residuals: &[f64],
) -> Estimates<LinearWald<'a>> {
    let (df, subjects) = (null.residual_df(), null.subjects as f64);
    let mut z = score_z(features, null, residuals);
    let mut standard_errors = score_errors(features, null);
    let mut fits = Vec::with_capacity(z.len());
    for (z, error) in z.iter_mut().zip(&mut standard_errors) {
        let explained = *z / df.sqrt();
        let left = 1.0 - explained * explained;
        let length = if left > PERFECT_FIT { left.sqrt() } else { 0.0 };
        let shrinkage = length * (df / subjects).sqrt();
        (*z, *error) = (*z / shrinkage, *error * shrinkage);
        fits.push((explained, length.recip()));
    }
    Estimates {
        z,
        standard_errors,
        correlation: LinearWald { correlations, fits },
    }
}

pub struct LinearWald<'a> {
    correlations: &'a Triangle,
    /// Each feature's correlation `r` with the outcome, and `1 / sqrt(1 - r^2)`.
    fits: Vec<(f64, f64)>,
}

impl Correlation for LinearWald<'_> {
    fn size(&self) -> usize {
        self.correlations.size()
    }

    #[inline]
    fn entry(&self, j: usize, k: usize) -> f64 {
        let of_features = self.correlations.row(j)[k];
        let ((r_j, scale_j), (r_k, scale_k)) = (self.fits[j], self.fits[k]);
        let of_residuals = 1.0 - r_j * r_j - r_k * r_k + r_j * r_k * of_features;
        of_features * of_residuals * scale_j * scale_k
    }
}
