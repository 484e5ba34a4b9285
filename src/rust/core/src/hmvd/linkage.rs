//! The correlation that conditioning on neighbours leaves, and that the chi-squared law ignores.

use super::correlation::Correlation;
use crate::numeric::triangle::Triangle;

/// Features compared at a time, which keeps the cost linear.
const WINDOW: usize = 64;

/// An innovation's summed squared correlations with the others, on average in the worst window.
/// It is 0 if the estimates are a Markov chain, as the likelihood takes them to be.
pub fn distant_linkage(correlation: &impl Correlation) -> f64 {
    let size = correlation.size();
    (0..size)
        .step_by(WINDOW)
        .map(|first| within(&correlation.window(first..size.min(first + WINDOW))))
        .fold(0.0, f64::max)
}

fn within(matrix: &Triangle) -> f64 {
    let size = matrix.size();
    let entry = |j: usize, k: usize| matrix.row(j.max(k))[j.min(k)];
    let before = |k: usize| k.saturating_sub(1);
    let slopes: Vec<f64> = (0..size)
        .map(|k| if k == 0 { 0.0 } else { entry(k, k - 1) })
        .collect();
    let mut total = 0.0;
    for j in 1..size {
        let with_feature = |k: usize| entry(j, k) - slopes[j] * entry(j - 1, k);
        for k in 0..j {
            let covariance = with_feature(k) - slopes[k] * with_feature(before(k));
            total += covariance.powi(2) / ((1.0 - slopes[j].powi(2)) * (1.0 - slopes[k].powi(2)));
        }
    }
    2.0 * total / size as f64
}
