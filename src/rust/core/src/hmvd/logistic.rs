//! Wald estimates for a binary outcome: a logistic regression on each feature, (2.1), and the
//! sandwich covariance, which is the cross-product of the subjects' influences.

use super::column::Column;
use super::correlation::{Direction, Directions};
use super::null_fit::Binary;
use super::repeats::DUPLICATE;
use super::statistic::Estimates;
use crate::error::Status;
use crate::numeric::damped::ascend;
use crate::numeric::dense::dot;
use crate::numeric::elementary::LogSum;
use crate::numeric::scale::max_of;
use crate::numeric::simd::{Lanes, Padded, Simd, WithSimd, dispatch};
use crate::numeric::triangle::Triangle;
use crate::numeric::vectors::{add_multiple, long_dot};

const MAX_STEPS: usize = 60;
/// In standard errors under the null hypothesis.
const STEP_TOLERANCE: f64 = 1e-8;
/// The estimate is running off to infinity once its information is this share of the null's.
const VANISHED_INFORMATION: f64 = 1e-8;
/// The most that a first step may change any subject's log odds.
const FIRST_REACH: f64 = 4.0;

pub struct LogisticWald {
    /// `OK` for each feature that has an estimate, or else why not.
    pub statuses: Vec<Status>,
    z: Vec<f64>,
    standard_errors: Vec<f64>,
    influences: Directions<'static>,
}

impl LogisticWald {
    /// The outcome is 1 where `residuals` are positive.
    pub fn new(
        features: &Directions,
        null: &Binary,
        residuals: &[f64],
        max_correlation: f64,
    ) -> Self {
        let mut signs = Padded::zeros(features.subjects);
        for (sign, residual) in signs[..features.subjects].iter_mut().zip(residuals) {
            *sign = if *residual > 0.0 { 1.0 } else { -1.0 };
        }
        let (mut z, mut standard_errors) = (Vec::new(), Vec::new());
        let mut influences = Directions {
            items: Vec::new(),
            basis: &[],
            subjects: features.subjects,
        };
        let mut fit = |feature: &Direction| {
            // Adjusted and scaled so that the information at the start is the identity.
            let mut regressor = features.combine(std::iter::once((feature, 1.0)));
            (regressor.iter_mut().zip(&null.root_weights)).for_each(|(x, weight)| *x /= weight);
            let Some((estimate, influence)) = regress(&regressor, null, &signs) else {
                return Status::SEPARATED;
            };
            let error = influence.length;
            if influences.correlation_with_last(&influence).abs() > max_correlation {
                return DUPLICATE;
            }
            influences.items.push(influence);
            z.push(estimate / error);
            standard_errors.push(error / feature.length / feature.unit);
            Status::OK
        };
        Self {
            statuses: features.items.iter().map(&mut fit).collect(),
            z,
            standard_errors,
            influences,
        }
    }

    pub fn estimates(&self) -> Estimates<&Directions<'_>> {
        Estimates {
            z: self.z.clone(),
            standard_errors: self.standard_errors.clone(),
            correlation: &self.influences,
        }
    }
}

/// The regressor's coefficient and each subject's influence on it; `None` if it is infinite.
fn regress(regressor: &Padded, null: &Binary, signs: &[f64]) -> Option<(f64, Direction)> {
    let design: Vec<&Padded> = null.design.iter().chain([regressor]).collect();
    let last = design.len() - 1;
    let combine = |coefficients: &[f64]| {
        let mut total = Padded::zeros(signs.len());
        (design.iter().zip(coefficients)).for_each(|(x, &c)| add_multiple(&mut total, c, x));
        total
    };
    let mut found = None;
    let propose = |&(ref fit, estimate, reach): &(Fit, f64, f64)| {
        let factor = fit.information(&design).cholesky(0.0)?;
        if factor.row(last)[last].powi(2) < VANISHED_INFORMATION {
            return None;
        }
        let score: Vec<f64> = design.iter().map(|x| long_dot(x, &fit.residuals)).collect();
        let mut step = score.clone();
        factor.solve(&mut step);
        if step[last].abs().max(dot(&step, &score)) < STEP_TOLERANCE {
            let mut inverse_row = vec![0.0; design.len()];
            inverse_row[last] = 1.0;
            factor.solve(&mut inverse_row);
            let mut influence = Column::Dense(combine(&inverse_row));
            influence.multiply_rows(&fit.residuals);
            found = Some((estimate + step[last], Direction::new(influence, 1.0, &[])?));
            return None;
        }
        // A long step can gain and yet land where the information seems to have vanished.
        let change = combine(&step);
        let longest = max_of(&change, f64::abs);
        Some((change, step[last], longest, (reach / longest).min(1.0)))
    };
    ascend(
        (Fit::at(null.log_odds.clone(), signs), 0.0, FIRST_REACH),
        MAX_STEPS,
        propose,
        |(fit, estimate, reach), (change, step, longest, allowed), share| {
            let share = share * allowed;
            let mut log_odds = fit.log_odds.clone();
            add_multiple(&mut log_odds, share, change);
            let next = Fit::at(log_odds, signs);
            let is_uphill = next.log_likelihood >= fit.log_likelihood * (1.0 + 1e-12);
            is_uphill.then_some((next, estimate + share * step, reach + share * longest))
        },
    );
    found
}

struct Fit {
    log_odds: Padded,
    residuals: Padded,
    weights: Padded,
    log_likelihood: f64,
}

impl Fit {
    /// `signs` are 1 for cases, -1 for controls and 0 in the padding.
    fn at(log_odds: Padded, signs: &[f64]) -> Self {
        dispatch(Evaluation { log_odds, signs })
    }

    fn information(&self, design: &[&Padded]) -> Triangle {
        let mut weighted = Padded::zeros(self.weights.len());
        Triangle::from_fn(design.len(), |j, k| {
            if k == 0 {
                let products = self.weights.iter().zip(design[j].iter());
                (weighted.iter_mut().zip(products)).for_each(|(out, (w, x))| *out = w * x);
            }
            long_dot(&weighted, design[k])
        })
    }
}

struct Evaluation<'a> {
    log_odds: Padded,
    signs: &'a [f64],
}

impl WithSimd for Evaluation<'_> {
    type Output = Fit;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Fit {
        let Self { log_odds, signs } = self;
        let (mut residuals, mut weights) = (Padded::zeros(signs.len()), Padded::zeros(signs.len()));
        let mut loss = LogSum::new(simd);
        for at in (0..signs.len()).step_by(Lanes::<S>::COUNT) {
            let sign = Lanes::load(simd, signs, at);
            let odds_against = (-sign * Lanes::load(simd, &log_odds, at))
                .clamp(-700.0, 700.0)
                .exp_unchecked();
            loss.add_log_of(odds_against + 1.0);
            let chance = 1.0 / (odds_against + 1.0);
            (sign * odds_against * chance).store(&mut residuals, at);
            (odds_against * chance * chance).store(&mut weights, at);
        }
        Fit {
            log_odds,
            residuals,
            weights,
            log_likelihood: -loss.total(),
        }
    }
}
