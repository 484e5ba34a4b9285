//! The location-scale EM-test of Liu, Fu, Li and Pu (2018), doi:10.5705/ss.202016.0026.
//!
//! Controls follow `f1` and cases `(1 - lambda) f1 + lambda f2`, where `f1` and `f2` are members
//! of one location-scale family. With `s` the scale of the pooled fit, the penalised
//! log-likelihood (2.1) is
//!
//! ```text
//! pl = l(lambda, f1, f2) + a1 log(lambda) - a2 (s^2 / sigma2^2 + log(sigma2^2 / s^2)).
//! ```
//!
//! Steps 1 to 3 below are those of the paper's Section 2.1. All values are in units of `s`.

mod climb;
mod component;
mod group;
pub mod kernel;
mod likelihood;
mod mixture;
mod mlrt;
mod samples;
mod starts;
#[cfg(test)]
mod tests;
mod workspace;

pub use mlrt::Mlrt;

use crate::error::Status;
use crate::parallel::checkpoint;
use crate::two_sample::{Fit, RankScores, Refusal, Site, TwoSampleTest};
use climb::{higher, highest};
use kernel::Kernel;
use likelihood::{Components, Likelihood, Share};
use samples::{Samples, unbounded};
use workspace::Workspace;

pub struct EmTest<K> {
    pub kernel: K,
    /// The starting values of `lambda`; 1 is always tried.
    pub lambda: Vec<f64>,
    /// The paper's `K`, which counts step 1.
    pub iterations: usize,
    /// The paper's `a1`.
    pub penalty: f64,
    /// The paper's `a2`.
    pub scale_penalty: f64,
    /// Present if the values are to be replaced by the scores of their ranks.
    pub ranks: Option<RankScores>,
    /// Whether to measure how well the kernel fits.
    pub check_kernel: bool,
}

#[derive(Clone, Copy)]
struct Candidate {
    share: Share,
    components: Components,
    /// The penalised log-likelihood.
    value: f64,
}

impl<K: Kernel> TwoSampleTest<6> for EmTest<K> {
    const ESTIMATE_NAMES: [&'static str; 6] =
        ["fraction", "mu1", "sigma1", "mu2", "sigma2", "misfit"];
    type Workspace = Workspace;

    fn prepare(&self, site: &Site, workspace: &mut Workspace) -> Result<(), Refusal> {
        let Workspace { samples, .. } = workspace;
        samples.load(self.kernel, site, self.ranks.as_ref())
    }

    fn fit(&self, site: &Site, workspace: &mut Workspace, posterior: Option<&mut [f64]>) -> Fit<6> {
        let Some((statistic, best)) = self.test(workspace, &site.is_case, f64::INFINITY) else {
            return unbounded();
        };
        if let Some(posterior) = posterior {
            self.likelihood(workspace)
                .expand(&best.share, &best.components);
            if best.share.lambda == 1.0 {
                workspace.weights.0[1].fill(1.0);
            }
            workspace.copy_posterior(&site.is_case, posterior);
        }
        let samples = &workspace.samples;
        let [[mu1, sigma1], [mu2, sigma2]] = best.components.map(|fit| samples.restore(&fit));
        let misfit = self.misfit(samples);
        Fit {
            statistic,
            df: 2.0,
            status: Status::OK,
            estimates: [best.share.lambda, mu1, sigma1, mu2, sigma2, misfit],
        }
    }

    fn statistic(&self, _: &Site, workspace: &mut Workspace, is_case: &[bool], target: f64) -> f64 {
        self.test(workspace, is_case, target)
            .map_or(f64::INFINITY, |(statistic, _)| statistic)
    }

    fn takes_ranks(&self) -> bool {
        self.ranks.is_some()
    }
}

impl<K: Kernel> EmTest<K> {
    /// The statistic and the fit that gives it, or `None` if the likelihood is unbounded. No step
    /// lowers the likelihood, so the search can end once the statistic reaches `target`.
    fn test(
        &self,
        workspace: &mut Workspace,
        is_case: &[bool],
        target: f64,
    ) -> Option<(f64, Candidate)> {
        let mixing = || self.lambda.iter().rev().filter(|&&lambda| lambda < 1.0);
        let samples = &mut workspace.samples;
        samples.split(is_case);
        if samples.is_unbounded(self.kernel, mixing().next().is_some()) {
            return None;
        }
        let null_value = samples.null_value - self.scale_penalty;
        let statistic = |fit: &Candidate| (2.0 * (fit.value - null_value)).max(0.0);
        // The margin keeps rounding from ending the search just short of the target.
        let enough = null_value + 0.5 * target + 1e-6;

        // At lambda = 1 the groups decouple, and EM has nothing to update.
        let (first, control_value) = samples.controls.fit(self.kernel, 0.0);
        let (second, case_value) = samples.cases.fit(self.kernel, self.scale_penalty);
        let mut best = Candidate {
            share: Share::new(1.0),
            components: [first, second],
            value: control_value + case_value,
        };
        let separate = best.components;
        let mut likelihood = self.likelihood(workspace);
        for &lambda in mixing() {
            if best.value >= enough {
                break;
            }
            let fit = self.run_from(lambda, separate, &mut likelihood, enough);
            if fit.value > best.value {
                best = fit;
            }
        }
        // Step 3.
        Some((statistic(&best), best))
    }

    fn run_from(
        &self,
        lambda: f64,
        separate: Components,
        likelihood: &mut Likelihood<K>,
        enough: f64,
    ) -> Candidate {
        // Step 1: the global maximum at this lambda.
        let mut share = Share::new(lambda);
        let usual = starts::usual::<K>(separate, likelihood.samples);
        let mut summit = highest(|at| likelihood.expand(&share, at), separate, usual, enough);
        let strong = likelihood.samples.null_value + starts::STRONG_SIGNAL;
        if (strong..enough).contains(&summit.value) {
            let further = starts::further(separate, likelihood);
            summit = higher(|at| likelihood.expand(&share, at), summit, further, enough);
        }
        let (mut components, mut value) = (summit.point, summit.value);

        // Step 2, K - 1 times.
        if value < enough && self.iterations > 1 {
            likelihood.expand(&share, &components);
            for _ in 1..self.iterations {
                checkpoint();
                (share, components) = likelihood.update(components);
                value = likelihood.expand(&share, &components).value;
            }
        }
        Candidate {
            share,
            components,
            value,
        }
    }

    fn likelihood<'a>(&self, workspace: &'a mut Workspace) -> Likelihood<'a, K> {
        Likelihood {
            kernel: self.kernel,
            a1: self.penalty,
            a2: self.scale_penalty,
            samples: &workspace.samples,
            weights: &mut workspace.weights,
        }
    }

    /// Above 1 if the kernel is rejected at the 1% level. Only the controls can judge it, as the
    /// cases may be a mixture. Rank scores fit by construction, unless many are tied.
    fn misfit(&self, samples: &Samples) -> f64 {
        if !self.check_kernel {
            return f64::NAN;
        }
        let group = match self.ranks {
            Some(_) => &samples.pooled,
            None => &samples.controls,
        };
        group.misfit(self.kernel, &group.fit(self.kernel, 0.0).0)
    }
}
