//! The penalised log-likelihood (2.1), and the EM algorithm's update.

use std::ops::Range;

use super::climb::Point;
use super::component::{Component, Sums};
use super::kernel::Kernel;
use super::mixture::{Mixture, MixtureSums, Model, Term, Weights};
use super::samples::Samples;
use crate::numeric::newton::Expansion;
use crate::numeric::scale::sum_of;

/// The unaffected component, and then the affected one.
pub type Components = [Component; 2];

impl Point<4> for Components {
    #[inline]
    fn moved(&self, &[a1, b1, a2, b2]: &[f64; 4]) -> Self {
        [self[0].moved(&[a1, b1]), self[1].moved(&[a2, b2])]
    }

    #[inline]
    fn step_to(&self, other: &Self) -> [f64; 4] {
        let ([a1, b1], [a2, b2]) = (self[0].step_to(&other[0]), self[1].step_to(&other[1]));
        [a1, b1, a2, b2]
    }
}

/// The share of affected cases.
#[derive(Clone, Copy)]
pub struct Share {
    pub lambda: f64,
    /// `log(1 - lambda)` and `log(lambda)`.
    logs: [f64; 2],
}

impl Share {
    /// `new(1.0)`.
    pub const ALL: Self = Self {
        lambda: 1.0,
        logs: [(f64::MIN_EXP - 1) as f64 * std::f64::consts::LN_2, 0.0],
    };

    pub fn new(lambda: f64) -> Self {
        Self {
            lambda,
            logs: [1.0 - lambda, lambda].map(|share| share.max(f64::MIN_POSITIVE).ln()),
        }
    }
}

struct FreeScales;

impl Model for FreeScales {
    #[inline(always)]
    fn odds_gradient<T: Term>(first: [T; 2], second: [T; 2], one: T) -> [T; 4] {
        [-first[0], first[1] - one, second[0], one - second[1]]
    }
}

pub struct Likelihood<'a, K> {
    pub kernel: K,
    /// The constants of the penalties on `lambda` and on the second scale.
    pub a1: f64,
    pub a2: f64,
    pub samples: &'a Samples,
    pub weights: &'a mut Weights,
}

impl<K: Kernel> Likelihood<'_, K> {
    /// The value, with derivatives in the components. It leaves the E step's weights behind.
    pub fn expand(&mut self, share: &Share, components: &Components) -> Expansion<4> {
        let [first, second] = components;
        let log_precisions = [first.precision.ln(), second.precision.ln()];
        let mixture = Mixture {
            kernel: self.kernel,
            cases: &self.samples.cases,
            components: *components,
            log_heights: [0, 1].map(|h| share.logs[h] + log_precisions[h]),
        };
        let cases: MixtureSums = mixture.sums(FreeScales, self.weights);
        let controls = self.samples.controls.sums(self.kernel, first);
        let penalty = Sums::scale_penalty(self.a2, second);

        let one = (controls + cases.components[0]).expansion(0.0);
        let two = (penalty + cases.components[1]).expansion(0.0);
        let ([[p, q], [_, r]], [[s, t], [_, u]]) = (one.curvature, two.curvature);
        cases.discount(Expansion {
            value: controls.expansion(log_precisions[0]).value
                + cases.value
                + self.a1 * share.logs[1]
                + penalty.expansion(log_precisions[1]).value,
            gradient: [
                one.gradient[0],
                one.gradient[1],
                two.gradient[0],
                two.gradient[1],
            ],
            curvature: [
                [p, q, 0.0, 0.0],
                [q, r, 0.0, 0.0],
                [0.0, 0.0, s, t],
                [0.0, 0.0, t, u],
            ],
        })
    }

    /// The fit if just the cases with these ranks were known to be affected.
    pub fn fit_known(&mut self, ranks: Range<usize>) -> Components {
        let cases = &self.samples.cases;
        let [unaffected, affected] = &mut self.weights.0;
        unaffected.clone_from(&cases.present);
        unaffected[ranks.clone()].fill(0.0);
        affected.reset(cases.values().len(), 0.0);
        affected[ranks.clone()].fill(1.0);
        let locations = [self.samples.null_location, cases.values()[ranks.start]];
        self.update(locations.map(|at| Component::new(at, 1.0))).1
    }

    /// The M step, from the weights that `expand` left at these components.
    pub fn update(&self, [first, second]: Components) -> (Share, Components) {
        let (
            Samples {
                controls, cases, ..
            },
            kernel,
        ) = (self.samples, self.kernel);
        let [unaffected, affected] = &self.weights.0;
        let lambda = (sum_of(affected, |w| w) + self.a1) / (cases.size() + self.a1);
        let (first, _) = Component::fit::<K>(first, |at| {
            controls.sums(kernel, at) + Sums::weighted(kernel, &cases.padded, unaffected, at)
        });
        let (second, _) = Component::fit::<K>(second, |at| {
            Sums::weighted(kernel, &cases.padded, affected, at) + Sums::scale_penalty(self.a2, at)
        });
        (Share::new(lambda.min(1.0)), [first, second])
    }
}
