//! What every test of cases against controls shares: the design, missing values, covariates,
//! statuses and resampling. A new test only implements [`TwoSampleTest`].

mod adjust;
mod covariates;
mod effect;
mod order;
mod regression;
mod scores;
mod site;

pub use adjust::Adjustment;
pub use covariates::Basis;
pub use order::Order;
pub use scores::RankScores;
pub use site::{Design, MIN_GROUP_SIZE, Site, Summary};

use crate::block::Block;
use crate::error::{Error, Result, Status};
use crate::resample::{self, PValue, Plan, Relabelling};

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
    /// each of the site's values and receives the cases' probabilities of being affected.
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
}

/// Everything that is reported for one site.
#[derive(Debug, Clone)]
pub struct SiteResult<const ESTIMATES: usize> {
    pub summary: Summary,
    pub fit: Fit<ESTIMATES>,
    pub resampled: Option<PValue>,
    pub samples: Option<Box<SampleResults>>,
}

/// One entry for each sample of the design; NaN where it has none.
#[derive(Debug, Clone)]
pub struct SampleResults {
    /// The value that was tested: the residual, if there are covariates.
    pub value: Vec<f64>,
    pub posterior: Vec<f64>,
}

/// What to compute beyond the statistic.
#[derive(Debug, Clone, Copy, Default)]
pub struct Extras {
    pub resampling: Option<Plan>,
    pub sample_results: bool,
}

/// Tests every row of a block whose columns are in the design's order.
pub fn test_block<Test: TwoSampleTest<ESTIMATES>, const ESTIMATES: usize>(
    test: &Test,
    block: &Block,
    design: &Design,
    extras: &Extras,
) -> Result<Vec<SiteResult<ESTIMATES>>> {
    let test_row = |(site, workspace): &mut (Site, Test::Workspace), index: usize, row: &[f64]| {
        let (summary, status) = site.load(row, design);
        let prepared = match status {
            Status::OK => test.prepare(site, workspace),
            _ => Err(Refusal::Untestable(status)),
        };
        let mut posterior = extras
            .sample_results
            .then(|| vec![f64::NAN; site.values.len()]);
        let fit = match prepared {
            Ok(()) => test.fit(site, workspace, posterior.as_deref_mut()),
            Err(Refusal::Untestable(status)) => Fit {
                statistic: f64::NAN,
                df: f64::NAN,
                status,
                estimates: [f64::NAN; ESTIMATES],
            },
            Err(Refusal::Unsuitable(why)) => return Err(Error(format!("Row {} {why}", index + 1))),
        };
        let resampled = extras
            .resampling
            .filter(|_| !fit.statistic.is_nan())
            .map(|plan| {
                let (site, workspace) = (&*site, &*workspace);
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
        let samples = posterior.map(|posterior| {
            let (value, posterior) = (scatter(&site.values, row), scatter(&posterior, row));
            Box::new(SampleResults { value, posterior })
        });
        Ok(SiteResult {
            summary,
            fit,
            resampled,
            samples,
        })
    };
    block
        .map_rows(Default::default, test_row)
        .into_iter()
        .collect()
}

/// Puts one value per observed sample back among the missing ones of `row`.
fn scatter(observed: &[f64], row: &[f64]) -> Vec<f64> {
    let mut observed = observed.iter().copied();
    let next = |x: &f64| {
        if x.is_nan() {
            f64::NAN
        } else {
            observed.next().unwrap_or(f64::NAN)
        }
    };
    row.iter().map(next).collect()
}
