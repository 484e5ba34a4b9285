//! The modified likelihood ratio test of Fu, Chen and Kalbfleisch (2009), Statistica Sinica 19,
//! 1603-1619: the EM-test's model with one scale for both components, the penalty
//! `C log(lambda)`, and a full maximisation. Its limit is chi-squared on 1 degree of freedom.

use super::climb::{Point, highest};
use super::component::Component;
use super::kernel::Kernel;
use super::mixture::{Mixture, Model, Term, Weights};
use super::samples::{Samples, unbounded};
use super::workspace::Workspace;
use crate::error::Status;
use crate::numeric::logspace::{logistic, logit, softplus};
use crate::numeric::newton::Expansion;
use crate::two_sample::{Fit, Refusal, Site, TwoSampleTest};

/// The log odds that stand for `lambda = 1`.
const ALL_AFFECTED: f64 = 40.0;

/// For kernels with light tails: the check for an unbounded likelihood does not cover the t.
pub struct Mlrt<K> {
    pub kernel: K,
    /// The constant `C`.
    pub penalty: f64,
}

/// A step is the shift of each location, the stretch of both, and the change in the log odds.
#[derive(Clone, Copy)]
pub(super) struct CommonScale {
    pub components: [Component; 2],
    pub log_odds: f64,
}

impl Point<4> for CommonScale {
    fn moved(&self, &[shift1, shift2, stretch, change]: &[f64; 4]) -> Self {
        Self {
            components: self.components.moved(&[shift1, stretch, shift2, stretch]),
            log_odds: self.log_odds + change,
        }
    }

    fn step_to(&self, other: &Self) -> [f64; 4] {
        let [shift1, stretch, shift2, _] = self.components.step_to(&other.components);
        [shift1, shift2, stretch, other.log_odds - self.log_odds]
    }
}

impl Model for CommonScale {
    #[inline(always)]
    fn odds_gradient<T: Term>(first: [T; 2], second: [T; 2], one: T) -> [T; 4] {
        [-first[0], second[0], first[1] - second[1], one]
    }
}

impl<K: Kernel> TwoSampleTest<1> for Mlrt<K> {
    const ESTIMATE_NAMES: [&'static str; 1] = ["fraction"];
    type Workspace = Workspace;

    fn prepare(&self, site: &Site, workspace: &mut Workspace) -> Result<(), Refusal> {
        workspace.samples.load(self.kernel, site, None)
    }

    fn fit(&self, site: &Site, workspace: &mut Workspace, posterior: Option<&mut [f64]>) -> Fit<1> {
        let Some((statistic, best)) = self.test(workspace, &site.is_case, f64::INFINITY) else {
            return unbounded();
        };
        if let Some(posterior) = posterior {
            self.expand(&workspace.samples, &mut workspace.weights, &best);
            workspace.copy_posterior(&site.is_case, posterior);
        }
        Fit {
            statistic,
            df: 1.0,
            status: Status::OK,
            estimates: [logistic(best.log_odds)],
        }
    }

    fn statistic(&self, _: &Site, workspace: &mut Workspace, is_case: &[bool], target: f64) -> f64 {
        self.test(workspace, is_case, target)
            .map_or(f64::INFINITY, |(statistic, _)| statistic)
    }
}

impl<K: Kernel> Mlrt<K> {
    fn test(
        &self,
        Workspace {
            samples, weights, ..
        }: &mut Workspace,
        is_case: &[bool],
        target: f64,
    ) -> Option<(f64, CommonScale)> {
        samples.split(is_case);
        let Samples {
            pooled,
            controls,
            cases,
            ..
        } = &*samples;
        let distinct = pooled.values().chunk_by(|a, b| a == b);
        if samples.is_constant(controls) && (distinct.count() == 2 || samples.is_constant(cases)) {
            return None;
        }

        let (control_location, control_scale) = controls.rough_fit(self.kernel);
        let (case_location, case_scale) = cases.rough_fit(self.kernel);
        let start = |location: f64, scale: f64, log_odds: f64| CommonScale {
            components: [control_location, location].map(|at| Component::new(at, scale)),
            log_odds,
        };
        let shifted = start(case_location, control_scale.max(case_scale), ALL_AFFECTED);
        let scale = if control_scale > 0.0 {
            control_scale.min(1.0)
        } else {
            0.5
        };
        let low_side = [
            (0.3, 0.5, 1.0),
            (0.1, 0.15, 1.0),
            (0.02, 0.05, 0.7),
            (0.0, 0.05, 1.0),
        ];
        let mixtures = low_side.into_iter().flat_map(|(p, lambda, width)| {
            [p, 1.0 - p].map(|p| start(cases.quantile(p), width * scale, logit(lambda)))
        });

        let enough = samples.null_value + 0.5 * target + 1e-6;
        let objective = |at: &CommonScale| self.expand(samples, weights, at);
        let best = highest(objective, shifted, mixtures, enough);
        let statistic = 2.0 * (best.value - samples.null_value);
        Some((statistic.max(0.0), best.point))
    }

    pub(super) fn expand(
        &self,
        samples: &Samples,
        weights: &mut Weights,
        at: &CommonScale,
    ) -> Expansion<4> {
        let log_precision = at.components[0].precision.ln();
        let log_lambda = -softplus(-at.log_odds);
        let log_rest = log_lambda - at.log_odds;
        let mixture = Mixture {
            kernel: self.kernel,
            cases: &samples.cases,
            components: at.components,
            log_heights: [log_rest + log_precision, log_lambda + log_precision],
        };
        let cases = mixture.sums(*at, weights);
        let controls = samples.controls.sums(self.kernel, &at.components[0]);

        let one = (controls + cases.components[0]).expansion(0.0);
        let two = cases.components[1].expansion(0.0);
        let ([[p, q], [_, r]], [[s, t], [_, u]]) = (one.curvature, two.curvature);
        let (lambda, rest) = (log_lambda.exp(), log_rest.exp());
        let unaffected = cases.components[0].weight;
        let affected = cases.components[1].weight + self.penalty;
        cases.discount(Expansion {
            value: controls.expansion(log_precision).value
                + cases.value
                + self.penalty * log_lambda,
            gradient: [
                one.gradient[0],
                two.gradient[0],
                one.gradient[1] + two.gradient[1],
                affected * rest - unaffected * lambda,
            ],
            curvature: [
                [p, 0.0, q, 0.0],
                [0.0, s, t, 0.0],
                [q, t, r + u, 0.0],
                [0.0, 0.0, 0.0, (affected + unaffected) * lambda * rest],
            ],
        })
    }
}
