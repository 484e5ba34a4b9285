//! What a test of cases against controls must provide.

use super::design::Design;
use super::pooling::{self, Class, Labellings};
use super::prepare::unsuitable;
use super::site::Site;
use crate::error::{self, Status};
use crate::numeric::single::LANES;
use crate::resample::{self, PValue, Plan, PoolDraw, Stream, policy};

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

impl Refusal {
    /// The status of the site at position `row` of the data, or the error that stops the run.
    pub(super) fn into_fit<const ESTIMATES: usize>(
        self,
        row: usize,
    ) -> error::Result<Fit<ESTIMATES>> {
        match self {
            Self::Untestable(status) => Ok(Fit {
                statistic: f64::NAN,
                df: f64::NAN,
                status,
                estimates: [f64::NAN; ESTIMATES],
            }),
            Self::Unsuitable(why) => Err(unsuitable(row, &why)),
        }
    }
}

/// What a test makes of each site of a tile.
pub type Fits<const ESTIMATES: usize> = Vec<Result<Fit<ESTIMATES>, Refusal>>;

/// A test with `ESTIMATES` result columns of its own.
pub trait TwoSampleTest<const ESTIMATES: usize>: Sync {
    const ESTIMATE_NAMES: [&'static str; ESTIMATES];

    /// The most sites that [`Self::fit_tile`] is given at a time.
    const TILE_SITES: usize = LANES;

    /// Buffers that serve site after site.
    type Workspace: Default + Clone + Send + Sync;

    /// Does the work that is the same under every relabelling of the site.
    fn prepare(&self, site: &Site, workspace: &mut Self::Workspace) -> Result<(), Refusal>;

    /// Tests the prepared site under its own labels. `posterior`, if given, has one entry for
    /// each of the site's values. A test that reports its model's posteriors puts them there.
    fn fit(
        &self,
        site: &Site,
        workspace: &mut Self::Workspace,
        posterior: Option<&mut [f64]>,
    ) -> Fit<ESTIMATES>;

    /// Tests each site under its own labels, whatever its neighbours are, and refuses those whose
    /// status is not OK. A site's workspace comes back to [`Self::class`] and [`Self::own_p_value`].
    fn fit_tile(&self, sites: &[Site], workspaces: &mut [Self::Workspace]) -> Fits<ESTIMATES> {
        let fit = |(site, workspace)| fit_alone(self, site, workspace, None);
        sites.iter().zip(workspaces).map(fit).collect()
    }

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
        let (sites, samples) = (class.observed.len(), class.sites[0].values().len());
        let effort = policy::effort_for_pool(sites, class.run_size, samples, class.min_p);
        let stream = Stream::new(class.number, 0);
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

fn fit_alone<Test: TwoSampleTest<ESTIMATES> + ?Sized, const ESTIMATES: usize>(
    test: &Test,
    site: &Site,
    workspace: &mut Test::Workspace,
    posterior: Option<&mut [f64]>,
) -> Result<Fit<ESTIMATES>, Refusal> {
    if site.status != Status::OK {
        return Err(Refusal::Untestable(site.status));
    }
    test.prepare(site, workspace)?;
    Ok(test.fit(site, workspace, posterior))
}

/// For sites that are looked at on their own: their fits, and a posterior for each sample.
pub(super) fn fit_with_posteriors<Test: TwoSampleTest<ESTIMATES>, const ESTIMATES: usize>(
    test: &Test,
    sites: &[Site],
    workspaces: &mut [Test::Workspace],
) -> (Fits<ESTIMATES>, Vec<Box<[f64]>>) {
    let fit = |(site, workspace): (&Site, _)| {
        let mut posterior = vec![f64::NAN; site.is_case.len()];
        let fit = fit_alone(test, site, workspace, Some(&mut posterior));
        (fit, site.with_gaps(&posterior).into_boxed_slice())
    };
    sites.iter().zip(workspaces).map(fit).unzip()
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
