//! Methylation status calling (Cheng and Zhu 2014; chapter 2 of Cheng 2015).
//!
//! A genome has only a few thousand distinct (count, coverage) pairs. [`sites`] tallies them and
//! later hands each site its pair's result; all the statistics work on the tally.

mod bootstrap;
mod calls;
mod component;
mod mixture;
mod pairs;
mod search;
pub mod sites;
mod states;
mod table;

pub use bootstrap::Bootstrap;
pub use calls::{Calls, Rule};
pub use mixture::Mixture;
pub use pairs::Pair;
pub use search::Known;
pub use states::overlap;

use crate::error::Status;
use crate::numeric::logspace::logistic;
use crate::parallel;
use crate::resample::Stream;
use pairs::{deepest, pooled_level, total};
use search::{Estimate, Search};
use sites::Entry;
use states::States;

const LOW_COVERAGE: Status = Status("low_coverage");
const ONE_COMPONENT: Status = Status("one_component");
const ONE_SIDED: Status = Status("one_sided");
const OVERDISPERSED: Status = Status("overdispersed");
const NOT_CONVERGED: Status = Status("not_converged");

/// Rates closer than this describe the spread of one state, as in a deeply read spike-in.
const SMALLEST_GAP: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
pub struct Msc {
    pub beta_binomial: bool,
    pub known: Known,
    pub rule: Rule,
    pub bootstrap: Bootstrap,
}

/// What became of one set of sites. Numbers that do not apply are NaN.
#[derive(Debug, Clone)]
pub struct Fit {
    pub status: Status,
    pub sites: f64,
    pub level: f64,
    pub loglik: f64,
    pub loglik_one_binomial: f64,
    /// Absent where a guard withholds the calls.
    pub called: Option<(Mixture, Calls)>,
    /// For the binomial model, what beta-binomial components gain in log-likelihood, and the
    /// false discovery rate that they assign to its calls.
    pub dispersion_gain: f64,
    pub fdr_beta_binomial: f64,
    /// What the bootstrap took off the allocation rates.
    pub bias: [f64; 3],
}

impl Msc {
    /// Fits each of the `count` sets of sites in `tally`.
    pub fn fit_each(&self, tally: &[Entry], count: u32, seed: u64) -> Vec<Fit> {
        let fit = |number: u32| {
            let [start, end] =
                [number, number + 1].map(|n| tally.partition_point(|(fit, _)| *fit < n));
            let pairs: Vec<Pair> = tally[start..end].iter().map(|&(_, pair)| pair).collect();
            self.fit(&pairs, Stream::new(seed, number as usize))
        };
        parallel::map(0..count, fit)
    }

    fn fit(&self, pairs: &[Pair], stream: Stream) -> Fit {
        let mut fit = Fit {
            status: Status::TOO_FEW,
            sites: total(pairs, |_| 1.0),
            level: pooled_level(pairs),
            loglik: f64::NAN,
            loglik_one_binomial: f64::NAN,
            called: None,
            dispersion_gain: f64::NAN,
            fdr_beta_binomial: f64::NAN,
            bias: [f64::NAN; 3],
        };
        if pairs.is_empty() {
            return fit;
        }
        let search = Search::new(pairs, self.known);
        fit.loglik_one_binomial = search.one_binomial().loglik;
        // A site with n reads reveals n moments of the mixture.
        if deepest(pairs) < self.known.unknowns() + 2 * u32::from(self.beta_binomial) {
            return Fit {
                status: LOW_COVERAGE,
                ..fit
            };
        }

        let binomial = search.binomial();
        let mut best = if self.beta_binomial {
            search.beta_binomial(&binomial)
        } else {
            binomial
        };
        fit.loglik = best.loglik;
        if !self.known.has_both_rates() && !self.has_two_components(&search, &best, fit.sites) {
            return Fit {
                status: ONE_COMPONENT,
                ..fit
            };
        }

        let mut wider = (!self.beta_binomial && self.known.unknowns() > 0)
            .then(|| search.beta_binomial_near(&best));
        let is_clear = is_clear_gain(best.loglik - binomial.loglik, 2.0, fit.sites);
        let is_firm = is_clear && states::are_apart(&best.mixture);
        if self.beta_binomial
            && self.rule.fdr.is_none()
            && !is_firm
            && states::overrules_reads(pairs, &best.mixture, &binomial.mixture)
        {
            (wider, best, fit.loglik) = (Some(best), binomial, binomial.loglik);
        }
        let mut calls = self.call(pairs, &search, &best, States::of(&best.mixture));
        if let Some(wider) = wider {
            let log_odds = States::of(&wider.mixture).log_odds(&wider.mixture, pairs);
            fit.dispersion_gain = (wider.loglik - best.loglik).max(0.0);
            fit.fdr_beta_binomial = calls.fdr_under(pairs, &log_odds);
        }
        if self.bootstrap.replicates > 0 {
            let call_afresh = |pairs: &[Pair]| {
                let search = Search::new(pairs, self.known);
                self.call(
                    pairs,
                    &search,
                    &search.refit(&best),
                    States::of(&best.mixture),
                )
            };
            fit.bias = self
                .bootstrap
                .bias(pairs, &best.mixture, call_afresh, stream);
            for (rate, bias) in calls.allocation.iter_mut().zip(fit.bias) {
                *rate = (*rate - bias).clamp(0.0, 1.0);
            }
        }
        fit.status = self.judge(&best, &fit, &calls);
        fit.called = Some((best.mixture, calls));
        fit
    }

    /// Small posteriors hang on the dispersions, and taken at the estimates they are too small on
    /// average. So the beta-binomial model holds its level to their mean over likely parameters.
    fn call(&self, pairs: &[Pair], search: &Search, fit: &Estimate, states: States) -> Calls {
        let log_odds = states.log_odds(&fit.mixture, pairs);
        let mut risks = vec![0.0; pairs.len()];
        if self.beta_binomial && self.rule.fdr.is_some() {
            let likely = search.neighbours(fit);
            for mixture in &likely {
                for (risk, odds) in risks.iter_mut().zip(states.log_odds(mixture, pairs)) {
                    *risk += logistic(odds) / likely.len() as f64;
                }
            }
        }
        self.rule.apply(pairs, &log_odds, &risks)
    }

    fn has_two_components(&self, search: &Search, best: &Estimate, sites: f64) -> bool {
        let [high, low] = best.mixture.rates();
        // A U-shaped beta distribution is two states by another name, and so is no rival.
        let spread_out = (self.beta_binomial.then(|| search.one_beta_binomial()))
            .filter(|rival| !rival.mixture.is_u_shaped());
        let (rival, extra) = match spread_out {
            Some(rival) => (rival, 3.0),
            None => (
                search.one_binomial(),
                if self.beta_binomial { 4.0 } else { 2.0 },
            ),
        };
        high - low >= SMALLEST_GAP && is_clear_gain(best.loglik - rival.loglik, extra, sites)
    }

    fn judge(&self, best: &Estimate, fit: &Fit, calls: &Calls) -> Status {
        let [high, low] = best.mixture.rates();
        // Real counts are never exactly binomial, so the misfit counts only where it hides errors.
        let tolerated = self
            .rule
            .fdr
            .map_or(f64::max(1.25 * calls.fdr, calls.fdr + 0.01), |level| {
                1.25 * level
            });
        let matters = fit.fdr_beta_binomial > tolerated;
        if !best.converged {
            NOT_CONVERGED
        } else if !self.known.has_both_rates() && (high < 0.5 || low > 0.5) {
            ONE_SIDED
        } else if matters && is_clear_gain(fit.dispersion_gain, 2.0, fit.sites) {
            OVERDISPERSED
        } else {
            Status::OK
        }
    }
}

/// Schwarz's criterion, with a floor because it is too lenient for a few dozen sites.
fn is_clear_gain(gain: f64, extra_parameters: f64, sites: f64) -> bool {
    gain > 0.5 * extra_parameters * sites.ln().max(4.0)
}
