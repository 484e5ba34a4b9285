//! The group association test of Cheng, Dai and Kooperberg (2016), Biostatistics 17, 221-234.
//!
//! Each feature of a set has an estimate `W_k theta + error`, where the hidden `W_k` are a Markov
//! chain on {0, 1} and the errors are correlated normals.
//!
//! 1. `marginal` and `logistic` give the estimates and their covariance, (2.1).
//! 2. `chain` conditions each estimate on the one before.
//! 3. The statistic (2.8) is twice the maximum of the penalised `mixture` likelihood (2.6), with
//!    the penalty left in, times a scale factor.
//! 4. `theta`, the transitions and the posteriors maximise the `markov` likelihood (2.9). The
//!    mixture's own maximum can lie at a huge `theta` of either sign, and is no estimate.

mod chain;
mod column;
mod correlation;
mod features;
mod logistic;
mod marginal;
mod markov;
mod mixture;
mod monte_carlo;
mod null_fit;
mod report;
mod search;
mod sets;
mod summary;
mod transitions;

pub use features::{Coding, FeatureMatrix, Storage};
pub use null_fit::NullFit;
pub use report::{Draws, FeatureReport, SetReport};
pub use sets::{Marginal, Study};
pub use summary::Summaries;

use chain::Chain;
use correlation::Correlation;
use markov::Markov;
use mixture::Mixture;
use search::{Optimum, Search};
use transitions::Transitions;

use crate::error::Status;
use crate::numeric::scale::range;
use crate::resample::Plan;

const NO_FEATURES: Status = Status("no_features");
const DEGENERATE: Status = Status("degenerate");

/// A scale factor above this comes from a sum of `Omega` that is 0 for all practical purposes.
const LARGEST_SCALE: f64 = 1e3;
/// Beyond these, the derivatives of the likelihoods overflow.
const LARGEST_Z: f64 = 1e12;
const LARGEST_ERROR_RATIO: f64 = 1e40;

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    /// The paper's `C`.
    pub penalty: f64,
    /// Whether associated features share one z-score instead of one effect.
    pub weighted: bool,
    /// A feature more strongly correlated than this with the one before is dropped.
    pub max_correlation: f64,
    pub resampling: Option<Plan>,
}

/// The marginal estimates of a set's usable features, in order.
struct Estimates<C> {
    z: Vec<f64>,
    standard_errors: Vec<f64>,
    correlation: C,
}

/// The test for one covariance of the estimates.
#[derive(Clone)]
struct Test {
    chain: Chain,
    /// The factor `sum(diag(Omega)) / sum(Omega)` of (2.8).
    scale: f64,
    search: Search,
}

/// The fitted hidden Markov model.
struct Model {
    theta: f64,
    transitions: Transitions,
    is_corner: bool,
    posteriors: Vec<f64>,
}

impl Test {
    fn new(estimates: &Estimates<impl Correlation>, settings: &Settings) -> Result<Self, Status> {
        let Estimates { z, correlation, .. } = estimates;
        if z.is_empty() {
            return Err(NO_FEATURES);
        }
        let ones = vec![1.0; z.len()];
        let errors = if settings.weighted {
            &ones
        } else {
            &estimates.standard_errors
        };
        let (smallest, largest) = range(errors);
        let computable = largest / smallest < LARGEST_ERROR_RATIO;
        if !computable || !z.iter().all(|z| z.abs() < LARGEST_Z) {
            return Err(Status::NON_FINITE);
        }
        let chain = Chain::new(errors, &correlation.neighbours());
        let scale = chain.omega_trace() / correlation.quadratic_form(&chain.omega_weights());
        if !(0.0..LARGEST_SCALE).contains(&scale) {
            return Err(DEGENERATE);
        }
        Ok(Self {
            search: Search::new(z.len(), settings.penalty),
            chain,
            scale,
        })
    }

    /// `R_m` of (2.8), or any value of at least `target` if it reaches that.
    fn statistic(&mut self, z: &[f64], target: f64) -> f64 {
        self.chain.observe(z);
        let factor = 2.0 * self.scale;
        // The margin keeps an early answer at the target through the rounding of the product.
        let enough = target / factor * (1.0 + 1e-12);
        factor * self.search.maximum::<Mixture>(&self.chain, enough).gain
    }

    fn model(&mut self, z: &[f64]) -> Model {
        self.chain.observe(z);
        let fit: Optimum = self.search.maximum::<Markov>(&self.chain, f64::INFINITY);
        Model {
            theta: fit.theta * self.chain.unit,
            transitions: fit.transitions,
            is_corner: fit.is_corner,
            posteriors: markov::posteriors(&self.chain, &fit),
        }
    }
}

#[cfg(test)]
mod tests;
