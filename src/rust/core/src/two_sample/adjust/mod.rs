//! Frees a site's values of the covariates, in the way that its test needs.

mod regression;
mod ties;

pub use regression::Model;
pub use ties::profiles;

use std::borrow::Cow;

use super::covariates::project_off;
use super::design::Design;
use super::effect::Effect;
use super::order::Order;
use super::scores::{RankScores, normal_quantile};
use super::site::Site;
use super::values::{Adjusted, Ranked, Raw, Scored};
use crate::error::Status;
use crate::numeric::scale::{RESOLUTION, max_of, mean_and_sd, sum_of, unit_near};
use crate::numeric::vectors::{add_multiple, long_dot};
use regression::Parts;
use ties::Ties;

/// What is tested in place of the values, if there are covariates.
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

fn model_of<'a>(site: &Site, complete: &'a Model) -> Cow<'a, Model> {
    if site.missing.is_empty() {
        return Cow::Borrowed(complete);
    }
    let covariates = complete.covariates.without(&site.missing);
    Cow::Owned(Model::new(covariates, &site.is_case, &site.strata))
}

/// The group's effect in the raw values of a site with strata or covariates. If there are
/// covariates and the effect is known, `adjusted` becomes the values without their part.
pub fn effect(site: &Site, design: &Design, adjusted: &mut Vec<f64>) -> Effect {
    let Some(model) = design.model.as_ref().map(|model| model_of(site, model)) else {
        return site.summary.effect;
    };
    let (mut adjuster, mut values) = (Adjuster::default(), site.raw.values.clone());
    if model.covariates.rank() == 0 {
        return adjuster.stratified_effect(&values, &model);
    }
    (adjuster.regress(&mut values, adjusted, &model, design.adjustment)).0
}

/// Gives a site the effect, the status and the values that its strata and covariates call for.
pub fn adjust(site: &mut Site, design: &Design) {
    let Some(complete) = &design.model else {
        return;
    };
    if complete.covariates.rank() == 0 {
        site.summary.effect = effect(site, design, &mut Vec::new());
        return;
    }
    let (model, how, scores) = (
        &*model_of(site, complete),
        design.adjustment,
        &design.normal_scores,
    );
    let (mut adjuster, mut values, mut reported) =
        (Adjuster::default(), site.raw.values.clone(), Vec::new());
    (site.summary.effect, site.status) = adjuster.regress(&mut values, &mut reported, model, how);
    site.summary.sd_ratio = f64::NAN;
    if site.status != Status::OK {
        return;
    }
    let described = if how.is_joint { &reported } else { &values };
    let [controls, cases] = site.by_group(described).map(|group| mean_and_sd(&group).1);
    site.summary.sd_ratio = cases / controls;

    let ties = Ties::of(&site.raw);
    let is_awkward = ties.are_heavy(values.len());
    let mut adjusted = reported.clone();
    // Light ties do no harm to a test of the values themselves.
    let is_kept = ties.is_empty() || !is_awkward && !how.takes_ranks;
    let spread = adjuster.spread(&values);
    if is_kept {
        adjuster.finish(&mut values, model, how, scores);
    }
    if !ties.is_empty() {
        let observed = |sample: &usize| site.missing.binary_search(sample).is_err();
        let profiles: Vec<_> = (0..design.samples())
            .filter(observed)
            .map(|i| design.profiles[i])
            .collect();
        let shuffled = ties.shuffled(site, &profiles);
        let mut distinct = ties.spread(&site.raw, &shuffled);
        if is_awkward {
            let of_half_ranks = scores.of_sample(normal_quantile, shuffled.len());
            for (&position, &score) in shuffled.iter().zip(of_half_ranks.iter().step_by(2)) {
                distinct[position as usize] = score;
            }
        }
        let levels = distinct.clone();
        adjusted.clear();
        let (found, _) = adjuster.regress(&mut distinct, &mut adjusted, model, how);
        site.summary.effect.confounding_se = found.confounding_se;
        if is_awkward {
            adjuster.finish_scores(
                &mut distinct,
                (&ties, &site.raw),
                model,
                (levels, spread),
                scores,
            );
            values = distinct;
        } else if !is_kept {
            adjuster.finish(&mut distinct, model, how, scores);
            values = distinct;
        }
    }
    site.freed = Some(Freed {
        scored: Scored(Ranked::new(values)),
        adjusted: (!adjusted.is_empty()).then(|| Adjusted(Ranked::new(adjusted))),
        reported: (!reported.is_empty()).then_some(reported),
        ties,
        is_awkward,
    });
}

#[derive(Default)]
struct Adjuster {
    parts: Parts,
    of_averaged: Parts,
    order: Order,
    scratch: Vec<f64>,
    /// Of the latest residuals.
    unit: f64,
}

impl Adjuster {
    /// The group's effect within strata, where there are no covariates.
    pub fn stratified_effect(&mut self, values: &[f64], model: &Model) -> Effect {
        if !model.is_estimable() {
            return Effect::UNKNOWN;
        }
        values.clone_into(&mut self.scratch);
        let (mean, unit) = standardise(&mut self.scratch);
        model.fit(&self.scratch, &mut self.parts);
        model.effect(&self.parts, mean, unit)
    }

    /// Makes `values` residuals, and `adjusted` the data without the covariates' part, unless the
    /// effect is unknown. The status says whether there is anything to test.
    pub fn regress(
        &mut self,
        values: &mut [f64],
        adjusted: &mut Vec<f64>,
        model: &Model,
        how: Adjustment,
    ) -> (Effect, Status) {
        let (mean, unit) = standardise(values);
        self.unit = unit;
        project_off(values, model.covariates.directions());
        if max_of(values, f64::abs) <= RESOLUTION {
            return (Effect::absent(mean), Status::CONSTANT);
        }
        let mut effect = Effect::UNKNOWN;
        if model.is_estimable() {
            model.fit(values, &mut self.parts);
            effect = model.effect(&self.parts, mean, unit);
            model.adjusted(&self.parts, adjusted);
            adjusted.iter_mut().for_each(|x| *x = *x * unit + mean);
        }
        let status = if how.is_joint && !model.is_estimable() {
            Status::TOO_FEW
        } else if how.is_joint && self.parts.is_flat() {
            Status::CONSTANT
        } else {
            Status::OK
        };
        (effect, status)
    }

    /// The standard deviation of the latest `residuals`, in the data's units.
    pub fn spread(&self, residuals: &[f64]) -> f64 {
        self.unit * (long_dot(residuals, residuals) / residuals.len() as f64).sqrt()
    }

    /// Turns the latest residuals into the values to test.
    pub fn finish(
        &mut self,
        values: &mut Vec<f64>,
        model: &Model,
        how: Adjustment,
        scores: &RankScores,
    ) {
        if how.is_joint && how.takes_ranks {
            self.fit_normal_scores(values, model, scores);
            model.joint(&self.parts, values);
            model.allow_for_spread(values, &mut self.parts, None);
            return;
        }
        if how.is_joint {
            // The error that outliers cause in the slopes would shift the bulk of a group, so the
            // values are adjusted without their outlying parts, which are then put back.
            model.outlying_parts(&self.parts, &mut self.scratch);
            add_multiple(values, -1.0, &self.scratch);
            project_off(values, model.covariates.directions());
            model.fit(values, &mut self.parts);
            model.allow_for_lost_freedom(&mut self.parts);
            model.joint(&self.parts, values);
            add_multiple(values, 1.0, &self.scratch);
            model.allow_for_spread(values, &mut self.parts, None);
        }
        values.iter_mut().for_each(|x| *x *= self.unit);
    }

    /// [`Self::finish`] for the scores of heavily tied values, which are given the data's `spread`.
    ///
    /// Only the joint adjustment holds for them. The groups' differences in mean and in spread are
    /// taken from each tie's average, so that how the ties were broken hardly matters.
    pub fn finish_scores(
        &mut self,
        values: &mut Vec<f64>,
        (ties, raw): (&Ties, &Raw),
        model: &Model,
        (mut levels, spread): (Vec<f64>, f64),
        scores: &RankScores,
    ) {
        if model.is_estimable() {
            self.fit_normal_scores(values, model, scores);
            let mut sizes = model.null_sizes(&self.parts);
            let bend = model.bend();
            for averaged in [&mut levels, &mut sizes] {
                ties.even_out(raw, averaged);
                project_off(
                    averaged,
                    model.covariates.directions().chain(bend.as_deref()),
                );
            }
            // Above a floor a higher mean also means a wider spread, which must not count twice.
            let slope = long_dot(&sizes, &levels) / long_dot(&levels, &levels).max(RESOLUTION);
            add_multiple(&mut sizes, -slope, &levels);
            model.fit(&levels, &mut self.of_averaged);
            model.take_evidence(&self.of_averaged, &mut self.parts);
            model.joint(&self.parts, values);
            model.allow_for_spread(values, &mut self.parts, Some(&sizes));
        }
        let factor = spread / (long_dot(values, values) / values.len() as f64).sqrt();
        values.iter_mut().for_each(|x| *x *= factor);
    }

    /// Fits the model to the normal scores of the latest residuals.
    fn fit_normal_scores(&mut self, values: &mut Vec<f64>, model: &Model, scores: &RankScores) {
        model.null_residuals(&self.parts, values);
        self.take_normal_scores(values, scores);
        project_off(values, model.covariates.directions());
        model.fit(values, &mut self.parts);
    }

    fn take_normal_scores(&mut self, values: &mut [f64], scores: &RankScores) {
        self.order.sort(values);
        self.scratch.clear();
        (self.scratch).extend(self.order.iter().map(|&i| values[i as usize]));
        scores.replace(normal_quantile, &mut self.scratch);
        for (&i, &score) in self.order.iter().zip(&self.scratch) {
            values[i as usize] = score;
        }
    }
}

/// Brings values near 0, in a unit in which squares are safe. Returns their mean and that unit.
fn standardise(values: &mut [f64]) -> (f64, f64) {
    let unit = unit_near(max_of(values, f64::abs));
    let (scale, origin) = (unit.recip(), values[0] / unit);
    values.iter_mut().for_each(|x| *x = *x * scale - origin);
    let mean = origin + sum_of(values, |x| x) / values.len() as f64;
    (mean * unit, unit)
}
