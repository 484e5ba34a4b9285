//! Frees a site's values of the covariates, in the way that its test needs.

use statrs::distribution::{ContinuousCDF, Normal};

use super::covariates::project_off;
use super::effect::Effect;
use super::order::Order;
use super::regression::{Model, Parts};
use super::scores::RankScores;
use crate::error::Status;
use crate::numeric::scale::{RESOLUTION, max_of, sum_of, unit_near};
use crate::numeric::vectors::add_multiple;

/// What is tested in place of the values, if there are covariates.
#[derive(Default)]
pub enum Adjustment {
    /// Residuals on the covariates alone, which lack the part of the effect that goes with them.
    #[default]
    Residuals,
    /// [`Model::joint`] of the values without their outlying parts, which are then put back. The
    /// error that outliers cause in the slopes would otherwise shift the bulk of a group.
    Joint,
    /// The joint adjustment of the residuals' normal scores, for a test that takes ranks.
    JointRanks(RankScores),
}

#[derive(Default)]
pub struct Adjuster {
    parts: Parts,
    order: Order,
    scratch: Vec<f64>,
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

    /// Makes `values` those to test, and `adjusted` the data without the covariates' part, unless
    /// the effect is unknown. The status says whether there is anything to test.
    pub fn adjust(
        &mut self,
        values: &mut Vec<f64>,
        adjusted: &mut Vec<f64>,
        model: &Model,
        how: &Adjustment,
    ) -> (Effect, Status) {
        let (mean, unit) = standardise(values);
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
        match how {
            Adjustment::Residuals => {}
            _ if !model.is_estimable() => return (effect, Status::TOO_FEW),
            _ if self.parts.is_flat() => return (effect, Status::CONSTANT),
            Adjustment::Joint => {
                model.outlying_parts(&self.parts, &mut self.scratch);
                add_multiple(values, -1.0, &self.scratch);
                project_off(values, model.covariates.directions());
                model.fit(values, &mut self.parts);
                model.allow_for_lost_freedom(&mut self.parts);
                model.joint(&self.parts, values);
                add_multiple(values, 1.0, &self.scratch);
                model.allow_for_spread(values, &mut self.parts);
            }
            Adjustment::JointRanks(scores) => {
                model.null_residuals(&self.parts, values);
                self.take_normal_scores(values, scores);
                project_off(values, model.covariates.directions());
                model.fit(values, &mut self.parts);
                model.joint(&self.parts, values);
                model.allow_for_spread(values, &mut self.parts);
                return (effect, Status::OK);
            }
        }
        values.iter_mut().for_each(|x| *x *= unit);
        (effect, Status::OK)
    }

    fn take_normal_scores(&mut self, values: &mut [f64], scores: &RankScores) {
        self.order.sort(values);
        self.scratch.clear();
        (self.scratch).extend(self.order.iter().map(|&i| values[i as usize]));
        scores.replace(|p| Normal::standard().inverse_cdf(p), &mut self.scratch);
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
