//! The statistic (2.8) and the fitted model (2.9) of one set's estimates.

use super::chain::Chain;
use super::correlation::Correlation;
use super::markov::{self, Markov};
use super::mixture::Mixture;
use super::search::{Optimum, Search};
use super::transitions::Transitions;
use crate::error::Status;
use crate::numeric::scale::range;
use crate::resample::Plan;

pub const NO_FEATURES: Status = Status("no_features");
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
    /// A feature more strongly correlated than this with an earlier one is dropped.
    pub max_correlation: f64,
    pub resampling: Option<Plan>,
}

/// The marginal estimates of a set's usable features, in order.
pub struct Estimates<C> {
    pub z: Vec<f64>,
    pub standard_errors: Vec<f64>,
    pub correlation: C,
}

impl<C: Correlation> Estimates<C> {
    pub fn chain(&self, settings: &Settings) -> Chain {
        let correlations = self.correlation.neighbours();
        if settings.weighted {
            Chain::new(&vec![1.0; self.z.len()], &correlations)
        } else {
            Chain::new(&self.standard_errors, &correlations)
        }
    }
}

/// The test for one covariance of the estimates.
#[derive(Clone)]
pub struct Test {
    chain: Chain,
    /// The factor `sum(diag(Omega)) / sum(Omega)` of (2.8).
    pub scale: f64,
    search: Search,
}

/// The fitted hidden Markov model.
pub struct Model {
    pub theta: f64,
    pub transitions: Transitions,
    pub is_corner: bool,
    pub posteriors: Vec<f64>,
}

impl Test {
    pub fn new(
        estimates: &Estimates<impl Correlation>,
        settings: &Settings,
    ) -> Result<Self, Status> {
        let Estimates { z, correlation, .. } = estimates;
        if z.is_empty() {
            return Err(NO_FEATURES);
        }
        let chain = estimates.chain(settings);
        let (smallest, largest) = range(&estimates.standard_errors);
        let computable = settings.weighted || largest / smallest < LARGEST_ERROR_RATIO;
        if !computable || !z.iter().all(|z| z.abs() < LARGEST_Z) {
            return Err(Status::NON_FINITE);
        }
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
    pub fn statistic(&mut self, z: &[f64], target: f64) -> f64 {
        self.chain.observe(z);
        let factor = 2.0 * self.scale;
        // The margin keeps an early answer at the target through the rounding of the product.
        let enough = target / factor * (1.0 + 1e-12);
        factor * self.search.maximum::<Mixture>(&self.chain, enough).gain
    }

    pub fn model(&mut self, z: &[f64]) -> Model {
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
