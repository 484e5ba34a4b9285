//! Whether a linear model describes a site. The labels enter only through the covariates' fit to
//! them, so the answer says next to nothing about an effect that is not there.

use super::Adjustment;
use super::ordinary::sizes_of;
use crate::numeric::scale::mean_and_sd;
use crate::numeric::vectors::long_dot;
use crate::two_sample::regression::{Model, Regression};
use crate::two_sample::values::Raw;
use crate::two_sample::{RankScores, Scale, normal_quantile};

/// The share of its variance that one hump may have beyond a line in its normal scores. Skewed
/// proportions have 0.03 as log odds, three genotypes 0.15, and false discoveries begin at 0.1.
const MISFIT: f64 = 0.08;

pub fn is_ordinary(
    raw: &Raw,
    fit: &Regression,
    model: &Model,
    how: Adjustment,
    scores: &RankScores,
) -> bool {
    fit.parts.as_ref().is_none_or(|parts| {
        // Residuals on the covariates alone smear the modes alike in both groups, which only ranks
        // notice.
        let minds_modes = how.is_joint || how.takes_ranks;
        !(how.is_joint && is_strained(model, how.takes_ranks)
            || spread_follows_covariates(&parts.without_group(model), model)
            || minds_modes && !is_one_hump(&raw.sorted, fit.unit, scores))
    })
}

/// Whether the fit itself leaves the residuals unlike independent values of one spread.
fn is_strained(model: &Model, takes_ranks: bool) -> bool {
    let ([df, unadjusted], free) = (model.dfs(), model.free_squares / model.group_squares);
    let has_many_terms = takes_ranks && df < 0.75 * unadjusted;
    let fits_one_group_closer =
        8.0 * long_dot(&model.leverages, &model.group).powi(2) > model.group_squares;
    let rests_on_few_samples = model.free_squares < 3.0 && free < 0.3;
    // Residuals within pairs are mirror images, in which no spread can be allowed for.
    let has_confounded_pairs = 4 * model.strata.len() > model.group.len() && free < 0.9;
    has_many_terms || fits_one_group_closer || rests_on_few_samples || has_confounded_pairs
}

/// Whether the residuals' sizes go with the chance of being a case, by three standard errors, and
/// by enough to move a comparison of the groups' spreads by a third of one.
fn spread_follows_covariates(residuals: &[f64], model: &Model) -> bool {
    let sizes = model.centred(&sizes_of(residuals));
    let along = long_dot(&sizes, &model.group) - long_dot(&sizes, &model.free_group);
    let variance = long_dot(&sizes, &sizes) / sizes.len() as f64;
    let confounded = model.group_squares - model.free_squares;
    along * along > variance * (9.0 * confounded).max(model.group_squares / 9.0)
}

/// On the values' own scale or as log odds, and without a fortieth at each end.
fn is_one_hump(sorted: &[f64], unit: f64, scores: &RankScores) -> bool {
    let (count, ends) = (sorted.len(), sorted.len().div_ceil(40));
    let all = scores.of_sample(normal_quantile, count);
    let normal: Vec<f64> = (ends..count - ends).map(|rank| all[2 * rank]).collect();
    let fits = |scale: Scale| {
        let inner = scale.of_all(&sorted[ends..count - ends]);
        let squares = mean_and_sd(&inner).1.powi(2) * (inner.len() - 1) as f64;
        let explained = long_dot(&inner, &normal).powi(2) / long_dot(&normal, &normal);
        // Chance alone leaves about 1 / count unexplained.
        1.0 - explained / squares <= MISFIT + (count as f64).recip()
    };
    fits(Scale::Linear(unit.recip())) || fits(Scale::of(sorted))
}
