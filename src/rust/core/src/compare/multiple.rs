//! The logistic regression of the group on a site's values and the covariates.

use crate::numeric::damped::ascend;
use crate::numeric::dense::dot;
use crate::numeric::scale::{max_of, unit_near};
use crate::numeric::triangle::Triangle;
use crate::numeric::vectors::{add_multiple, long_dot};
use crate::two_sample::{Basis, project_off};

const MAX_STEPS: usize = 50;
/// Of the gain in log-likelihood that a step promises.
const TOLERANCE: f64 = 1e-12;

struct Fit {
    slope: f64,
    log_odds: Vec<f64>,
    residuals: Vec<f64>,
    log_likelihood: f64,
}

impl Fit {
    fn at(slope: f64, log_odds: Vec<f64>, is_case: &[bool]) -> Self {
        let mut log_likelihood = 0.0;
        let residual = |(&t, &is_case): (&f64, &bool)| {
            let sign = if is_case { 1.0 } else { -1.0 };
            let odds_against = (-sign * t).min(700.0).exp();
            log_likelihood -= odds_against.ln_1p();
            sign * odds_against / (1.0 + odds_against)
        };
        let residuals = log_odds.iter().zip(is_case).map(residual).collect();
        Self {
            slope,
            log_odds,
            residuals,
            log_likelihood,
        }
    }

    fn information(&self, design: &[&[f64]]) -> Triangle {
        let mut weighted = Vec::new();
        Triangle::from_fn(design.len(), |j, k| {
            if k == 0 {
                let weights = self.residuals.iter().map(|r| r.abs() * (1.0 - r.abs()));
                weighted.clear();
                weighted.extend(weights.zip(design[j]).map(|(w, x)| w * x));
            }
            long_dot(&weighted, design[k])
        })
    }
}

/// The Wald chi-squared of the values' slope. `row` has NaN for the samples that `is_case` and
/// `covariates` lack.
pub fn wald(row: &[f64], is_case: &[bool], covariates: &Basis) -> f64 {
    let mut values: Vec<f64> = row.iter().copied().filter(|x| !x.is_nan()).collect();
    let scale = unit_near(max_of(&values, f64::abs)).recip();
    values.iter_mut().for_each(|x| *x *= scale);
    project_off(&mut values, covariates.directions());
    let design: Vec<&[f64]> = covariates.directions().chain([&values[..]]).collect();
    let last = design.len() - 1;
    let mut statistic = f64::NAN;
    ascend(
        Fit::at(0.0, vec![0.0; values.len()], is_case),
        MAX_STEPS,
        |fit| {
            let factor = fit.information(&design).cholesky(0.0)?;
            statistic = (fit.slope * factor.row(last)[last]).powi(2);
            let score: Vec<f64> = design.iter().map(|x| long_dot(x, &fit.residuals)).collect();
            let mut step = score.clone();
            factor.solve(&mut step);
            (dot(&step, &score) > TOLERANCE).then_some(step)
        },
        |fit, step, share| {
            let mut log_odds = fit.log_odds.clone();
            (design.iter().zip(step)).for_each(|(x, c)| add_multiple(&mut log_odds, share * c, x));
            let next = Fit::at(fit.slope + share * step[last], log_odds, is_case);
            (next.log_likelihood >= fit.log_likelihood * (1.0 + 1e-12)).then_some(next)
        },
    );
    statistic
}
