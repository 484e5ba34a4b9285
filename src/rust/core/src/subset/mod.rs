//! The rank test of `subset_test()`, which is this package's own.
//!
//! The sorted values of a site say nothing of who has them, so they may choose the scores: here
//! the side and the size of a tail in which a small subset could lie ([`shape`]). Each rank then
//! has three [`scores`], and the [`statistic`] needs only the cases' sums of them.
//!
//! Sites with the same group sizes and tail have the same permutation law. Strata and heavy ties
//! give a site its own, which is drawn in an order and from a stream that its scores determine.

mod scores;
mod shape;
mod statistic;

use crate::error::Status;
use crate::resample::{
    self, Effort, NullModel, OfSums, PValue, Plan, Selection, SharedEffort, Stopping, Stream, Urn,
};
use crate::two_sample::{
    Class, Design, Fit, MIN_GROUP_SIZE, Order, RankScores, Refusal, Site, TwoSampleTest,
};
use scores::Scores;
use shape::{Scale, Tail};
use statistic::Statistic;

/// Ties that take less than this share of each score's variance leave the law all but unchanged,
/// and on the safe side.
const SLIGHT_TIES: f64 = 0.01;
/// Up to so many samples, any tie counts, as the site's own law is quick to enumerate.
const FEW_SAMPLES: usize = 16;

#[derive(Default)]
pub struct SubsetTest {
    normal_scores: RankScores,
}

#[derive(Default, Clone)]
pub struct Workspace {
    /// The values within strata, and their order.
    aligned: Vec<f64>,
    aligned_order: Order,
    tail: Tail,
    scores: Scores,
    statistic: Statistic,
}

impl Workspace {
    fn order<'a>(&'a self, site: &'a Site) -> &'a [u32] {
        if site.strata.len() > 1 {
            &self.aligned_order
        } else {
            &site.order
        }
    }

    /// The site's relabellings, the same whatever the order of its samples and strata.
    fn urn(&self, site: &Site) -> Urn<3> {
        let mut strata: Vec<_> = (site.stratum_sizes())
            .map(|(size, cases)| (Vec::with_capacity(size), cases))
            .collect();
        for (&position, &lowest_rank) in self.order(site).iter().zip(&self.scores.lowest_ranks) {
            let stratum = site.strata.partition_point(|s| s.end <= position as usize);
            strata[stratum].0.push(lowest_rank as usize);
        }
        strata.sort_unstable();
        let ranks: Vec<usize> = strata
            .iter()
            .flat_map(|(ranks, _)| ranks)
            .copied()
            .collect();
        Urn::new(
            ranks
                .iter()
                .map(|&rank| self.scores.of_rank[rank])
                .collect(),
            strata.iter().map(|(ranks, cases)| (ranks.len(), *cases)),
            |sample| ranks[sample] == ranks[sample - 1],
        )
    }
}

impl TwoSampleTest<0> for SubsetTest {
    const ESTIMATE_NAMES: [&'static str; 0] = [];
    type Workspace = Workspace;

    fn prepare(&self, site: &Site, work: &mut Workspace) -> Result<(), Refusal> {
        let is_stratified = site.strata.len() > 1;
        let (mut values, mut order) = (&site.values, &site.order);
        let mut scale = Scale::of(values, order);
        if is_stratified {
            let [controls, cases] = site.compared_sizes();
            if controls.min(cases) < MIN_GROUP_SIZE {
                return Err(Refusal::Untestable(Status::TOO_FEW));
            }
            shape::align(site, scale, &mut work.aligned);
            work.aligned_order.sort(&work.aligned);
            (values, order, scale) = (&work.aligned, &work.aligned_order, Scale::Linear(1.0));
        }
        work.tail = if site.adjusted.is_empty() {
            Tail::of(values, order, scale)
        } else {
            // With covariates the site's values are scores, in which no tail shows.
            let (values, order) = site.on_own_scale();
            Tail::of(values, order, Scale::of(values, order))
        };
        (work.scores).assign(&self.normal_scores, values.len(), work.tail);
        work.scores.average_ties(values, order);
        work.statistic = Statistic::new(work.scores.totals, group_sizes(site));
        if is_stratified {
            let expected = work.urn(site).expected_sums();
            work.statistic.centre_at(expected);
        }
        Ok(())
    }

    fn fit(&self, site: &Site, work: &mut Workspace, _: Option<&mut [f64]>) -> Fit<0> {
        Fit {
            statistic: self.statistic(site, work, &site.is_case, f64::INFINITY),
            df: f64::NAN,
            status: Status::OK,
            estimates: [],
        }
    }

    fn statistic(&self, site: &Site, work: &mut Workspace, is_case: &[bool], _: f64) -> f64 {
        let by_rank = work.order(site).iter().map(|&i| is_case[i as usize]);
        work.statistic.of(work.scores.sum_over(by_rank))
    }

    fn class(&self, site: &Site, work: &Workspace, _: &Design) -> Option<u64> {
        let limit = if site.values.len() > FEW_SAMPLES {
            SLIGHT_TIES
        } else {
            0.0
        };
        let [controls, cases] = group_sizes(site).map(|size| size as u64);
        let tail = u64::from(work.tail.size.checked_ilog2().unwrap_or(0));
        let shares = site.strata.len() == 1 && work.scores.lost_to_ties <= limit;
        shares.then_some(controls << 29 | cases << 5 | tail)
    }

    /// The law of untied scores with a high tail; a low one is its mirror image.
    fn class_p_values(&self, class: &Class, design: &Design) -> Vec<PValue> {
        let site = &class.sites[0];
        let (samples, sizes) = (site.values.len(), group_sizes(site));
        let size = (1 << (class.number % 32)) & !1;
        let mut scores = Scores::default();
        scores.assign(
            &self.normal_scores,
            samples,
            Tail {
                size,
                is_low: false,
            },
        );
        let statistic = Statistic::new(scores.totals, sizes);
        let urn = Urn::new(scores.of_rank, [(samples, sizes[1])], |_| false);

        // The more values are missing, the more laws there are, and their errors average out.
        let laws = 1 + design.samples() - samples;
        let effort = SharedEffort {
            min_p: class.min_p,
            enumerate_at_most: 200_000.0,
            draws: (40_000 / laws).max(3_000),
            first_chains: (700 / laws).max(200),
            fewest_chains: (150 / laws).max(100),
        };
        let stream = Stream::new(class.number, 0);
        resample::shared_p_values(
            &urn,
            || of_draws(&statistic),
            class.observed,
            &effort,
            stream,
        )
    }

    fn own_p_value(
        &self,
        site: &Site,
        work: &Workspace,
        observed: f64,
        plan: &Plan,
        _: usize,
    ) -> PValue {
        let effort = Effort {
            min_p: plan.min_p,
            stopping: Stopping {
                hits: 50,
                fewest: 0,
                most: 2_000,
            },
            enumerate_at_once: 1_100.0,
            enumerate_for_small_p: 20_000.0,
            chains: 64,
        };
        let urn = work.urn(site);
        let stream = Stream::new(urn.fingerprint(), 0);
        if urn.listed() > effort.enumerate_at_once {
            let stopping = Stopping {
                most: 10_000,
                ..effort.stopping
            };
            let quick = stream.child(2);
            let found = resample::batched_p_value(&urn, &work.statistic, observed, stopping, quick);
            if let Some(p_value) = found {
                return p_value;
            }
        }
        resample::p_value_with(
            &urn,
            || of_draws(&work.statistic),
            observed,
            &effort,
            stream,
        )
    }
}

fn group_sizes(site: &Site) -> [usize; 2] {
    [site.controls.len(), site.cases.len()]
}

fn of_draws(statistic: &Statistic) -> impl FnMut(&Selection<3>, f64) -> f64 {
    |draw, _| statistic.of(draw.sums)
}
