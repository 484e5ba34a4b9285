//! The joint adjustment of a site that a linear model describes: values whose t statistic is that
//! of the analysis of covariance, and whose groups differ in spread only beyond the covariates.

use std::f64::consts::FRAC_PI_2;

use crate::numeric::scale::{RESOLUTION, sum_of};
use crate::numeric::vectors::{add_multiple, long_dot};
use crate::two_sample::RankScores;
use crate::two_sample::regression::{Model, Parts};

/// Where a residual begins to be outlying, in standard deviations as the mean size tells them.
const OUTLYING: f64 = 2.0;
/// A residual counts as at most this many of mean size, lest an outlier rescale its group.
const LARGEST_SIZE: f64 = 2.0;
/// The largest factor by which a group's spread is changed to allow for the covariates.
const LARGEST_RESCALING: f64 = 2.0;

/// For a test of ranks, which gets the normal scores of the residuals without the group.
pub fn of_ranks(parts: &Parts, model: &Model, scores: &RankScores) -> Vec<f64> {
    let parts = model.fit(&scores.normal(parts.without_group(model)));
    allow_for_spread(joint(&parts, model), model)
}

/// The error that outliers cause in the slopes would shift the bulk of a group. So the values are
/// adjusted without their outlying parts, which are then put back.
pub fn of_values(values: &[f64], parts: &Parts, model: &Model) -> Vec<f64> {
    let mut values = values.to_vec();
    let limit = OUTLYING * FRAC_PI_2.sqrt() * mean_size(&parts.residuals) * stretch(model);
    let beyond = |e: &f64| e - e.clamp(-limit, limit);
    let outlying: Vec<f64> = parts.residuals.iter().map(beyond).collect();
    add_multiple(&mut values, -1.0, &outlying);
    let mut parts = model.fit(&values);
    let unexplained = long_dot(&parts.residuals, &parts.residuals).max(RESOLUTION.powi(2));
    let ratio = parts.coefficient.powi(2) * model.free_squares / unexplained;
    if ratio > 0.0 {
        parts.coefficient *= (as_significant(ratio, model.dfs()) / ratio).sqrt() * stretch(model);
    }
    let mut values = joint(&parts, model);
    add_multiple(&mut values, 1.0, &outlying);
    allow_for_spread(values, model)
}

/// The `t^2 / df` that is as significant on the `assumed` degrees of freedom as `ratio` is on its
/// own, by `z^2 = (df - 1/2) log(1 + t^2 / df)` (Wallace 1959).
pub fn as_significant(ratio: f64, [own, assumed]: [f64; 2]) -> f64 {
    (ratio.ln_1p() * (own - 0.5) / (assumed - 0.5)).exp_m1()
}

/// The residuals get back the spread that the fit took from them, and the effect loses what
/// confounding makes uncertain.
fn joint(parts: &Parts, model: &Model) -> Vec<f64> {
    let shrink = (model.free_squares / model.group_squares).sqrt();
    parts.combine(stretch(model), shrink, &model.group)
}

fn stretch(model: &Model) -> f64 {
    let [df, unadjusted] = model.dfs();
    (unadjusted / df).sqrt()
}

/// Scales each group's residuals so that their sizes differ between the groups only by what the
/// covariates do not explain. The t statistic stays as it is.
fn allow_for_spread(mut values: Vec<f64>, model: &Model) -> Vec<f64> {
    let (mut residuals, _) = model.ungrouped(&values);
    add_multiple(&mut values, -1.0, &residuals);
    let (sizes, squares) = (sizes_of(&residuals), long_dot(&residuals, &residuals));
    let found = long_dot(&sizes, &model.group) / model.group_squares;
    let kept =
        long_dot(&sizes, &model.free_group) / (model.free_squares * model.group_squares).sqrt();
    let mean = mean_size(&sizes);
    scale_groups(&mut residuals, model, |group| {
        (mean + kept * group) / (mean + found * group).max(f64::MIN_POSITIVE)
    });
    let (residuals, _) = model.ungrouped(&residuals);
    let scaled = long_dot(&residuals, &residuals).max(f64::MIN_POSITIVE);
    add_multiple(&mut values, (squares / scaled).sqrt(), &residuals);
    values
}

/// `factor` is given a group's label less the mean label.
pub fn scale_groups(values: &mut [f64], model: &Model, factor: impl Fn(f64) -> f64) {
    let limited = |label: f64| {
        factor(label - model.case_share).clamp(LARGEST_RESCALING.recip(), LARGEST_RESCALING)
    };
    let (control, case) = (limited(0.0), limited(1.0));
    (values.iter_mut().zip(&model.labels)).for_each(|(x, g)| *x *= control + g * (case - control));
}

pub fn sizes_of(residuals: &[f64]) -> Vec<f64> {
    let largest = LARGEST_SIZE * mean_size(residuals);
    residuals.iter().map(|e| e.abs().min(largest)).collect()
}

fn mean_size(residuals: &[f64]) -> f64 {
    sum_of(residuals, f64::abs) / residuals.len() as f64
}
