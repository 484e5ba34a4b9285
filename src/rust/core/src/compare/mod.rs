//! The tests that Hong and others (2017) compare PLEMT with.
//!
//! Statistics whose law R can evaluate are returned as statistics, so that their p-values come
//! from the same routines as base R's.

mod logistic;
mod melrt;
mod multiple;
mod ranks;
mod sample;
mod strata;

use crate::block::{Block, Tile};
use crate::error::{Result, Status};
use crate::numeric::scale::{RESOLUTION, is_constant, range};
use crate::numeric::single::LANES;
use crate::two_sample::{Design, Preparer, Site, Summary};
use ranks::Ranks;
use sample::Standardised;
use strata::Aligned;

/// Which of the costlier statistics to compute. The others are left NaN.
#[derive(Debug, Clone, Copy)]
pub struct Wanted {
    /// The Wald test and EST, which share one fit.
    pub logistic: bool,
    pub melrt: bool,
    pub wilcoxon: bool,
    pub ks: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Comparison {
    pub summary: Summary,
    pub status: Status,
    /// Welch's statistic, on the degrees of freedom of the summary's effect.
    pub t: f64,
    /// The Wald chi-squared of the logistic regression of the group on the values and any
    /// covariates. Within strata, the conditional regression's score chi-squared.
    pub wald: f64,
    pub est: f64,
    pub melrt: f64,
    /// The number of pairs in which the control is the larger, ties counting a half.
    pub wilcoxon: f64,
    /// The sum of `t^3 - t` over the sets of `t` tied values.
    pub ties: f64,
    /// The chi-squared that takes the place of those two within strata.
    pub aligned_ranks: f64,
    pub ks_p_value: f64,
}

#[derive(Default)]
struct Workspace {
    standardised: Standardised,
    ranks: Ranks,
    aligned: Aligned,
}

/// Tests every row of a block whose columns are in the design's order.
pub fn compare_block(block: &Block, design: &Design, wanted: Wanted) -> Result<Vec<Comparison>> {
    let compare_tile = |buffers: &mut (Preparer, Workspace), tile: &Tile, results: &mut Vec<_>| {
        let (preparer, workspace) = buffers;
        let sites = preparer.prepare(tile, design)?.iter();
        results.extend(sites.map(|site| Comparison::of(site, design, workspace, wanted)));
        Ok(())
    };
    Ok(block.map_tiles(LANES, compare_tile)?.concat())
}

impl Comparison {
    fn of(site: &Site, design: &Design, workspace: &mut Workspace, wanted: Wanted) -> Self {
        let (summary, status) = (site.summary, site.status);
        let mut comparison = Self {
            summary,
            status,
            t: f64::NAN,
            wald: f64::NAN,
            est: f64::NAN,
            melrt: f64::NAN,
            wilcoxon: f64::NAN,
            ties: f64::NAN,
            aligned_ranks: f64::NAN,
            ks_p_value: f64::NAN,
        };
        if status != Status::OK {
            return comparison;
        }
        if design.is_stratified() {
            comparison.fill_within_strata(site, &mut workspace.aligned, wanted);
        } else {
            comparison.fill(site, workspace, wanted);
            if let Some(covariates) = design.covariates(&site.missing).filter(|_| wanted.logistic) {
                comparison.wald = multiple::wald(&site.raw.values, &site.is_case, &covariates);
            }
        }
        comparison
    }

    fn fill(&mut self, site: &Site, workspace: &mut Workspace, wanted: Wanted) {
        let Workspace {
            standardised,
            ranks,
            ..
        } = workspace;
        let [controls, cases] = site.by_group(site.values());
        let (control, case) = (range(&controls), range(&cases));
        if control.1 <= case.0 || case.1 <= control.0 {
            self.status = Status::SEPARATED;
        }
        if !(is_constant(control.0, control.1) && is_constant(case.0, case.1)) {
            self.t = self.summary.effect.mean_diff / self.summary.effect.se;
        }
        if wanted.logistic || wanted.melrt {
            standardised.load(&controls, &cases);
            let regression = logistic::fit(standardised);
            self.wald = regression.wald;
            self.est = regression.score_statistic(standardised);
            if wanted.melrt {
                self.melrt = melrt::statistic(standardised, regression.gain);
            }
        }
        if wanted.wilcoxon || wanted.ks {
            ranks.load(&controls, &cases);
            (self.wilcoxon, self.ties) = (ranks.mann_whitney(), ranks.tie_sum());
            if wanted.ks {
                self.ks_p_value = ranks.smirnov_p_value();
            }
        }
    }

    fn fill_within_strata(&mut self, site: &Site, aligned: &mut Aligned, wanted: Wanted) {
        let (effect, (low, high)) = (self.summary.effect, range(site.values()));
        if effect.se > RESOLUTION * low.abs().max(high.abs()) {
            self.t = effect.mean_diff / effect.se;
        }
        aligned.load(site);
        self.wald = aligned.score_statistic(site);
        if wanted.wilcoxon {
            self.aligned_ranks = aligned.rank_statistic(site);
        }
    }
}
