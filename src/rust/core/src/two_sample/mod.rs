//! What every test of cases against controls shares: the design, missing values, covariates,
//! statuses, resampling and the share affected. A new test only implements [`TwoSampleTest`].

mod adjust;
mod covariates;
mod depth;
mod effect;
mod order;
mod pooled;
mod pooling;
mod regression;
mod sample_results;
mod scores;
mod share;
mod site;

pub use adjust::Adjustment;
pub use covariates::{Basis, project_off};
pub use order::Order;
pub use pooled::{Classes, pooled_p_values};
pub use pooling::Class;
pub use sample_results::SampleResults;
pub use scores::RankScores;
pub use share::{Direction, Share};
pub use site::{Design, MIN_GROUP_SIZE, Site, Summary};

use crate::block::Block;
use crate::error::{Error, Result, Status};
use crate::resample::{self, PValue, Plan, PoolDraw, Relabelling, Stream};
use depth::Levels;
use pooling::Labellings;

/// Why a site gets no statistic.
#[derive(Debug, Clone, PartialEq)]
pub enum Refusal {
    /// This site cannot be tested; the run goes on.
    Untestable(Status),
    /// The data do not suit the test at all; the run stops with this explanation.
    Unsuitable(String),
}

#[derive(Debug, Clone, Copy)]
pub struct Fit<const ESTIMATES: usize> {
    pub statistic: f64,
    pub df: f64,
    pub status: Status,
    pub estimates: [f64; ESTIMATES],
}

/// A test with `ESTIMATES` result columns of its own.
pub trait TwoSampleTest<const ESTIMATES: usize>: Sync {
    const ESTIMATE_NAMES: [&'static str; ESTIMATES];

    /// Buffers that serve site after site.
    type Workspace: Default + Clone + Sync;

    /// Does the work that is the same under every relabelling of the site.
    fn prepare(
        &self,
        site: &Site,
        workspace: &mut Self::Workspace,
    ) -> std::result::Result<(), Refusal>;

    /// Tests the prepared site under its own labels. `posterior`, if given, has one entry for
    /// each of the site's values. A test that reports its model's posteriors puts them there.
    fn fit(
        &self,
        site: &Site,
        workspace: &mut Self::Workspace,
        posterior: Option<&mut [f64]>,
    ) -> Fit<ESTIMATES>;

    /// The statistic under other labels, or any value of at least `target` if it reaches that.
    fn statistic(
        &self,
        site: &Site,
        workspace: &mut Self::Workspace,
        is_case: &[bool],
        target: f64,
    ) -> f64;

    /// Whether the statistic depends on the values only through their ranks.
    fn takes_ranks(&self) -> bool {
        false
    }

    // The last three methods give pooled p-values. Their defaults serve any statistic.

    /// A number below 2^53 that the prepared site shares with all that have its null law, or
    /// `None` if it needs a law of its own.
    fn class(&self, site: &Site, _: &Self::Workspace, design: &Design) -> Option<u64> {
        pooling::class_of(site, design, self.takes_ranks())
    }

    fn class_p_values(&self, class: &Class, _: &Design) -> Vec<PValue> {
        let labellings = Labellings::of(class.sites, self.takes_ranks());
        let new_statistic = || pooled_statistic(self, class.sites, &labellings);
        let (effort, stream) = (class.effort(), Stream::new(class.number, 0));
        resample::shared_p_values(
            &labellings.pool,
            new_statistic,
            class.observed,
            &effort,
            stream,
        )
    }

    /// The p-value of a prepared site that has no class, which is row `index` of the data.
    fn own_p_value(
        &self,
        site: &Site,
        _: &Self::Workspace,
        observed: f64,
        plan: &Plan,
        index: usize,
    ) -> PValue {
        let sites = std::slice::from_ref(site);
        let labellings = Labellings::of(sites, false);
        let new_statistic = || pooled_statistic(self, sites, &labellings);
        resample::p_value(&labellings.pool, new_statistic, observed, plan, index)
    }
}

/// The statistic of draws from the `labellings` of `sites`, each of which has been tested.
fn pooled_statistic<Test: TwoSampleTest<ESTIMATES> + ?Sized, const ESTIMATES: usize>(
    test: &Test,
    sites: &[Site],
    labellings: &Labellings,
) -> impl FnMut(&PoolDraw, f64) -> f64 {
    let (mut workspace, mut prepared, mut is_case) = (Default::default(), None, Vec::new());
    move |draw, target| {
        let site = &sites[draw.site];
        if prepared.replace(draw.site) != Some(draw.site) {
            (test.prepare(site, &mut workspace)).expect("a tested site can be prepared again");
        }
        labellings.write(draw, &mut is_case);
        test.statistic(site, &mut workspace, &is_case, target)
    }
}

/// Everything that is reported for one site.
#[derive(Debug, Clone)]
pub struct SiteResult<const ESTIMATES: usize> {
    pub summary: Summary,
    pub fit: Fit<ESTIMATES>,
    pub share: Option<Share>,
    pub resampled: Option<PValue>,
    /// In a pooled run, the class whose law will give the p-value.
    pub class: Option<u64>,
    pub samples: Option<Box<SampleResults>>,
}

/// What to compute beyond the statistic.
#[derive(Debug, Clone, Copy, Default)]
pub struct Extras {
    pub resampling: Option<Plan>,
    /// Whether to resample only the sites that have no class.
    pub pooled: bool,
    pub sample_results: bool,
}

/// Tests every row of a block whose columns are in the design's order.
pub fn test_block<Test: TwoSampleTest<ESTIMATES>, const ESTIMATES: usize>(
    test: &Test,
    block: &Block,
    design: &Design,
    extras: &Extras,
) -> Result<Vec<SiteResult<ESTIMATES>>> {
    type Buffers<Workspace> = (Levels, Site, Workspace, share::Estimator);
    let test_row = |buffers: &mut Buffers<Test::Workspace>, index: usize, row: &[f64]| {
        let (levels, site, workspace, estimator) = buffers;
        let unsuitable = |why: String| Error(format!("Row {} {why}", index + 1));
        let row = levels.of(row, design).map_err(unsuitable)?;
        let (mut summary, status) = site.load(row, design);
        let prepared = match status {
            Status::OK => test.prepare(site, workspace),
            _ => Err(Refusal::Untestable(status)),
        };
        let mut posterior = extras
            .sample_results
            .then(|| vec![f64::NAN; site.values.len()]);
        let mut affected = posterior.clone();
        let fit = match prepared {
            Ok(()) => test.fit(site, workspace, posterior.as_deref_mut()),
            Err(Refusal::Untestable(status)) => Fit {
                statistic: f64::NAN,
                df: f64::NAN,
                status,
                estimates: [f64::NAN; ESTIMATES],
            },
            Err(Refusal::Unsuitable(why)) => return Err(unsuitable(why)),
        };
        let share = (!fit.statistic.is_nan())
            .then(|| estimator.estimate(site, &summary.effect, affected.as_deref_mut()))
            .flatten();
        let plan = extras.resampling.filter(|_| !fit.statistic.is_nan());
        let class = (plan.filter(|plan| extras.pooled && !plan.single))
            .and_then(|_| test.class(site, workspace, design));
        let resampled = plan.filter(|_| class.is_none()).map(|plan| {
            let (site, workspace) = (&*site, &*workspace);
            if extras.pooled {
                return test.own_p_value(site, workspace, fit.statistic, &plan, index);
            }
            let null = Relabelling {
                labels: &site.is_case,
                strata: &site.strata,
            };
            let new_statistic = || {
                let mut own = workspace.clone();
                move |labels: &Vec<bool>, target| test.statistic(site, &mut own, labels, target)
            };
            resample::p_value(&null, new_statistic, fit.statistic, &plan, index)
        });
        let samples = (affected.zip(posterior)).map(|(affected, posterior)| {
            Box::new(SampleResults::new(site, row, &affected, &posterior))
        });
        summary.effect = levels.full_effect(design).unwrap_or(summary.effect);
        Ok(SiteResult {
            summary,
            fit,
            share,
            resampled,
            class,
            samples,
        })
    };
    block
        .map_rows(Default::default, test_row)
        .into_iter()
        .collect()
}
