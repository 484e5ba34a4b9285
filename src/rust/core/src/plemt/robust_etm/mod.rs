//! The statistic of the robustETM package, which is not the paper's.
//!
//! Where the paper maximises over `alpha`, robustETM holds it on a grid, with the basis `k(x)`
//! uncentred. Each pair of a starting `lambda` and an `alpha` is a cell. A cell fits `beta` from
//! 0, then repeatedly sets `lambda = (W + 1) / (n1 + 1)`, with `W` the sum of the cases'
//! posteriors, and fits `beta` from 0 again. The statistic is the largest `G + 4 cc log(lambda)`.
//!
//! robustETM fits `beta` by Nelder and Mead's search. Newton's method needs about a tenth of the
//! passes, but in small samples now and then climbs to a higher local maximum. So Newton's method
//! ranks the cells, and the leading ones are then computed robustETM's way. Where that
//! leads to a tilt at which robustETM's exponentials overflow, it has no valid number to
//! reproduce, and Newton's stands.

mod plane;
mod simplex;

use super::{Basis, Features, Pairs, plain};
use crate::error::Status;
use crate::numeric::logspace::logit;
use crate::parallel::checkpoint;
use crate::two_sample::{Fit, Refusal, Site, TwoSampleTest};
use plane::{Plane, Tilt};

/// The starting values of `lambda` are `1 / GRID, 2 / GRID, ..., 1`.
const GRID: u8 = 9;

/// A cell that promises no more than this over the best so far is not computed again.
const NEGLIGIBLE_GAIN: f64 = 1e-4;

pub struct RobustEtm {
    pub basis: Basis,
    pub alpha: Vec<f64>,
    /// robustETM's `cc`, which is half the paper's `C`.
    pub penalty: f64,
    /// How often `lambda` is updated.
    pub iterations: usize,
}

#[derive(Default, Clone)]
pub struct Workspace {
    features: Features,
    pairs: Pairs,
}

impl TwoSampleTest<1> for RobustEtm {
    const ESTIMATE_NAMES: [&'static str; 1] = ["moved_inside"];
    type Workspace = Workspace;

    fn prepare(&self, site: &Site, workspace: &mut Workspace) -> Result<(), Refusal> {
        let loaded = workspace.features.load(self.basis, site.tested());
        loaded.map_err(|refusal| match refusal {
            Refusal::Unsuitable(_) => Refusal::Unsuitable(self.domain_advice(site.values())),
            untestable => untestable,
        })
    }

    fn fit(&self, site: &Site, workspace: &mut Workspace, _: Option<&mut [f64]>) -> Fit<1> {
        let statistic = self.statistic(site, workspace, &site.is_case, f64::INFINITY);
        let separated = statistic > workspace.pairs.upper_bound() - 1e-6;
        Fit {
            statistic,
            df: 2.0,
            status: if separated {
                Status::SEPARATED
            } else {
                Status::OK
            },
            estimates: [workspace.features.moved_inside as f64],
        }
    }

    fn statistic(&self, site: &Site, workspace: &mut Workspace, is_case: &[bool], _: f64) -> f64 {
        let Workspace { features, pairs } = workspace;
        pairs.load(features, is_case, &site.strata);
        // At lambda = 1, alpha cancels and lambda stays, so those cells are all the plain fit.
        let plain = plain::fit(features, pairs);
        if plain.separated {
            return plain.gain;
        }
        let mut statistic = plain.gain;
        let raw = Plane::raw(features, self.basis, site.values());
        for (promised, start) in self.ranked_cells(features, pairs) {
            if promised <= statistic + NEGLIGIBLE_GAIN {
                break;
            }
            let fit = |pairs: &mut Pairs, log_odds| {
                let tilt = raw.as_ref()?.fit_by_simplex(pairs, log_odds);
                let overflows = |i| features.predictor(i, &tilt.theta) > f64::MAX.ln();
                (!(0..is_case.len()).any(overflows)).then_some(tilt)
            };
            statistic = statistic.max(self.cell(start, pairs, fit).unwrap_or(promised));
        }
        statistic
    }
}

#[derive(Clone, Copy)]
struct Start {
    lambda: f64,
    alpha: f64,
}

impl RobustEtm {
    /// The cells below `lambda = 1` with their values by Newton's method, the largest first.
    fn ranked_cells(&self, features: &Features, pairs: &mut Pairs) -> Vec<(f64, Start)> {
        let plane = Plane::orthonormal(features);
        let mut cells = Vec::new();
        for lambda in (1..GRID).map(|step| f64::from(step) / f64::from(GRID)) {
            for &alpha in &self.alpha {
                let start = Start { lambda, alpha };
                let fit = |pairs: &mut Pairs, log_odds| Some(plane.fit_by_newton(pairs, log_odds));
                let value = self.cell(start, pairs, fit).filter(|value| !value.is_nan());
                cells.extend(value.map(|value| (value, start)));
            }
        }
        cells.sort_by(|a, b| b.0.total_cmp(&a.0));
        cells
    }

    /// `fit` maximises over `beta` for a given `alpha + logit(lambda)`, if it can.
    fn cell(
        &self,
        start: Start,
        pairs: &mut Pairs,
        fit: impl Fn(&mut Pairs, f64) -> Option<Tilt>,
    ) -> Option<f64> {
        let Start { mut lambda, alpha } = start;
        let cases = pairs.case_count() as f64;
        let mut tilt = fit(pairs, alpha + logit(lambda))?;
        for _ in 0..self.iterations {
            checkpoint();
            lambda = (cases * pairs.mean_posterior(&tilt.theta) + 1.0) / (cases + 1.0);
            // Rounding must not make the log odds infinite.
            lambda = lambda.min(1.0 - f64::EPSILON);
            tilt = fit(pairs, alpha + logit(lambda))?;
        }
        Some(tilt.gain + 4.0 * self.penalty * lambda.ln())
    }

    fn domain_advice(&self, values: &[f64]) -> String {
        let (name, needed, upper) = match self.basis {
            Basis::Beta => ("beta", "in [0, 1], not M-values or percentages", 1.0),
            _ => ("gamma", "of 0 or more, not M-values", f64::INFINITY),
        };
        let outside = values.iter().find(|&&x| x < 0.0 || x > upper);
        format!(
            "has the value {}, but `distn = \"{name}\"` needs values {needed}. \
             `distn = \"norm\"` takes any values.",
            outside.map_or(f32::NAN, |&x| x as f32)
        )
    }
}
