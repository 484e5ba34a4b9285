//! One null law for many sites, found once and only as deep as they need.
//!
//! Plain draws give the body of the law, and each level of splitting gives the band up to the next
//! threshold. No level depends on how many follow it, so no p-value depends on the other sites'.

use super::estimate::Estimate;
use super::sequential::{self, Stopping};
use super::splitting::Ascent;
use super::tail::{Tail, least_hit, rounded};
use super::{NullModel, PValue, Stream};

/// Each level has this share of the chains of the one before, as fewer sites rest on it.
const TAPER: f64 = 0.8;

/// What to spend on a law.
#[derive(Debug, Clone, Copy)]
pub struct SharedEffort {
    pub min_p: f64,
    /// A law with no more draws to list than this is found exactly.
    pub enumerate_at_most: f64,
    pub draws: usize,
    /// The chains in the first level of splitting, which must be fewer than the draws.
    pub first_chains: usize,
    pub fewest_chains: usize,
}

/// The null probability of reaching each of the `observed` statistics, which must ascend.
/// The `tail`'s own observed statistic is infinite.
pub fn shared_p_values<Null: NullModel>(
    tail: &Tail<Null>,
    observed: &[f64],
    effort: &SharedEffort,
    stream: Stream,
) -> Vec<PValue> {
    let (null, least_possible) = (tail.null, tail.null.outcomes().recip());
    if null.listed() <= effort.enumerate_at_most {
        return exact_p_values(tail.evaluate_all(), observed, least_possible);
    }

    let stopping = Stopping::at(usize::MAX, effort.draws, effort.draws);
    let draws = sequential::draw(tail, stopping, stream.child(0));
    let mut chains = effort.first_chains;
    let mut ascent = Ascent::new(tail, &draws, chains, stream.child(1));
    let mut population: Vec<f64> = draws.values.into_iter().map(rounded).collect();
    let mut lower = Edge {
        p: 1.0,
        log_variance: 0.0,
    };
    // The estimate for the most extreme labellings may fall a little short of their true chance.
    let floor = effort.min_p.max(least_possible / 4.0);
    let mut p_values = Vec::with_capacity(observed.len());
    loop {
        let upper = Edge {
            p: ascent.p,
            log_variance: ascent.log_variance().max(lower.log_variance),
        };
        let resamples = ascent.resamples;
        let report = |edge: Edge, is_bound| {
            (edge.estimate(resamples, is_bound)).report(effort.min_p, least_possible)
        };
        let waiting = &observed[p_values.len()..];
        let in_band = waiting.partition_point(|&value| least_hit(value) <= ascent.threshold());
        if in_band > 0 {
            population.sort_unstable_by(f64::total_cmp);
        }
        let mut below = 0;
        for &value in &waiting[..in_band] {
            let target = least_hit(value);
            below += (population[below..].iter())
                .take_while(|&&drawn| drawn < target)
                .count();
            let share = 1.0 - below as f64 / population.len() as f64;
            p_values.push(report(lower.towards(&upper, share), false));
        }
        if in_band == waiting.len() || upper.valid_p() < floor || ascent.is_stranded() {
            p_values.resize(observed.len(), report(upper, true));
            return p_values;
        }
        chains = ((chains as f64 * TAPER) as usize).max(effort.fewest_chains);
        (population, lower) = (ascent.climb(chains), upper);
    }
}

/// The chance of passing some threshold.
#[derive(Clone, Copy)]
struct Edge {
    p: f64,
    log_variance: f64,
}

impl Edge {
    /// The threshold that `share` of the population between this edge and the next one pass.
    fn towards(&self, next: &Self, share: f64) -> Self {
        let odds_against = |share: f64| (1.0 - share) / share;
        let way = (odds_against(share) / odds_against(next.p / self.p)).min(1.0);
        Self {
            p: self.p * share,
            log_variance: self.log_variance + way * (next.log_variance - self.log_variance),
        }
    }

    /// All sites share the law's error, so it would not average out. Adding one standard error
    /// keeps it from inflating their size.
    fn valid_p(&self) -> f64 {
        (self.p * (1.0 + self.log_variance.sqrt())).min(1.0)
    }

    fn estimate(&self, resamples: usize, is_bound: bool) -> Estimate {
        Estimate {
            p: self.valid_p(),
            resamples,
            log_variance: self.log_variance,
            is_bound,
        }
    }
}

/// `law` has every value of the statistic, with its weight.
fn exact_p_values(mut law: Vec<(f64, f64)>, observed: &[f64], least_possible: f64) -> Vec<PValue> {
    law.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let mut total = 0.0;
    for (_, weight) in &mut law {
        total += *weight;
        *weight = total;
    }
    let mut reached = law.len();
    let p_value = |&value: &f64| {
        while reached > 1 && law[reached - 1].0 < least_hit(value) {
            reached -= 1;
        }
        PValue::exact(law[reached - 1].1 / total, law.len(), least_possible)
    };
    observed.iter().map(p_value).collect()
}
