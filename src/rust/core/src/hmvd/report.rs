//! What is reported for a set and for each of its features.

use super::correlation::Correlation;
use super::features::Coding;
use super::linkage::distant_linkage;
use super::statistic::{Estimates, Settings, Test};
use crate::error::Status;
use crate::resample::PValue;

/// What a Monte Carlo p-value draws.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Draws {
    /// Estimates from `N(0, Sigma)`, as in the paper.
    Normal,
    /// Permutations of the outcome.
    Outcome,
}

#[derive(Debug, Clone, Copy)]
pub struct FeatureReport {
    /// `OK`, or why the feature was dropped.
    pub status: Status,
    pub estimate: f64,
    pub standard_error: f64,
    pub posterior: f64,
    pub coding: Coding,
}

#[derive(Debug, Clone)]
pub struct SetReport {
    pub status: Status,
    pub statistic: f64,
    pub scale: f64,
    pub theta: f64,
    pub a01: f64,
    pub a10: f64,
    pub is_corner: Option<bool>,
    /// A bound on the skewness and positive excess kurtosis of the innovations under the null.
    pub heavy_tails: f64,
    /// See [`distant_linkage`]. Only asymptotic p-values need it.
    pub linkage: f64,
    pub resampled: Option<(Draws, PValue)>,
    pub features: Vec<FeatureReport>,
}

impl SetReport {
    pub(super) fn new(features: usize) -> Self {
        let feature = FeatureReport {
            status: Status::OK,
            estimate: f64::NAN,
            standard_error: f64::NAN,
            posterior: f64::NAN,
            coding: Coding::default(),
        };
        Self {
            status: Status::OK,
            statistic: f64::NAN,
            scale: f64::NAN,
            theta: f64::NAN,
            a01: f64::NAN,
            a10: f64::NAN,
            is_corner: None,
            heavy_tails: f64::NAN,
            linkage: f64::NAN,
            resampled: None,
            features: vec![feature; features],
        }
    }

    /// The features that have not been dropped.
    pub(super) fn kept(&mut self) -> impl Iterator<Item = &mut FeatureReport> {
        (self.features.iter_mut()).filter(|feature| feature.status == Status::OK)
    }

    /// Tests the estimates of the kept features and fits their model, if they allow it.
    pub(super) fn analyse(
        &mut self,
        estimates: &Estimates<impl Correlation>,
        settings: &Settings,
    ) -> Option<Test> {
        let marginals = estimates.z.iter().zip(&estimates.standard_errors);
        for (feature, (z, &error)) in self.kept().zip(marginals) {
            (feature.estimate, feature.standard_error) = (z * error, error);
        }
        let mut test = Test::new(estimates, settings)
            .inspect_err(|&status| self.status = status)
            .ok()?;
        self.statistic = test.statistic(&estimates.z, f64::INFINITY);
        self.scale = test.scale;
        if settings.resampling.is_none() {
            self.linkage = distant_linkage(&estimates.correlation);
        }
        let model = test.model(&estimates.z);
        self.theta = model.theta;
        (self.a01, self.a10) = (model.transitions.a01, model.transitions.a10);
        self.is_corner = Some(model.is_corner);
        for (feature, posterior) in self.kept().zip(model.posteriors) {
            feature.posterior = posterior;
        }
        Some(test)
    }
}
