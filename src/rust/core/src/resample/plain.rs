//! Plain draws for a method that has a quicker way to make them than a null model's.

use super::plan::draws_to_resolve;
use super::tail::least_hit;
use super::{Generator, PValue, Plan, Stream};
use crate::parallel::checkpoint;

/// So many cost about as much as splitting, and unlike it cannot miss a way to reach the target.
const DRAWS_PER_HIT: usize = 100_000;

/// The sequential p-value, or `None` once hits prove rarer than that or `min_p` is spent;
/// [`super::p_value`] then starts afresh. The sampler takes the target and gives a draw's statistic.
pub fn plain_p_value<Sampler: FnMut(f64) -> f64>(
    observed: f64,
    plan: &Plan,
    index: usize,
    new_sampler: impl FnOnce(Generator) -> Sampler,
) -> Option<PValue> {
    let mut sample = new_sampler(Stream::new(plan.seed, index).child(2).generator());
    let (target, stopping) = (least_hit(observed), plan.effort().stopping);
    let most = draws_to_resolve(plan.min_p).max(stopping.fewest);
    let (mut draws, mut hits) = (0, 0);
    while draws < stopping.fewest || hits < stopping.hits {
        if draws >= (DRAWS_PER_HIT * (hits + 1)).min(most) {
            return None;
        }
        checkpoint();
        let is_miss = sample(target) < target;
        (draws, hits) = (draws + 1, hits + usize::from(!is_miss));
    }
    let estimate = stopping.estimate(hits, draws);
    Some(PValue {
        p: estimate.p.max(plan.min_p),
        resamples: draws as u64,
        log10_se: estimate.log_variance.sqrt() * std::f64::consts::LOG10_E,
        at_floor: estimate.p < plan.min_p,
        least_possible: 0.0,
    })
}
