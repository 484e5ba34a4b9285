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

/// A prepared site under some labels.
pub struct Labelled<'a, Workspace> {
    pub site: &'a Site,
    pub prepared: &'a Workspace,
    pub is_case: &'a [bool],
}

impl<'a, Workspace> Labelled<'a, Workspace> {
    /// Under its own labels.
    pub fn observed(site: &'a Site, prepared: &'a Workspace) -> Self {
        Self {
            site,
            prepared,
            is_case: &site.is_case,
        }
    }
}

/// A test with `ESTIMATES` result columns of its own.
pub trait TwoSampleTest<const ESTIMATES: usize>: Sync {
    const ESTIMATE_NAMES: [&'static str; ESTIMATES];

    /// The most sites that [`Self::fit_tile`] and [`Self::statistics`] are given at a time.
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
    /// status is not OK. A site's workspace comes back to [`Self::class`] and
    /// [`Self::own_p_value`].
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

    /// The statistic of each of the batch, whatever the others are.
    fn statistics(&self, batch: &[Labelled<Self::Workspace>]) -> Vec<f64> {
        let statistic = |one: &Labelled<Self::Workspace>| {
            self.statistic(
                one.site,
                &mut one.prepared.clone(),
                one.is_case,
                f64::INFINITY,
            )
        };
        batch.iter().map(statistic).collect()
    }

    /// Whether the statistic depends on the values only through their ranks.
    fn takes_ranks(&self) -> bool {
        false
    }

    // The last four methods give pooled p-values. Their defaults serve any statistic.

    /// A number below 2^53 that the prepared site shares with all that have its null law, or
    /// `None` if it needs a law of its own.
    fn class(&self, site: &Site, _: &Self::Workspace, design: &Design) -> Option<u64> {
        pooling::class_of(site, design, self.takes_ranks())
    }

    /// The statistic that is as rare under that law as the `observed` one is under the site's own.
    fn class_statistic(&self, _: &Site, _: &Self::Workspace, observed: f64) -> f64 {
        observed
    }

    fn class_p_values(&self, class: &Class, _: &Design) -> Vec<PValue> {
        let labellings = Labellings::of(class.sites, self.takes_ranks());
        let tested = &class.sites[..labellings.pool.0.len()];
        let prepared: Vec<_> = tested
            .iter()
            .map(|site| prepared_again(self, site))
            .collect();
        let statistics = |draws: &[(usize, Vec<bool>)]| {
            let labelled = draws.iter().map(|(site, is_case)| Labelled {
                site: &tested[*site],
                prepared: &prepared[*site],
                is_case,
            });
            self.statistics(&labelled.collect::<Vec<_>>())
        };
        let (sites, samples) = (class.observed.len(), class.sites[0].values().len());
        let effort = policy::effort_for_pool(sites, class.run_size, samples, class.min_p);
        let stream = Stream::new(class.number, 0);
        let tail = labellings.in_batches(Self::TILE_SITES, &statistics);
        resample::shared_p_values(&tail, class.observed, &effort, stream)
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
        let labellings = &Labellings::of(std::slice::from_ref(site), false);
        let new_statistic = || {
            let (mut workspace, mut is_case) = (prepared_again(self, site), Vec::new());
            move |draw: &PoolDraw, target| {
                labellings.write(draw, &mut is_case);
                self.statistic(site, &mut workspace, &is_case, target)
            }
        };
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

/// [`TwoSampleTest::fit_tile`] for a test that can `fit_each` of a batch of prepared sites.
pub fn fit_together<Test: TwoSampleTest<ESTIMATES>, const ESTIMATES: usize>(
    test: &Test,
    sites: &[Site],
    workspaces: &mut [Test::Workspace],
    fit_each: impl FnOnce(Vec<(&Site, &mut Test::Workspace)>) -> Vec<Fit<ESTIMATES>>,
) -> Fits<ESTIMATES> {
    let mut batch = Vec::with_capacity(sites.len());
    let mut readiness = Vec::with_capacity(sites.len());
    for (site, workspace) in sites.iter().zip(workspaces) {
        let ready = match site.status {
            Status::OK => test.prepare(site, workspace),
            status => Err(Refusal::Untestable(status)),
        };
        if ready.is_ok() {
            batch.push((site, workspace));
        }
        readiness.push(ready);
    }
    let mut fits = fit_each(batch).into_iter();
    let fit =
        |ready: Result<(), Refusal>| ready.map(|()| fits.next().expect("each site has a fit"));
    readiness.into_iter().map(fit).collect()
}

pub(super) fn prepared_again<Test: TwoSampleTest<ESTIMATES> + ?Sized, const ESTIMATES: usize>(
    test: &Test,
    site: &Site,
) -> Test::Workspace {
    let mut workspace = Default::default();
    (test.prepare(site, &mut workspace)).expect("a tested site can be prepared again");
    workspace
}
