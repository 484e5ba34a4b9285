//! The rank test of `subset_test()`, which is this package's own.
//!
//! The sorted values of a site say nothing of who has them, so they may choose the scores: here
//! the side and the size of a tail in which a small subset could lie ([`shape`]). Each rank then
//! has three [`scores`], and the [`statistic`] needs only the cases' sums of them.
//!
//! Sites with the same group sizes and tail have the same permutation law. Strata and heavy ties
//! give a site its own, which is drawn in an order and from a stream that its scores determine.

pub mod regions;
mod scores;
pub mod sets;
mod shape;
mod statistic;

use crate::error::Status;
use crate::resample::{
    self, OfSums, PValue, Plan, Selection, Stream, SumSampler, Urn, list_sums, policy,
};
use crate::two_sample::{
    Class, Design, Fit, MIN_GROUP_SIZE, RankScores, Ranked, Refusal, Scale, Site, TwoSampleTest,
};
use scores::{Scores, Sums};
use shape::Tail;
use statistic::Statistic;

#[derive(Default)]
pub struct SubsetTest {
    normal_scores: RankScores,
}

#[derive(Default, Clone)]
pub struct Workspace {
    /// The values within strata.
    aligned: Ranked,
    scaled: Vec<f64>,
    tail: Tail,
    scores: Scores,
    statistic: Statistic,
    /// The site's urn, if it has strata.
    stratified: Option<Urn<3>>,
}

impl Workspace {
    fn order<'a>(&'a self, site: &'a Site) -> &'a [u32] {
        if site.strata.len() > 1 {
            &self.aligned.order
        } else {
            &site.tested().order
        }
    }

    fn sums(&self, site: &Site, is_case: &[bool]) -> Sums {
        self.scores.of_cases(self.order(site), is_case)
    }

    /// The site's relabellings, the same whatever the order of its samples and strata.
    fn urn(&self, site: &Site) -> Urn<3> {
        if site.strata.len() == 1 {
            let (lowest, sizes) = (
                self.scores.lowest_ranks(),
                [(site.is_case.len(), site.summary.n_case)],
            );
            return Urn::new(self.scores.of_rank.clone(), sizes, |rank| {
                lowest[rank] < rank
            });
        }
        let mut ranks = vec![0; site.is_case.len()];
        let (stratum_of, cases) = (site.stratum_numbers(), site.stratum_sizes().map(|s| s.1));
        let mut filled: Vec<_> = (site.strata.iter().map(|s| s.start).zip(cases)).collect();
        let mut strata = Vec::with_capacity(filled.len());
        for (&position, rank) in self.order(site).iter().zip(self.scores.lowest_ranks()) {
            let stratum = stratum_of[position as usize];
            let (samples, (next, cases)) = (&site.strata[stratum], &mut filled[stratum]);
            if *next == samples.start {
                strata.push((samples.clone(), *cases));
            }
            ranks[*next] = rank;
            *next += 1;
        }
        // Unless there are ties, they are in this order already.
        strata.sort_by_key(|(samples, cases)| (&ranks[samples.clone()], *cases));
        let mut sorted = Vec::with_capacity(ranks.len());
        for (samples, _) in &strata {
            sorted.extend_from_slice(&ranks[samples.clone()]);
        }
        Urn::new(
            (sorted.iter().map(|&rank| self.scores.of_rank[rank])).collect(),
            (strata.iter()).map(|(samples, cases)| (samples.len(), *cases)),
            |sample| sorted[sample] == sorted[sample - 1],
        )
    }
}

impl TwoSampleTest<0> for SubsetTest {
    const ESTIMATE_NAMES: [&'static str; 0] = [];
    type Workspace = Workspace;

    fn prepare(&self, site: &Site, work: &mut Workspace) -> Result<(), Refusal> {
        let is_stratified = site.strata.len() > 1;
        let mut values = site.tested();
        let mut scale = Scale::of(&values.sorted);
        if is_stratified {
            let [controls, cases] = site.compared_sizes();
            if controls.min(cases) < MIN_GROUP_SIZE {
                return Err(Refusal::Untestable(Status::TOO_FEW));
            }
            shape::align(site, scale, &mut work.aligned.values);
            work.aligned.sort();
            (values, scale) = (&work.aligned, Scale::Linear(1.0));
        }
        work.tail = match site.shape() {
            None => Tail::of(&values.sorted, scale, &mut work.scaled),
            // With covariates the site's values are scores, in which no tail shows.
            Some(Ranked { sorted, .. }) => Tail::of(sorted, Scale::of(sorted), &mut work.scaled),
        };
        (work.scores).assign(&self.normal_scores, values.sorted.len(), work.tail);
        work.scores.average_ties(&values.sorted);
        work.statistic = Statistic::new(work.scores.totals, site.sizes());
        work.stratified = is_stratified.then(|| work.urn(site));
        if let Some(urn) = &work.stratified {
            work.statistic.centre_at(urn.expected_sums());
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
        work.statistic.of(work.sums(site, is_case))
    }

    fn class(&self, site: &Site, work: &Workspace, design: &Design) -> Option<u64> {
        let (samples, lost) = (site.is_case.len(), work.scores.lost_to_ties);
        let [controls, cases] = site.sizes().map(|size| size as u64);
        let tail = u64::from(work.tail.size.checked_ilog2().unwrap_or(0));
        let shares = site.strata.len() == 1
            && policy::shares_untied_scores(site.sizes(), design.samples() - samples, lost);
        shares.then_some(controls << 29 | cases << 5 | tail)
    }

    fn class_statistic(&self, site: &Site, work: &Workspace, observed: f64) -> f64 {
        if work.scores.ties.is_empty() || !policy::undoes_ties(site.sizes()) {
            return observed;
        }
        Statistic::as_if_untied(observed, work.scores.lost_to_ties)
    }

    /// The law of untied scores with a high tail; a low one is its mirror image.
    fn class_p_values(&self, class: &Class, design: &Design) -> Vec<PValue> {
        let sizes = [class.number >> 29, class.number >> 5 & 0xff_ffff].map(|size| size as usize);
        let samples = sizes[0] + sizes[1];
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
        let effort = policy::effort_for_untied_scores(design.samples() - samples, class.min_p);
        let stream = Stream::new(class.number, 0);
        with_tail(&urn, &statistic, f64::INFINITY, |tail| {
            resample::shared_p_values(tail, class.observed, &effort, stream)
        })
    }

    fn own_p_value(
        &self,
        site: &Site,
        work: &Workspace,
        observed: f64,
        plan: &Plan,
        _: usize,
    ) -> PValue {
        let mut unstratified = None;
        let urn = (work.stratified.as_ref()).unwrap_or_else(|| unstratified.insert(work.urn(site)));
        let sums = work.sums(site, &site.is_case);
        // Sites with the same scores must not share their Monte Carlo error.
        let stream = Stream::new(urn.fingerprint(), (observed as f32).to_bits() as usize >> 8);
        let new_sampler =
            |target, generator| SumSampler::new(urn, &work.statistic, sums, target, generator);
        with_tail(urn, &work.statistic, observed, |tail| {
            resample::quick_p_value(tail, new_sampler, &plan.effort_for_sums(), stream)
        })
    }
}

/// Lets `find` resample the event that a draw from the `urn` reaches the `observed` statistic.
fn with_tail<T>(
    urn: &Urn<3>,
    statistic: &Statistic,
    observed: f64,
    find: impl FnOnce(&resample::Tail<Urn<3>>) -> T,
) -> T {
    let new_statistic = || |draw: &Selection<3>, _| statistic.of(draw.sums);
    let list = || list_sums(urn, statistic);
    find(&resample::Tail::new(urn, &new_statistic, observed).with_list(&list))
}

#[cfg(test)]
mod tests;
