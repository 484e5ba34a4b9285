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
//! Under the normal kernel, the [`scout`] first finds which of the many climbs matter.

mod climb;
mod component;
mod group;
pub mod kernel;
mod likelihood;
mod mixture;
mod mlrt;
mod samples;
mod scout;
mod starts;
#[cfg(test)]
mod tests;
mod workspace;

pub use mlrt::Mlrt;

use crate::error::Status;
use crate::numeric::lockstep::BATCH;
use crate::numeric::single::LANES;
use crate::parallel::checkpoint;
use crate::two_sample::{
    Fit, Fits, Labelled, RankScores, Refusal, Site, TwoSampleTest, fit_together,
};
use climb::{higher, highest};
use kernel::Kernel;
use likelihood::{Components, Likelihood, Share};
use samples::{Samples, unbounded};
use scout::{Expedition, Task};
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
    const TILE_SITES: usize = if K::IS_NORMAL { BATCH } else { LANES };
    type Workspace = Workspace;

    fn prepare(&self, site: &Site, workspace: &mut Workspace) -> Result<(), Refusal> {
        let Workspace { samples, .. } = workspace;
        samples.load(self.kernel, site, self.ranks.as_ref())
    }

    fn fit(&self, site: &Site, workspace: &mut Workspace, posterior: Option<&mut [f64]>) -> Fit<6> {
        self.scout(std::iter::once((&mut *workspace, &site.is_case[..])));
        let found = self.test(workspace, f64::INFINITY);
        if let Some(((_, best), posterior)) = found.zip(posterior) {
            self.likelihood(workspace)
                .expand(&best.share, &best.components);
            if best.share.lambda == 1.0 {
                workspace.weights.0[1].fill(1.0);
            }
            workspace.copy_posterior(&site.is_case, posterior);
        }
        self.report(found, &workspace.samples)
    }

    fn fit_tile(&self, sites: &[Site], workspaces: &mut [Workspace]) -> Fits<6> {
        fit_together(self, sites, workspaces, |mut ready| {
            self.scout(
                ready
                    .iter_mut()
                    .map(|(site, own)| (&mut **own, &site.is_case[..])),
            );
            let mut fits = Vec::with_capacity(ready.len());
            for (_, own) in ready {
                fits.push(self.report(self.test(own, f64::INFINITY), &own.samples));
            }
            fits
        })
    }

    fn statistic(&self, _: &Site, workspace: &mut Workspace, is_case: &[bool], target: f64) -> f64 {
        workspace.split(is_case);
        self.test(workspace, target)
            .map_or(f64::INFINITY, |(statistic, _)| statistic)
    }

    fn statistics(&self, batch: &[Labelled<Workspace>]) -> Vec<f64> {
        let mut workspaces: Vec<_> = batch.iter().map(|one| one.prepared.clone()).collect();
        self.scout(
            workspaces
                .iter_mut()
                .zip(batch.iter().map(|one| one.is_case)),
        );
        let tests = workspaces
            .iter_mut()
            .map(|own| self.test(own, f64::INFINITY));
        tests
            .map(|found| found.map_or(f64::INFINITY, |(statistic, _)| statistic))
            .collect()
    }

    fn takes_ranks(&self) -> bool {
        self.ranks.is_some()
    }
}

impl<K: Kernel> EmTest<K> {
    /// The starting values of `lambda` below 1, in the order in which they are tried.
    fn mixing(&self) -> impl Iterator<Item = f64> {
        self.lambda
            .iter()
            .rev()
            .copied()
            .filter(|&lambda| lambda < 1.0)
    }

    /// Splits each site's samples by its labels, and finds what leads the scout can.
    fn scout<'a>(&self, sites: impl Iterator<Item = (&'a mut Workspace, &'a [bool])>) {
        let (lambda, mut tasks) = (Vec::from_iter(self.mixing()), Vec::new());
        for (workspace, is_case) in sites {
            workspace.split(is_case);
            if K::IS_NORMAL && !lambda.is_empty() && scout::can_take(&workspace.samples) {
                workspace.leads.resize(lambda.len(), None);
                let separate = self.separate_fits(&workspace.samples).components;
                tasks.push(Task::new(workspace, separate));
            }
        }
        if !tasks.is_empty() {
            scout::run(Expedition {
                tasks: &mut tasks,
                lambda: &lambda,
                iterations: self.iterations,
                penalties: [self.penalty, self.scale_penalty],
            });
        }
    }

    /// At `lambda = 1` the groups decouple, and EM has nothing to update.
    fn separate_fits(&self, samples: &Samples) -> Candidate {
        let (first, control_value) = samples.controls.fit(self.kernel, 0.0);
        let (second, case_value) = samples.cases.fit(self.kernel, self.scale_penalty);
        Candidate {
            share: Share::ALL,
            components: [first, second],
            value: control_value + case_value,
        }
    }

    /// The statistic of split samples and the fit that gives it, or `None` if the likelihood is
    /// unbounded. No step lowers the likelihood, so the search can end once the statistic reaches
    /// `target`.
    fn test(&self, workspace: &mut Workspace, target: f64) -> Option<(f64, Candidate)> {
        let samples = &workspace.samples;
        if samples.is_unbounded(self.kernel, self.mixing().next().is_some()) {
            return None;
        }
        let null_value = samples.null_value - self.scale_penalty;
        let statistic = |fit: &Candidate| (2.0 * (fit.value - null_value)).max(0.0);
        // The margin keeps rounding from ending the search just short of the target.
        let enough = null_value + 0.5 * target + 1e-6;

        let mut best = self.separate_fits(samples);
        let separate = best.components;
        let assured = workspace.leads.iter().flatten().map(|lead| lead.at_least);
        let assured = assured.fold(best.value, f64::max);
        for (number, lambda) in self.mixing().enumerate() {
            let lead = workspace.leads.get(number).copied().flatten();
            if best.value >= enough || lead.is_some_and(|lead| lead.at_most < assured) {
                continue;
            }
            let (known, likelihood) = (
                lead.map(|lead| lead.summit),
                &mut self.likelihood(workspace),
            );
            let fit = self.run_from(lambda, separate, known, likelihood, enough);
            if fit.value > best.value {
                best = fit;
            }
        }
        // Step 3.
        Some((statistic(&best), best))
    }

    /// `known` is where the maximum of step 1 lies, if the scout has found that.
    fn run_from(
        &self,
        lambda: f64,
        separate: Components,
        known: Option<Components>,
        likelihood: &mut Likelihood<K>,
        enough: f64,
    ) -> Candidate {
        // Step 1: the global maximum at this lambda.
        let mut share = Share::new(lambda);
        let usual = starts::usual::<K>(separate, likelihood.samples).filter(|_| known.is_none());
        let first = known.unwrap_or(separate);
        let mut summit = highest(|at| likelihood.expand(&share, at), first, usual, enough);
        let strong = likelihood.samples.null_value + starts::STRONG_SIGNAL;
        if known.is_none() && (strong..enough).contains(&summit.value) {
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

    fn report(&self, found: Option<(f64, Candidate)>, samples: &Samples) -> Fit<6> {
        let Some((statistic, best)) = found else {
            return unbounded();
        };
        let [[mu1, sigma1], [mu2, sigma2]] = best.components.map(|fit| samples.restore(&fit));
        let misfit = self.misfit(samples);
        Fit {
            statistic,
            df: 2.0,
            status: Status::OK,
            estimates: [best.share.lambda, mu1, sigma1, mu2, sigma2, misfit],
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
            Some(_) if !samples.has_ties => return 0.0,
            Some(_) => &samples.pooled,
            None => &samples.controls,
        };
        group.misfit(self.kernel, &group.fit(self.kernel, 0.0).0)
    }
}
