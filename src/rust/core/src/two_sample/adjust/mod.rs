//! Frees a site's values of the covariates, in the way that its test needs.
//!
//! One [`rule`] chooses the way. A site that a linear model describes is [`ordinary`], and its
//! values are moved by the fit. Any other is [`awkward`], and is tested in normal scores.

mod awkward;
mod ordinary;
mod rule;
mod ties;

pub(super) use awkward::Referee;

use super::design::Design;
use super::effect::Effect;
use super::regression::{Model, Regression};
use super::site::Site;
use super::values::{Adjusted, Ranked, Scored};
use crate::error::Status;
use crate::numeric::scale::mean_and_sd;
use crate::numeric::vectors::long_dot;
use ties::Ties;

/// What is tested in place of the values of an ordinary site, if there are covariates.
#[derive(Default, Clone, Copy)]
pub struct Adjustment {
    /// Otherwise residuals on the covariates alone, which lack the part of the effect that goes
    /// with them.
    pub is_joint: bool,
    pub takes_ranks: bool,
}

/// What the covariates make of a site.
#[derive(Clone)]
pub struct Freed {
    pub scored: Scored,
    /// These two are absent if the group's effect cannot be told from the covariates'.
    pub adjusted: Option<Adjusted>,
    pub reported: Option<Vec<f64>>,
    pub ties: Ties,
    pub is_awkward: bool,
}

/// The group's effect in a site's raw values, and these without the covariates' part if it has any.
pub fn describe(site: &Site, complete: &Model) -> (Effect, Option<Vec<f64>>) {
    let own = complete.without_missing(site);
    let model = own.as_ref().unwrap_or(complete);
    let fit = Regression::new(&site.raw.values, model);
    let adjusted = (model.covariates.rank() > 0).then(|| fit.adjusted(model));
    (fit.effect(model), adjusted.flatten())
}

/// Gives a site the effect, the status and the values that its strata and covariates call for.
pub fn adjust(site: &mut Site, complete: &Model, design: &Design) {
    if complete.covariates.rank() == 0 {
        site.summary.effect = describe(site, complete).0;
        return;
    }
    let (own, how) = (complete.without_missing(site), design.adjustment);
    let model = own.as_ref().unwrap_or(complete);
    let fit = Regression::new(&site.raw.values, model);
    (site.status, site.summary.sd_ratio) = (fit.status(how.is_joint), f64::NAN);
    site.summary.effect = fit.effect(model);
    if site.status == Status::OK {
        let (freed, confounding_se) = free(site, &fit, model, design);
        let described = freed.reported.as_ref().filter(|_| how.is_joint);
        let [controls, cases] = site.by_group(described.unwrap_or(&fit.residuals));
        site.summary.sd_ratio = mean_and_sd(&cases).1 / mean_and_sd(&controls).1;
        (site.freed, site.summary.effect.confounding_se) = (Some(freed), confounding_se);
    }
}

/// Also gives the standard error by which the adjustment could have moved the untied cases.
fn free(site: &Site, fit: &Regression, model: &Model, design: &Design) -> (Freed, f64) {
    let (raw, how, scores) = (&site.raw, design.adjustment, &design.normal_scores);
    let ties = Ties::of(raw);
    let (order, has_heavy_ties) = (ties.shuffled(site, &model.covariates), ties.are_heavy(raw));
    let is_awkward = has_heavy_ties || !rule::is_ordinary(raw, fit, model, how, scores);
    let untied = (!ties.is_empty()).then(|| match has_heavy_ties {
        true => Regression::new(&scores.normal_by_order(&order), model),
        false => Regression::new(&ties.spread(raw, &order), model),
    });
    let untied = untied.as_ref().unwrap_or(fit);

    let mut scored = match (&fit.parts, &untied.parts) {
        (_, Some(parts)) if is_awkward => {
            let even_out = |results: &mut [f64]| ties.even_out(raw, results);
            let scored = awkward::adjust(scores.normal_by_order(&order), even_out, model, scores);
            match how.takes_ranks || has_heavy_ties {
                true => scored,
                false => awkward::with_shape(scored, parts.without_group(model)),
            }
        }
        (_, Some(parts)) if how.is_joint && how.takes_ranks => {
            ordinary::of_ranks(parts, model, scores)
        }
        // Light ties do no harm to a test of the values themselves.
        (Some(parts), _) if how.is_joint => ordinary::of_values(&fit.residuals, parts, model),
        _ if how.takes_ranks || has_heavy_ties => untied.residuals.clone(),
        _ => fit.residuals.clone(),
    };
    let length = |values: &[f64]| long_dot(values, values).sqrt();
    let stretch = if is_awkward {
        length(&fit.residuals) / length(&scored)
    } else {
        1.0
    };
    if is_awkward || !(how.is_joint && how.takes_ranks) {
        scored.iter_mut().for_each(|x| *x = *x * stretch * fit.unit);
    }
    let freed = Freed {
        scored: Scored(Ranked::new(scored)),
        adjusted: untied
            .adjusted(model)
            .map(|values| Adjusted(Ranked::new(values))),
        reported: fit.adjusted(model),
        ties,
        is_awkward,
    };
    (freed, untied.effect(model).confounding_se)
}

#[cfg(test)]
mod tests;
