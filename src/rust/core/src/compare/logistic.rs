//! The logistic regression of the group on the values, and the score test (EST) that Qin and
//! Liang (2011), Biometrics 67, 182-193, build on it.
//!
//! The fit takes the steps of R's `glm()`, from its start to its stopping rule. `glm()` reports
//! the standard error of its last step but one, so only the same steps give the same p-value.

use super::sample::Standardised;
use crate::numeric::damped::ascend;
use crate::numeric::dense::{Cholesky, advance};
use crate::numeric::newton::Expansion;
use crate::numeric::scale::sum_of;

/// The defaults of `glm.control()`.
const EPSILON: f64 = 1e-8;
const MAX_ITERATIONS: usize = 25;

pub struct Regression {
    /// The intercept and the slope.
    coefficients: [f64; 2],
    /// The slope's Wald chi-squared.
    pub wald: f64,
    /// The gain in log-likelihood over the intercept alone.
    pub gain: f64,
}

pub fn fit(data: &Standardised) -> Regression {
    let (n, n_case) = (data.all.size(), data.cases.size());
    // `glm()` starts from probabilities of 1/4 and 3/4, so its first step is least squares.
    let response = 3f64.ln() + 4.0 / 3.0;
    let start = [2.0 * n_case - n, 2.0 * data.case_sum].map(|sum| response * sum / n);
    let negligible = |value: f64| EPSILON * (value.abs() + 0.05);
    let (mut slope_variance, mut previous) = (16.0 / (3.0 * n), f64::NEG_INFINITY);
    let (coefficients, current) = ascend(
        (start, log_likelihood(data, start)),
        MAX_ITERATIONS - 1,
        |(_, here)| {
            if (here.value - previous).abs() < negligible(here.value) {
                return None;
            }
            let information = Cholesky::new(&here.curvature, 0.0)?;
            (slope_variance, previous) = (information.solve(&[0.0, 1.0])[1], here.value);
            Some(information.solve(&here.gradient))
        },
        // Unlike `glm()`, which can diverge, refuse a step that goes downhill.
        |(point, here), step, share| {
            let next = advance(point, share, step);
            let there = log_likelihood(data, next);
            (there.value > here.value - negligible(here.value)).then_some((next, there))
        },
    );
    let null = n_case * (n_case / n).ln() + (n - n_case) * (1.0 - n_case / n).ln();
    Regression {
        coefficients,
        wald: coefficients[1].powi(2) / slope_variance,
        gain: (current.value - null).max(0.0),
    }
}

fn log_likelihood(data: &Standardised, coefficients: [f64; 2]) -> Expansion<2> {
    let sums = data.all.logistic_sums(coefficients);
    let observed = [data.cases.size(), data.case_sum];
    Expansion {
        value: coefficients[0] * observed[0] + coefficients[1] * observed[1] - sums.softplus,
        gradient: advance(&observed, -1.0, &sums.mean),
        curvature: sums.variance,
    }
}

impl Regression {
    /// EST: `sum_j (exp(alpha + beta v_j) - 1) / (1 + n1 / n0)` over the cases `v`.
    pub fn score_statistic(&self, data: &Standardised) -> f64 {
        let ratio = data.cases.size() / (data.all.size() - data.cases.size());
        let [intercept, beta] = self.coefficients;
        let alpha = intercept - ratio.ln();
        sum_of(data.cases.values(), |v| (alpha + beta * v).exp() - 1.0) / (1.0 + ratio)
    }
}
