//! The logistic regression of the group on a site's values and the covariates.

use crate::numeric::damped::ascend;
use crate::numeric::logistic::{Fit, predictor, signs_of};
use crate::numeric::scale::{max_of, unit_near};
use crate::numeric::simd::Padded;
use crate::two_sample::{Basis, project_off};

const MAX_STEPS: usize = 50;
/// Of the gain in log-likelihood that a step promises.
const TOLERANCE: f64 = 1e-12;

/// The Wald chi-squared of the values' slope.
pub fn wald(values: &[f64], is_case: &[bool], covariates: &Basis) -> f64 {
    let mut values = values.to_vec();
    let scale = unit_near(max_of(&values, f64::abs)).recip();
    values.iter_mut().for_each(|x| *x *= scale);
    project_off(&mut values, covariates.directions());
    let design: Vec<&[f64]> = covariates.directions().chain([&values[..]]).collect();
    let last = design.len() - 1;
    let signs = signs_of(is_case.iter().copied());
    let mut statistic = f64::NAN;
    ascend(
        (Fit::at(Padded::zeros(values.len()), &signs), 0.0),
        MAX_STEPS,
        |(fit, slope)| {
            let step = fit.newton_step(&design)?;
            statistic = slope * slope * step.last_information();
            let change = || {
                (
                    predictor(&design, &step.coefficients),
                    step.coefficients[last],
                )
            };
            (step.decrement > TOLERANCE).then(change)
        },
        |(fit, slope), (change, step), share| {
            Some((fit.advanced(share, change, &signs)?, slope + share * step))
        },
    );
    statistic
}
